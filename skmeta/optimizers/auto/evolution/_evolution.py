"""Another optimizer as a stage, whose trials are moved onto the equalities before it ranks them."""

import math

import numpy as np

from skmeta._typing import FloatArray
from skmeta.constraints import project
from skmeta.optimizers._base import Optimizer
from skmeta.optimizers._population import PopulationOptimizer
from skmeta.optimizers.auto._context import Context, Range
from skmeta.optimizers.auto._points import Batch
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.auto.local._differences import Differences
from skmeta.optimizers.de import LSHADE

# How often a trial is moved and evaluated again to meet curved equalities.
MAX_CORRECTIONS = 5
# The Jacobian is taken afresh after this many evaluations per variable, a tenth of which it costs.
JACOBIAN_LIFE = 10
# A population has converged when its scores agree to this share. It is looked at now and then.
TOLERANCE, CHECK_INTERVAL = 1e-13, 10


class BatchLSHADE(LSHADE):
    """L-SHADE whose population shrinks by whole batches."""

    def shrink(self, size: int) -> None:
        size += -size % self._batch_size
        if size < len(self.population):
            super().shrink(size)


class Evolution(Stage):
    """Runs ``optimizer`` on the scores until its budget is spent or it has converged.

    Linear equalities are met before a trial is evaluated. Curved ones take corrections by
    Broyden's method, which begins with the Jacobian at the best point.
    """

    takes_any_points = True

    def __init__(
        self, context: Context, optimizer: Optimizer, budget: int, start_range: Range
    ) -> None:
        super().__init__(context)
        self.optimizer = optimizer._working_copy(
            context.box, start_range, budget, context.rng, batch_size=context.batch_size
        )
        self.region = region = context.region
        self.rows = np.flatnonzero(region.is_equality)
        self.is_linear = region.is_linear[self.rows]
        self.has_linear, self.has_curved = self.is_linear.any(), not self.is_linear.all()
        self.targets = (region.low[self.rows] + region.high[self.rows]) / 2
        self.jacobian_due, self.sum_of_CR = 0, 0.0
        self.budget, self.point = budget, context.best
        self.next_generation()

    @property
    def mean_CR(self) -> float | None:
        """The mean crossover rate that was learnt, if the optimizer is L-SHADE."""
        return self.sum_of_CR / self.n_spent if isinstance(self.optimizer, LSHADE) else None

    def population(self, last_batch: FloatArray) -> FloatArray:
        return getattr(self.optimizer, "population", last_batch)

    def next_generation(self) -> None:
        if not self.has_curved or self.n_spent < self.jacobian_due:
            self.breed()
            return
        self.jacobian_due = self.n_spent + JACOBIAN_LIFE * len(self.region.free)
        self.differences = Differences(self.context, self.point.x, self.context.difference_steps)
        self.delegate(self.differences.around(self.point, objective=False), self.breed)

    def breed(self) -> None:
        trials = self.optimizer.propose()
        if self.has_linear:
            trials, rows = trials.clip(-1, 1), self.rows[self.is_linear]
            misses = self.region.linear_values(trials)[:, rows] - self.targets[self.is_linear]
            trials = self.project(trials, misses, self.region.matrix[np.newaxis, rows])
        self.ask(trials, self.begin_corrections if self.has_curved else self.select)

    def begin_corrections(self, batch: Batch) -> None:
        self.trials, self.n_corrections, self.pending = batch, 0, np.arange(len(batch.x))
        self.jacobians = np.tile(self.differences.jacobian[self.rows], (len(batch.x), 1, 1))
        self.correct(batch)

    def correct(self, batch: Batch) -> None:
        """Move those of the pending trials, whose latest places are ``batch``, that still miss."""
        largest = self.region.excess(batch.constraints)[:, self.rows].max(axis=1)
        missing = (largest > 0) & (largest < np.inf)
        if self.n_corrections == MAX_CORRECTIONS or not missing.any():
            if self.trials.scores.min() < self.point.score or not self.optimizer.nfev:
                self.point = self.trials.best()
            self.select(self.trials)
            return
        self.n_corrections += 1
        self.pending, self.jacobians = self.pending[missing], self.jacobians[missing]
        self.x = batch.x[missing]
        self.misses = batch.constraints[missing][:, self.rows] - self.targets
        self.ask(self.project(self.x, self.misses, self.jacobians), self.keep_corrected)

    def keep_corrected(self, batch: Batch) -> None:
        better = batch.scores < self.trials.scores[self.pending]
        for field, corrected in zip(self.trials, batch, strict=True):
            field[self.pending[better]] = corrected[better]
        s = (batch.x - self.x)[:, self.region.free]
        y = batch.constraints[:, self.rows] - self.targets - self.misses
        self.jacobians = self.region.broyden_update(self.jacobians, s, y, self.rows)
        self.correct(batch)

    def project(self, points: FloatArray, misses: FloatArray, jacobians: FloatArray) -> FloatArray:
        projected, free = points.copy(), self.region.free
        projected[:, free] = project(points[:, free], misses, jacobians)
        return projected

    def select(self, trials: Batch) -> None:
        optimizer = self.optimizer
        if isinstance(optimizer, LSHADE):
            CR = max(optimizer.memory_CR[optimizer.next_cell - 1], 0)
            self.sum_of_CR += len(trials.x) * CR
        optimizer.nfev = min(self.n_spent, optimizer.max_evals)
        optimizer.update(trials.x, trials.scores)
        if self.n_spent < self.budget and not self.has_converged():
            self.next_generation()

    def has_converged(self) -> bool:
        optimizer = self.optimizer
        if (
            not isinstance(optimizer, PopulationOptimizer)
            or (optimizer.generation + 1) % CHECK_INTERVAL
        ):
            return False
        low, high = float(optimizer.fitness.min()), float(optimizer.fitness.max())
        return high - low <= TOLERANCE * abs(low) < math.inf
