"""The gradient and the Jacobian at a point, as a stage."""

from typing import Self

import numpy as np

from skmeta._typing import FloatArray, IntArray
from skmeta.constraints import along_axes, derivatives, inward, two_sided
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch, Point
from skmeta.optimizers.auto._stage import Stage


class Differences(Stage):
    """Probes each free variable at ``x``, which need not be evaluated before `around` is called.

    The results have a row for each output: ``first`` derivatives, with 0 for what is undefined,
    and ``second`` ones along each axis if the differences are ``central``.
    """

    first: FloatArray
    second: FloatArray
    mid_step = True

    def __init__(
        self, context: Context, x: FloatArray, steps: FloatArray, *, central: bool = False
    ) -> None:
        super().__init__(context)
        self.x, self.central, free = x, central, context.region.free
        self.offsets = two_sided(x[free], steps) if central else inward(x[free], steps)[np.newaxis]
        self.ask(along_axes(x, free, self.offsets), self.divide)

    def around(self, point: Point, *, objective: bool = True, constraints: bool = True) -> Self:
        """Give the centre's values. Nothing is probed if all that is wanted is known already."""
        self.point, self.wanted = point, np.isfinite(point.outputs)
        self.given = np.full((len(self.wanted), self.offsets.shape[1]), np.nan)
        if constraints:
            self.given[1:] = self.context.region.given_jacobian(point)
        self.wanted[0] &= objective
        self.wanted[1:] &= constraints & ~np.isfinite(self.given[1:]).all(axis=1)
        if not self.wanted.any():
            self.first = self.second = np.zeros(self.given.shape)
            self.finish()
        return self

    @property
    def jacobian(self) -> FloatArray:
        return self.first[1:]

    def divide(self, batch: Batch) -> None:
        free = self.context.region.free
        self.first, self.second = self.differentiate(batch, free, self.offsets)
        self.mirrored = np.flatnonzero(np.isnan(self.first[self.wanted]).any(axis=0))
        if len(self.mirrored) and not self.central:
            offsets = -self.offsets[:, self.mirrored]
            self.ask(along_axes(self.x, free[self.mirrored], offsets), self.divide_mirrored)
        else:
            self.finish()

    def divide_mirrored(self, batch: Batch) -> None:
        columns = self.mirrored
        variables, offsets = self.context.region.free[columns], -self.offsets[:, columns]
        known, found = self.first[:, columns], self.differentiate(batch, variables, offsets)[0]
        self.first[:, columns] = np.where(np.isnan(known), found, known)
        self.finish()

    def differentiate(
        self, batch: Batch, variables: IntArray, offsets: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Divide by the steps that were really taken, after rounding in the box."""
        box = self.context.box
        ends = np.tile(self.x, (1 + len(offsets), 1))
        ends[1:, variables] += offsets
        ends = box.decode(ends)[:, variables]
        taken = (ends[1:] - ends[0]) / box.radius[variables]
        changes = (batch.outputs - self.point.outputs).reshape(*offsets.shape, -1)
        first, second = derivatives(changes, taken[..., np.newaxis])
        return first.T, second.T

    def finish(self) -> None:
        self.first = np.where(np.isfinite(self.given), self.given, self.first)
        self.first[np.isnan(self.first)] = 0
        self.finished = True
