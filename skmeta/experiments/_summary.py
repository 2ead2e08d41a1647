"""An experiment's runs and their descriptive statistics, as data frames."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from skmeta._typing import FloatArray
from skmeta._validation import check_choice, check_real, import_extra
from skmeta.experiments._feasibility import count_infeasible, violation_of
from skmeta.experiments._results import Case, Cell, Outcome, Results

if TYPE_CHECKING:
    from pandas import DataFrame


class Statistics(NamedTuple):
    """What the papers print of a sample of runs: numbers, or arrays of them."""

    best: Any
    median: Any
    mean: Any
    std: Any
    worst: Any


def frame(rows: Any, columns: list[str], n_index: int = 0) -> "DataFrame":
    """A data frame whose first ``n_index`` columns are its index."""
    table = import_extra("pandas", "report").DataFrame(rows, columns=columns)
    return table.set_index(columns[:n_index]) if n_index else table


def runs_frame(results: Results) -> "DataFrame":
    """A row for each run."""
    rows = []
    for (problem, optimizer), runs in results.runs.items():
        case = results.problems[problem]
        for run, outcome in runs.items():
            rows.append(
                (
                    optimizer,
                    problem,
                    case.dim,
                    run,
                    outcome.fun,
                    _error(case, outcome),
                    violation_of(case, outcome),
                    outcome.nfev,
                    outcome.seconds,
                    outcome.seed,
                    outcome.version,
                    outcome.failure,
                )
            )
    columns = "optimizer problem dim run fun error violation nfev seconds seed version failure"
    return frame(rows, columns.split()).astype({"fun": float, "error": float, "violation": float})


def summary_frame(
    results: Results, origins: Mapping[str, float], targets: Mapping[str, float]
) -> "DataFrame":
    """A row for each cell. Values are measured from their problem's origin."""
    rows = [
        (
            problem,
            optimizer,
            cell.n_runs,
            *describe(cell.values - origins[problem]),
            *_success(cell, targets[problem]),
            count_infeasible(cell),
            cell.n_failed,
        )
        for problem, cells in results.cells.items()
        for optimizer, cell in cells.items()
    ]
    rates = ["success_rate", "evals_to_target", "infeasible", "failed"]
    return frame(rows, ["problem", "optimizer", "runs", *Statistics._fields, *rates], 2)


def records_frame(results: Results, origins: Mapping[str, float]) -> "DataFrame":
    """A row for each cell and each of its competition's recording points."""
    rows = []
    for problem, cells in results.cells.items():
        for optimizer, cell in cells.items():
            counts = cell.case.official_counts
            values = cell.curves()[:, np.searchsorted(cell.case.counts, counts)] - origins[problem]
            statistics = np.transpose(describe(values))
            rows += [
                (problem, optimizer, n, *row) for n, row in zip(counts, statistics, strict=True)
            ]
    return frame(rows, ["problem", "optimizer", "nfev", *Statistics._fields], 3)


def describe(values: FloatArray) -> Statistics:
    """The statistics over the first axis. ``std`` has ddof=1, as in the papers."""
    n = len(values)
    missing = np.full(values.shape[1:], np.nan) if values.ndim > 1 else np.nan
    if n == 0:
        return Statistics(missing, missing, missing, missing, missing)
    ordered = np.sort(values, axis=0)
    with np.errstate(invalid="ignore", over="ignore"):
        median = (ordered[(n - 1) // 2] + ordered[n // 2]) / 2
        # Errors such as 1e-200 are common, and their squares would vanish. Scaling by a power of
        # two prevents that and rounds nothing.
        _, exponent = np.frexp(np.abs(values).max(axis=0))
        scale = np.ldexp(1.0, exponent - 1)
        std = (values / scale).std(axis=0, ddof=1) * scale if n > 1 else missing
        return Statistics(ordered[0], median, values.mean(axis=0), std, ordered[-1])


def origins_of(results: Results, error: bool) -> dict[str, float]:
    """What to subtract from each problem's values."""
    return {label: _best_known(case) if error else 0 for label, case in results.problems.items()}


def targets_of(
    results: Results, target: float | Mapping[str, float] | None, tolerance: float
) -> dict[str, float]:
    """The value at or below which a run on each problem succeeds; NaN where there is none."""
    cases = results.problems
    tolerance = check_real("tolerance", tolerance, 0)
    targets = {label: _best_known(case) + tolerance for label, case in cases.items()}
    if target is not None:
        given = target if isinstance(target, Mapping) else dict.fromkeys(cases, target)
        for label, value in given.items():
            targets[check_choice("target's problem", label, cases)] = check_real("target", value)
    return targets


def _best_known(case: Case) -> float:
    return np.nan if case.best_known is None else case.best_known


def _error(case: Case, outcome: Outcome) -> float:
    if outcome.fun is None:
        return np.nan
    value = np.inf if outcome.violation else outcome.fun
    return value - _best_known(case)


def _success(cell: Cell, target: float) -> tuple[float, float]:
    """The fraction of runs that reach the target, and their mean number of evaluations to it."""
    if np.isnan(target):
        return np.nan, np.nan
    succeeded = cell.values <= target
    if not succeeded.any():
        return 0.0, np.nan
    first = (cell.curves()[succeeded] <= target).argmax(axis=1)
    return succeeded.sum() / cell.n_runs, np.take(cell.case.counts, first).mean()
