"""A batch of points, filled in as their evaluations come, in any order."""

from collections.abc import Sequence

import numpy as np

from skmeta._evaluation import Evaluated, Failed
from skmeta._returned import ReturnValueError
from skmeta._typing import FloatArray


class Batch:
    """``first`` counts the run's evaluations before it. A point that failed is done, and NaN."""

    def __init__(self, points: FloatArray, first: int, n_nonlinear: int) -> None:
        n = len(points)
        self.points, self.first = points, first
        self.values = np.full(n, np.nan)
        # For each nonlinear constraint, a row for each point. Its first result shows its width.
        self._constraint_values: list[FloatArray | None] = [None] * n_nonlinear
        self.errors: dict[int, str] = {}
        self.done = np.zeros(n, bool)
        # Points that a checkpoint has put in the place of the optimizer's proposals.
        self.stored = np.zeros(n, bool)
        # Points that have failed before, and so are evaluated each by itself.
        self.suspect = np.zeros(n, bool)

    def span(self, rows: slice) -> range:
        """The rows' positions in the run."""
        return range(self.first + rows.start, self.first + rows.stop)

    def fill(self, rows: slice, found: Evaluated) -> None:
        self.values[rows] = found.values
        self._fill_constraints(rows, found.constraint_values)
        self.done[rows] = True

    def fail(self, row: int, failed: Failed) -> None:
        self._fill_constraints(slice(row, row + 1), failed.constraint_values)
        self.errors[row], self.done[row] = failed.message, True

    def finished(self) -> tuple[FloatArray, FloatArray, list[FloatArray]]:
        """The points that are done, their values, and those of each nonlinear constraint."""
        done = self.done
        return (
            self.points[done],
            self.values[done],
            [
                np.full((done.sum(), 1), np.nan) if found is None else found[done]
                for found in self._constraint_values
            ],
        )

    def missing(self, n_parts: int, max_rows: int | None) -> list[slice]:
        """The rows to evaluate, as about ``n_parts`` slices, or more to keep to ``max_rows``."""
        rows = np.flatnonzero(~self.done)
        if max_rows == 1:
            return [slice(row, row + 1) for row in rows.tolist()]
        alone = self.suspect[rows]
        cuts = np.flatnonzero((np.diff(rows) > 1) | alone[1:] | alone[:-1]) + 1
        size = max_rows or len(self.points)
        return [
            slice(int(part[start]), int(part[start : start + size][-1]) + 1)
            for run in np.split(rows, cuts)
            for part in np.array_split(run, n_parts)
            for start in range(0, len(part), size)
        ]

    def _fill_constraints(self, rows: slice, found: Sequence[FloatArray | None]) -> None:
        for k, new in enumerate(found):
            if new is None:
                continue
            if (kept := self._constraint_values[k]) is None:
                kept = np.full((len(self.points), new.shape[1]), np.nan)
                self._constraint_values[k] = kept
            if kept.shape[1] != new.shape[1]:
                raise ReturnValueError(
                    "A constraint's function must always return as many numbers; got "
                    f"{kept.shape[1]} and then {new.shape[1]}."
                )
            kept[rows] = new
