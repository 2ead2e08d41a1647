"""What a fit will cost, learnt from the fits so far."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skmeta._typing import FloatArray
from skmeta.search.loop._trial import Trial
from skmeta.spaces import Candidate, Space

# A first guess of the power of a parameter to which the time of a fit is proportional. The guesses
# are rough readings of the algorithms, not measured, and a few fits outweigh them.
EXPONENTS = {
    "n_estimators": 1.0,
    "iterations": 1.0,
    "max_iter": 0.7,
    "n_components": 0.7,
    "max_samples": 0.7,
    "max_depth": 0.6,
    "max_features": 0.6,
    "hidden_layer_sizes": 0.6,
    "num_leaves": 0.4,
    "max_leaf_nodes": 0.4,
    "colsample_bytree": 0.4,
    "subsample": 0.2,
    "C": 0.1,
    "min_child_weight": -0.05,
    "min_samples_leaf": -0.15,
    "min_child_samples": -0.1,
    "batch_size": -0.5,
    **dict.fromkeys(("learning_rate", "learning_rate_init", "eta0", "gamma", "epsilon"), 0.0),
    **dict.fromkeys(("alpha", "reg_alpha", "reg_lambda", "l2_regularization", "l1_ratio"), 0.0),
}
# Prior standard deviations in log seconds: of the intercept, a choice of model and a category; of a
# parameter's effect over half its range, and that effect's curvature; and of one timing.
INTERCEPT_STD, ALTERNATIVE_STD, CATEGORY_STD = 10.0, 1.5, 0.5
EFFECT_STD, CURVATURE_STD = 0.4, 0.25
NOISE_STD = 0.25
# A wide range may have a larger effect. So the doubt about its exponent, guessed or unknown, adds
# to that, up to a limit.
GUESSED_EXPONENT_STD, UNKNOWN_EXPONENT_STD, MAX_STD = 0.1, 0.7, 2.5
# A parameter with more categories than this is not modelled by category.
MAX_CATEGORIES = 32
MIN_SECONDS = 1e-4


class LogLinear:
    """Bayesian linear regression of log seconds, updated one fit at a time."""

    def __init__(self, prior_mean: FloatArray, prior_std: FloatArray) -> None:
        self.mean, self.covariance = prior_mean.copy(), np.diag(prior_std**2)
        self.n_seen = 0
        # The recent squared errors over those expected. Above 1, the cost is not log-linear.
        self.misprediction = 1.0

    def learn(self, x: FloatArray, seconds: float) -> None:
        error = np.log(max(seconds, MIN_SECONDS)) - x @ self.mean
        spread = self.covariance @ x
        variance = x @ spread + NOISE_STD**2
        self.mean += spread * error / variance
        self.covariance -= np.outer(spread, spread) / variance
        self.n_seen += 1
        self.misprediction += (error**2 / variance - self.misprediction) / min(self.n_seen + 1, 8)

    def predict(self, X: FloatArray, n_std: float) -> FloatArray:
        """Seconds, ``n_std`` standard deviations above the median. Before any fit, 0."""
        if not self.n_seen:
            return np.zeros(len(X))
        log_seconds = X @ self.mean
        if n_std:
            variances = ((X @ self.covariance) * X).sum(axis=1) + NOISE_STD**2
            log_seconds += n_std * np.sqrt(variances * max(self.misprediction, 1))
        return np.exp(np.minimum(log_seconds, 50))


@dataclass
class _Column:
    """How one coordinate of the cube becomes features."""

    index: int
    name: str | None
    # The places of its categories, if it has few.
    categories: FloatArray
    # The middle and half the width of the range of its logarithm, if its values are positive.
    log_range: tuple[float, float] | None


class CostModel:
    """The seconds of a candidate's fit on one fold, for points of the cube.

    Shared steps cost time only when their parameters are new, so they have a model of their own.
    """

    def __init__(self, space: Space, is_shared: Callable[[int, str], bool]) -> None:
        self._space = space
        self._columns = [_column(space, j) for j in range(space.dim)]
        self._shared = [j for j, place in enumerate(space.columns) if place and is_shared(*place)]
        self._seen: set[bytes] = set()
        mean, std = [0.0], [INTERCEPT_STD]
        for column in self._columns:
            name = (column.name or "").rpartition("__")[2]
            doubt = GUESSED_EXPONENT_STD if name in EXPONENTS else UNKNOWN_EXPONENT_STD
            half_width = column.log_range[1] if column.log_range else 0
            mean += [EXPONENTS.get(name, 0) * half_width, 0]
            std += [min(np.hypot(EFFECT_STD, doubt * half_width), MAX_STD), CURVATURE_STD]
            mean += [0] * len(column.categories)
            std += [CATEGORY_STD if column.name else ALTERNATIVE_STD] * len(column.categories)
        self._prior_mean = np.array(mean)
        self._fits = LogLinear(self._prior_mean, np.array(std))
        self._steps = LogLinear(np.zeros(len(mean)), np.array(std))

    def learn_from(self, trial: Trial) -> None:
        """Take note of what a trial has cost. A fit that failed at once says nothing of that."""
        results = trial.known_results
        if seconds := sorted(each.seconds for each in results if each.seconds is not None):
            # The median, since a worker's first fit also pays for imports and compilation.
            median = seconds[(len(seconds) - 1) // 2]
            shared = max(each.shared_seconds for each in results)
            self.learn(self._space.locate(trial.candidate), median, shared)

    def seconds_of(self, candidate: Candidate) -> float:
        """The median time of one of its fits. Before any fit has been timed, 0."""
        return self.predict(self._space.locate(candidate)[None], 0).item()

    def learn(self, point: FloatArray, seconds: float, shared_seconds: float) -> None:
        """``shared_seconds`` is what newly fitted shared steps took on top of ``seconds``."""
        snapped = self._space.snap(point[None])
        x = self._features(point[None], snapped)[0]
        self._fits.learn(x, seconds)
        parameters = snapped[0, self._shared].tobytes()
        if shared_seconds and parameters not in self._seen:
            self._steps.learn(x, shared_seconds)
        self._seen.add(parameters)

    def predict(self, points: FloatArray, *n_stds: float) -> FloatArray:
        """A row of seconds for each number of standard deviations above the median."""
        snapped = self._space.snap(points)
        X = self._features(points, snapped)
        are_new = [row.tobytes() not in self._seen for row in snapped[:, self._shared]]
        steps = are_new * self._steps.predict(X, 0)
        return np.array([self._fits.predict(X, n_std) + steps for n_std in n_stds])

    def guess(self, points: FloatArray) -> FloatArray:
        """Relative costs, from the parameters' names alone."""
        return np.exp(self._features(points, self._space.snap(points)) @ self._prior_mean)

    def _features(self, points: FloatArray, snapped: FloatArray) -> FloatArray:
        """1, and for each coordinate a size in [-1, 1], its square and one-hot columns."""
        features: list[np.ndarray] = [np.ones(len(points))]
        for column in self._columns:
            size = place = snapped[:, column.index]
            if column.name and column.log_range:
                middle, half_width = column.log_range
                with np.errstate(divide="ignore", invalid="ignore"):
                    size = (np.log(self._space.values(points, column.name)) - middle) / half_width
            elif self._space.unordered[column.index] or not column.name:
                size = np.zeros(len(points))
            size = np.where(np.isnan(place), 0, np.nan_to_num(size).clip(-1, 1))
            features += [size, size**2, *(place == category for category in column.categories)]
        return np.column_stack(features)


def _column(space: Space, j: int) -> _Column:
    """Look along one coordinate, within the alternative that it belongs to."""
    line = np.zeros((16 * MAX_CATEGORIES, space.dim))
    place, name = space.columns[j], None
    if place:
        alternative, name = place
        line[:, 0] = (2 * alternative + 1) / len(space.alternatives) - 1
    line[:, j] = np.linspace(-1, 1, len(line))
    categories = np.unique(space.snap(line)[:, j])
    if (name and not space.unordered[j]) or len(categories) > MAX_CATEGORIES:
        categories = np.empty(0)
    values = space.values(line, name) if name else np.zeros(1)
    low, high = values.min(), values.max()
    if not 0 < low < high < np.inf:
        return _Column(j, name, categories, None)
    return _Column(j, name, categories, (np.log(low * high) / 2, np.log(high / low) / 2))
