"""Stages that evaluate points without a model: given ones, or random ones on a plateau."""

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch
from skmeta.optimizers.auto._stage import Stage

# A plateau is explored in batches of this size, while so many of each tie with the best point.
PLATEAU_BATCH, MIN_TIES = 32, 2


class Sampling(Stage):
    """Evaluates one batch, after moving its points onto the linear constraints."""

    takes_any_points = mid_step = True

    def __init__(self, context: Context, points: FloatArray) -> None:
        super().__init__(context)
        self.ask(context.region.onto_linear(points), self.keep)

    def keep(self, batch: Batch) -> None:
        self.batch, self.point = batch, batch.best()


class Exploration(Stage):
    """Samples uniformly while the best score is that of a wide plateau.

    No search can do better there, and most do worse, since they close in on a point of it. Such a
    plateau is where a pass-or-fail constraint fails, or where the objective is undefined.
    """

    takes_any_points = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.draw()

    def draw(self) -> None:
        context = self.context
        points = context.sample(context.whole_batches(PLATEAU_BATCH))
        self.ask(context.region.onto_linear(points), self.count_ties)

    def count_ties(self, batch: Batch) -> None:
        if np.count_nonzero(batch.scores == self.context.best.score) >= MIN_TIES:
            self.draw()
