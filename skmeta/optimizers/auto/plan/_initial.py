"""The cheap steps with which a run begins."""

import math

import numpy as np

from skmeta.optimizers.auto._basin_hopping import LOCAL_BUDGET, local_search_from
from skmeta.optimizers.auto._points import Point
from skmeta.optimizers.auto._sampling import Exploration, Sampling
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.auto.evolution._modelled_strategy import ModelledStrategy
from skmeta.optimizers.auto.local._precision import PrecisionTest
from skmeta.optimizers.auto.plan._base import (
    GLOBAL_STD,
    widths,
)
from skmeta.optimizers.auto.plan._local import LocalSteps
from skmeta.optimizers.auto.separable._coordinates import CoordinateSearch
from skmeta.optimizers.auto.separable._stencil import Stencil
from skmeta.optimizers.auto.separable._tabulation import EVALS_PER_PROFILE
from skmeta.optimizers.cmaes._distribution import default_size
from skmeta.optimizers.surrogate import Surrogate

# With integers, which no local search moves, the surrogate takes the whole of so small a budget.
SURROGATE_BUDGET, MAX_SURROGATE_EVALS = 12, 200
# Near the centre, a point is nearest to the optimum on average. The first is drawn from this middle
# share of the start range, so that runs differ, and no function is solved by its optimum's place.
MIDDLE_SHARE = 0.2
CONSTRAINED_SAMPLE, MAX_STARTS = 7, 3  # Further random points, and the rows of x0 to start from.
COORDINATE_BUDGET, MODEL_BUDGET = 100, 200
MAX_MODELLED_DIM = 40
MODELLED_BATCHES = 2  # The least size of a generation that a model screens, in batches.
STENCIL_PROBES = 3  # The budget that must be left for the stencil.


class InitialSteps(LocalSteps):
    starts: list[Point]  # The rows of ``x0`` from which no local search has started yet.

    @property
    def suits_surrogate(self) -> bool:
        is_small = self.max_evals <= min(SURROGATE_BUDGET * self.dim, MAX_SURROGATE_EVALS)
        return is_small and len(self._box.integers) > 0 and "surrogate" not in self.skip

    def evaluate_start(self) -> Stage | None:
        """The run puts ``x0`` in these points' place."""
        if self.nfev or (self.suits_surrogate and not self.context.binds):
            return None
        centre = np.mean(self.context.start_range, axis=0)
        points = self.context.sample(self.context.whole_batches(max(self.n_given, 1)))
        self.then(self.keep_starts)
        return Sampling(self.context, centre + MIDDLE_SHARE * (points - centre))

    def keep_starts(self) -> None:
        if isinstance(self.stage, Sampling):
            given = self.stage.batch.rows(0, self.n_given)
            self.starts = [given.point(i) for i in given.scores.argsort(kind="stable")[:MAX_STARTS]]

    def run_surrogate(self) -> Stage | None:
        if self.nfev or not self.suits_surrogate:
            return None
        size = self._batch_size if self._batch_size > 1 else None
        stage = self.evolve(Surrogate(pop_size=size), self.left, self.context.start_range)
        stage.ignores_constraints = True
        return stage

    def sample_constraints(self) -> Stage | None:
        """The spread of these points gives the constraints their scales."""
        if not self.context.binds or self.nfev > max(CONSTRAINED_SAMPLE, self.n_given):
            return None
        n = self.context.whole_batches(CONSTRAINED_SAMPLE)
        return Sampling(self.context, self.context.sample(n))

    def test_precision(self) -> Stage | None:
        is_needed = len(self.context.region.free) and self.can_probe(1)
        return PrecisionTest(self.context, self.best) if is_needed else None

    def fit_stencil(self) -> Stage | None:
        """Where constraints bind, its minimum is of no use and the local search comes first."""
        return None if self.context.binds else self.test_separability()

    def test_separability(self) -> Stage | None:
        if self.separable is not None or "stencil" in self.skip:
            return None
        affordable = self.can_probe(EVALS_PER_PROFILE if self.context.binds else STENCIL_PROBES)
        return Stencil(self.context, self.best) if affordable and self.has_value else None

    def explore(self) -> Stage | None:
        on_plateau = 2 * self.context.n_ties >= self.nfev and "exploration" not in self.skip
        return Exploration(self.context) if on_plateau else None

    def begin_coordinate_search(self) -> Stage | None:
        if self.coordinate_search or self.context.binds or "coordinate_search" in self.skip:
            return None
        if (self.dim == 1 or self.separable) and self.has_value:
            search = CoordinateSearch(self.context, self.best)
            self.coordinate_search = search.allow(COORDINATE_BUDGET * self.dim)
        return self.coordinate_search

    def search_from_starts(self) -> Stage | None:
        """Under constraints, a nearly feasible ``x0`` may rank below a poor feasible point."""
        if not (self.starts and self.context.binds) or "local_search" in self.skip:
            return None
        self.then(self.search_from_starts)
        return local_search_from(self.context, self.starts.pop(0), self.best.score)

    def search_without_gradient(self) -> Stage | None:
        """Where not even one gradient is affordable. The best step shrinks with the dimension."""
        if self.context.precision.point or not self.has_value or self.dim <= MAX_MODELLED_DIM:
            return None
        stds = widths(self.context.start_range) / math.sqrt(self.dim)
        strategy = self.strategy(self.best.x, default_size(self.dim), stds)
        return strategy.allow(LOCAL_BUDGET * self.dim)

    def run_modelled_cmaes(self) -> Stage | None:
        context = self.context
        if self.dim > MAX_MODELLED_DIM or context.binds or "modelled_cmaes" in self.skip:
            return None
        x = self.best.x if self.has_value else context.sample(1)[0]
        size = context.whole_batches(
            max(default_size(self.dim), MODELLED_BATCHES * self._batch_size)
        )
        strategy = ModelledStrategy(context, x, size, GLOBAL_STD * widths(self.global_range))
        return strategy.allow(MODEL_BUDGET * self.dim)
