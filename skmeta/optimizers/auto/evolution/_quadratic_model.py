"""A quadratic function fitted to the latest points by weighted least squares.

The memory, weights and truncation are those of pycma's lq-CMA-ES. The kernels stand in for
BLAS, whose threads would let the result depend on the number of workers.
"""

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray
from skmeta.optimizers.cmaes._covariance import cholesky

# A fit's time grows with the sixth power of the dimension, so above this there are no cross terms.
MAX_FULL_DIM = 12
# Points for each coefficient: the fewest that are fitted, and the most that are remembered.
MIN_POINTS, MAX_POINTS = 1.1, 2
BEST_SHARE = 0.75  # The rest of the points are left out of the fit.
BEST_WEIGHT = 20.0  # Weights fall linearly with the rank, to 1.
RIDGE = 1e-12


class QuadraticModel:
    """The model is c0 + g'z + z'Az in z = L^-1 (x - centre), where the points are about round."""

    def __init__(self, dim: int) -> None:
        self.points: FloatArray = np.empty((0, dim))
        self.values: FloatArray = np.empty(0)
        self.n_diagonal = 2 * dim + 1
        self.n_most = (dim + 1) * (dim + 2) // 2 if dim <= MAX_FULL_DIM else self.n_diagonal
        self.fitted = False

    def learn(self, points: FloatArray, values: FloatArray, factor: FloatArray) -> None:
        """Remember the points and fit again. ``factor`` is the Cholesky factor of their shape."""
        latest = slice(-MAX_POINTS * self.n_most, None)
        self.points = np.concatenate([self.points, points])[latest]
        self.values = np.concatenate([self.values, values])[latest]
        n = len(self.values)
        self.size = self.n_most if n > MIN_POINTS * self.n_most else self.n_diagonal
        if n <= MIN_POINTS * self.size:
            return
        n_fitted = max(int(MIN_POINTS * self.size) + 1, int(BEST_SHARE * n))
        best = self.values.argsort(kind="stable")[:n_fitted]
        self.centre = self.points[best[0]]
        # Without cross terms, the model keeps to the axes.
        self.factor = factor.copy() if self.size > self.n_diagonal else np.eye(len(factor))
        terms = _terms(self.points[best] - self.centre, self.factor, self.size)
        self.coefficients = _fit(terms, self.values[best])
        self.fitted = bool(np.isfinite(self.coefficients).all())

    def predict(self, points: FloatArray) -> FloatArray:
        """The model's values, less a constant."""
        terms = _terms(points - self.centre, self.factor, self.size)
        return np.einsum("ij,j->i", terms, self.coefficients)

    def minimum(self) -> FloatArray:
        """The model's lowest point, which is NaN if it has none."""
        return self.centre + _newton_step(self.coefficients, self.factor)


@kernel
def _terms(steps: FloatArray, factor: FloatArray, size: int) -> FloatArray:
    """A row for each step: 1, each z_i, each z_i^2 and, if ``size`` has room, each z_i z_j."""
    dim = len(factor)
    terms = np.empty((len(steps), size))
    for k in range(len(steps)):
        z = _solve_lower(factor, steps[k])
        terms[k, 0], column = 1, 1 + 2 * dim
        for i in range(dim):
            terms[k, 1 + i], terms[k, 1 + dim + i] = z[i], z[i] ** 2
            if column < size:
                for j in range(i):
                    terms[k, column] = z[i] * z[j]
                    column += 1
    return terms


@kernel
def _fit(terms: FloatArray, sorted_values: FloatArray) -> FloatArray:
    """The coefficients, from the normal equations."""
    n, size = terms.shape
    gram, moments = np.zeros((size, size)), np.zeros(size)
    for k in range(n):
        weight, row = (BEST_WEIGHT - (BEST_WEIGHT - 1) * k / (n - 1)) ** 2, terms[k]
        for i in range(size):
            weighted, gram_row = weight * row[i], gram[i]
            moments[i] += weighted * (sorted_values[k] - sorted_values[0])
            for j in range(i + 1):
                gram_row[j] += weighted * row[j]
    for i in range(size):
        gram[i, i] *= 1 + RIDGE
    return _solve_definite(gram, moments)


@kernel
def _newton_step(coefficients: FloatArray, factor: FloatArray) -> FloatArray:
    """L z, where (A + A') z = -g."""
    dim = len(factor)
    hessian, column = np.zeros((dim, dim)), 1 + 2 * dim
    for i in range(dim):
        hessian[i, i] = 2 * coefficients[1 + dim + i]
        if column < len(coefficients):
            for j in range(i):
                hessian[i, j] = coefficients[column]
                column += 1
    z, step = _solve_definite(hessian, coefficients[1 : 1 + dim].copy()), np.zeros(dim)
    for i in range(dim):
        for j in range(i + 1):
            step[i] -= factor[i, j] * z[j]
    return step


@kernel
def _solve_definite(matrix: FloatArray, b: FloatArray) -> FloatArray:
    """Solve by the matrix's lower triangle; NaN unless it is positive definite."""
    factor = np.zeros(matrix.shape)
    definite = cholesky(matrix, factor)
    x = _solve_lower(factor, b)
    for i in range(len(b) - 1, -1, -1):
        x[i] = x[i] / factor[i, i] if definite else np.nan
        for j in range(i):
            x[j] -= factor[i, j] * x[i]
    return x


@kernel
def _solve_lower(lower: FloatArray, b: FloatArray) -> FloatArray:
    x = b.copy()
    for i in range(len(b)):
        for j in range(i):
            x[i] -= lower[i, j] * x[j]
        x[i] /= lower[i, i]
    return x
