"""BFGS on finite differences. Equations are those of Nocedal and Wright (2006).

SciPy's solvers call the function themselves, so they can be neither asked nor pickled in mid-run.
"""

from collections import deque

import numpy as np

from skmeta._typing import BoolArray, FloatArray
from skmeta.optimizers.auto._context import Context
from skmeta.optimizers.auto._points import Batch, Point
from skmeta.optimizers.auto._region import EPSILON
from skmeta.optimizers.auto.local._line_search import LineSearch
from skmeta.optimizers.auto.local._local_search import LocalSearch

# The step of a forward difference, until the curvature is known, and its limit after that.
FORWARD, MAX_FORWARD = 1e-8, 1e-7
MIN_SPACINGS = 1e4  # A step spans at least this many floats of its variable.
CENTRAL = 1e-5  # The step of a central difference.
FIRST_STEP = 0.5  # In the cube, for the variable with the largest derivative.
FLATTER = 3.0  # How much flatter unexplored directions are taken to be; 1 to 10 do about as well.
# Projecting variables out one by one takes cubic time, so above this they are merely struck out.
MAX_EXACT_DIM = 300
# The search crawls if this many iterations move no variable by MIN_TRAVEL, and the second half of
# them gains more than FAST_DECAY of what the first did. Near a smooth minimum, gains fall faster.
WINDOW, MIN_TRAVEL, FAST_DECAY = 10, 1e-3, 0.05
# It is given up when its last iterations gained less than this share of what it lacks.
N_RECENT, HOPELESS = 5, 0.1
# So it is when this many line searches in a row have ended at the edge of an undefined region.
MAX_CUT_SHORT = 3
# The multiples of a step that are tried at once, as far as a batch has room, the likeliest first.
FACTORS = np.array([1, 0.4, 0.15, 2.5, 0.05, 0.015, 6, 4e-3, 1e-3, 1e-4])
MAX_AHEAD, MIN_OTHERS = 4, 3  # The trials that are probed ahead, and those that are not.
# A trial whose gradient is known is taken if it gains this share of what the best one does.
GOOD_ENOUGH = 0.7
# Else the best one's gradient is interpolated, if a parabola predicts its gain to this share.
PARABOLA_TOL = 0.5


