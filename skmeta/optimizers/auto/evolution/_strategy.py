"""One run of CMA-ES without restarts, as a stage."""

from skmeta._typing import FloatArray
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.cmaes._cmaes import MAX_FULL_DIM
from skmeta.optimizers.cmaes._distribution import Distribution

TOLERANCE = 1e-13
# A run is given up once its recent scores vary by less than this share of what it lacks.
HOPELESS = 0.01


class Strategy(Stage):
    """Starts at ``x`` with a standard deviation for each variable, and tries to beat the best."""

    takes_any_points = True

    def __init__(self, context: Context, x: FloatArray, size: int, stds: FloatArray) -> None:
        super().__init__(context)
        self.size, self.to_beat, sigma = size, context.best.score, float(stds.max())
        diagonal = context.dim > MAX_FULL_DIM
        self.distribution = Distribution(x, sigma, size, diagonal, stds / sigma)
        self.next_generation()

    def next_generation(self) -> None:
        self.ask(self.distribution.sample(self.context.rng), self.select)

    def select(self, batch: Batch) -> None:
        self.learn(batch.x, batch.scores)

    def learn(self, points: FloatArray, scores: FloatArray) -> None:
        self.distribution.learn(points, scores)
        recent = self.distribution.recent_best
        hopeless = len(recent) == recent.maxlen and (
            max(recent) - min(recent) < HOPELESS * (min(recent) - self.to_beat)
        )
        if not (hopeless or self.distribution.has_converged(TOLERANCE)):
            self.next_generation()
