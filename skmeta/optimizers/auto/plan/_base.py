"""What all steps of the plan know, and the stages that several of them make."""

import math

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers._base import Optimizer
from skmeta.optimizers.auto._context import Range
from skmeta.optimizers.auto._region import MAX_DERIVATIVES
from skmeta.optimizers.auto._runner import StagedOptimizer
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.auto.evolution._evolution import BatchLSHADE, Evolution
from skmeta.optimizers.auto.evolution._strategy import Strategy

MAX_PROBED_DIM = 2000  # Probing every variable takes a batch of some dim x dim numbers.
MAX_SHARE = 0.8  # The most that the tables, or hops under constraints, take of what is left.
LOCAL_SHARE = 0.1  # Of a round, for the local searches.
# From the first length on, a round favours the better global search. Beyond the second, restarts
# fill it.
TRIAL_ROUND, LONG_ROUND = 2000, 8000
MAX_RESTART = 1250  # The longest restart, and the longest turn of a local search.
# A population is a multiple of the root of its budget, so its generations grow alike. It is at
# most MAX_SIZE per variable, as in L-SRTDE's paper.
LSHADE_SIZE, LSHADE_MIN_SIZE, MAX_SIZE = 0.33, 8, 20
GLOBAL_STD = 0.2  # CMA-ES's first standard deviation, as a share of the range that it starts in.
# Half the width of the box around the best point in which global searches start, if the objective
# is mostly undefined.
DEFINED_RADIUS = 0.3


class Plan(StagedOptimizer):
    """The state that steps pass on to later ones."""

    skip: tuple[str, ...]
    # The current round: the evaluations at which it starts and ends, and how many it has.
    round_start: int
    round_end: int
    round_size: int
    # What the stencil found, the tables of a separable objective, and the search along its axes.
    separable: bool | None
    profiles: FloatArray | None
    coordinate_search: Stage | None

    @property
    def has_value(self) -> bool:
        return math.isfinite(self.best.value)

    def can_probe(self, n_times: int) -> bool:
        """Whether memory and the budget allow so many probes of every variable."""
        return self.dim <= MAX_PROBED_DIM and n_times * self.dim < self.left

    @property
    def global_range(self) -> Range:
        """Where the global searches start: anywhere, unless they would only fail there."""
        if self.is_mostly_undefined and self.has_value:
            x = self.best.x
            return np.maximum(x - DEFINED_RADIUS, -1), np.minimum(x + DEFINED_RADIUS, 1)
        return self.context.start_range

    def strategy(self, x: FloatArray, size: int, stds: FloatArray) -> Stage:
        return Strategy(self.context, x, self.context.whole_batches(size), stds)

    def run_lshade(self, budget: float, start_range: Range | None = None) -> Stage:
        size = self.population_size(LSHADE_MIN_SIZE + LSHADE_SIZE * math.sqrt(budget))
        optimizer = BatchLSHADE(pop_size=size)
        return self.evolve(optimizer, budget, start_range or self.global_range)

    def evolve(self, optimizer: Optimizer, budget: float, start_range: Range) -> Stage:
        budget = max(1, min(math.ceil(budget), self.left))
        return Evolution(self.context, optimizer, budget, start_range)

    def population_size(self, wanted: float) -> int:
        n_derivatives = max(1, int(self.context.region.is_equality.sum()) * self.dim)
        size = min(round(wanted), MAX_SIZE * self.dim, MAX_DERIVATIVES // n_derivatives)
        return self.context.whole_batches(self.affordable_size(size))


def widths(box: Range) -> FloatArray:
    """The lengths of a box's sides, of which none is quite 0."""
    low, high = box
    return np.maximum(high - low, 1e-6)
