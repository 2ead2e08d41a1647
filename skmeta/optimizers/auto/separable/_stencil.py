"""A quadratic model of the whole box, from two points along each axis."""

from contextlib import suppress

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from skmeta._blas import one_blas_thread
from skmeta.constraints import along_axes, derivatives, two_sided
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch, Point
from skmeta.optimizers.auto._stage import Stage
from skmeta.optimizers.auto.local._precision import PrecisionTest

# The points lie this share of the start range to either side, as in NLopt's BOBYQA.
RADIUS = 0.25
# A prediction holds if its error is below this share of the changes that it is made from.
EXACT, NEARLY = 1e-9, 1e-3
N_SIGMAS = 4  # The sum of the variables' effects may miss by this many times its noise.
# Above this, the cross terms cost more than the quasi-Newton search would take to learn them.
MAX_FULL_DIM = 32


class Stencil(Stage):
    """Fits a parabola along each axis, tests the fit, and tries the model's minimum.

    If the variables' effects add up, ``separable`` is set. If they do not but the function is
    quadratic along a line, one point for each pair of variables completes the model.
    """

    separable = False
    mid_step = True

    def __init__(self, context: Context, centre: Point) -> None:
        super().__init__(context)
        self.centre, self.dim, (low, high) = centre, context.dim, context.start_range
        self.offsets = two_sided(centre.x, np.maximum(RADIUS * (high - low), 1e-6))
        self.ask(along_axes(centre.x, np.arange(self.dim), self.offsets), self.fit_axes)

    def fit_axes(self, batch: Batch) -> None:
        self.rises = batch.values.reshape(2, -1) - self.centre.value
        self.gradient, self.curvatures = derivatives(self.rises, self.offsets)
        better = self.rises.argmin(axis=0), np.arange(self.dim)
        self.step, self.step_rises = self.offsets[better], self.rises[better]
        downhill = np.where(self.step_rises < 0, 2 * np.sign(self.step), 0)
        newton = -self.gradient / self.curvatures
        to_minimum = np.where((self.curvatures > 0) & np.isfinite(newton), newton, downhill)
        self.ask(self.centre.x + np.array([to_minimum, self.step, self.step / 2]), self.test_fit)

    def test_fit(self, batch: Batch) -> None:
        _, whole, half = batch.values - self.centre.value
        self.size, self.error = np.abs(self.step_rises).sum(), abs(whole - self.step_rises.sum())
        slope = np.sum(self.gradient * self.step)
        error = abs(half - (whole + slope) / 4)  # The parabola with this slope, halfway along.
        quadratic = error < NEARLY * (abs(whole) + abs(slope)) < np.inf
        self.wants_pairs = quadratic and 1 < self.dim <= MAX_FULL_DIM
        in_doubt = EXACT * self.size <= self.error < NEARLY * self.size
        if in_doubt and len(self.context.region.free) and not self.context.precision.exact[0]:
            self.delegate(PrecisionTest(self.context, self.centre), self.conclude)
        else:
            self.conclude()

    def conclude(self) -> None:
        # Each effect holds the centre's error, so those add up in full.
        noise = self.dim * self.context.noise_at(abs(self.centre.value) + self.size / self.dim)
        tolerance = min(EXACT * self.size + N_SIGMAS * noise, NEARLY * self.size)
        self.separable = bool(self.error < tolerance < np.inf)
        if self.wants_pairs and not (self.separable or self.context.binds):
            steps = np.diag(self.step)
            i, j = np.triu_indices(self.dim, 1)
            self.ask(self.centre.x + steps[i] + steps[j], self.fit_pairs)

    def fit_pairs(self, batch: Batch) -> None:
        i, j = np.triu_indices(self.dim, 1)
        interactions = batch.values - self.centre.value - self.step_rises[i] - self.step_rises[j]
        hessian = np.diag(self.curvatures)
        hessian[i, j] = interactions / (self.step[i] * self.step[j])
        # The model may have no minimum, or not be finite.
        with suppress(LinAlgError, ValueError), one_blas_thread():
            newton = -cho_solve(cho_factor(hessian), self.gradient)
            self.ask(self.centre.x + np.nan_to_num(newton), self.end)

    def end(self, batch: Batch) -> None:
        pass
