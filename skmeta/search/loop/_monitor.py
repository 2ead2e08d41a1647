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

    Patience ends no search before ``min_rows``, nor one without a score unless ``is_open_ended``.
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
        # The losses of the trials that no earlier one was as good as.
        self._front: list[FloatArray] = []

    def add_row(self, trial: Trial) -> None:
        goal = self._goal
        self._n_rows += 1
        self._unreported.append(trial)
        self._bar.update()
        losses, score = goal.losses(trial), trial.ranking_score(goal.steering)
        if trial.state is TrialState.PRUNED or np.isnan(losses).any():
            return
        if violation := goal.violation(trial):
            self._stopping.record(self._n_rows, 0, violation)
            return
        if not any((earlier <= losses).all() for earlier in self._front):
            self._front.append(losses)
            self._stopping.record(self._n_rows, -len(self._front))
        if self._best is None or score > self._best.ranking_score(goal.steering):
            self._best = trial
            self._bar.set_postfix_str(f"best={self._mean_score(trial):.6g}", refresh=False)

    def should_stop(self, *, is_idle: bool) -> bool:
        """Report if a batch is full, or if the search ``is_idle``, with no trial running."""
        if len(self._unreported) < (1 if is_idle else self._batch_size):
            return False
        is_asked = self._stopping.callback is not None and self._stopping.call_back(self._state())
        self._unreported = []
        may_give_up = self._n_rows >= self._min_rows and bool(self._best or self._is_open_ended)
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