class QuasiNewton(LocalSearch):
    """Descends to the nearest minimum of a smooth function, with no regard to constraints.

    ``H`` estimates the inverse Hessian. It starts as ``scale`` times the identity, and
    ``unexplored`` is what the updates have left of that identity. A variable that is pressed
    against a bound is held there: its row and column of ``H`` are projected out.
    """

    ignores_constraints = True

    def __init__(self, context: Context, start: Point, to_beat: float) -> None:
        super().__init__(context, start, to_beat)
        self.H: FloatArray | None = None
        self.previous_x = start.x[self.region.free]
        self.gradient: FloatArray = np.zeros(len(self.previous_x))
        self.curvature = 0.0  # The largest met so far.
        self.trail: deque[Point] = deque(maxlen=WINDOW + 1)
        self.is_blind, self.n_cut_short = True, 0
        # Where the point lies between the last one and that which was probed; 1 if it was itself.
        self.share = 1.0
        if len(self.gradient) and np.isfinite(start.value):
            self.begin()

    def relevant(self) -> BoolArray:
        return np.arange(len(self.norms)) == 0

    def iterate(self) -> None:
        self.share = 1.0
        super().iterate()

    def sharpen(self) -> None:
        if self.share != 1:
            self.iterate()
        else:
            super().sharpen()

    def exact_steps(self) -> FloatArray:
        h = CENTRAL if self.central else FORWARD
        if self.curvature and not self.central:
            # Eq. 8.5 is least where rounding and truncation err alike.
            h = np.fmin(2 * np.sqrt(EPSILON * abs(self.point.value / self.curvature)), MAX_FORWARD)
        return np.maximum(h, MIN_SPACINGS * self.region.spacing).clip(max=0.5)

    def use_derivatives(self, gradient: FloatArray, jacobian: FloatArray) -> None:
        x = self.point.x[self.region.free]
        if self.share != 1:
            gradient = self.gradient + self.share * (gradient - self.gradient)
        if not gradient.any():
            self.sharpen()
            return
        if self.H is None:
            self.scale = FIRST_STEP / np.abs(gradient).max()
            self.held = (np.abs(x) == 1) & (gradient * x < 0)
            self.unexplored = np.diag(1.0 - self.held)
            self.H = self.scale * self.unexplored
        else:
            self.update_H(self.H, x - self.previous_x, gradient - self.gradient)
        self.previous_x, self.gradient = x, gradient

        self.direction = self.newton_direction(self.H, x, gradient)
        slope = float(np.sum(self.direction * gradient))
        if not -np.inf < slope < 0:
            self.sharpen()
            return
        longest, noise = 1 / np.abs(self.direction).max(), float(self.precision.noise[0])
        self.line, self.trial = LineSearch(self.point.value, slope, longest, noise), self.point
        self.try_steps()

    def update_H(self, H: FloatArray, s: FloatArray, y: FloatArray) -> None:
        y = np.where(self.held, 0, y)
        sy = np.sum(s * y)
        if not 0 < sy < np.inf:
            return
        self.curvature = max(self.curvature, np.sum(y * (y / sy)))
        # BFGS soon corrects an H that is too large, and is slow with one that is too small. So
        # directions not yet explored are taken to be flatter than the flattest so far.
        scale = FLATTER * np.sum(s * s) / sy
        if scale > self.scale:
            H += (scale - self.scale) * self.unexplored
            self.scale = scale
        _project(self.unexplored, s, y)
        _project(H, s, y)
        H += np.outer(s, s) / sy  # Eq. 6.17

    def newton_direction(self, H: FloatArray, x: FloatArray, gradient: FloatArray) -> FloatArray:
        """Eq. 6.18, after releasing variables from their bounds and holding others there."""
        released = np.flatnonzero(self.held & (gradient * x > 0))
        self.held[released] = False
        H[released, released], self.unexplored[released, released] = self.scale, 1
        p = -_times(H, gradient)
        while (blocked := (np.abs(x) == 1) & (p * x > 0) & ~self.held).any():
            if len(x) <= MAX_EXACT_DIM:
                i = blocked.argmax()
                p -= p[i] * (H[i] / H[i, i])
                H -= np.outer(H[i], H[i] / H[i, i])
                self.hold(H, i)
                p[i] = 0
            else:
                self.hold(H, blocked)
                p = -_times(H, gradient)
        return p

    def hold(self, H: FloatArray, variables: np.intp | BoolArray) -> None:
        self.held[variables] = True
        for matrix in (H, self.unexplored):
            matrix[variables] = matrix[:, variables] = 0

    def try_steps(self) -> None:
        self.steps = self.line.step * FACTORS[: self.context.batch_size]
        points = self.region.moved(self.point.x, self.steps[:, np.newaxis] * self.direction)
        self.try_points(points, min(self.room_ahead(MIN_OTHERS), MAX_AHEAD), self.compare_steps)

    def compare_steps(self, batch: Batch) -> None:
        line, values, value = self.line, batch.values, self.point.value
        had_gained = self.trial is not self.point
        line.tell(self.steps[: len(values)].tolist(), values.tolist())
        if line.best_value < self.trial.value:
            self.trial = batch.point(values.argmin())
        gain = value - line.best_value
        if gain > 0 and self.ahead:
            k = values[: len(self.ahead)].argmin()
            if value - values[k] >= GOOD_ENOUGH * gain:
                self.accept(batch.point(k))
            elif not had_gained and self.is_parabola(batch, k):
                self.accept(self.trial, batch.point(k), self.steps[values.argmin()] / self.steps[k])
            elif had_gained:
                self.accept(self.trial)
            else:  # The gradient takes a batch anyway, so it may as well be at a better step.
                self.try_steps()
        elif gain > 0 and (line.finished or len(values) > 1):
            self.accept(self.trial)
        elif not line.finished:
            self.try_steps()
        else:
            self.mid_step = False
            self.sharpen()

    def is_parabola(self, batch: Batch, k: np.intp) -> bool:
        """Whether the slope and trial k predict the best trial, as on a quadratic function."""
        best, rises, slope = batch.values.argmin(), batch.values - self.point.value, self.line.slope
        share = self.steps[best] / self.steps[k]
        predicted = slope * self.steps[best] + (rises[k] - slope * self.steps[k]) * share**2
        return bool(abs(predicted - rises[best]) < PARABOLA_TOL * -rises[best])

    def accept(self, trial: Point, probed: Point | None = None, share: float = 1.0) -> None:
        lost_in_noise = self.point.value - trial.value < self.precision.noise[0]
        self.point, self.mid_step = trial, False
        self.trail.append(trial)
        self.n_cut_short = self.n_cut_short + 1 if self.line.is_cut_short else 0
        if self.is_crawling() or self.is_hopeless() or self.n_cut_short == MAX_CUT_SHORT:
            return
        if lost_in_noise:
            self.sharpen()
        else:
            self.share = share
            self.differentiate(probed or trial)

    def is_crawling(self) -> bool:
        """Whether the search has lately moved little, without closing in on a minimum."""
        if len(self.trail) <= WINDOW:
            return False
        first, middle, last = self.trail[0], self.trail[WINDOW // 2], self.point
        converging = middle.value - last.value < FAST_DECAY * (first.value - middle.value)
        return bool(np.abs(last.x - first.x).max() < MIN_TRAVEL and not converging)

    def is_hopeless(self) -> bool:
        if len(self.trail) <= N_RECENT:
            return False
        value = self.point.value
        return self.trail[-1 - N_RECENT].value - value <= HOPELESS * (value - self.to_beat)


def _project(matrix: FloatArray, s: FloatArray, y: FloatArray) -> None:
    """Set the matrix M to (I - s y' / s'y) M (I - y s' / s'y)."""
    y = y / np.abs(y).max()  # Its length cancels, and its square might overflow.
    r, My = s / np.sum(s * y), _times(matrix, y)
    half = np.outer(r, np.sum(y * My) / 2 * r - My)
    matrix += half + half.T


def _times(matrix: FloatArray, vector: FloatArray) -> FloatArray:
    """The product, without BLAS, whose threads would let it depend on the number of workers."""
    return np.einsum("ij,j->i", matrix, vector)
