"""Compare three optimizers, keep the runs, and write reports. Running it again repeats no run."""

from skmeta.experiments import Experiment
from skmeta.optimizers import DE
from skmeta.problems import Problem


def styblinski_tang(X):
    return (X**4 - 16 * X**2 + 5 * X).sum(axis=1) / 2


own = Problem(styblinski_tang, [(-5, 5)] * 10, vectorized=True)
experiment = Experiment(
    {"DADE": "dade", "ADDE": "adde", "DE/best/2": DE(strategy="best/2")},
    n_runs=5,
    max_evals=5000,
    store="runs.db",
    random_state=0,
)
experiment.fit(["classic/rosenbrock", "classic/ackley", own], dim=10)

print(experiment.table("means", "text"))
print(experiment.table("ranks", "text"))
print("Fraction of targets reached:", experiment.ecdf().iloc[-1].round(2).to_dict())
experiment.report("report.html")
experiment.report("tables.tex")
