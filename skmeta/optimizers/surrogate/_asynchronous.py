"""`Surrogate` without generations, and with constraints or several objectives."""

from collections import deque
from typing import cast

import numpy as np
from scipy.special import ndtr
from scipy.stats import rankdata

from skmeta._typing import BoolArray, FloatArray
from skmeta.optimizers.surrogate._acquisition import (
    Acquisition,
    Posterior,
    bounded,
    expected_improvement,
    hypervolume_gain,
    n_dominating,
    warp,
)
from skmeta.optimizers.surrogate._gaussian_process import GaussianProcess, fit_hyperparameters
from skmeta.optimizers.surrogate._surrogate import Surrogate

# Directions, each with one draw from the posterior, that estimate a gain in hypervolume.
N_DIRECTIONS = 96
# The reference point lies at least this fraction of the front's extent beyond the front.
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
        acquisition = surrogate.acquisition if has_one_output else self._acquisition
        return surrogate.pick(n, pending, acquisition)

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

    def _acquisition(self, trials: FloatArray, n_picks: int) -> Acquisition:
        """From a model of each output. On a constraint's warped scale, 0 is still its limit."""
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
        warped = np.column_stack(columns)
        return _FeasibleGain(posteriors, self._outputs, warped, self._n_objectives, surrogate.rng)


class _FeasibleGain:
    """The `Acquisition` for several outputs, of which the first ``k`` are objectives."""

    def __init__(
        self,
        posteriors: list[Posterior],
        outputs: FloatArray,
        warped: FloatArray,
        k: int,
        rng: np.random.Generator,
    ) -> None:
        self._objectives, self._constraints = posteriors[:k], posteriors[k:]
        self._outputs, self._warped, self._rng = outputs, warped, rng
        is_feasible = (outputs[:, k:] <= 0).all(axis=1) & np.isfinite(outputs[:, :k]).all(axis=1)
        # The feasible results, and those that the picks are expected to add.
        self._achieved = warped[is_feasible, :k]

    def gains(self, std_multiplier: float, allowed: BoolArray) -> FloatArray:
        gains = np.ones(len(allowed))
        for posterior in self._constraints:
            gains *= ndtr(-posterior.means / posterior.stds)
        if len(self._achieved):
            gains *= self._improvements(std_multiplier) + 1e-12
        return gains

    def assume_evaluated(self, i: int) -> None:
        if np.prod([ndtr(-each.means[i] / each.stds[i]) for each in self._constraints]) > 0.5:
            predicted = [each.means[i] for each in self._objectives]
            self._achieved = np.vstack([self._achieved, predicted])
        for posterior in (*self._objectives, *self._constraints):
            posterior.assume_evaluated(i)

    def _improvements(self, std_multiplier: float) -> FloatArray:
        posteriors, achieved, warped = self._objectives, self._achieved, self._warped
        if len(posteriors) == 1:
            means, variances = posteriors[0].means, posteriors[0].variances
            return expected_improvement(achieved.min() - means, std_multiplier**2 * variances)
        rng, shape = self._rng, (N_DIRECTIONS, len(posteriors))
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
            noise = std_multiplier * np.outer(posterior.stds, draws[:, j])
            drawn = posterior.means[:, None] + noise
            samples.append((reference - _unwarp(drawn, warped[:, j], losses)) / extent)
            front[:, j] = (reference - on_front) / extent
        return hypervolume_gain(samples, front, directions)


def _unwarp(values: FloatArray, warped: FloatArray, losses: FloatArray) -> FloatArray:
    """Undo `warp` by interpolation. Below the best, go on with the slope of the better half."""
    warped, losses = np.sort(warped), np.sort(losses)
    middle = len(losses) // 2
    slope = (losses[middle] - losses[0]) / (warped[middle] - warped[0] or 1)
    return np.interp(values, warped, losses) + slope * np.minimum(values - warped[0], 0)
