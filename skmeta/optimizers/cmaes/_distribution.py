"""CMA-ES between two restarts. Equations follow Hansen's tutorial (arXiv:1604.00772)."""

from collections import deque
from math import ceil, exp, inf, log, sqrt

import numpy as np

from skmeta._compile import kernel
from skmeta._typing import FloatArray, IntArray
from skmeta.optimizers.cmaes._covariance import DiagonalCovariance, FullCovariance
from skmeta.optimizers.cmaes._folding import fold, unfold

# The stopping rules cost as much as a small generation, so they are not tried after each.
STOP_INTERVAL = 5
# Steps below this share of the mean are lost in its rounding. The second bound is for a mean of 0.
MIN_RELATIVE_STD, MIN_STD = 1e-15, 1e-100
# Steps above this wrap around the cube several times.
MAX_STD = 10.0


def default_size(dim: int) -> int:
    """The number of points in a generation (Eq. 48)."""
    return 4 + int(3 * log(dim))


class Distribution:
    """The normal distribution N(mean, sigma^2 C), which moves toward its best samples.

    C starts as the diagonal matrix of ``stds**2``, by default the identity.
    """

    def __init__(
        self,
        start: FloatArray,
        sigma: float,
        size: int,
        diagonal: bool,
        stds: FloatArray | None = None,
    ) -> None:
        self.dim = n = len(start)
        self.mean, self.sigma, self.size = unfold(start, start), sigma, size
        stds = np.ones(n) if stds is None else stds
        self.covariance = DiagonalCovariance(stds) if diagonal else FullCovariance(stds)
        self.p_sigma, self.p_c = np.zeros(n), np.zeros(n)
        self.generation = 0
        self.recent_best: deque[float] = deque(maxlen=10 + ceil(30 * n / size))  # Appendix B.3
        self.flat = False
        self._choose_rates()

    def _choose_rates(self) -> None:
        """Table 1 of the tutorial."""
        n, self.mu = self.dim, self.size // 2
        raw = np.log((self.size + 1) / 2 / np.arange(1, self.size + 1))  # Eq. 49
        good, bad = raw[: self.mu], raw[self.mu :]
        self.mu_eff = mu_eff = float(good.sum() ** 2 / np.square(good).sum())
        self.c_sigma = (mu_eff + 2) / (n + mu_eff + 5)  # Eq. 55
        self.d_sigma = 1 + 2 * max(0, sqrt((mu_eff - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # Eq. 56
        speed_up = self.covariance.speed_up
        self.c_1 = speed_up * 2 / ((n + 1.3) ** 2 + mu_eff)  # Eq. 57
        c_mu = 2 * (0.25 + mu_eff + 1 / mu_eff - 2) / ((n + 2) ** 2 + mu_eff)  # Eq. 58
        self.c_mu = min(1 - self.c_1, speed_up * c_mu)
        negative_mass = min(
            1 + self.c_1 / self.c_mu,  # Eq. 50
            1 + 2 * bad.sum() ** 2 / np.square(bad).sum() / (mu_eff + 2),  # Eq. 51
            (1 - self.c_1 - self.c_mu) / (n * self.c_mu),  # Eq. 52
        )
        # Eq. 53
        self.weights = np.concatenate([good / good.sum(), -negative_mass * bad / bad.sum()])
        self.sum_of_weights = float(1 - negative_mass)

    def sample(self, rng: np.random.Generator) -> FloatArray:
        """A generation of points in the cube."""
        self.z = rng.standard_normal((self.size, self.dim))  # Eq. 38
        self.y = self.covariance.colour(self.z)  # Eq. 39
        self.points = fold(self.mean, self.sigma, self.y)  # Eq. 40
        return self.points

    def learn(self, points: FloatArray, values: FloatArray) -> None:
        """Update the mean, the step size and the covariance from the last sample."""
        if points.tobytes() != self.points.tobytes():
            self._inject(points)
        order = values.argsort(kind="stable")
        self.generation += 1
        c_1, c_mu, c_c = self.c_1, self.c_mu, self.c_c

        y_w, z_w, weights = _recombine(self.y, self.z, order, self.weights)  # Eqs. 41 and 46
        rates = self.c_sigma, self.d_sigma, c_c, self.mu_eff
        self.sigma, h_sigma = _move(
            self.mean, self.sigma, self.p_sigma, self.p_c, y_w, z_w, self.generation, rates
        )
        # Eq. 47: C = decay * C + c_1 * outer(p_c, p_c) + c_mu * sum(w_i * outer(y_i, y_i))
        decay = 1 - c_1 - c_mu * self.sum_of_weights + (1 - h_sigma) * c_1 * c_c * (2 - c_c)
        self.covariance.update(decay, c_1, self.p_c, c_mu * weights, self.y)

        best, median = values[order[0]], values[order[self.mu]]
        self.recent_best.append(float(best))
        self.flat = bool(best == median)

    def _inject(self, points: FloatArray) -> None:
        """Treat points that were swapped in as samples, shortened to a plausible length."""
        rows = (points != self.points).any(axis=1)
        y = (unfold(points[rows], self.mean) - self.mean) / self.sigma
        z = self.covariance.whiten(y)
        longest = sqrt(self.dim) + 2 * self.dim / (self.dim + 2)
        shortening = longest / np.maximum(np.linalg.norm(z, axis=1, keepdims=True), longest)
        self.y[rows], self.z[rows] = shortening * y, shortening * z

    def aim_last_at(self, target: FloatArray) -> None:
        """Replace the last sample by a step of plausible length toward a point of the cube."""
        points = self.points.copy()
        points[-1] = target
        self._inject(points)
        self.points = fold(self.mean, self.sigma, self.y)

    @property
    def largest_std(self) -> float:
        """The standard deviation of the coordinate that varies most."""
        return self.sigma * sqrt(self.covariance.variances.max())

    def has_converged(self, tolerance: float) -> bool:
        """Whether going on is pointless; ``tolerance`` is relative to the best value."""
        if self.covariance.degenerate:
            return True
        if self.generation % STOP_INTERVAL:
            return False
        if not MIN_RELATIVE_STD * np.abs(self.mean).max() + MIN_STD < self.largest_std < MAX_STD:
            return True
        low, high = min(self.recent_best), max(self.recent_best)
        settled = low == high or high - low <= tolerance * abs(low) < inf
        return settled and (self.flat or len(self.recent_best) == self.recent_best.maxlen)


@kernel(fastmath={"reassoc", "contract"})
def _recombine(
    y: FloatArray, z: FloatArray, order: IntArray, rank_weights: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The weighted means of the better half of ``y`` and of ``z``, and each sample's weight."""
    n = y.shape[1]
    y_w, z_w, weights = np.zeros(n), np.zeros(n), np.empty(len(order))
    for rank, k in enumerate(order):
        weight = rank_weights[rank]
        squared_norm = 1e-30  # Not 0, since an injected point may lie on the mean.
        if weight > 0:
            for j in range(n):
                y_w[j] += weight * y[k, j]  # Eq. 41
                z_w[j] += weight * z[k, j]
        else:
            for j in range(n):
                squared_norm += z[k, j] ** 2
            weight = weight * n / squared_norm  # Eq. 46
        weights[k] = weight
    return y_w, z_w, weights


@kernel
def _move(
    mean: FloatArray,
    sigma: float,
    p_sigma: FloatArray,
    p_c: FloatArray,
    y_w: FloatArray,
    z_w: FloatArray,
    generation: int,
    rates: tuple[float, float, float, float],
) -> tuple[float, bool]:
    """Update the mean and both evolution paths in place; return the new sigma, and h_sigma."""
    n = len(mean)
    c_sigma, d_sigma, c_c, mu_eff = rates
    expected_norm = sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))  # Of N(0, I).

    squared_norm = 0.0
    for j in range(n):
        mean[j] += sigma * y_w[j]  # Eq. 42
        # Eq. 43, in which z_w stands for C^(-1/2) y_w
        p_sigma[j] = (1 - c_sigma) * p_sigma[j] + sqrt(c_sigma * (2 - c_sigma) * mu_eff) * z_w[j]
        squared_norm += p_sigma[j] ** 2
    relative_norm = sqrt(squared_norm) / expected_norm
    sigma *= exp(min(1, c_sigma / d_sigma * (relative_norm - 1)))  # Eq. 44, at most e-fold

    # While sigma is growing fast, p_c is held back, or C would grow in its place.
    warm_up = sqrt(1 - (1 - c_sigma) ** (2.0 * generation))
    h_sigma = relative_norm < (1.4 + 2 / (n + 1)) * warm_up
    for j in range(n):  # Eq. 45
        p_c[j] = (1 - c_c) * p_c[j] + h_sigma * sqrt(c_c * (2 - c_c) * mu_eff) * y_w[j]
    return sigma, h_sigma
