"""What each stage of the default optimizer is worth, on the kind of problem that it is kept for.

    python -m benchmarks.solve.ablation [--stages NAME ...]

A run is scored by the share of targets that it meets. On CEC2011 the error is relative to the best
known value, and on CEC2006 a run is solved or not. A stage pays if the gain from it exceeds two
standard errors.
"""

import numpy as np
from scipy.optimize import NonlinearConstraint

from benchmarks._table import print_table
from benchmarks.solve._cec2006 import Judge, dimension, run_skmeta
from benchmarks.solve._runs import AUTO, TARGETS, bbob_function, cached, load, mean_and_error, parse
from skmeta import minimize
from skmeta.optimizers import Auto


def numbered(suite, *numbers):
    return [f"{suite}/{number}" for number in numbers]


SOME_BBOB = numbered("bbob", *range(1, 25, 2))
HYBRIDS = numbered("cec2017", 11, 14, 15, 19)
CLUSTERS = numbered("cec2011", "lennard_jones", "tersoff_b", "tersoff_c")
# A stage, the kind of problem, its examples, their dimension, and the evaluations per variable.
CASES = [
    ("surrogate", "Integers", SOME_BBOB, 5, 12),
    ("exploration", "Pass or fail", numbered("bbob", 1, 2, 6, 8, 10, 14), 5, 600),
    ("stencil", "Quadratic", numbered("cec2014", 1, 2, 3), 10, 10),
    ("coordinate_search", "Separable", numbered("bbob", 3, 4), 10, 200),
    ("local_search", "Smooth", numbered("bbob", 8, 9, 12, 14), 10, 100),
    ("modelled_cmaes", "Rugged", numbered("bbob", 7, 13, 17, 18), 5, 200),
    ("polish", "Not smooth", numbered("bbob", 6, 13, 16, 23), 5, 1000),
    ("exchange", "Penalised balances", ["cec2011/eld_40"], None, 750),
    ("basin_hopping", "Clusters of atoms", CLUSTERS, None, 5000),
    ("basin_hopping", "CEC2006", numbered("cec2006", 1, 8, 12, 13, 17, 18, 21), None, 100),
    ("basin_hopping", "Prohibited zones", ["cec2011/eld_6/constrained"], None, 200),
    ("cmaes", "Rotated, many minima", numbered("bbob", 16, 17, 18), 10, 3000),
    ("de", "Hybrid", HYBRIDS, 10, 5000),
    ("lsrtde", "Hybrid, 30 variables", HYBRIDS, 30, 5000),
    ("annealing", "Constrained, separable", ["cec2011/eld_13/constrained"], None, 400),
    ("restarts", "Long runs", ["cec2011/cassini2"], None, 25_000),
]


def passes(x):
    """True in 0.17% of the box, around the optimum."""
    return lambda point: float((np.abs(point - x) < 1.4).all())


def options_for(kind, name, dim, seed):
    """What turns a BBOB function into a problem of this kind."""
    if kind == "Integers":
        return {"integrality": np.arange(dim) < dim // 2 + 1}
    if kind == "Pass or fail":
        optimum = bbob_function(name, dim, seed).best_parameter()
        return {"constraints": NonlinearConstraint(passes(optimum), 1, np.inf)}
    return {}


def error(optimizer, kind, name, dim, per_dim, seed):
    if kind == "CEC2006":
        number = int(name.removeprefix("cec2006/"))
        judge = Judge(number, per_dim * dimension(number), rtol=1e-3)
        return 0 if judge.watch(run_skmeta, seed, optimizer=optimizer)["solved"] else np.inf
    problem = load(name, dim, seed)
    unit = abs(problem.best_known) if name.startswith("cec2011") else 1
    result = minimize(
        problem,
        optimizer=optimizer,
        max_evals=per_dim * problem.dim,
        target=problem.best_known + unit * TARGETS[-1],
        random_state=seed,
        **options_for(kind, name, dim, seed),
    )
    return np.inf if result.get("constr_violation") else (result.fun - problem.best_known) / unit


def shares(skipped, kind, names, dim, per_dim, n_runs):
    def share(*case):
        contestant = f"{AUTO}, without {skipped}" if skipped else AUTO
        found = cached("ablation", contestant, case, lambda: error(Auto(skip=skipped), *case))
        return np.nan if found is None else np.mean(found <= TARGETS)

    return np.array([[share(kind, n, dim, per_dim, s) for n in names] for s in range(n_runs)])


def rows(stages, n_runs):
    for stage, kind, names, dim, per_dim in CASES:
        if stages and stage not in stages:
            continue
        whole, without = (shares(skip, kind, names, dim, per_dim, n_runs) for skip in ((), stage))
        gain, standard_error = mean_and_error(whole - without)
        means = [f"{table.mean():.3f}" for table in (whole, without)]
        yield [f"`{stage}`", kind, per_dim, *means, f"{gain:.3f} ± {standard_error:.3f}"]


if __name__ == "__main__":
    options = parse(__doc__, lambda parser: parser.add_argument("--stages", nargs="+"), runs=10)
    header = ["Stage", "Problems", "Evaluations per variable", "With", "Without", "Gain"]
    print_table(header, rows(options.stages, options.runs))
