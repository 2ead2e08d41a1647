"""Our means beside the published ones."""

from collections import defaultdict
from typing import NamedTuple

from benchmarks._table import print_table
from benchmarks.papers._published import PRINTS_ERRORS, Cell
from benchmarks.papers._runs import NEGLIGIBLE

# Older algorithms that Liu et al. ran as rivals. They are counted apart from the papers' own.
BASELINES = {"JADE", "jDE", "SaDE", "DE/rand/1"}
# The papers' own numbers of runs on CEC2011, whose tables are short.
CEC2011_RUNS = {"yu2019-3.5": 30, "yu2019-4.16": 30, "han2022-VII": 25}
# The columns that have ten runs at D = 30.
TEN_RUNS = {
    "liu2015-II": ["DADE"],
    "liu2015-IV": ["DADE"],
    "sung2022-4": ["ADDE"],
    "yu2019-3.1": ["BSO"],
    "yu2019-4.9": ["ASBSO"],
    "yu2019-5.2": ["MDBSO"],
    "han2022-III": ["BDA", "WDA", "HDA"],
    "han2022-IV": ["DA"],
}


def default_runs(cell):
    """As many runs as the figures in the manual rest on."""
    if cell.table in CEC2011_RUNS:
        return CEC2011_RUNS[cell.table]
    if cell.case.dim == 30 and cell.algorithm in TEN_RUNS.get(cell.table, []):
        return 10
    return 1 if cell.case.dim > 30 or cell.algorithm in BASELINES else 3


class Verdict(NamedTuple):
    """One published mean beside ours, which is an error or a value as the paper's is."""

    cell: Cell
    n_runs: int
    ours: float
    reproduced: bool
    far_better: bool


def judge(cell, values):
    """Whether the mean of our final values reproduces the published one, and is far better."""
    optimum = cell.case.load().best_known
    # Within the competitions' tolerance, all errors are zero.
    negligible = 0 if cell.case.suite == "classic" else NEGLIGIBLE
    errors = values - optimum
    if PRINTS_ERRORS[cell.table]:
        ours, published = errors.mean(), float(cell.mean)
    else:
        ours, published = values.mean(), float(cell.mean) - optimum
    error, published = max(errors.mean(), negligible), max(published, negligible)
    # Half a unit of the last printed digit. A printed zero is exact.
    rounding = 0.5 * 10.0 ** cell.mean.as_tuple().exponent if cell.mean else 0
    margin = cell.deviation + rounding
    far_better = error < published - margin or error < (published - rounding) / 10
    return Verdict(cell, len(values), ours, error <= published + margin, far_better)


def runnable(cells):
    """The cells whose problems have their data. CEC2005's cannot be installed."""
    cells = list(cells)
    cec2005 = [cell for cell in cells if cell.case.suite == "cec2005"]
    try:
        for cell in cec2005:
            cell.case.load()
    except FileNotFoundError as error:
        print(f"The {len(cec2005)} cells of CEC2005 are left out: {error}\n")
        return [cell for cell in cells if cell not in cec2005]
    return cells


def rerun(runs, cells, n_runs=None, optimizers=None):
    """A verdict for each cell."""
    wanted = {(cell.algorithm, cell.case): n_runs or default_runs(cell) for cell in cells}
    values = runs.values(wanted, optimizers)
    return [judge(cell, values[cell.algorithm, cell.case]) for cell in cells]


def group(verdicts, key):
    groups = defaultdict(list)
    for verdict in verdicts:
        groups[key(verdict.cell)].append(verdict)
    return groups


def count_reproduced(verdicts):
    return f"{sum(verdict.reproduced for verdict in verdicts)} of {len(verdicts)}"


def fraction_reproduced(verdicts):
    return f"{sum(verdict.reproduced for verdict in verdicts) / len(verdicts):.1%}"


def print_means(runs, cells, n_runs, every_cell):
    verdicts = rerun(runs, runnable(cells), n_runs)
    if not verdicts:
        return
    print_by_runs(verdicts)
    print_totals(verdicts)
    print_columns(verdicts)
    if every_cell:
        print_cells(verdicts)


def print_by_runs(verdicts):
    """The papers' own algorithms, by the number of runs behind our mean."""
    groups = defaultdict(list)
    for verdict in verdicts:
        if verdict.cell.algorithm not in BASELINES:
            groups[min(verdict.n_runs, 10)].append(verdict)
    rows = (
        [n if n < 10 else "10 or more", count_reproduced(own), fraction_reproduced(own)]
        for n, own in sorted(groups.items())
    )
    print_table(["Our runs", "Means reproduced", "Fraction"], rows)


def print_totals(verdicts):
    groups = group(verdicts, lambda cell: cell.algorithm.removesuffix("-SFMS"))
    groups |= group(
        verdicts, lambda cell: "All baselines" if cell.algorithm in BASELINES else "The papers' own"
    )
    rows = (
        [
            name,
            count_reproduced(own),
            fraction_reproduced(own),
            sum(verdict.far_better for verdict in own),
            sum(verdict.n_runs == 1 for verdict in own),
        ]
        for name, own in groups.items()
    )
    header = ["Algorithm", "Means reproduced", "Fraction", "Far better", "Means with one run"]
    print_table(header, rows)


def print_columns(verdicts):
    def functions(chosen):
        return ", ".join(verdict.cell.case.problem.partition("/")[2] for verdict in chosen)

    def column(cell):
        dim = None if cell.case.suite == "cec2011" else cell.case.dim
        return cell.algorithm, cell.table, cell.case.suite, dim

    rows = (
        [
            *key,
            own[0].n_runs,
            count_reproduced(own),
            functions(verdict for verdict in own if not verdict.reproduced),
            functions(verdict for verdict in own if verdict.far_better),
        ]
        for key, own in group(verdicts, column).items()
    )
    print_table(
        ["Algorithm", "Table", "Suite", "D", "Runs", "Reproduced", "Missed", "Far better"], rows
    )


def print_cells(verdicts):
    rows = (
        [
            cell.algorithm,
            cell.table,
            cell.case.problem,
            cell.case.dim,
            f"{ours:.6g}",
            f"{float(cell.mean):g} ± {cell.deviation:g}",
            "far better" if far_better else "reproduced" if reproduced else "missed",
        ]
        for cell, _, ours, reproduced, far_better in verdicts
    )
    print_table(["Algorithm", "Table", "Problem", "D", "Ours", "Published", "Verdict"], rows)
