"""`Surrogate` without generations, and with constraints or several objectives."""

from collections import deque
from typing import cast

import numpy as np
from scipy.special import ndtr
from scipy.stats import rankdata

from skmeta._typing import FloatArray
from skmeta.optimizers.surrogate._acquisition import (
    Posterior,
    bounded,
    expected_improvement,
    hypervolume_gain,
    n_dominating,
    warp,
)
from skmeta.optimizers.surrogate._gaussian_process import GaussianProcess, fit_hyperparameters
from skmeta.optimizers.surrogate._surrogate import Surrogate, are_new

# Directions, each with one draw from the posterior, that estimate a gain in hypervolume.
N_DIRECTIONS = 96
# The reference point lies at least this share of the front's extent beyond the front.
REFERENCE_MARGIN = 0.1


class AsynchronousSurrogate:
    """Proposes points of the cube [-1, 1]^dim while others are still being evaluated.

    A result is a row of losses to minimise, and a row of constraints that are met at 0 or below.
    Each of those has a Gaussian process. A trial point's expected improvement, of the best loss or
    of the hypervolume of the Pareto front, is multiplied by its probability of being feasible.
    """

    def __init__(self, surrogate: Surrogate, dim: int, seed: np.random.SeedSequence) -> None:
        run = surrogate.start([(-1, 1)] * dim, 10**9, random_state=seed)
        self._surrogate = cast(Surrogate, run._optimizer)
        self._design: deque[FloatArray] = deque()
        self._n_asked = self._n_objectives = 0
        # The losses and constraints of the points that the surrogate remembers, in its order.
        self._outputs: FloatArray = np.empty((0, 0))
        self._thetas: dict[int, FloatArray] = {}

    def ask(self, pending: FloatArray, n: int = 1) -> FloatArray:
        """Up to ``n`` points, which keep away from the ``pending`` ones."""
        surrogate = self._surrogate
        if self._n_asked < surrogate.n_initial or surrogate.nfev < 2:
            self._design = self._design or deque(surrogate.first_points(surrogate.n_initial))
            self._n_asked += 1
            return self._design.popleft()[None]
        has_one_output = self._outputs.shape[1] == 1
        return surrogate.pick(n, pending, surrogate.screen if has_one_output else self._screen)

    def tell(self, point: FloatArray, losses: FloatArray, constraints: FloatArray) -> None:
        """Learn one result. NaN is the worst value."""
        row = np.fmin(np.concatenate([losses, constraints]), np.inf)
        outputs = np.vstack([self._outputs.reshape(-1, len(row)), row])
        self._n_objectives = len(losses)
        self._surrogate.nfev += 1
        values = outputs[:, 0] if len(row) == 1 else self._ranks(outputs)
        self._outputs = outputs[self._surrogate.remember(point[None], values)]

    def _ranks(self, outputs: FloatArray) -> FloatArray:
        """Feasible points first, by how few dominate them. Ties fall at random, to vary parents."""
        losses, constraints = np.hsplit(outputs, [self._n_objectives])
        violations = ((constraints > 0) * rankdata(constraints, axis=0)).sum(axis=1)
        ranks = len(outputs) + violations
        ranks[violations == 0] = n_dominating(losses[violations == 0])
        return ranks + self._surrogate.rng.random(len(ranks)) / 2

    def _screen(self, trials: FloatArray, weights: FloatArray, n: int, n_pending: int) -> list[int]:
        """As `Surrogate.screen`, for several outputs."""
        surrogate, k = self._surrogate, self._n_objectives
        posteriors, warped = self._posteriors(trials, n_pending + n)
        is_feasible = (self._outputs[:, k:] <= 0).all(axis=1)
        is_feasible &= np.isfinite(self._outputs[:, :k]).all(axis=1)
        # The feasible results, and those that the picks are expected to add.
        achieved = warped[is_feasible, :k]
        available = are_new(trials, surrogate.snapped)
        allowed = weights > 0 if weights.any() else np.ones(len(trials), bool)
        picked: list[int] = []
        for turn in range(n_pending + n):
            chances = np.ones(len(trials))
            for posterior in posteriors[k:]:
                chances *= ndtr(-posterior.means / posterior.stds)
            i = turn
            if turn >= n_pending:
                gains = weights * chances
                if len(achieved):
                    gains *= self._gains(posteriors[:k], warped, achieved, turn) + 1e-12
                i = int(np.argmax(np.where(available, np.where(allowed, gains, -1), -2)))
                picked.append(i)
            available[i] = False
            if chances[i] > 0.5:
                achieved = np.vstack([achieved, [each.means[i] for each in posteriors[:k]]])
            for posterior in posteriors:
                posterior.assume_evaluated(i)
        return picked

    def _posteriors(self, trials: FloatArray, n_picks: int) -> tuple[list[Posterior], FloatArray]:
        """A model of each output, and the outputs on its scale, where 0 is a constraint's limit."""
        surrogate = self._surrogate
        features, is_tuning_due = surrogate.features(), surrogate.is_tuning_due()
        known, new = features(surrogate.snapped), features(trials)
        posteriors, columns = [], []
        for j, output in enumerate(self._outputs.T):
            is_constraint = j >= self._n_objectives
            values = warp(np.append(output, 0.0) if is_constraint else output)
            limit, values = values[-1], values[: len(output)]
            centre = np.median(values)
            theta = self._thetas.get(j, surrogate.theta)
            if is_tuning_due:
                theta = fit_hyperparameters(known, features.owners, values - centre, theta)
                self._thetas[j] = theta
            model = GaussianProcess(known, features.owners, values - centre, theta)
            posteriors.append(Posterior(model, new, n_picks))
            shift = limit if is_constraint else 0
            posteriors[-1].means += centre - shift
            columns.append(values - shift)
        return posteriors, np.column_stack(columns)

    def _gains(
        self, posteriors: list[Posterior], warped: FloatArray, achieved: FloatArray, turn: int
    ) -> FloatArray:
        std_multiplier = self._surrogate.std_multiplier(turn)
        if len(posteriors) == 1:
            means, variances = posteriors[0].means, posteriors[0].variances
            return expected_improvement(achieved.min() - means, std_multiplier**2 * variances)
        rng, shape = self._surrogate.rng, (N_DIRECTIONS, len(posteriors))
        directions, draws = abs(rng.standard_normal(shape)), rng.standard_normal(shape)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        front = achieved[n_dominating(achieved) == 0]
        samples = []
        for j, posterior in enumerate(posteriors):
            # Volumes are measured in the losses' own units, which the user's trade-off is in.
            losses = bounded(self._outputs[:, j])
            on_front = _unwarp(front[:, j], warped[:, j], losses)
            best, worst = on_front.min(), on_front.max()
            reference = max(worst + REFERENCE_MARGIN * (worst - best), np.median(losses))
            extent = reference - best or 1
            drawn = posterior.means[:, None] + std_multiplier * np.outer(
                posterior.stds, draws[:, j]
            )
            samples.append((reference - _unwarp(drawn, warped[:, j], losses)) / extent)
            front[:, j] = (reference - on_front) / extent
        return hypervolume_gain(samples, front, directions)


def _unwarp(values: FloatArray, warped: FloatArray, losses: FloatArray) -> FloatArray:
    """Undo `warp` by interpolation. Below the best, go on with the slope of the better half."""
    warped, losses = np.sort(warped), np.sort(losses)
    middle = len(losses) // 2
    slope = (losses[middle] - losses[0]) / (warped[middle] - warped[0] or 1)
    return np.interp(values, warped, losses) + slope * np.minimum(values - warped[0], 0)
