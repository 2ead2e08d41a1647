"""The share of targets met at 20, 200 and 5,000 evaluations per variable.

    python -m benchmarks.solve.budgets {versions,stopped,peers} [--budgets N ...]

versions  against skmeta 0.2, on CEC2014, CEC2017 and BBOB
stopped   against runs that were planned for the default budget, and stopped early
peers     against other libraries, at the two smaller budgets and in few dimensions

At 5,000, the CEC suites are cut to every third function.
"""

from benchmarks._table import print_table
from benchmarks.solve._runs import AUTO, PREVIOUS, best_values, cell, parse, share_of_targets, suite

SMALL, LARGE, DEFAULT = (20, 200), 5000, 10_000
LARGE_STRIDE = 3
CUT_SHORT = f"{AUTO}, cut short"
PEERS = ["SLSQP", "BOBYQA", "dual_annealing", "BIPOP-CMA-ES", "lq-CMA-ES"]
LOW_DIMS = [("cec2014", 10), ("cec2017", 10), ("bbob", 5)]
HIGH_DIMS = [("cec2014", 30), ("cec2017", 30), ("bbob", 20)]
PARTS = {
    "versions": ([AUTO, PREVIOUS], LOW_DIMS + HIGH_DIMS, (*SMALL, LARGE)),
    "stopped": ([AUTO, CUT_SHORT], LOW_DIMS, (*SMALL, LARGE)),
    "peers": ([AUTO, *PEERS], LOW_DIMS, SMALL),
}


def one_share(contestant, name, dim, per_dim, seed):
    """Only `auto` plans by its budget, so one run of another serves both of the smaller ones."""
    marks = [per_dim] if contestant in (AUTO, PREVIOUS) or per_dim == LARGE else SMALL
    planned = DEFAULT * dim if contestant == CUT_SHORT else None
    values = best_values(contestant, name, dim, [n * dim for n in marks], seed, planned=planned)
    return share_of_targets(values[marks.index(per_dim)], name, dim, seed)


def rows(contestants, cases, budgets, n_runs):
    for per_dim in budgets:
        for suite_name, dim in cases:
            names = suite(suite_name)
            if per_dim == LARGE and suite_name != "bbob":
                names = names[::LARGE_STRIDE]
            cells = [
                cell([[one_share(each, n, dim, per_dim, s) for n in names] for s in range(n_runs)])
                for each in contestants
            ]
            yield [per_dim, suite_name, dim, *cells]


def add_arguments(parser):
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--budgets", nargs="+", type=int, choices=(*SMALL, LARGE))


if __name__ == "__main__":
    options = parse(__doc__, add_arguments)
    contestants, cases, budgets = PARTS[options.part]
    header = ["Evaluations per variable", "Suite", "D", *contestants]
    print_table(header, rows(contestants, cases, options.budgets or budgets, options.runs))
