"""A stage: one search, which asks for batches and is told their values."""

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from skmeta._typing import FloatArray
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch, Point


class Stage:
    """A search in steps. Each step asks for a batch and names the step that is to receive it.

    A step that asks for nothing finishes the stage. A generator would read better, but could not
    be pickled in mid-run.
    """

    #: Where a local search stands.
    point: Point
    finished = True
    n_spent = 0
    budget = math.inf
    #: Whether it can learn from other points than those that it asked for.
    takes_any_points = False
    #: Whether it follows the objective alone, and so must pause while the constraints bind.
    ignores_constraints = False
    #: Whether the latest batch only prepared a step.
    mid_step = False

    def __init__(self, context: Context) -> None:
        self.context = context

    @property
    def active(self) -> bool:
        return not self.finished and self.n_spent < self.budget and not self.blocked

    @property
    def blocked(self) -> bool:
        return self.ignores_constraints and self.context.binds

    def allow(self, n_evals: float) -> Self:
        """Let the stage go on for so many more evaluations."""
        self.budget = self.n_spent + max(n_evals, 1)
        return self

    def ask(self, points: FloatArray, then: Callable[[Batch], None]) -> None:
        self.asked, self._then, self.finished = np.atleast_2d(points), then, False

    def tell(self, batch: Batch) -> None:
        self.n_spent += len(batch.x)
        self.finished = True
        self._then(batch)

    def delegate(self, stage: "Stage", then: Callable[[], None]) -> None:
        """Run another stage as a part of this one."""
        self._inner, self._after = stage, then
        if stage.active:
            self.ask(stage.asked, self._pass_on)
        else:
            then()

    def _pass_on(self, batch: Batch) -> None:
        self._inner.tell(batch)
        self.mid_step = self._inner.mid_step
        self.delegate(self._inner, self._after)

    def move_to_lowest(self, batch: Batch) -> None:
        """Move to the point of lowest value, if that is an improvement."""
        lowest = batch.values.argmin()
        if batch.values[lowest] < self.point.value:
            self.point = batch.point(lowest)

    def population(self, last_batch: FloatArray) -> FloatArray:
        """What callbacks are shown."""
        return last_batch
