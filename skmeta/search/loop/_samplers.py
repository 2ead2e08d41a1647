"""Where the next point of the cube comes from: the surrogate, or an optimizer's generations."""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from skmeta._typing import FloatArray
from skmeta.search.loop._goal import total_violation

if TYPE_CHECKING:  # The optimizers load Numba.
    from skmeta.optimizers import Run
    from skmeta.optimizers.surrogate import AsynchronousSurrogate

# To save the model's time in a long search, it picks one more point at once for every so many.
TRIALS_PER_PICK, MAX_PICKS = 32, 16


class Sampler(Protocol):
    """An optimizer that is told results in any order. Trials are known by their numbers."""

    @property
    def is_between_generations(self) -> bool: ...

    def peek(self) -> FloatArray | None:
        """The next point, or None if results must come first. It stays the same until `begin`."""

    def begin(self, number: int, point: FloatArray) -> None:
        """A trial at ``point`` has taken the place of the one from `peek`."""

    def tell(self, number: int, losses: FloatArray, excesses: FloatArray) -> None:
        """A trial's objectives, and by how much it exceeds each limit."""


class SurrogateSampler:
    """Has a point at any time, and keeps it away from the trials that are running."""

    is_between_generations = False

    def __init__(self, surrogate: "AsynchronousSurrogate", dim: int, min_picks: int = 1) -> None:
        self._surrogate, self._dim, self._min_picks = surrogate, dim, min_picks
        self._next: deque[FloatArray] = deque()
        self._running: dict[int, FloatArray] = {}
        self._n_begun = 0

    def peek(self) -> FloatArray:
        if not self._next:
            n = max(min(self._n_begun // TRIALS_PER_PICK, MAX_PICKS), self._min_picks)
            pending = np.reshape(list(self._running.values()), (-1, self._dim))
            self._next.extend(self._surrogate.ask(pending, n))
        return self._next[0]

    def begin(self, number: int, point: FloatArray) -> None:
        self._next.popleft()
        self._running[number] = point
        self._n_begun += 1

    def tell(self, number: int, losses: FloatArray, excesses: FloatArray) -> None:
        self._surrogate.tell(self._running.pop(number), losses, excesses)


class GenerationSampler:
    """Hands out a generation of any optimizer, and then waits for all of its results."""

    def __init__(self, run: "Run") -> None:
        self._run = run
        self._asked: Sequence[FloatArray] | FloatArray = ()
        self._points: dict[int, FloatArray] = {}
        self._results: dict[int, tuple[float, float]] = {}

    @property
    def is_between_generations(self) -> bool:
        return not len(self._asked)

    def peek(self) -> FloatArray | None:
        if not len(self._asked) and not self._run.done:
            self._asked = self._run.ask()
        return self._asked[len(self._points)] if len(self._points) < len(self._asked) else None

    def begin(self, number: int, point: FloatArray) -> None:
        self._points[number] = point

    def tell(self, number: int, losses: FloatArray, excesses: FloatArray) -> None:
        self._results[number] = losses[0], total_violation(excesses)
        if len(self._results) == len(self._asked):
            values, violations = np.transpose([self._results[each] for each in self._points])
            points = list(self._points.values())
            self._run.tell(values, violations=violations if len(excesses) else None, points=points)
            self._asked, self._points, self._results = (), {}, {}
