"""CEC2006's constrained problems: the points that `minimize` and SciPy's solvers need.

    python -m benchmarks.solve.constraints [--problems N ...] [--points N]

A run ends at the first point that is feasible and within 1e-4 of the best known value.
"""

import numpy as np

from benchmarks._table import print_table
from benchmarks.solve._cec2006 import PROBLEMS, Judge, run_cobyqa, run_de, run_skmeta, run_slsqp
from benchmarks.solve._runs import AUTO, PREVIOUS, cached, parse

SOLVERS = {
    AUTO: run_skmeta,
    PREVIOUS: run_skmeta,
    "SLSQP": run_slsqp,
    "COBYQA": run_cobyqa,
    "differential_evolution": run_de,
}


def one_run(solver, number, seed, max_points):
    def measure():
        return Judge(number, max_points).watch(SOLVERS[solver], seed)

    return cached("constraints", solver, (number, seed, max_points), measure)


def summary(runs):
    """In the median, an unsolved run counts as needing more points than any other."""
    median = np.median([run["points"] if run["solved"] else np.inf for run in runs])
    solved = f"{sum(run['solved'] for run in runs)} of {len(runs)}"
    return solved, round(median) if median < np.inf else None


def add_arguments(parser):
    parser.add_argument("--problems", nargs="+", type=int, default=PROBLEMS)
    parser.add_argument("--points", type=int, default=20_000)


def main():
    options = parse(__doc__, add_arguments)
    seeds, runs = range(options.runs), {}
    for solver in SOLVERS:
        found = {
            k: [one_run(solver, k, s, options.points) for s in seeds] for k in options.problems
        }
        if all(map(all, found.values())):
            runs[solver] = found

    header = [f"{solver}: {column}" for solver in runs for column in ("solved", "median points")]
    rows = [
        [f"g{number:02}", *(cell for solver in runs for cell in summary(runs[solver][number]))]
        for number in options.problems
    ]
    print_table(["Problem", *header], rows)
    totals = []
    for solver, by_problem in runs.items():
        every = [run for group in by_problem.values() for run in group]
        seconds, points = (sum(run[key] for run in every) for key in ("seconds", "points"))
        totals.append([solver, *summary(every), 1e6 * seconds / points])
    print_table(["Solver", "Runs solved", "Median points", "CPU µs per point"], totals)


if __name__ == "__main__":
    main()
