"""Drawing F and CR around learnt means. Equations are those of Liu, Zhan and Zhang (2015)."""

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta.optimizers.de._stream import Stream, below, cauchy, normal

# Of the Cauchy distribution of F and the normal distribution of CR (Eqs. 11 and 12).
SCALE = 0.1
# Where SaDE, JADE and SHADE start the means that they learn.
INITIAL_MEAN = 0.5


@kernel
def draw_F_and_CR(
    stream: Stream, n: int, means_F: FloatArray, means_CR: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Eqs. 11 and 12, each pair around a random pair of means. A negative mean gives CR = 0."""
    F, CR = np.zeros(n), np.zeros(n)
    for i in range(n):
        cell = below(stream, len(means_F))
        while F[i] <= 0:
            F[i] = min(means_F[cell] + SCALE * cauchy(stream), 1.0)
        if means_CR[cell] >= 0:
            CR[i] = min(max(means_CR[cell] + SCALE * normal(stream), 0.0), 1.0)
    return F, CR


@kernel
def draw_CR_inside(stream: Stream, means: FloatArray) -> FloatArray:
    """A normal draw around each mean, redrawn until it is in (0, 1]."""
    CR = np.zeros(len(means))
    for i in range(len(means)):
        while not 0 < CR[i] <= 1:
            CR[i] = means[i] + SCALE * normal(stream)
    return CR


@kernel
def weighted_mean(values: FloatArray, weights: FloatArray) -> float:
    """``sum(w v) / sum(w)``. At least one weight must be positive."""
    largest = max(weights)  # Dividing by it keeps the sums finite.
    numerator = denominator = 0.0
    for i in range(len(values)):
        w = weights[i] / largest
        numerator += w * values[i]
        denominator += w
    return numerator / denominator


@kernel
def lehmer_mean(values: FloatArray, weights: FloatArray) -> float:
    """``sum(w v^2) / sum(w v)`` (Eq. 15, with weights); zero if all weighted values are zero."""
    largest = max(weights)
    numerator = denominator = 0.0
    for i in range(len(values)):
        w = weights[i] / largest
        numerator += w * values[i] * values[i]
        denominator += w * values[i]
    return numerator / denominator if denominator > 0 else 0.0
