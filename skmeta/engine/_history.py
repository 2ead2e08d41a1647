"""A run's convergence curve, in bounded memory."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from skmeta._typing import FloatArray

if TYPE_CHECKING:
    from skmeta.optimizers import Run


class History:
    """The exact best feasible value after a fixed set of evaluation counts.

    The counts are every 1/300 of the budget, which holds the usual percents and thirds, and a
    geometric series for runs that stop early. ``record_at`` adds fractions of the budget.
    """

    def __init__(
        self, run: "Run", max_evals: int, record_at: Iterable[float] = (), diversity: bool = False
    ) -> None:
        budget = float(min(max_evals, 2**62))
        fractions = np.concatenate([np.linspace(0, 1, 301), list(record_at)])
        counts = np.concatenate([fractions * budget, np.geomspace(1, budget, 100)])
        self._marks = np.unique(np.rint(counts).clip(1).astype(np.int64)).tolist()
        self._run = run
        self._diversity = diversity
        self._rows: list[tuple[Any, ...]] = []
        self._nfev, self._best = 0, np.inf

    def record(self, values: FloatArray) -> None:
        """Take note of the next evaluations, with +inf for those that cannot be the best."""
        run, rows, marks = self._run, self._rows, self._marks
        self._nfev = nfev = self._nfev + len(values)
        if marks[len(rows)] <= nfev:
            best_after = np.fmin.accumulate(values)
            extra = self._extra_columns()
            while len(rows) < len(marks) and (mark := marks[len(rows)]) <= nfev:
                best = best_after[mark - nfev - 1]
                rows.append((mark, best if best < self._best else self._best, *extra))
        self._best = np.inf if run.best_violation else run.best_f

    def table(self) -> NDArray[np.void]:
        """The fields ``nfev``, ``fun`` and, on request, ``diversity``, up to the present."""
        rows = self._rows
        if rows and rows[-1][0] < self._nfev:
            rows = [*rows, (self._nfev, self._best, *self._extra_columns())]
        fields = [("nfev", np.int64), ("fun", float), ("diversity", float)]
        return np.array(rows, dtype=fields[: 2 + self._diversity])

    def _extra_columns(self) -> tuple[float, ...]:
        return (self._run.diversity,) if self._diversity else ()
