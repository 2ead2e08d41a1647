"""The fraction of targets reached against evaluations: the ECDF of running times."""

import reprlib
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skmeta._typing import FloatArray
from skmeta._validation import check_bool, check_choice, check_real
from skmeta.experiments._comparison import complete_problems
from skmeta.experiments._results import Cell, Results
from skmeta.experiments._summary import frame

if TYPE_CHECKING:
    from pandas import DataFrame

# Five targets per decade, as on the COCO platform.
TARGETS = np.logspace(2, -8, 51)


def ecdf_frame(
    results: Results,
    problems: str | Iterable[str] | None = None,
    targets: ArrayLike | None = None,
    per_variable: bool = False,
) -> "DataFrame":
    """A column for each optimizer. Problems weigh the same, whatever their numbers of runs."""
    covered = _choose_problems(results, problems)
    errors = np.sort(TARGETS if targets is None else _check_targets(targets))
    counts = {problem: np.array(results.problems[problem].counts) for problem in covered}
    if check_bool("per_variable", per_variable):
        counts = {problem: n / results.problems[problem].dim for problem, n in counts.items()}
    grid = np.unique(np.concatenate(list(counts.values())))

    fractions = {label: np.zeros(len(grid)) for label in results.entrants}
    for problem in covered:
        cells = results.cells[problem]
        reference = _reference(cells.values())
        # A curve keeps its last recorded value until the next one, and is 0 before the first.
        n_recorded = np.searchsorted(counts[problem], grid, side="right")
        for label, cell in cells.items():
            n_reached = len(errors) - np.searchsorted(errors, cell.curves() - reference)
            fraction = n_reached.sum(axis=0) / (cell.n_runs * len(errors))
            fractions[label] += np.concatenate([[0], fraction])[n_recorded]

    table = frame(fractions, list(fractions)) / len(covered)
    table = table.set_axis(grid).rename_axis(
        index="nfev_per_variable" if per_variable else "nfev", columns="optimizer"
    )
    table.attrs["problems"] = covered
    return table


def _choose_problems(results: Results, problems: str | Iterable[str] | None) -> list[str]:
    complete = complete_problems(results)
    if problems is None:
        if not complete:
            raise ValueError("The ECDF needs a problem that every optimizer ran.")
        return complete
    names = [problems] if isinstance(problems, str) or not np.iterable(problems) else problems
    chosen = [check_choice("problems", name, results.problems) for name in names]
    if not chosen:
        raise ValueError(f"problems must hold at least one problem; got {problems!r}.")
    for problem in chosen:
        if problem not in complete:
            raise ValueError(f"problems must have a run of every optimizer; {problem!r} has not.")
    return list(dict.fromkeys(chosen))


def _check_targets(targets: ArrayLike) -> FloatArray:
    errors = [check_real("targets", error, 0) for error in np.ravel(targets).tolist()]
    if not errors:
        raise ValueError(f"targets must hold at least one error; got {reprlib.repr(targets)}.")
    return np.array(errors)


def _reference(cells: Iterable[Cell]) -> float:
    """The value from which errors are measured: the best known, or else the best of any run."""
    cells = list(cells)
    if (best_known := cells[0].case.best_known) is not None:
        return best_known
    values = np.concatenate([cell.values for cell in cells])
    finite = values[np.isfinite(values)]
    return float(finite.min()) if len(finite) else 0.0
