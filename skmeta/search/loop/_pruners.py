"""When a trial is pruned after its first folds.

A *rung* is a number of folds after which a trial is judged. `record` replaces a pruner's arrays
and never writes to them, so a shallow copy keeps judging by what was known when it was made.
"""

import numpy as np

from skmeta._typing import FloatArray

# The most complete trials that a running one is compared with, and the fewest that racing needs.
MAX_LEADERS, MIN_RACING_LEADERS = 8, 4
# Under a time budget, this share of the trials goes on after the first fold. It was chosen on the
# tasks of benchmarks/search/clock.py, with other seeds than those published.
PROMOTED_SHARE = 0.1


class Pruner:
    """Prunes nothing."""

    def next_rung(self, n_done: int, n_folds: int) -> int:
        """How many folds a trial may run in all, once it has passed with ``n_done``."""
        return n_folds

    def record(self, scores: FloatArray) -> None:
        """Take note of a finished trial's scores, which are NaN where it has none."""

    def is_behind(self, first_scores: FloatArray) -> bool:
        return False

    def forecast(self, first_scores: FloatArray) -> float:
        """The mean score over all folds that a trial is heading for."""
        return float(first_scores.mean())


class RacingPruner(Pruner):
    """Prunes only a trial that is clearly behind, after any fold but the last.

    The *leaders* are the best complete trials. What the later folds did to their means shows how
    hard those folds are, and how far a forecast from the first folds can be trusted.
    """

    def __init__(self, n_folds: int) -> None:
        self._leaders = np.empty((0, n_folds))

    def next_rung(self, n_done: int, n_folds: int) -> int:
        return n_done + 1 if len(self._leaders) >= MIN_RACING_LEADERS else n_folds

    def record(self, scores: FloatArray) -> None:
        if np.isfinite(scores).all():
            leaders = np.vstack([self._leaders, scores])
            self._leaders = leaders[np.argsort(-leaders.mean(axis=1), kind="stable")[:MAX_LEADERS]]

    def is_behind(self, first_scores: FloatArray) -> bool:
        n_done = len(first_scores)
        # Every trial faces the first rung, on the least evidence, so that one is lenient.
        margin = max(1, 2.4 / n_done) * self._shifts(n_done).std(ddof=1)
        return not self.forecast(first_scores) + margin >= self._leaders[0].mean()

    def forecast(self, first_scores: FloatArray) -> float:
        return float(first_scores.mean() + self._shifts(len(first_scores)).mean())

    def _shifts(self, n_done: int) -> FloatArray:
        return self._leaders.mean(axis=1) - self._leaders[:, :n_done].mean(axis=1)


class FirstFoldPruner(RacingPruner):
    """Prunes all but the best trials after one fold, as successive halving would."""

    def __init__(self, n_folds: int) -> None:
        super().__init__(n_folds)
        self._first_scores = np.empty(0)  # In rising order.

    def next_rung(self, n_done: int, n_folds: int) -> int:
        return 1 if n_done == 0 and len(self._leaders) else n_folds

    def record(self, scores: FloatArray) -> None:
        super().record(scores)
        if np.isfinite(scores[0]):
            self._first_scores = np.sort(np.append(self._first_scores, scores[0]))

    def is_behind(self, first_scores: FloatArray) -> bool:
        n_promoted = int(PROMOTED_SHARE * len(self._first_scores)) + 1
        return not first_scores[0] >= self._first_scores[-n_promoted]
