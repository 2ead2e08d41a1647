"""The rank tests of the field (Demsar 2006; Derrac et al. 2011), on plain arrays."""

import math

import numpy as np
from scipy import stats

from skmeta._typing import FloatArray


def rank_rows(keys: FloatArray) -> FloatArray:
    """Rank rows by their first column, then their second, and so on. Ties share the mean rank."""
    order = np.lexsort(keys.T[::-1])
    ordered = keys[order]
    starts = np.flatnonzero(np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)])
    sizes = np.diff(starts, append=len(keys))
    ranks = np.empty(len(keys))
    ranks[order] = np.repeat(starts + (sizes + 1) / 2, sizes)
    return ranks


def rank_sum(first: FloatArray, second: FloatArray) -> tuple[bool, float]:
    """Whether the first sample of rows ranks lower, and Wilcoxon's two-sided rank-sum p-value."""
    ranks = rank_rows(np.concatenate([first, second]))
    if np.ptp(ranks) == 0:
        return False, 1.0
    test = stats.mannwhitneyu(ranks[: len(first)], ranks[len(first) :])
    return test.statistic < len(first) * len(second) / 2, float(test.pvalue)


def signed_rank(differences: FloatArray) -> tuple[float, float, float]:
    """Wilcoxon's R+, R- and two-sided p-value.

    Zeros are split evenly between the two sums, after one is dropped if their number is odd.
    """
    zeros = np.flatnonzero(differences == 0)
    differences = np.delete(differences, zeros[: len(zeros) % 2])
    ranks, signs = stats.rankdata(np.abs(differences)), np.sign(differences)
    r_plus = float(ranks @ (1 + signs)) / 2
    r_minus = float(ranks.sum()) - r_plus
    if np.count_nonzero(signs) < 2:
        return r_plus, r_minus, 1.0
    # Signed ranks stand in for the differences, which may be infinite.
    return r_plus, r_minus, float(stats.wilcoxon(signs * ranks, zero_method="zsplit").pvalue)


def friedman(ranks: FloatArray) -> tuple[float, float]:
    """Friedman's statistic, corrected for ties, and its p-value. Each row ranks one problem.

    SciPy's own function refuses two optimizers.
    """
    k = ranks.shape[1]
    centred = ranks - (k + 1) / 2
    if not centred.any():
        return 0.0, 1.0
    statistic = (k - 1) * np.square(centred.sum(axis=0)).sum() / np.square(centred).sum()
    return float(statistic), float(stats.chi2.sf(statistic, k - 1))


def post_hoc(gaps: FloatArray, n_problems: int) -> dict[str, FloatArray]:
    """Test each difference in mean rank from the control, adjusted for multiple comparisons."""
    m = len(gaps)
    z = gaps / _rank_error(m + 1, n_problems)
    p = 2 * stats.norm.sf(np.abs(z))
    order = np.argsort(p)
    stepped, back = np.minimum(1, p[order] * np.arange(m, 0, -1)), np.argsort(order)
    return {
        "z": z,
        "p_value": p,
        "bonferroni": np.minimum(1, m * p),
        "holm": np.maximum.accumulate(stepped)[back],
        "hochberg": np.minimum.accumulate(stepped[::-1])[::-1][back],
    }


def critical_difference(n_optimizers: int, n_problems: int, alpha: float) -> float:
    """The difference in mean rank at which Nemenyi's test tells any two optimizers apart."""
    q = stats.studentized_range.isf(alpha, n_optimizers, np.inf) / math.sqrt(2)
    return float(q * _rank_error(n_optimizers, n_problems))


def _rank_error(n_optimizers: int, n_problems: int) -> float:
    return math.sqrt(n_optimizers * (n_optimizers + 1) / (6 * n_problems))
