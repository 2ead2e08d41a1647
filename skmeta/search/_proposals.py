"""From the optimizer's points to trials: distinct candidates, for which there is time."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from skmeta._typing import FloatArray
from skmeta._validation import child_seed
from skmeta.search._clock import Clock
from skmeta.search._fitting import Fit
from skmeta.search._trials import Trial, best_of
from skmeta.spaces import Candidate, Space

# Against the clock, a search starts from the own settings of at most this many alternatives, and
# goes on with this many cheap candidates (chosen as PROMOTED_SHARE was).
MAX_OWN, N_CHEAP = 8, 5
# A search without a score goes on after its time is up, until it has tried this many candidates.
MAX_FRUITLESS = 8


def own_settings(estimator: Any, space: Space) -> list[Candidate]:
    """The candidate nearest to the estimator as it is, and then that of each other alternative."""
    settings = estimator.get_params()
    others = (space.nearest(settings, i) for i in range(min(len(space.alternatives), MAX_OWN)))
    return list(dict.fromkeys([space.nearest(settings), *others]))[:MAX_OWN]


class Proposals:
    """Makes the trials of a search, and keeps track of which candidates are taken.

    The ``stored`` candidates, the user's ``initial`` ones and the estimator's ``own`` settings
    take the place of the optimizer's first points, in that order.
    """

    def __init__(
        self,
        space: Space,
        clock: Clock | None,
        *,
        stored: Mapping[Candidate, list[Fit | None]],
        initial: Sequence[Candidate],
        own: Sequence[Candidate],
        n_folds: int,
        budget: int,
        seed: np.random.SeedSequence,
    ) -> None:
        self._space, self._clock, self._stored = space, clock, stored
        self._n_folds, self._budget, self._seed = n_folds, budget, seed
        self._preset, self._own = deque([*stored, *initial]), deque(own)
        self._initial = set(initial)
        self._n_opening_rows = len({*initial, *own}) + N_CHEAP
        # Those that have a row or are under way; with them, those that were scored on the side.
        self._taken: set[Candidate] = set()
        self._seen: set[Candidate] = set()
        # The fits of the latter, which get rows of their own only when no other candidate is left.
        self._spare: dict[Candidate, list[Fit | None]] = {}
        self._n_rows = self._n_proposed = 0
        # Whether this call has added to what a checkpoint held.
        self._has_advanced = False
        self.has_score = False

    def next_trial(self, point: FloatArray) -> Trial | None:
        """The trial that stands for a point. None if no candidate or no time is left."""
        # Each row has its own stream, so that a resumed search draws the same.
        rng = np.random.default_rng(child_seed(self._seed, self._n_rows))
        trial = self._next_preset(rng) or self._next_proposed(point, rng)
        if trial:
            self._taken.add(trial.candidate)
            self._seen.add(trial.candidate)
            self._spare.pop(trial.candidate, None)
            self._n_rows += 1
        return trial

    def settle(self, trial: Trial, metric: str) -> None:
        """Move a finished trial to its best number of rounds, of those that no other row has."""
        if not (trial.exact or trial.borrowed):
            as_fitted = Trial(trial.row, trial.candidate, trial.fits)
            fewer = trial.with_fewer_rounds(self._space)
            options = [as_fitted, *(each for each in fewer if each.candidate not in self._taken)]
            best = best_of(options, metric)
            for option in options:
                self._seen.add(option.candidate)
                self._spare[option.candidate] = option.fits
            del self._spare[best.candidate]
            self._taken.remove(trial.candidate)
            self._taken.add(best.candidate)
            trial.candidate, trial.fits = best.candidate, best.fits
        if not (trial.dropped or np.isnan(trial.merit(metric))):
            self.has_score = True
        self._has_advanced |= self.has_score and trial.fresh

    def _next_preset(self, rng: np.random.Generator) -> Trial | None:
        while self._preset:
            if (candidate := self._preset.popleft()) not in self._taken:
                return self._force_if_first(self._trial(candidate), rng)
        while self._clock and self._own:
            if (candidate := self._own.popleft()) not in self._seen:
                trial = self._force_if_first(self._trial(candidate), rng)
                if trial.forced or self._clock.admits(trial, 0):
                    return trial
        return None

    def _force_if_first(self, trial: Trial, rng: np.random.Generator) -> Trial:
        """A search must have a result. Only the prospect of a quicker one ends the first trial."""
        if self._clock and trial.row == 0:
            may_give_way = not trial.exact and self._budget > 1
            trial.forced = not (may_give_way and self._clock.has_cheaper(trial.candidate, rng))
        return trial

    def _next_proposed(self, point: FloatArray, rng: np.random.Generator) -> Trial | None:
        forced = not self.has_score
        if self._clock:
            self._clock.start()
            is_opening = self._n_rows < self._n_opening_rows
            affordable = self._clock.affordable(point, rng, cheap=is_opening)
            if affordable is not None:
                point = affordable
            elif self._has_advanced or self._n_proposed >= MAX_FRUITLESS:
                return None
            else:  # However short the time, each call gets one candidate further.
                point, forced = self._clock.cheapest(point, rng), True
        candidate = self._space.unseen_near(point, self._seen, rng) or next(iter(self._spare), None)
        if candidate is None:
            return None
        trial = self._trial(candidate)
        trial.forced = forced
        self._n_proposed += 1
        return trial

    def _trial(self, candidate: Candidate) -> Trial:
        """A trial with the fits that a checkpoint holds or another row has made."""
        none: list[Fit | None] = [None] * self._n_folds
        stored, spare = self._stored.get(candidate, none), self._spare.get(candidate, none)
        fits = [first or second for first, second in zip(spare, stored, strict=True)]
        return Trial(
            self._n_rows,
            candidate,
            fits,
            exact=candidate in self._initial,
            borrowed=any(spare),
        )
