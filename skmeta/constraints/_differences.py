"""Finite differences in the cube [-1, 1]^dim, and the noise that limits them.

Offsets have a row for each side that is probed, and a column for each variable.
"""

import numpy as np

from skmeta._typing import FloatArray, IntArray

# Where a line is sampled to estimate noise. The spacing is uneven, since the rounding errors of a
# straight line can be alike at even spacings.
NOISE_POSITIONS = np.array([0, 0.131, 0.347, 0.479, 0.661, 0.853, 1])
# The lengths of that line, which are tried in turn until enough of its values differ.
NOISE_SPANS = 1e-4, 3e-3, 0.1
MIN_DISTINCT = 5

_POWERS = np.vander(NOISE_POSITIONS, 3)
_RESIDUALS = np.eye(len(_POWERS)) - _POWERS @ np.linalg.pinv(_POWERS)


def inward(x: FloatArray, steps: FloatArray) -> FloatArray:
    """The steps, reversed where they would leave the cube."""
    return np.where(np.abs(x + steps) <= 1, steps, -steps)


def two_sided(x: FloatArray, steps: FloatArray) -> FloatArray:
    """Offsets to either side. Next to a bound, both go to the same side."""
    up = np.where(x + steps > 1, -2 * steps, steps)
    down = np.where(x - steps < -1, 2 * steps, -steps)
    return np.array([up, down])


def along_axes(x: FloatArray, variables: IntArray, offsets: FloatArray) -> FloatArray:
    """A copy of ``x`` for each offset, with that variable moved."""
    points = np.empty((*offsets.shape, len(x)))
    points[:] = x
    points[:, np.arange(len(variables)), variables] += offsets
    return points.reshape(-1, len(x))


def derivatives(changes: FloatArray, offsets: FloatArray) -> tuple[FloatArray, FloatArray]:
    """First and second derivatives from the changes of a function at the offsets.

    With one side, or where the other is undefined, the second derivative is 0. Where no side is
    defined, the first is NaN.
    """
    with np.errstate(all="ignore"):
        quotients = changes / offsets
        quotients[~np.isfinite(quotients)] = np.nan
        if len(offsets) == 1:
            return quotients[0], np.zeros(quotients.shape[1:])
        second = 2 * (quotients[0] - quotients[1]) / (offsets[0] - offsets[1])
        both = np.isfinite(second)
        first = np.where(both, quotients[0] - second * offsets[0] / 2, np.fmin(*quotients))
        return first, np.where(both, second, 0)


def estimate_noise(values: FloatArray) -> FloatArray:
    """The standard deviation of the errors in each column of values at `NOISE_POSITIONS`.

    As in Moré and Wild (2011, doi:10.1137/100786125), it is what a polynomial does not explain
    along a short line, so it covers rounding of any kind as well as random noise. It is NaN where
    too few values differ, or one is undefined.
    """
    with np.errstate(all="ignore"):
        residuals = np.einsum("ij,jk->ik", _RESIDUALS, values - values[0])
        noise = np.hypot.reduce(residuals) / np.sqrt(len(_POWERS) - _POWERS.shape[1])
        n_distinct = 1 + np.count_nonzero(np.diff(np.sort(values, axis=0), axis=0), axis=0)
    return np.where((n_distinct >= MIN_DISTINCT) & np.isfinite(noise), noise, np.nan)
