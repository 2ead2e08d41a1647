"""Candidates with their fits."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skmeta._typing import FloatArray
from skmeta.search._fitting import Fit, has_failed
from skmeta.spaces import Candidate, Space


@dataclass
class Trial:
    """A candidate, and its fit on each fold: None where that has not run."""

    row: int
    candidate: Candidate
    fits: list[Fit | None]
    # The fitted models by fold, until an ensemble has been offered them.
    models: dict[int, Any] = field(default_factory=dict)
    # A user's own candidate keeps its number of rounds.
    exact: bool = False
    # Its fits are those of another row, cut to fewer rounds.
    borrowed: bool = False
    # Some of its fits are made by this call, and not read from a checkpoint.
    fresh: bool = False
    # It runs to its end, whatever the clock says.
    forced: bool = False
    # It could not end in time, and has no row in the results.
    abandoned: bool = False
    # Once racing has dropped the candidate, the mean score that it was heading for.
    forecast: float | None = None

    @property
    def dropped(self) -> bool:
        return self.forecast is not None

    @property
    def finished(self) -> bool:
        return self.dropped or None not in self.fits

    def values(self, field: str, metric: str | None = None) -> FloatArray:
        """One number a fold. After a failure, one ``error_score`` may stand for all metrics."""
        entries = [np.nan if fit is None else fit[field] for fit in self.fits]
        return np.array(
            [each[metric] if isinstance(each, dict) else each for each in entries], float
        )

    def failures(self, metric: str) -> list[bool]:
        """For each fold, whether its score is ``error_score``."""
        return [fit is not None and has_failed(fit, metric) for fit in self.fits]

    def merits(self, metric: str) -> FloatArray:
        """The test scores as they count for the ranks, where a failure must never help.

        So ``error_score`` counts as no more than the candidate's worst true score, and as NaN
        where there is none.
        """
        scores, failed = self.values("test_scores", metric), np.array(self.failures(metric))
        worst = np.fmin.reduce(scores[~failed], initial=np.nan)
        return np.where(failed, np.minimum(scores, worst), scores)

    def merit(self, metric: str) -> float:
        """The mean of the `merits` on the folds that have run."""
        merits = self.merits(metric)[[fit is not None for fit in self.fits]]
        with np.errstate(invalid="ignore"):
            return float(merits.mean()) if len(merits) else np.nan

    def with_fewer_rounds(self, space: Space) -> list["Trial"]:
        """The trials that its fits have scored as well, from the most rounds to the fewest."""
        fits = [fit for fit in self.fits if fit]
        if not fits or not all("fewer" in fit for fit in fits):
            return []
        trials = []
        for n in sorted(set.intersection(*(set(fit["fewer"]) for fit in fits)), key=int)[::-1]:
            if candidate := space.replace(self.candidate, fits[0]["rounds"], int(n)):
                trials.append(Trial(self.row, candidate, [f and f["fewer"][n] for f in self.fits]))
        return trials


def best_of(trials: list[Trial], metric: str) -> Trial:
    """The first of those with the highest merit."""
    return trials[int(np.fmax([trial.merit(metric) for trial in trials], -np.inf).argmax())]
