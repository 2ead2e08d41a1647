"""Which candidate is next: a stored one, the user's, a starting point, or the optimizer's."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from skmeta._typing import FloatArray
from skmeta._validation import child_seed
from skmeta.search.loop._budget import Budget
from skmeta.search.loop._goal import Goal
from skmeta.search.loop._samplers import Sampler
from skmeta.search.loop._trial import FoldResult, Origin, Trial, TrialState
from skmeta.spaces import Candidate, Space


class Proposals:
    """Makes up to ``max_trials`` trials, no two of the same candidate.

    The ``stored`` candidates, the user's ``initial`` ones and the budget's starting points take the
    place of the sampler's first points, in that order.
    """

    def __init__(
        self,
        space: Space,
        sampler: Sampler,
        budget: Budget,
        goal: Goal,
        *,
        stored: Mapping[Candidate, list[FoldResult | None]],
        initial: Sequence[Candidate],
        n_folds: int,
        max_trials: int,
        seed: np.random.SeedSequence,
    ) -> None:
        self._space, self._sampler, self._budget, self._goal = space, sampler, budget, goal
        self._stored, self._initial = stored, set(initial)
        self._n_folds, self._max_trials, self._seed = n_folds, max_trials, seed
        self._given = deque([*stored, *initial])
        self._seen: set[Candidate] = set()
        self.n_trials = 0

    @property
    def is_between_generations(self) -> bool:
        return self._sampler.is_between_generations

    def next_trial(self) -> Trial | None:
        """None if there is none for now, for want of results, candidates or time."""
        if self.n_trials >= self._max_trials or (point := self._sampler.peek()) is None:
            return None
        # Each trial has its own stream, so that a resumed search draws the same.
        rng = np.random.default_rng(child_seed(self._seed, self.n_trials))
        if trial := self._next_given() or self._next_sampled(point, rng):
            self._budget.begin(trial, rng)
            self._sampler.begin(trial.number, self._space.move(point, trial.candidate))
            self._seen.add(trial.candidate)
            self.n_trials += 1
        return trial

    def finish(self, trial: Trial) -> None:
        """Tell the sampler a finished trial's result."""
        goal, is_pruned = self._goal, trial.state is TrialState.PRUNED
        losses = np.array([-trial.forecast]) if is_pruned else goal.losses(trial)
        self._sampler.tell(trial.number, losses, goal.excesses(goal.limited_means(trial)))

    def _next_given(self) -> Trial | None:
        while self._given:
            if (candidate := self._given.popleft()) not in self._seen:
                origin = Origin.USER if candidate in self._initial else Origin.CHECKPOINT
                return self._new_trial(candidate, origin)
        while starting_point := self._budget.next_starting_point():
            if starting_point not in self._seen:
                return self._new_trial(starting_point, Origin.STARTING_POINT)
        return None

    def _next_sampled(self, point: FloatArray, rng: np.random.Generator) -> Trial | None:
        if (adjusted := self._budget.adjust(point, self.n_trials, rng)) is None:
            return None
        candidate = self._space.unseen_near(adjusted, self._seen, rng)
        return self._new_trial(candidate, Origin.OPTIMIZER) if candidate else None

    def _new_trial(self, candidate: Candidate, origin: Origin) -> Trial:
        """A trial with the results that the checkpoint holds."""
        results = self._stored.get(candidate, [None] * self._n_folds)
        return Trial(self.n_trials, candidate, list(results), origin)
