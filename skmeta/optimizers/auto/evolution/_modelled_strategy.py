"""CMA-ES whose samples a quadratic model ranks, after pycma's lq-CMA-ES.

A generation takes at most two batches, where the original takes many.
"""

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch
from skmeta.optimizers.auto.evolution._quadratic_model import QuadraticModel
from skmeta.optimizers.auto.evolution._strategy import Strategy

N_SCREENED = 3
# After this many evaluations per variable the model is dropped, as it costs far more than CMA-ES.
MAX_MODELLED = 250
# The model is trusted if Kendall's tau between it and this many latest values reaches MIN_TAU.
N_COMPARED, MIN_TAU = 15, 0.85


class ModelledStrategy(Strategy):
    """Evaluates the samples that the model likes best, and the others only if it proves wrong.

    One sample of each generation is a step toward the model's minimum.
    """

    ignores_constraints = True

    def __init__(self, context: Context, x: FloatArray, size: int, stds: FloatArray) -> None:
        self.model = QuadraticModel(context.dim)
        super().__init__(context, x, size, stds)

    def next_generation(self) -> None:
        context, distribution = self.context, self.distribution
        self.points, self.values = distribution.sample(context.rng).copy(), np.empty(self.size)
        # The samples to evaluate now, and those that are neither evaluated nor ranked yet.
        self.rows, self.waiting = np.arange(self.size), np.arange(0)
        self.modelling = self.n_spent < MAX_MODELLED * context.dim
        if self.modelling and self.model.fitted:
            if np.isfinite(minimum := self.model.minimum()).all():
                distribution.aim_last_at(minimum.clip(-1, 1))
                self.points = distribution.points.copy()
            order = self.model.predict(self.points).argsort(kind="stable")
            n = context.whole_batches(N_SCREENED)
            self.rows, self.waiting = order[:n], order[n:]
        self.ask(self.points[self.rows], self.select)

    def select(self, batch: Batch) -> None:
        self.points[self.rows], self.values[self.rows] = batch.x, batch.values
        if self.modelling:
            self.model.learn(batch.x, batch.values, self.distribution.covariance.factor)
        if len(self.waiting):
            if not self.model_agrees():
                self.rows, self.waiting = self.waiting, self.waiting[:0]
                self.ask(self.points[self.rows], self.select)
                return
            predicted = self.model.predict(self.points)
            self.values = np.fmin(predicted - predicted.min() + batch.values.min(), np.inf)
        self.learn(self.points, self.values)

    def model_agrees(self) -> bool:
        if not self.model.fitted:
            return False
        a, b = self.model.predict(self.model.points[-N_COMPARED:]), self.model.values[-N_COMPARED:]
        concordance = np.sum(np.sign(a[:, None] - a) * np.sign(b[:, None] - b))
        return bool(concordance >= MIN_TAU * len(a) * (len(a) - 1))
