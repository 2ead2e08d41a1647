"""What the user sees of a running search, and can stop it by: the bar, callback and patience."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skmeta._typing import FloatArray
from skmeta.engine import Stopping
from skmeta.search.loop._goal import Goal
from skmeta.search.loop._trial import Trial, TrialState


class Monitor:
    """Is given the rows of the results in their order, and reports after ``batch_size`` of them.

    The first batch has at least ``min_rows``. Patience ends a search without a score only if it
    ``is_open_ended``.
    """

    def __init__(
        self,
        goal: Goal,
        stopping: Stopping,
        bar: Any,
        batch_size: float,
        min_rows: int,
        is_open_ended: bool,
    ) -> None:
        self._goal, self._stopping, self._bar = goal, stopping, bar
        self._batch_size, self._min_rows, self._is_open_ended = batch_size, min_rows, is_open_ended
        self._n_rows = 0
        self._unreported: list[Trial] = []
        self._best: Trial | None = None
        self._best_score = -np.inf
        # The losses of the trials that no earlier one was as good as.
        self._front: list[FloatArray] = []

    def add_row(self, trial: Trial) -> None:
        goal = self._goal
        self._n_rows += 1
        self._unreported.append(trial)
        self._bar.update()
        losses = goal.losses(trial)
        score = -losses[0] if goal.deciding_time else trial.ranking_score(goal.steering)
        if trial.state is TrialState.PRUNED or np.isnan(losses).any():
            return
        if violation := goal.violation(trial):
            self._stopping.record(self._n_rows, 0, violation)
            return
        if not any((earlier <= losses).all() for earlier in self._front):
            self._front.append(losses)
            self._stopping.record(self._n_rows, -len(self._front))  # Each addition is a gain.
        if self._best is None or score > self._best_score:
            self._best, self._best_score = trial, score
            self._bar.set_postfix_str(f"best={self._mean_score(trial):.6g}", refresh=False)

    def should_stop(self, *, ends_batch: bool) -> bool:
        """Report if a batch is full, or if a generation or the search ends here."""
        is_full = len(self._unreported) >= self._batch_size and self._n_rows >= self._min_rows
        if not (is_full or (ends_batch and self._unreported)):
            return False
        is_asked = self._stopping.callback is not None and self._stopping.call_back(self._state())
        self._unreported = []
        may_give_up = self._best is not None or self._is_open_ended
        return is_asked or (may_give_up and self._stopping.out_of_patience(self._n_rows))

    def _state(self) -> Bunch:
        candidates = [
            Bunch(
                index=index,
                params=dict(trial.candidate.params),
                score=self._mean_score(trial),
                fold_scores=trial.scores(self._goal.steering),
                fit_time=float(np.nanmean(trial.times("fit_time"))),
                dropped=trial.state is TrialState.PRUNED,
            )
            for index, trial in enumerate(self._unreported, self._n_rows - len(self._unreported))
        ]
        return Bunch(
            n_candidates=self._n_rows,
            best_score=self._mean_score(self._best) if self._best else np.nan,
            best_params=dict(self._best.candidate.params) if self._best else None,
            candidates=candidates,
        )

    def _mean_score(self, trial: Trial) -> float:
        with np.errstate(invalid="ignore"):
            return float(trial.scores(self._goal.steering).mean())
