"""A candidate on its way through the folds, and the result of one fold."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

import numpy as np

from skmeta._typing import FloatArray
from skmeta.search._cross_validation import Scores
from skmeta.search.loop._pruners import Pruner
from skmeta.spaces import Candidate


@dataclass
class FoldResult:
    """One candidate, fitted and scored on one fold."""

    test_scores: Scores
    train_scores: Scores | None = None
    fit_time: float = 0.0
    score_time: float = 0.0
    # The traceback, if fitting failed; and the metrics that failed in scoring the test rows.
    fit_error: str | None = None
    failed_metrics: list[str] = field(default_factory=list)
    # What the same fit would cost again, with the shared steps at hand; and what those took.
    seconds: float | None = None
    shared_seconds: float = 0.0
    n_timeouts: int = 0
    # Whether an unseeded fit drew random numbers, if the task asked.
    is_random: bool = False

    def score(self, metric: str, side: str = "test") -> float:
        """After a failure, one ``error_score`` may stand for all metrics."""
        scores = self.test_scores if side == "test" else self.train_scores
        return scores[metric] if isinstance(scores, dict) else np.nan if scores is None else scores

    def has_failed(self, metric: str) -> bool:
        """Whether this metric's test score is ``error_score``."""
        # A function that gives several metrics fails as a whole, with one number.
        as_a_whole = self.failed_metrics and not isinstance(self.test_scores, dict)
        return bool(self.fit_error or as_a_whole or metric in self.failed_metrics)


class TrialState(Enum):
    """A trial that is complete or pruned has a row in ``cv_results_``."""

    RUNNING = auto()
    COMPLETE = auto()  # Every fold has a result, though that may be a failure.
    PRUNED = auto()  # It was behind after its first folds.
    ABANDONED = auto()  # It could not end in time.


class Origin(Enum):
    """Where a trial's candidate came from."""

    USER = auto()  # From initial_params.
    CHECKPOINT = auto()
    STARTING_POINT = auto()
    OPTIMIZER = auto()


@dataclass(eq=False)
class Trial:
    """A candidate, and its result on each fold: None where there is none yet."""

    number: int
    candidate: Candidate
    results: list[FoldResult | None]
    origin: Origin = Origin.OPTIMIZER
    state: TrialState = TrialState.RUNNING
    # The folds that are with the workers.
    submitted: set[int] = field(default_factory=set)
    # Its first `rung` folds may run. The pruner then says whether more do.
    rung: int = 0
    pruner: Pruner = field(default_factory=Pruner)
    # Once it is pruned, the mean score that it was heading for.
    forecast: float = np.nan
    # The fitted models by fold, until an ensemble has been offered them.
    models: dict[int, Any] = field(default_factory=dict)

    @property
    def is_finished(self) -> bool:
        return self.state is not TrialState.RUNNING and not self.submitted

    @property
    def ready_folds(self) -> list[int]:
        """The folds that may be submitted now."""
        if self.state is not TrialState.RUNNING:
            return []
        return [k for k in range(self.rung) if not (self.results[k] or k in self.submitted)]

    @property
    def known_results(self) -> list[FoldResult]:
        return [result for result in self.results if result]

    def scores(self, metric: str, side: str = "test") -> FloatArray:
        """One score per fold, or NaN."""
        return np.array(
            [each.score(metric, side) if each else np.nan for each in self.results], float
        )

    def times(self, name: str) -> FloatArray:
        """The ``fit_time`` or ``score_time`` of each fold, or NaN."""
        return np.array([getattr(each, name) if each else np.nan for each in self.results])

    def failures(self, metric: str) -> list[bool]:
        """For each fold, whether its score is ``error_score``."""
        return [each is not None and each.has_failed(metric) for each in self.results]

    def ranking_scores(self, metric: str) -> FloatArray:
        """The test scores as they count for the ranks, where a failure must never help.

        So ``error_score`` counts as no more than the trial's worst true score, and as NaN where
        there is none.
        """
        scores, failed = self.scores(metric), np.array(self.failures(metric))
        if failed.any():
            worst = np.fmin.reduce(scores[~failed], initial=np.nan)
            scores[failed] = np.minimum(scores[failed], worst)
        return scores

    def ranking_score(self, metric: str) -> float:
        """The mean of the `ranking_scores` on the folds that have run."""
        scores = self.ranking_scores(metric)[[each is not None for each in self.results]]
        with np.errstate(invalid="ignore"):
            return float(scores.mean()) if len(scores) else np.nan
