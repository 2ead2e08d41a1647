"""The losses of a model's outputs, which have shape (rows, outputs)."""

import numpy as np
from scipy.special import expit, log_softmax, logit, softmax, xlogy

from skmeta._typing import FloatArray

# Keeps Newton steps finite on rows that are already predicted with certainty.
_MIN_CURVATURE = 1e-4
# A Poisson mean stays within this many factors of e of the targets' mean, so that it is finite.
MAX_LOG_MEAN = 30


def class_logits(outputs: FloatArray) -> FloatArray:
    """One column per class: two classes share one output, against which the first has logit 0."""
    if outputs.shape[1] == 1:
        return np.column_stack([np.zeros(len(outputs)), outputs])
    return outputs


def poisson_mean(outputs: FloatArray) -> FloatArray:
    """The inverse of the log link."""
    return np.exp(outputs.clip(-MAX_LOG_MEAN, MAX_LOG_MEAN))


class SquaredError:
    """Half the squared error: the negative log-likelihood of a normal target."""

    def constant(self, targets: FloatArray, weight: FloatArray) -> FloatArray:
        """The best outputs for a model that reads no input."""
        return np.average(targets, axis=0, weights=weight)

    def of_rows(self, outputs: FloatArray, targets: FloatArray) -> FloatArray:
        """Each row's loss."""
        return np.square(outputs - targets).sum(axis=1) / 2

    def derivatives(self, outputs: FloatArray, targets: FloatArray) -> tuple[FloatArray, ...]:
        """The gradient in the outputs, and the diagonal of the Hessian."""
        return outputs - targets, np.ones_like(outputs)

    def reported(self, outputs: FloatArray, targets: FloatArray, weight: FloatArray) -> float:
        """The mean deviance, which for a normal target is the mean squared error."""
        mean = np.average(self.of_rows(outputs, targets), weights=weight)
        return 2 * float(mean) / targets.shape[1]


class LogLoss:
    """The negative log-likelihood of a class. The methods are those of `SquaredError`."""

    def constant(self, targets: FloatArray, weight: FloatArray) -> FloatArray:
        shares = np.average(targets, axis=0, weights=weight).clip(1e-6, 1 - 1e-6)
        return logit(shares) if len(shares) == 1 else np.log(shares)

    def of_rows(self, outputs: FloatArray, targets: FloatArray) -> FloatArray:
        if outputs.shape[1] == 1:
            margin = outputs[:, 0] * (1 - 2 * targets[:, 0])
            return np.maximum(margin, 0) + np.log1p(np.exp(-abs(margin)))
        return -np.einsum("ic,ic->i", targets, log_softmax(outputs, axis=1))

    def derivatives(self, outputs: FloatArray, targets: FloatArray) -> tuple[FloatArray, ...]:
        p = expit(outputs) if outputs.shape[1] == 1 else softmax(outputs, axis=1)
        return p - targets, p * (1 - p) + _MIN_CURVATURE

    def reported(self, outputs: FloatArray, targets: FloatArray, weight: FloatArray) -> float:
        return float(np.average(self.of_rows(outputs, targets), weights=weight))


class PoissonLoss(SquaredError):
    """Half the Poisson deviance, of outputs that are logarithms of means."""

    def constant(self, targets: FloatArray, weight: FloatArray) -> FloatArray:
        return np.log(np.average(targets, axis=0, weights=weight).clip(1e-6))

    def of_rows(self, outputs: FloatArray, targets: FloatArray) -> FloatArray:
        mean = poisson_mean(outputs)
        return (xlogy(targets, targets / mean) - targets + mean).sum(axis=1)

    def derivatives(self, outputs: FloatArray, targets: FloatArray) -> tuple[FloatArray, ...]:
        mean = poisson_mean(outputs)
        return mean - targets, mean + _MIN_CURVATURE


Loss = SquaredError | LogLoss
LOSSES: dict[str, Loss] = {
    "squared_error": SquaredError(),
    "log_loss": LogLoss(),
    "poisson": PoissonLoss(),
}
