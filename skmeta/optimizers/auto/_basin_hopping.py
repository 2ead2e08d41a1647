"""Monotonic basin hopping: perturb the best minimum, search locally, and keep what is lower."""

import math

import numpy as np

from skmeta._typing import BoolArray, FloatArray
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Point
from skmeta.optimizers.auto._sampling import Sampling
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.auto.local._local_search import SAME_VALUE, LocalSearch
from skmeta.optimizers.auto.local._quasi_newton import QuasiNewton
from skmeta.optimizers.auto.local._sqp import LONG_STEP, SQP

N_REDRAWN = 3  # Variables that a perturbation draws afresh: at most half of them.
# Tolerances blur a constrained minimum, so a gain must exceed this share of the objective's range.
SAME_CONSTRAINED_VALUE = 1e-6
# Under constraints, it ends after this many local searches in a row without a gain.
MAX_FRUITLESS = 20
# There, one start in so many perturbs the best point and the others are fresh. With integer
# variables, which local searches leave, only one in so many is fresh and the others change those.
PERIOD = 3
MAX_BLIND = 3  # It ends after this many local searches in a row whose gradients were useless.
# The evaluations per variable after which a local search pauses, as it may be crawling on a kink.
LOCAL_BUDGET = 120


def local_search_from(
    context: Context, start: Point, to_beat: float, first_step: float = LONG_STEP
) -> LocalSearch:
    """The kind of local search that the constraints call for."""
    search: LocalSearch
    if context.binds:
        search = SQP(context, start, to_beat, first_step)
    else:
        search = QuasiNewton(context, start, to_beat)
    return search.allow(LOCAL_BUDGET * context.dim)


class BasinHopping(Stage):
    """Ends when ``patience`` evaluations have brought no better minimum."""

    def __init__(self, context: Context, patience: float = math.inf) -> None:
        super().__init__(context)
        self.patience, self.point = patience, context.best
        self.n_hops = self.n_fruitless = self.n_blind = self.last_gain = 0
        self.hop()

    def hop(self) -> None:
        self.n_hops += 1
        starts = self.constrained_start() if self.context.binds else self.perturbed()
        self.starts = Sampling(self.context, starts)
        self.delegate(self.starts, self.search_locally)

    def search_locally(self) -> None:
        self.local_search = local_search_from(self.context, self.starts.point, self.point.score)
        self.delegate(self.local_search, self.review)

    def review(self) -> None:
        context, found = self.context, self.local_search.point
        same = SAME_VALUE * abs(found.score)
        if context.binds:
            same = max(same, SAME_CONSTRAINED_VALUE * context.value_scale)
        self.n_fruitless += context.binds
        self.n_blind = self.n_blind + 1 if self.local_search.is_blind else 0
        if self.point.score - found.score > same:
            self.n_fruitless, self.last_gain = 0, self.n_spent
        if found.score < self.point.score:
            self.point = found
        is_patient = self.n_spent - self.last_gain <= self.patience
        if is_patient and self.n_fruitless < MAX_FRUITLESS and self.n_blind < MAX_BLIND:
            self.hop()

    def perturbed(self) -> FloatArray:
        """As many points as there are variables, which cost no more than one gradient.

        Every other hop redraws adjacent variables, since related ones are usually listed together.
        """
        context, dim = self.context, self.context.dim
        firsts = context.rng.integers(dim, size=(context.whole_batches(dim), 1))
        redrawn = (np.arange(dim) - firsts) % dim < min(N_REDRAWN, max(1, dim // 2))
        if self.n_hops % 2:
            redrawn = context.rng.permuted(redrawn, axis=1)
        return np.where(redrawn, context.sample(len(redrawn)), self.point.x)

    def constrained_start(self) -> FloatArray:
        """One point, since the least infeasible of several would be the least changed."""
        context, x = self.context, self.point.x
        if len(context.box.integers) and self.n_hops % PERIOD:
            return self.integer_neighbour(x)[np.newaxis]
        if self.n_hops % PERIOD == 2:
            return np.where(self.choose_few(context.dim), context.sample(1), x)
        return context.sample(1)

    def integer_neighbour(self, x: FloatArray) -> FloatArray:
        box, rng, n = self.context.box, self.context.rng, len(self.context.box.integers)
        neighbour = x.copy()
        neighbour[box.integers] += (
            self.choose_few(n) * rng.choice([-1, 1], n) / box.radius[box.integers]
        )
        # A step past a bound goes the other way.
        return np.where(np.abs(neighbour) > 1, 2 * x - neighbour, neighbour).clip(-1, 1)

    def choose_few(self, n: int) -> BoolArray:
        """One of n, and on average half of another."""
        chosen = self.context.rng.random(n) < 0.5 / n
        chosen[self.context.rng.integers(n)] = True
        return chosen
