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
# Shares of the time left. Until a model has been timed, its estimate may be off severalfold, so a
# point that is estimated at more than the first is preceded by a pilot that takes the second.
UNTIMED_SHARE, PILOT_SHARE = 1 / 3, 0.1
# Once it has, its first point may take the first of these, and each later one the second.
FIRST_SHARE, LATER_SHARE = 0.8, 0.5
# A point is run again after its pilot only with this many times the rounds.
MIN_GROWTH = 1.5


def starting_points(
    estimator: Any, space: Space, X: Any, y: Any, *, seconds: float | None = None
) -> list[Candidate]:
    """Distinct candidates, best first; none for a model without a portfolio.

    ``X`` and ``y`` are the rows of one training fold.
    """
    limit = math.inf if seconds is None else UNTIMED_SHARE * seconds
    members = _members(estimator, space, X, y)
    return list(dict.fromkeys(each.alternative.point(each.index, limit)[0] for each in members))


class TimedStartingPoints:
    """The `starting_points`, each with as many boosting rounds or trees as the time allows.

    With little time, the best use of it is one good point with as many rounds as possible. That
    needs the speed of this machine on these data, which a short pilot run of the point measures.
    """

    def __init__(self, estimator: Any, space: Space, X: Any, y: Any) -> None:
        self._queue = _members(estimator, space, X, y)
        self._length = len(self._queue)
        self._n_alternatives = min(len(space.alternatives), MAX_ALTERNATIVES)
        self._estimates: dict[Candidate, float] = {}
        # For each alternative that has been timed, its measured over its estimated time.
        self._slowness: dict[int, float] = {}

    def __len__(self) -> int:
        return self._length

    def next(self, seconds: float) -> Candidate | None:
        """A new candidate, given the ``seconds`` that are left for a fit; None if none is ready."""
        for member in list(self._queue):
            slowness = self._slowness.get(member.alternative.number)
            if slowness is None and member.pilot_estimate:
                continue
            if slowness is None:
                candidate, estimate = self._untimed(member, seconds / self._n_alternatives)
                is_worthwhile = estimate <= seconds or not self._estimates
            else:
                share = (LATER_SHARE if member.index else FIRST_SHARE) / self._n_alternatives
                limit = share * seconds / slowness
                candidate, estimate = member.alternative.point(member.index, limit)
                is_worthwhile = MIN_GROWTH * member.pilot_estimate <= estimate <= seconds / slowness
                self._queue.remove(member)
            if is_worthwhile and candidate not in self._estimates:
                self._estimates[candidate] = estimate
                return candidate
        return None

    def learn(self, candidate: Candidate, seconds: float) -> None:
        """Take note of how long one fit of a candidate from `next` took."""
        if seconds > 0 and self._estimates.get(candidate):
            self._slowness[candidate.alternative] = seconds / self._estimates[candidate]

    def _untimed(self, member: "_Member", seconds: float) -> tuple[Candidate, float]:
        """The whole point if that is safe, and else a pilot, after which it stays in the queue."""
        candidate, estimate = member.alternative.point(member.index, math.inf)
        if estimate <= UNTIMED_SHARE * seconds:
            self._queue.remove(member)
            return candidate, estimate
        candidate, estimate = member.alternative.point(member.index, PILOT_SHARE * seconds)
        member.pilot_estimate = estimate
        return candidate, estimate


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
        if any("Vectorizer" in type(part.estimator).__name__ for part in parts):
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
    pilot_estimate: float = 0


def _members(estimator: Any, space: Space, X: Any, y: Any) -> list[_Member]:
    """The first point of every alternative, then the second, and so on."""
    inputs = Inputs(lambda: (X, y))
    if inputs.shape is None or 0 in inputs.shape or y is None:
        return []
    numbers = range(min(len(space.alternatives), MAX_ALTERNATIVES))
    alternatives = (_Alternative(estimator, space, number, inputs) for number in numbers)
    lists = [[_Member(each, i) for i in range(each.n_points)] for each in alternatives]
    return [member for member in chain(*zip_longest(*lists)) if member is not None]
