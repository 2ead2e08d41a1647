"""The adaptive guiding mechanism. Equations are those of Cai et al. (2019)."""

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray
from skmeta.optimizers.de._parents import Parents
from skmeta.optimizers.de._stream import Stream, below


def team_size(n: int, rate: float, spent: float) -> int:
    """How many of ``n`` individuals may lead once a fraction of the budget is spent (Eq. 9)."""
    return max(1, n // (int(rate * spent) + 1))


class GuidedParents(Parents):
    """Each target follows its own group of elites, which is smaller for a better target.

    Whatever leader a host asks for is a member of that group, and every difference vector points
    into the group from outside it.
    """

    def __init__(self, stream: Stream, fitness: FloatArray, team_size: int) -> None:
        super().__init__(stream, fitness)
        self.group_sizes = self.ranks * team_size // len(fitness) + 1  # Eq. 11

    def elite(self) -> IntArray:
        """A random member of each target's group (Eq. 13)."""
        return self.take(super().pbest(self.group_sizes))

    def random_leader(self) -> IntArray:
        return self.elite()

    def best(self) -> IntArray:
        return self.elite()

    def pbest(self, top: int | IntArray, *, may_be_target: bool = True) -> IntArray:
        return self.elite()

    def group_best(self, size: int) -> IntArray:
        return self.elite()

    def difference(self, n_archived: int = 0) -> tuple[IntArray, IntArray]:
        end, start = _into_group(self.stream, self.order, self.group_sizes)
        return end, self.take(start)


@kernel
def _into_group(
    stream: Stream, order: IntArray, group_sizes: IntArray
) -> tuple[IntArray, IntArray]:
    """Eqs. 14 and 15. The start is not the target unless nobody else is outside the group."""
    n = len(order)
    ends, starts = np.empty(n, np.intp), np.empty(n, np.intp)
    for i in range(n):
        size = min(group_sizes[i], n - 1)  # A group of everyone leaves out the worst.
        ends[i] = order[below(stream, size)]
        starts[i] = order[size + below(stream, n - size)]
        while starts[i] == i and n - size > 1:
            starts[i] = order[size + below(stream, n - size)]
    return ends, starts
