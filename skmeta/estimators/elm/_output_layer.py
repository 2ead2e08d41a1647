"""The output layer of a grown machine: a penalised fit to its loss, by conjugate gradients."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from skmeta._typing import FloatArray
from skmeta.estimators._losses import Loss

# The nodes' outputs a chunk of rows at a time: (nodes, rows) in float32, and which rows they are.
Chunks = Callable[[], Iterable[tuple[FloatArray, slice]]]
# The share of its diagonal that keeps a float32 Gram matrix positive definite.
_JITTER = 1e-5
_MAX_HALVINGS = 10


def cholesky(gram: FloatArray, l2: FloatArray) -> tuple[FloatArray, bool]:
    """The factor of ``gram + diag(l2)``, as `scipy.linalg.cho_solve` takes it."""
    diagonal = gram.diagonal()
    jitter = _JITTER * (diagonal + diagonal.mean())
    while True:
        try:
            return cho_factor(gram + np.diag(l2 + jitter), lower=True)
        except np.linalg.LinAlgError:
            jitter = 10 * jitter + 1e-12


class OutputProblem:
    """Minimises ``sum(weight * loss(H.T @ coef)) + sum(l2 * coef**2) / 2`` from ``start``.

    The preconditioner is the Hessian at the start, with one curvature per row for all outputs. So
    the first step is Newton's for two classes, and is the ridge regression for a squared error.
    """

    def __init__(
        self, chunks: Chunks, targets: FloatArray, weight: FloatArray, loss: Loss, start: FloatArray
    ) -> None:
        self.chunks, self.targets, self.weight, self.loss = chunks, targets, weight, loss
        self.start, self.start_outputs = start, np.empty(targets.shape, np.float32)
        self.gram, self.start_gradient = np.zeros((len(start), len(start))), np.zeros(start.shape)
        for H, rows in chunks():
            self.start_outputs[rows] = H.T @ start.astype(np.float32)
            gradient, hessian = self._derivatives(self.start_outputs[rows], rows)
            scaled = H * np.sqrt(hessian.mean(axis=1))
            self.gram += scaled @ scaled.T
            self.start_gradient += H @ gradient

    def solve(self, l2: FloatArray, n_steps: int) -> FloatArray:
        """The coefficients after some steps of Polak and Ribiere's conjugate gradients."""
        factor, l2 = cholesky(self.gram, l2), l2[:, None]
        coef, outputs = self.start, self.start_outputs
        d_outputs, hessian = self._derivatives(outputs)
        gradient = self.start_gradient + l2 * coef
        newton = cho_solve(factor, gradient, check_finite=False)
        direction = -newton
        for step in range(n_steps):
            change = np.concatenate([H.T @ direction.astype(np.float32) for H, _ in self.chunks()])
            curvature = np.vdot(hessian, change**2) + np.sum(l2 * direction**2)
            if curvature == 0:
                break
            length = float(-np.vdot(gradient, direction) / curvature)
            before = self._objective(outputs, coef, l2)
            for _ in range(_MAX_HALVINGS):
                if (
                    self._objective(outputs + length * change, coef + length * direction, l2)
                    < before
                ):
                    break
                length /= 2
            else:
                break
            coef, outputs = coef + length * direction, outputs + length * change
            if step + 1 < n_steps:
                d_outputs, hessian = self._derivatives(outputs)
                previous, previous_size = gradient, np.vdot(gradient, newton)
                gradient = sum(H @ d_outputs[rows] for H, rows in self.chunks()) + l2 * coef
                newton = cho_solve(factor, gradient, check_finite=False)
                beta = max(0, np.vdot(newton, gradient - previous) / previous_size)
                direction = beta * direction - newton
        return coef

    def _derivatives(
        self, outputs: FloatArray, rows: slice = slice(None)
    ) -> tuple[FloatArray, FloatArray]:
        gradient, hessian = self.loss.derivatives(outputs, self.targets[rows])
        return self.weight[rows, None] * gradient, self.weight[rows, None] * hessian

    def _objective(self, outputs: FloatArray, coef: FloatArray, l2: FloatArray) -> float:
        errors = self.weight * self.loss.of_rows(outputs, self.targets)
        return float(errors.sum(dtype=float) + np.sum(l2 * coef**2) / 2)
