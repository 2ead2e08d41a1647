"""A Gaussian process with a Matern 3/2 kernel. Equations are of Rasmussen and Williams (2006)."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import minimize

from skmeta._typing import FloatArray, IntArray

# Normal priors on the logarithms of the hyperparameters, as (mean, standard deviation).
LENGTH_PRIOR = (-0.3, 0.9)
SIGNAL_PRIOR = (0.0, 1.0)
NOISE_PRIOR = (-5.0, 1.5)
# Added to the noise's variance, so that the covariance matrix can always be factorised.
MIN_NOISE = 1e-6
# Each fit of the hyperparameters starts from the last, so a few likelihoods are enough.
MAX_STEPS = 15
# How many of its prior's standard deviations a hyperparameter may lie from its prior's mean.
MAX_DEVIATIONS = 4


class GaussianProcess:
    """The posterior given values around 0, of variance 1, at rows of ``features``.

    ``owners`` gives each feature's variable, since the features of one share a length scale.
    ``theta`` holds logarithms: the length scales, the signal's variance and the noise's.
    """

    def __init__(
        self, features: FloatArray, owners: IntArray, values: FloatArray, theta: FloatArray
    ) -> None:
        self._lengths = np.exp(theta[:-2])[owners]
        self._signal, self.noise = np.exp(theta[-2]), np.exp(theta[-1]) + MIN_NOISE
        self._scaled = features / self._lengths
        self._correlation, self._derivative = _matern(self._scaled, self._scaled)
        covariance = self._signal * self._correlation
        covariance.flat[:: len(values) + 1] += self.noise
        L = dpotrf(covariance, lower=True)[0]  # Algorithm 2.1
        self._L_inv = dtrtri(L, lower=True)[0]
        self._whitened_values = self._L_inv @ values
        self._owners = owners

    def predict(self, features: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Means, variances, and the rows ``v = L^-1 k*`` that `covariance` takes."""
        k_star = self._signal * _matern(features / self._lengths, self._scaled)[0]
        v = k_star @ self._L_inv.T
        means = v @ self._whitened_values  # Eq. 2.25
        variances = self._signal - np.einsum("ij,ij->i", v, v)  # Eq. 2.26
        return means, variances, v

    def covariance(self, features: FloatArray, v: FloatArray, row: int) -> FloatArray:
        """The posterior covariance of each row with one of them (Eq. 2.24)."""
        scaled = features / self._lengths
        return self._signal * _matern(scaled, scaled[[row]])[0][:, 0] - v @ v[row]

    def neg_log_likelihood(self) -> tuple[float, FloatArray]:
        """The negative log marginal likelihood, less its constant, and its gradient in theta."""
        L_inv, z, x = self._L_inv, self._whitened_values, self._scaled
        value = z @ z / 2 - np.log(L_inv.diagonal()).sum()  # Eq. 5.8
        # Eq. 5.9: each derivative is the trace of W dK/dtheta, with W = (K^-1 - alpha alpha') / 2.
        alpha = L_inv.T @ z
        W = (L_inv.T @ L_inv - np.outer(alpha, alpha)) / 2
        # For a length scale, dK[i, j] = signal * derivative[i, j] * (x[i] - x[j])**2.
        G = self._signal * W * self._derivative
        by_feature = 2 * (G.sum(axis=0) @ x**2 - np.einsum("ij,ij->j", x, G @ x))
        by_signal = self._signal * np.vdot(W, self._correlation)
        by_noise = (self.noise - MIN_NOISE) * W.trace()
        return float(value), np.append(np.bincount(self._owners, by_feature), [by_signal, by_noise])


def prior(dim: int) -> tuple[FloatArray, FloatArray]:
    """Means and deviations of theta. Lengths grow as distances do, with the root of ``dim``."""
    means, deviations = np.array([LENGTH_PRIOR] * dim + [SIGNAL_PRIOR, NOISE_PRIOR]).T
    means[:dim] += np.log(dim) / 2
    return means, deviations


def fit_hyperparameters(
    features: FloatArray, owners: IntArray, values: FloatArray, theta: FloatArray
) -> FloatArray:
    """Move ``theta`` toward the mode of its posterior."""
    means, deviations = prior(len(theta) - 2)

    def objective(z: FloatArray) -> tuple[float, FloatArray]:
        model = GaussianProcess(features, owners, values, means + deviations * z)
        value, gradient = model.neg_log_likelihood()
        return value + float(z @ z) / 2, deviations * gradient + z

    found = minimize(
        objective,
        (theta - means) / deviations,
        jac=True,
        method="L-BFGS-B",
        bounds=[(-MAX_DEVIATIONS, MAX_DEVIATIONS)] * len(theta),
        options={"maxfun": MAX_STEPS, "ftol": 1e-3},
    )
    return means + deviations * found.x


def _matern(a: FloatArray, b: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The kernel between rows (Eq. 4.17), and minus its derivative in r, over r."""
    squares = np.einsum("ij,ij->i", a, a)[:, None] + np.einsum("ij,ij->i", b, b) - 2 * a @ b.T
    s = np.sqrt(3 * np.maximum(squares, 0))
    decay = np.exp(-s)
    return (1 + s) * decay, 3 * decay
