"""The candidates that a search tries first. Nothing here fits a model or draws at random."""

import math
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import Any

from sklearn.base import clone

from skmeta.search.defaults._inputs import Inputs
from skmeta.search.defaults._parts import is_estimator, parts_of
from skmeta.search.defaults._portfolio import SOURCES
from skmeta.search.defaults._translation import Translation
from skmeta.spaces import Candidate, Space

# A space with more alternatives than this gets starting points for the first ones only.
MAX_ALTERNATIVES = 8
# The share of the time left that a model's first point may take, and that each later one may.
FIRST_SHARE, LATER_SHARE = 0.8, 0.5
# Until a model has been timed, its estimate may be off severalfold. So a point's fits may then take
# only the first of these shares together, and the second each.
UNTIMED_SHARE, UNTIMED_FIT_SHARE = 0.7, 0.25
# A point that ended in time is run again only if it can then take this many times as long.
MIN_GROWTH = 1.5


def starting_points(estimator: Any, space: Space, X: Any, y: Any) -> list[Candidate]:
    """Distinct candidates, best first; none for a model without a portfolio.

    ``X`` and ``y`` are the rows of one training fold.
    """
    members = _members(estimator, space, X, y)
    return list(dict.fromkeys(each.alternative.point(each.index, math.inf)[0] for each in members))


class TimedStartingPoints:
    """The `starting_points`, each with as many boosting rounds or trees as the time allows.

    With little time, the best use of it is one good point with as many rounds as possible. Its
    size is first estimated. If its first fit shows that to be far off, it comes again, resized.
    """

    def __init__(self, estimator: Any, space: Space, X: Any, y: Any) -> None:
        self._queue = _members(estimator, space, X, y)
        self._length = len(self._queue)
        self._first = self._queue[0].alternative if self._queue else None
        self._n_alternatives = min(len(space.alternatives), MAX_ALTERNATIVES)
        self._estimates: dict[Candidate, float] = {}
        # For each alternative that has been timed, its measured over its estimated time.
        self._slowness: dict[int, float] = {}

    def __len__(self) -> int:
        return self._length

    def next(self, seconds: float, n_fits: int) -> Candidate | None:
        """A new candidate, with ``seconds`` left for each of ``n_fits`` fits in a row; or None."""
        for member in list(self._queue):
            slowness = self._slowness.get(member.alternative.number)
            if slowness is None and member.estimate is not None:
                continue  # Its first attempt has yet to be timed.
            share = LATER_SHARE if member.index else FIRST_SHARE
            if slowness is None:
                share = min(share, UNTIMED_SHARE, UNTIMED_FIT_SHARE * n_fits)
            else:
                self._queue.remove(member)
            speed = 1 / (slowness or 1)
            limit = speed * share * seconds / self._n_alternatives
            candidate, estimate = member.alternative.point(member.index, limit)
            can_end = estimate <= speed * seconds or not self._estimates
            is_new = candidate not in self._estimates and member.gains_from(estimate, speed)
            member.estimate, member.allowed = estimate, seconds
            if can_end and is_new:
                self._estimates[candidate] = estimate
                return candidate
        return None

    def smallest(self) -> Candidate | None:
        """The best point with the fewest rounds or trees, if there is one model and it has any."""
        if self._first is None or self._n_alternatives > 1:
            return None
        candidate, estimate = self._first.point(0, 0)
        return candidate if MIN_GROWTH * estimate < self._first.point(0, math.inf)[1] else None

    def is_sized(self, candidate: Candidate) -> bool:
        """Whether a candidate is from `next`, and has rounds or trees that were cut to the time."""
        return bool(self._estimates.get(candidate))

    def learn(self, candidate: Candidate, seconds: float) -> None:
        """Take note of how long one fit of a candidate from `next` took."""
        if seconds > 0 and self.is_sized(candidate):
            self._slowness[candidate.alternative] = seconds / self._estimates[candidate]


class _Alternative:
    """The portfolios of the models in one dict of the space."""

    def __init__(self, estimator: Any, space: Space, number: int, inputs: Inputs) -> None:
        self._space, self.number = space, number
        self._base = space.nearest(estimator.get_params(), number)
        axes = space.alternatives[number]
        # What the alternative fixes or chooses, such as a step or a kernel, decides what applies.
        chosen = {
            name: value
            for name, value in self._base.params.items()
            if is_estimator(value) or axes[name].size == 1 or isinstance(value, str)
        }
        parts = parts_of(clone(estimator).set_params(**clone(chosen, safe=False)))
        if any(part.is_vectorizer for part in parts):
            parts = []  # The portfolios were learnt on tables, and a vocabulary's size is unknown.
        models = (Translation(part, axes, inputs) for part in parts if part.family in SOURCES)
        self._models = [model for model in models if model.members and model.point(0, math.inf)[0]]
        self.n_points = min((len(model.members) for model in self._models), default=0)

    def point(self, index: int, seconds: float) -> tuple[Candidate, float]:
        """A candidate that is cut to ``seconds`` where it can be, and its estimated time."""
        codes, total = dict(self._base.codes), 0.0
        for model in self._models:
            its_codes, estimate = model.point(index, seconds / len(self._models))
            codes |= its_codes
            total += estimate
        return self._space.candidate(self.number, codes), total


@dataclass(eq=False)
class _Member:
    """One point of an alternative's portfolio."""

    alternative: _Alternative
    index: int
    # Of its earlier attempt: the estimated seconds of a fit, and the most that there were for it.
    estimate: float | None = None
    allowed: float = 0

    def gains_from(self, estimate: float, speed: float) -> bool:
        """Whether an attempt is its first, is much larger, or follows one that ran out of time."""
        if self.estimate is None:
            return True
        return estimate >= MIN_GROWTH * self.estimate or self.estimate > speed * self.allowed


def _members(estimator: Any, space: Space, X: Any, y: Any) -> list[_Member]:
    """The first point of every alternative, then the second, and so on."""
    inputs = Inputs(lambda: (X, y))
    if inputs.shape is None or 0 in inputs.shape or y is None:
        return []
    numbers = range(min(len(space.alternatives), MAX_ALTERNATIVES))
    alternatives = (_Alternative(estimator, space, number, inputs) for number in numbers)
    lists = [[_Member(each, i) for i in range(each.n_points)] for each in alternatives]
    return [member for member in chain(*zip_longest(*lists)) if member is not None]
