"""The solver behind the two reactors, whose steps are part of their definition.

It is the Dormand-Prince 5(4) pair with the step control and the interpolant of L. F. Shampine and
M. W. Reichelt, "The MATLAB ODE suite", 1997, at the official code's tolerances. The points of a
batch take their trial steps together, each with its own length.
"""

from collections.abc import Callable

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta.problems.vector._elementary import exp, log
from skmeta.problems.vector._intrinsics import fma

HORIZON = 0.78
_MAX_STEP = HORIZON / 10
_RTOL = 0.1
_THRESHOLD = 1e-6 / _RTOL
# Over a hundred times what any point of the box needs; far outside it the equations are stiff.
_MAX_TRIALS = 20_000
# The step control of ode45: the margin on a proposed step, and how far it may shrink or grow.
_SAFETY, _MIN_FACTOR, _MAX_FACTOR = 0.8, 0.1, 5.0

# Row i weighs the earlier derivatives for stage i. The last stage is the proposed state.
_STAGES = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
# Row i holds the coefficients of s, s**2, s**3 and s**4 in the weight of derivative i.
_INTERPOLANT = np.array(
    [
        [1, -183 / 64, 37 / 12, -145 / 128],
        [0, 0, 0, 0],
        [0, 1500 / 371, -1000 / 159, 1000 / 371],
        [0, -125 / 32, 125 / 12, -375 / 64],
        [0, 9477 / 3392, -729 / 106, 25515 / 6784],
        [0, -11 / 7, 11 / 3, -55 / 28],
        [0, 3 / 2, -4, 5 / 2],
    ]
)
# The weights of the derivatives at the output points inside a step: s = 1/4, 1/2 and 3/4.
_QUARTERS = np.array([(_INTERPOLANT * s ** np.arange(1, 5)).sum(1) for s in (0.25, 0.5, 0.75)])


@kernel
def _stage(i: int, y: FloatArray, h: FloatArray, K: FloatArray, z: FloatArray) -> None:
    """Write the argument of stage ``i`` into ``z``."""
    a = _STAGES[i]
    for c in range(len(y)):
        for k in range(len(h)):
            slope = 0.0
            for j in range(6):  # A fixed count unrolls; the later stages have the weight 0.
                slope = fma(a[j], K[j, c, k], slope)
            z[c, k] = y[c, k] + h[k] * slope


@kernel
def _assess(y: FloatArray, z: FloatArray, h: FloatArray, K: FloatArray) -> tuple[FloatArray, ...]:
    """A trial's error, the factor that it suggests for h, and its outputs' sum of squares."""
    n = len(h)
    error, factor, squares = np.zeros(n), np.empty(n), np.zeros(n)
    for c in range(len(y)):
        for k in range(n):
            estimate = 0.0
            for j in range(7):
                estimate += _ERROR[j] * K[j, c, k]
            scale = max(abs(y[c, k]), abs(z[c, k]), _THRESHOLD)
            error[k] = np.maximum(error[k], h[k] * abs(estimate) / scale)
        for k in range(n):
            total = z[c, k] ** 2
            for quarter in range(3):
                slope = 0.0
                for j in range(7):
                    slope = fma(_QUARTERS[quarter, j], K[j, c, k], slope)
                total += (y[c, k] + h[k] * slope) ** 2
            squares[k] += total
    for k in range(n):
        factor[k] = _SAFETY * exp(0.2 * log(_RTOL / error[k]))
    return error, factor, squares


@kernel
def _fit_step(proposal: float, t: float) -> float:
    """The first trial of a step from ``t``, stretched to the horizon if that is near."""
    h = min(proposal, _MAX_STEP)
    return HORIZON - t if 1.1 * h >= HORIZON - t else h


# Inlined by Numba itself, because a kernel that takes a function cannot be cached.
@kernel(inline="always")
def integrate(
    rhs: Callable[[FloatArray, FloatArray, FloatArray], None],
    settings: FloatArray,
    start: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Follow y' = ``rhs(settings, y, out)`` from ``start``, for each column of ``settings``.

    Returns the final states, the sums of |y|**2 over the output points, and the numbers of those
    points. The first two are NaN where an overflow makes the error of a trial NaN; an infinite
    error is an ordinary rejection.
    """
    size, n = len(start), settings.shape[1]
    y, z, K = np.empty((size, n)), np.empty((size, n)), np.zeros((7, size, n))
    t, h, rejections = np.zeros(n), np.empty(n), np.zeros(n)
    final, squares, outputs = np.full((size, n), np.nan), np.zeros(n), np.ones(n)
    for c in range(size):
        y[c] = start[c]
    rhs(settings, y, K[0])
    for k in range(n):
        rate = 0.0
        for c in range(size):
            rate = max(rate, abs(K[0, c, k]) / max(abs(start[c]), _THRESHOLD))
            squares[k] += start[c] ** 2
        h[k] = _fit_step(_SAFETY * _RTOL**0.2 / rate, 0.0)

    for _ in range(_MAX_TRIALS):
        for i in range(1, 7):
            _stage(i, y, h, K, z)
            rhs(settings, z, K[i])
        error, factor, trial_squares = _assess(y, z, h, K)
        running = 0
        for k in range(n):
            if h[k] == 0 or np.isnan(error[k]):
                h[k] = 0  # Finished or failed.
                continue
            running += 1
            if error[k] > _RTOL:
                h[k] *= 0.5 if rejections[k] else max(_MIN_FACTOR, factor[k])
                rejections[k] += 1
                continue
            squares[k] += trial_squares[k]
            outputs[k] += 4
            for c in range(size):
                y[c, k], K[0, c, k] = z[c, k], K[6, c, k]
            if h[k] == HORIZON - t[k]:
                for c in range(size):
                    final[c, k] = z[c, k]
                h[k] = 0
                running -= 1
            else:
                t[k] += h[k]
                growth = 1.0 if rejections[k] else min(_MAX_FACTOR, factor[k])
                h[k] = _fit_step(h[k] * growth, t[k])
                rejections[k] = 0
        if not running:
            break
    for k in range(n):
        if np.isnan(final[0, k]):
            squares[k] = np.nan
    return final, squares, outputs
