"""How much of a variance a line explains, or a grouping of the rows."""

import numpy as np
from scipy.sparse import csr_array

from skmeta._typing import FloatArray, IntArray

# A correlation counts if it is this many standard errors above zero.
_MIN_Z = 4.0


def linear_fit(column: FloatArray, targets: FloatArray, weight: FloatArray) -> tuple[float, float]:
    """The variance that weighted least squares on a column explains, and the rest, per target."""
    weight = weight / weight.sum()
    column, targets = column - weight @ column, targets - weight @ targets
    variance = max(float(weight @ column**2), 1e-300)
    explained = float(np.mean((weight * column @ targets) ** 2)) / variance
    return explained, float(np.mean(weight @ targets**2)) - explained


def group_means(values: FloatArray, group: IntArray) -> FloatArray:
    """Each group's mean of each column. Groups are numbered from 0 without omissions."""
    return csr_array((1 / np.bincount(group)[group], (group, np.arange(len(group))))) @ values


def intraclass_correlation(
    values: FloatArray, group: IntArray, ordered: bool = False
) -> FloatArray:
    """For each column, the share of its variance that is between groups; 0 if that may be chance.

    This is one-way analysis of variance. If the groups are ``ordered``, each is compared with the
    next only, so that a smooth trend does not count.
    """
    n_rows, sizes = len(group), np.bincount(group)
    if not 1 < len(sizes) < n_rows:
        return np.zeros(values.shape[1])
    centred = values - values.mean(axis=0)
    sum_of_squares = np.einsum("ij,ij->j", centred, centred)
    means = group_means(centred, group)
    explained = sizes @ means**2
    within = (sum_of_squares - explained).clip(0) / (n_rows - len(sizes))
    if ordered:
        precision = 1 / (1 / sizes[1:] + 1 / sizes[:-1])
        mean_square, size = precision @ np.diff(means, axis=0) ** 2, 2 * precision.sum()
        mean_square, size = mean_square / len(precision), size / len(precision)
    else:
        mean_square = explained / (len(sizes) - 1)
        size = (n_rows - sizes @ sizes / n_rows) / (len(sizes) - 1)
    error = np.sqrt((2 + ordered) / (len(sizes) - 1) + 2 / (n_rows - len(sizes)))
    is_real = (mean_square > (1 + _MIN_Z * error) * within) & (sum_of_squares > 1e-20 * n_rows)
    between = (mean_square - within) / size
    return np.where(is_real, between * n_rows / np.where(is_real, sum_of_squares, 1), 0).clip(0, 1)
