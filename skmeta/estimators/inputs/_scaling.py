"""Numbers brought to a common scale, with outliers and long tails compressed."""

import numpy as np
from scipy.special import ndtr, ndtri

from skmeta._typing import FloatArray
from skmeta.estimators.inputs._correlation import linear_fit

# Scaled inputs are cut off here, so that float32 arithmetic on them stays finite.
LARGEST_INPUT = 1e15
# The shares of the rows at which a column is cut: even steps of a normal variable.
_KNOT_STEP = 0.35
_KNOT_SHARES = np.r_[0, ndtr(_KNOT_STEP * np.arange(-10, 11)), 1]
# It is also cut on both sides of its widest empty stretches, so that no rows shrink with them.
_N_WIDEST = 4
# How many times wider, or narrower, than usual a stretch between two knots may be.
_MAX_STRETCH, _MAX_SQUEEZE = 3.0, 5.0
# A column is left as it is unless straightening it would change it this much (1 - correlation).
_MIN_CHANGE = 0.01
# It is made normal if a line through it then leaves less than this share of the squared error.
_NORMAL_ERROR = 0.9
# The most units between the least and the greatest value of a robustly scaled column.
_WIDEST_RANGE = 8.0


def fit_scaling(
    values: FloatArray, weight: FloatArray, scaling: str | None
) -> tuple[FloatArray, FloatArray]:
    """Each column's offset and scale: ``(values - offset) / scale`` is standard, or in [0, 1].

    A constant column gets an infinite scale, so whatever it holds later is ignored.
    """
    if scaling is None:
        return np.zeros(values.shape[1]), np.ones(values.shape[1])
    offset, high = values.min(axis=0), values.max(axis=0)
    varies = high - offset > 4 * np.spacing(abs(high))
    scale = np.where(varies, high - offset, 1)
    if scaling != "minmax":
        unit = values - offset
        unit /= scale  # Squares of the raw values could overflow.
        mean = np.einsum("i,ij->j", weight, unit)
        unit -= mean
        deviation = np.sqrt(np.einsum("i,ij,ij->j", weight, unit, unit))
        if scaling == "robust":  # Or a rare one-hot column would be an outlier wherever it is set.
            deviation = np.maximum(deviation, 1 / _WIDEST_RANGE)
        offset, scale = offset + scale * mean, scale * deviation
    return offset, np.where(varies & (scale > 0), scale, np.inf)


def rescale(
    values: FloatArray, offset: FloatArray, scale: FloatArray, out: FloatArray | None = None
) -> FloatArray:
    """Apply what `fit_scaling` found."""
    with np.errstate(over="ignore"):
        scaled = np.subtract(values, offset, out=out)
        scaled /= scale
    return scaled.clip(-LARGEST_INPUT, LARGEST_INPUT, out=scaled)


@np.errstate(over="ignore", invalid="ignore")  # The largest float often stands for "missing".
def fit_knots(column: FloatArray, targets: FloatArray, weight: FloatArray) -> FloatArray | None:
    """Values and their images under a rising, piecewise linear map; None if none is needed.

    The column is cut at quantiles. A stretch far wider than a normal variable's would be, as
    before an outlier or a code such as -999, is narrowed. One far narrower than a uniform
    variable's, as at the low end of a skewed column, is widened. The others keep their width.

    If the targets follow its normal scores much more closely, as when they go with its logarithm,
    those are the images.
    """
    ordered = np.sort(column)
    distinct = np.unique(ordered)
    if len(distinct) < 3:
        return None
    knots = ordered[np.round(_KNOT_SHARES * (len(ordered) - 1)).astype(int)]
    # A value that most rows share must not hide the spread of the rest.
    quartiles = distinct[np.arange(5) * (len(distinct) - 1) // 4]
    widest = np.argsort(np.diff(distinct), kind="stable")[-_N_WIDEST:]
    knots = np.unique(np.r_[knots, quartiles, distinct[widest], distinct[widest + 1]])

    ranks = (ordered.searchsorted(knots, "left") + ordered.searchsorted(knots, "right")) / 2
    shares = ranks / len(ordered)
    widths, normal_widths = np.diff(knots), np.diff(ndtri(shares))
    # The standard deviation of a normal variable that is typically as dense as the column.
    deviation = np.quantile(
        widths / normal_widths,
        0.5,
        method="inverted_cdf",
        weights=np.minimum(normal_widths, _KNOT_STEP),
    )
    allowed = np.clip(
        widths,
        deviation * np.diff(shares) * np.sqrt(2 * np.pi) / _MAX_SQUEEZE,
        deviation * np.maximum(normal_widths, _KNOT_STEP) * _MAX_STRETCH,
    )
    images = np.append(0, allowed.cumsum())
    before = distinct / abs(distinct).max()
    after = np.interp(distinct, knots, images / images[-1])
    if 1 - np.corrcoef(before, after)[0, 1] < _MIN_CHANGE:
        return None
    mild, normal = np.array([knots, images / deviation]), np.array([knots, ndtri(shares)])
    errors = [linear_fit(np.interp(column, *each), targets, weight)[1] for each in (mild, normal)]
    return normal if errors[1] < _NORMAL_ERROR * errors[0] else mild
