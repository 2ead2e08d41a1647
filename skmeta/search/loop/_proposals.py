"""Which candidate is next: a stored one, the user's, a starting point, or the optimizer's."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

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
        self._reserved = {*stored, *initial}  # Those of them that are yet to come.
        self._n_folds, self._max_trials, self._seed = n_folds, max_trials, seed
        self._given = deque([*stored, *initial])
        # Those that have a row or are running; with them, those that were scored on the side.
        self._taken: set[Candidate] = set()
        self._seen: set[Candidate] = set()
        # The results of the latter, which get rows only when no other candidate is left.
        self._spare: dict[Candidate, list[FoldResult | None]] = {}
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
            self._taken.add(trial.candidate)
            self._seen.add(trial.candidate)
            self._spare.pop(trial.candidate, None)
            self.n_trials += 1
        return trial

    def finish(self, trial: Trial) -> None:
        """Move a finished trial to its best number of rounds, and tell the sampler its result."""
        goal, told = self._goal, replace(trial)  # As it was fitted.
        if trial.state is not TrialState.ABANDONED and trial.origin is not Origin.USER:
            self._choose_rounds(trial)
        # The score at the best number of rounds hides how much the rounds matter. Only weighing
        # their cost makes up for that.
        if self._budget.weighs_cost:
            told = trial
        is_pruned = trial.state is TrialState.PRUNED
        losses = np.array([-trial.forecast]) if is_pruned else goal.losses(told)
        self._sampler.tell(trial.number, losses, goal.excesses(goal.limited_means(told)))

    def _next_given(self) -> Trial | None:
        while self._given:
            self._reserved.discard(candidate := self._given.popleft())
            if candidate not in self._taken:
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
        candidate = candidate or next(iter(self._spare), None)
        return self._new_trial(candidate, Origin.OPTIMIZER) if candidate else None

    def _new_trial(self, candidate: Candidate, origin: Origin) -> Trial:
        """A trial with the results that the checkpoint holds or another trial has made."""
        none: list[FoldResult | None] = [None] * self._n_folds
        stored, spare = self._stored.get(candidate, none), self._spare.get(candidate, none)
        results = [first or second for first, second in zip(spare, stored, strict=True)]
        if any(spare) and origin is not Origin.USER:
            origin = Origin.FEWER_ROUNDS
        return Trial(self.n_trials, candidate, results, origin)

    def _choose_rounds(self, trial: Trial) -> None:
        """Of the numbers of rounds that its fits have scored and no other trial has, the best."""
        if trial.origin is Origin.FEWER_ROUNDS or not self._goal.may_cut_rounds:
            return
        fewer = [t for t in trial.with_fewer_rounds(self._space) if t.candidate not in self._taken]
        as_fitted = Trial(trial.number, trial.candidate, trial.results)
        free = [each for each in fewer if each.candidate not in self._reserved]
        best = self._goal.best_of([as_fitted, *free])
        for option in [as_fitted, *fewer]:
            self._seen.add(option.candidate)
            self._spare[option.candidate] = option.results
        del self._spare[best.candidate]
        self._taken.remove(trial.candidate)
        self._taken.add(best.candidate)
        trial.candidate, trial.results = best.candidate, best.results
