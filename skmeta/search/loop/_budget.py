"""How a search spends its budget: when to propose, what to run first, and when a trial counts."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Protocol

import numpy as np

from skmeta._typing import FloatArray
from skmeta.search.loop._costs import CostModel
from skmeta.search.loop._fitter import FitWorkers
from skmeta.search.loop._pruners import Pruner
from skmeta.search.loop._trial import Trial
from skmeta.spaces import Candidate

# Fits below this many seconds wait in the workers' own queue, which sends them in batches.
SHORT_FIT = 0.05


class Budget(Protocol):
    """`CountBudget` or `TimeBudget`. The ``running`` trials are in the order of their numbers."""

    @property
    def deadline(self) -> float:
        """When running fits are ended, by `time.monotonic`."""

    def has_room(self, running: Sequence[Trial], number: int, workers: FitWorkers) -> bool:
        """Whether to propose the trial with this number now."""

    def next_starting_point(self) -> Candidate | None:
        """A candidate to try before the optimizer's, if there is one now."""

    def adjust(self, point: FloatArray, number: int, rng: np.random.Generator) -> FloatArray | None:
        """The optimizer's point, or one nearby that the budget allows. None if there is none."""

    def weigh(self, points: FloatArray) -> FloatArray:
        """Factors on the expected improvement of the surrogate's trial points."""

    def begin(self, trial: Trial, rng: np.random.Generator) -> None:
        """Take note of a new trial."""

    def pruner_for_new_trial(self, pruner: Pruner) -> Pruner:
        """The pruner that will judge it."""

    def fits_to_submit(
        self, running: Sequence[Trial], workers: FitWorkers
    ) -> Iterator[tuple[Trial, int]]:
        """Trials and their folds. Each is submitted before the next is asked for."""

    def next_finished(self, running: Sequence[Trial]) -> Trial | None:
        """A finished trial whose result may be used now."""

    def learn(self, trial: Trial, score: float) -> None:
        """Take note of a finished trial."""


class CountBudget:
    """A number of candidates, whose choice depends on neither the workers nor the time.

    So that workers need not wait for the slowest fit, ``look_ahead(number)`` trials run at once.
    Results are used strictly in the order of the trials, and each makes room for the next
    proposal. What a proposal or a pruner knows is therefore fixed by the trial's number.
    """

    deadline = math.inf

    def __init__(
        self,
        starting_points: Sequence[Candidate],
        look_ahead: Callable[[int], float],
        costs: CostModel | None,
    ) -> None:
        """Without ``costs``, fits run in their order, which is best for a single worker."""
        self._starting_points = iter(starting_points)
        self._look_ahead, self._costs = look_ahead, costs
        self._seconds: dict[Trial, float] = {}

    def has_room(self, running: Sequence[Trial], number: int, workers: FitWorkers) -> bool:
        return len(running) < self._look_ahead(number)

    def next_starting_point(self) -> Candidate | None:
        return next(self._starting_points, None)

    def adjust(self, point: FloatArray, number: int, rng: np.random.Generator) -> FloatArray:
        return point

    def weigh(self, points: FloatArray) -> FloatArray:
        return np.ones(len(points))

    def begin(self, trial: Trial, rng: np.random.Generator) -> None:
        self._seconds[trial] = self._costs.seconds_of(trial.candidate) if self._costs else math.inf

    def pruner_for_new_trial(self, pruner: Pruner) -> Pruner:
        return copy.copy(pruner)

    def fits_to_submit(
        self, running: Sequence[Trial], workers: FitWorkers
    ) -> Iterator[tuple[Trial, int]]:
        """The longest first, so that they do not hold up the results after them."""
        for trial in sorted(running, key=lambda each: -self._seconds[each]):
            for fold in trial.ready_folds:
                if not workers.n_free and self._seconds[trial] >= SHORT_FIT:
                    return
                yield trial, fold

    def next_finished(self, running: Sequence[Trial]) -> Trial | None:
        return running[0] if running and running[0].is_finished else None

    def learn(self, trial: Trial, score: float) -> None:
        del self._seconds[trial]
        if self._costs:
            self._costs.learn_from(trial)
