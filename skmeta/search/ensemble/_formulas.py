"""The commonest scorers as bare formulas.

Selection scores some 240 blends on each fold, and scikit-learn's checks of the inputs take far
longer than the formulas. One is used only after it has agreed with the search's own scorer.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy.stats import rankdata

from skmeta._typing import FloatArray
from skmeta.search.ensemble._estimators import top_class

# From the targets (for classes, their indices), a blend's response and the rows' weights, which
# sum to 1, to the score.
Formula: TypeAlias = Callable[[Any, FloatArray, FloatArray], float]


def _neg_mean_squared_error(y: FloatArray, predicted: FloatArray, weights: FloatArray) -> float:
    return -float(np.mean(weights @ (y - predicted) ** 2))


def _neg_root_mean_squared_error(
    y: FloatArray, predicted: FloatArray, weights: FloatArray
) -> float:
    return -float(np.mean(np.sqrt(weights @ (y - predicted) ** 2)))


def _neg_mean_absolute_error(y: FloatArray, predicted: FloatArray, weights: FloatArray) -> float:
    return -float(np.mean(weights @ np.abs(y - predicted)))


def _r2(y: FloatArray, predicted: FloatArray, weights: FloatArray) -> float:
    return float(np.mean(1 - weights @ (y - predicted) ** 2 / (weights @ (y - weights @ y) ** 2)))


def _accuracy(y: np.ndarray, support: FloatArray, weights: FloatArray) -> float:
    return float(weights @ (top_class(support) == y))


def _neg_log_loss(y: np.ndarray, probabilities: FloatArray, weights: FloatArray) -> float:
    of_true_class = probabilities[np.arange(len(y)), y]
    return float(weights @ np.log(np.maximum(of_true_class, np.finfo(float).eps)))


def _roc_auc(y: np.ndarray, support: FloatArray, weights: FloatArray) -> float:
    """The Mann-Whitney statistic, for two classes and equal weights."""
    ranks = rankdata(support if support.ndim == 1 else support[:, -1])[y == 1]
    n_positive = len(ranks)
    pairs_in_order = ranks.sum() - n_positive * (n_positive + 1) / 2
    return float(pairs_in_order / (n_positive * (len(y) - n_positive)))


FORMULAS: dict[str, Formula] = {
    "neg_mean_squared_error": _neg_mean_squared_error,
    "neg_root_mean_squared_error": _neg_root_mean_squared_error,
    "neg_mean_absolute_error": _neg_mean_absolute_error,
    "r2": _r2,
    "accuracy": _accuracy,
    "neg_log_loss": _neg_log_loss,
    "roc_auc": _roc_auc,
}
