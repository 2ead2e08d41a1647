"""Measuring how precise the objective and each constraint are."""

from collections.abc import Callable

import numpy as np

from skmeta._typing import FloatArray
from skmeta.constraints import NOISE_POSITIONS, NOISE_SPANS, estimate_noise, inward
from skmeta.optimizers.auto._context import Context, Precision
from skmeta.optimizers.auto._points import Batch, Point
from skmeta.optimizers.auto._stage import Stage

# An output is exact if two tiny steps, the second this many times the first, change it in
# proportion to within the tolerance.
SECOND_STEP, PROPORTION_TOL = 1 + 2**0.5, 1e-5
# So it is if its errors are below these shares of its value, or of its gradient's length.
VALUE_ROUND_OFF, NORM_ROUND_OFF = 1e-13, 1e-11


class PrecisionTest(Stage):
    """Samples a short line through a point, and so finds the ``precision`` there.

    Two evaluations show that all outputs are exact. Otherwise it takes six for each length of the
    line, which grows until every output varies along it. A ``shared`` result becomes the context's.
    """

    mid_step = True

    def __init__(self, context: Context, point: Point, *, shared: bool = True) -> None:
        super().__init__(context)
        self.shared = shared
        self.point, known, region = point, context.precision, context.region
        self.noise, self.norms, self.exact = known.noise.copy(), known.norms.copy(), known.exact
        self.pending = ~known.exact & np.isfinite(point.outputs)
        n = len(region.free)
        self.direction = context.rng.uniform(0.5, 1, n) * context.rng.choice([-1, 1], n)
        self.spans, self.reversed = list(NOISE_SPANS), False
        self.misses = np.full(len(self.noise), np.inf)
        if known.noise.any() or known.flat.any() or not self.pending.any():
            self.sample_line()
        else:
            positions = np.array([1, SECOND_STEP])
            self.ask_line(region.probe_steps, positions, self.test_exact)

    def ask_line(
        self, span: FloatArray | float, positions: FloatArray, then: Callable[[Batch], None]
    ) -> None:
        region, x = self.context.region, self.point.x
        steps = np.outer(positions, inward(x[region.free], span * self.direction))
        self.ask(region.moved(x, steps), then)

    def test_exact(self, batch: Batch) -> None:
        near, far = batch.outputs - self.point.outputs
        self.misses = np.where(near == 0, np.inf, np.abs(far - SECOND_STEP * near))
        proportional = self.misses < PROPORTION_TOL * np.abs(near)
        self.exact, self.pending = self.exact | proportional, self.pending & ~proportional
        self.sample_line()

    def sample_line(self) -> None:
        if self.spans and self.pending.any():
            self.ask_line(self.spans[0], NOISE_POSITIONS[1:], self.estimate)
            return
        self.noise[self.pending] = 0
        self.precision = Precision(self.point, self.noise, self.norms, self.exact, self.pending)
        if self.shared or not self.context.precision.noise.any():
            self.context.precision = self.precision

    def estimate(self, batch: Batch) -> None:
        outputs = np.vstack([self.point.outputs, batch.outputs])
        noise, norms = estimate_noise(outputs), np.ptp(outputs, axis=0) / self.spans[0]
        found = self.pending & ~np.isnan(noise)
        share = max(NORM_ROUND_OFF, self.context.region.spacing.max())
        round_off = np.maximum(VALUE_ROUND_OFF * np.abs(outputs[0]), share * norms)
        self.exact = self.exact | (found & (np.fmin(noise, self.misses) <= round_off))
        self.noise[found], self.norms[found] = np.where(self.exact, 0, noise)[found], norms[found]
        self.pending &= ~found

        undefined = self.pending & ~np.isfinite(outputs).all(axis=0)
        if undefined.any() and not self.reversed:
            self.direction, self.reversed = -self.direction, True
        else:
            self.pending &= ~undefined  # These keep their earlier estimate.
            self.spans.pop(0)
        self.sample_line()
