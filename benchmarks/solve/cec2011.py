"""The default optimizer on CEC2011's real-world problems.

    python -m benchmarks.solve.cec2011 {published,ranks,tank,long} [--runs N]

published  150,000 evaluations, against the best published means; the competition has 25 runs
ranks      150,000 evaluations, against other optimizers
tank       20,000 evaluations on stirred_tank, which has one variable
long       3 million evaluations on the two spacecraft trajectories
"""

import numpy as np
from scipy.stats import rankdata

from benchmarks._table import print_table
from benchmarks.solve._runs import AUTO, PREVIOUS, best_values, load, parse, suite

# The best mean on each instance in Table 6 of Zhao et al. (2022, doi:10.1016/j.swevo.2022.101148).
# Instances 3, 4 and 8 are not in it, and its row for 13 contradicts itself.
PUBLISHED = {
    1: 0, 2: -27.3, 5: -36.6, 6: -29.2, 7: 0.617, 9: 1430, 10: -21.7, 11: 5.19e4, 12: 1.07e6,
    14: 1.81e4, 15: 3.27e4, 16: 1.23e5, 17: 1.85e6, 18: 9.33e5, 19: 9.40e5, 20: 9.31e5, 21: 13.8,
    22: 10.4,
}  # fmt: skip
RIVALS = [PREVIOUS, "minionpy ARRDE", "minionpy LSHADE", "lshade", "jso"]
BUDGET = 150_000
ZERO = 1e-8  # Smaller errors count as none.
SOLVED = 1e-4  # stirred_tank's next best dip lies 0.15 higher.


def results(contestant, name, budget, n_runs):
    values = np.array([best_values(contestant, name, None, [budget], s)[0] for s in range(n_runs)])
    best_known = load(name, None).best_known
    return np.where(abs(values - best_known) < ZERO, best_known, values)


def rounded(numbers, digits):
    return np.vectorize(lambda number: float(f"{number:.{digits}g}"))(numbers)


def standard_error(values):
    return np.std(values, axis=-1, ddof=1) / np.sqrt(np.shape(values)[-1])


def short(name):
    return f"`{name.removeprefix('cec2011/')}`"


def published(n_runs):
    """A mean meets the published one if it is no higher at that one's three digits."""
    rows = []
    for number, mark in PUBLISHED.items():
        name = suite("cec2011")[number - 1]
        values = results(AUTO, name, BUDGET, n_runs)
        verdict = "met" if rounded(values.mean(), 3) <= mark else "missed"
        mean, error = f"{values.mean():,.7g}", float(standard_error(values))
        rows.append([short(name), mean, error, f"{mark:,.7g}", verdict])
    print_table(["Instance", "Mean", "Standard error", "Published", ""], rows, digits=2)
    print(f"{sum(row[-1] == 'met' for row in rows)} of {len(rows)} are met.")


def ranks(n_runs):
    """Means are rounded to six digits, so that round-off decides no rank."""
    names, contestants = suite("cec2011"), [AUTO, *RIVALS]
    values = np.array([[results(c, name, BUDGET, n_runs) for name in names] for c in contestants])
    means, errors = rounded(values.mean(axis=2), 6), standard_error(values)
    leads, ties = means - means[0], 2 * np.hypot(errors, errors[0])
    rows = []
    for each, rank, lead, tie in zip(
        contestants, rankdata(means, axis=0).mean(axis=1), leads, ties, strict=True
    ):
        losses = ", ".join(short(names[k]) for k in np.flatnonzero(lead < -tie))
        rows.append([each, rank, sum(lead > tie), sum(abs(lead) <= tie), losses])
    print_table(["Optimizer", "Mean rank", "`auto` wins", "Ties", "`auto` loses on"], rows)
    by_instance = zip(names, means.T, strict=True)
    print_table(["Instance", *contestants], [[short(n), *row] for n, row in by_instance], digits=6)


def tank(n_runs):
    name = "cec2011/stirred_tank"
    errors = results(AUTO, name, 20_000, n_runs) - load(name, None).best_known
    print_table(
        ["Runs", "Solved", "Largest error"], [[len(errors), sum(errors < SOLVED), max(errors)]]
    )


def long(n_runs):
    rows = []
    for name in ("cec2011/cassini2", "cec2011/messenger"):
        for contestant in (AUTO, PREVIOUS):
            values = results(contestant, name, 3_000_000, n_runs)
            each = ", ".join(f"{value:.2f}" for value in sorted(values))
            rows.append([short(name), load(name, None).best_known, contestant, values.mean(), each])
    print_table(["Instance", "Best known", "Optimizer", "Mean", "Runs"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (published, ranks, tank, long)}
    options = parse(__doc__, lambda parser: parser.add_argument("part", choices=parts))
    parts[options.part](options.runs)
