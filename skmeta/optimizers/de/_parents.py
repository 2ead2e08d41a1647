"""The choice of parents, which is all that a mutation strategy leaves open."""

from functools import cached_property

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray
from skmeta.optimizers.de._stream import Stream, below, uniform

# The target and the five parents of rand/2.
MAX_TAKEN = 6


class Parents:
    """Picks parents for one mutant per individual, its target, as arrays of indices.

    Random picks differ from their target and from each other, as far as the population allows.
    """

    def __init__(self, stream: Stream, fitness: FloatArray) -> None:
        self.stream = stream
        self.fitness = fitness
        self.targets = np.arange(len(fitness))
        self.taken = np.empty((MAX_TAKEN, len(fitness)), np.intp)
        self.taken[0], self.n_taken = self.targets, 1

    @cached_property
    def order(self) -> IntArray:
        """The individuals from best to worst; equals keep their order."""
        return self.fitness.argsort(kind="stable")

    @cached_property
    def ranks(self) -> IntArray:
        """Each individual's place in `order`, from 0."""
        ranks = np.empty_like(self.order)
        ranks[self.order] = self.targets
        return ranks

    def take(self, parents: IntArray) -> IntArray:
        """Return ``parents``, and keep later random picks away from them."""
        self.taken[self.n_taken] = parents
        self.n_taken += 1
        return parents

    def other(self, n_archived: int = 0) -> IntArray:
        """A random individual. Negative indices point into the archive."""
        picks = self.taken[self.n_taken]
        _pick_others(self.stream, self.taken, self.n_taken, n_archived)
        self.n_taken += 1
        return picks

    def random_leader(self) -> IntArray:
        """The base vector of rand/1 and rand/2, or the attractor of current-to-rand/1."""
        return self.other()

    def best(self) -> IntArray:
        """The best individual."""
        return np.full(len(self.targets), self.fitness.argmin())

    def pbest(self, top: int | IntArray, *, may_be_target: bool = True) -> IntArray:
        """One of the ``top`` best individuals; ``top`` may differ from target to target."""
        return _pick_top(self.stream, self.order, np.array(top, ndmin=1), may_be_target)

    def group_best(self, size: int) -> IntArray:
        """The best of ``size`` random individuals other than the target."""
        return self.take(_pick_group_best(self.stream, self.order, size))

    def difference(self, n_archived: int = 0) -> tuple[IntArray, IntArray]:
        """The end and start of a difference vector; the start may come from the archive."""
        return self.other(), self.other(n_archived)


@kernel
def _pick_others(stream: Stream, taken: IntArray, row: int, n_archived: int) -> None:
    n = taken.shape[1]
    for i in range(n):
        clashes = True
        while clashes:
            taken[row, i] = pick = below(stream, n + n_archived) - n_archived
            clashes = False
            for k in range(min(row, n - 1)):  # Someone must be left to pick.
                clashes |= taken[k, i] == pick


@kernel
def _pick_top(stream: Stream, order: IntArray, tops: IntArray, may_be_target: bool) -> IntArray:
    picks = np.empty(len(order), np.intp)
    for i in range(len(picks)):
        top = tops[0] if len(tops) == 1 else tops[i]
        picks[i] = order[below(stream, top)]
        while picks[i] == i and not may_be_target:
            picks[i] = order[below(stream, top)]
    return picks


@kernel
def _pick_group_best(stream: Stream, order: IntArray, size: int) -> IntArray:
    # Going from best to worst, the first individual drawn into the group is its best.
    picks = np.empty(len(order), np.intp)
    for i in range(len(picks)):
        n_left = len(order) - 1
        for candidate in order:
            if candidate != i:
                if uniform(stream) * n_left < size:
                    picks[i] = candidate
                    break
                n_left -= 1
    return picks
