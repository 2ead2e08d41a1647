"""A random hidden layer, and quick models on it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.utils import gen_batches

from skmeta._typing import FloatArray
from skmeta.estimators.inputs import Rows, fit_scaling, rescale
from skmeta.estimators.ridge._ridge import Ridge, solve_ridge


def _gaussian(a: FloatArray) -> FloatArray:
    """exp(-a^2 / 2), in one array. The floor keeps slow subnormal numbers out of the products."""
    exponent = np.square(a)
    exponent *= -0.5
    return np.exp(exponent.clip(-50, 0, out=exponent), out=exponent)


ACTIVATIONS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "gaussian": _gaussian,
    "relu": lambda a: np.maximum(a, 0),
    "sigmoid": expit,
    "sine": np.sin,
    "softplus": lambda a: np.maximum(a, 0) + np.log1p(np.exp(-np.minimum(abs(a), 50))),
    "tanh": np.tanh,
}
# By default a node reads a sixteenth of the inputs, and at least three.
_INPUTS_PER_READ, _MIN_READ = 16, 3
# The spread of a node's input at the row that it is centred on.
_SHIFT_SPREAD = 0.5
# The layer that estimates the noise, the rows that it is fitted to, and the scales that it tries.
_NOISE_NODES, _NOISE_ROWS, _NOISE_SCALES = 200, 2000, (0.3, 1.0)
# The quick model's nodes, their scale, its rows, and the most inputs that it reads directly.
_QUICK_NODES, _QUICK_SCALE, _QUICK_ROWS, _MAX_LINEAR_INPUTS = 100, 0.7, 8192, 300


class RandomLayer:
    """Nodes that each read a few features, and that bend where the data are."""

    def __init__(
        self,
        rows: Rows,
        n_nodes: int,
        fan_in: int | str | None,
        activation: str,
        rng: np.random.Generator,
    ) -> None:
        n_features = rows.X.shape[1]
        if fan_in == "auto":
            n_read = max(_MIN_READ, n_features // _INPUTS_PER_READ)
        else:
            n_read = int(fan_in or n_features)
        varies = np.ptp(rows.X, axis=0) > 0
        ranking = (rng.random((n_nodes, n_features)) - varies).argsort(axis=1).T
        self.directions = rng.standard_normal((n_features, n_nodes)) * varies[:, None]
        np.put_along_axis(self.directions, ranking[n_read:], 0, axis=0)
        if activation == "sine":  # Waves of one length would span only a few functions.
            self.directions /= np.sqrt(min(n_read, n_features))
        else:
            self.directions /= np.linalg.norm(self.directions, axis=0).clip(1e-300)
        self.centres = rows.X[rng.choice(len(rows.X), n_nodes, p=rows.weight)].T
        self.shifts = rng.normal(0, _SHIFT_SPREAD, n_nodes)

    def stretched(
        self, scales: FloatArray, n_nodes: int | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Weights and biases of the first nodes, with a scale for each feature."""
        weights = scales[:, None] * self.directions[:, :n_nodes]
        return weights, self.shifts[:n_nodes] - (weights * self.centres[:, :n_nodes]).sum(axis=0)


def solve_layer(
    weights: FloatArray, biases: FloatArray, activation: str, rows: Rows, **options: Any
) -> Ridge:
    """The output layer on top of a hidden layer. ``options`` go to `solve_ridge`."""
    activate = ACTIVATIONS[activation]
    return solve_ridge(lambda X: activate(X @ weights + biases), len(biases), rows, **options)


def noise_variance(rows: Rows, rng: np.random.Generator) -> float:
    """The cross-validated error of a small random layer, which takes milliseconds."""
    rows = rows.sample(_NOISE_ROWS, rng)
    rows = rows._replace(X=rescale(rows.X, *fit_scaling(rows.X, rows.weight, "standard")))
    layer, n_features = RandomLayer(rows, _NOISE_NODES, "auto", "gaussian", rng), rows.X.shape[1]
    return min(
        solve_layer(*layer.stretched(np.full(n_features, scale)), "gaussian", rows).error
        for scale in _NOISE_SCALES
    )


class QuickModel:
    """A ridge regression on the inputs and a few random nodes, fitted to a sample of the rows."""

    def __init__(self, rows: Rows, rng: np.random.Generator) -> None:
        sample = rows.sample(_QUICK_ROWS, rng)
        layer = RandomLayer(sample, _QUICK_NODES, "auto", "gaussian", rng)
        self.weights, self.biases = layer.stretched(np.full(rows.X.shape[1], _QUICK_SCALE))
        centred = sample.targets - sample.weight @ sample.targets
        covariance = abs((sample.weight * centred.T) @ sample.X).max(axis=0)
        self.linear = np.argsort(-covariance, kind="stable")[:_MAX_LINEAR_INPUTS]
        self.ridge = solve_ridge(self._features, len(self.linear) + _QUICK_NODES, sample)

    def __call__(self, X: FloatArray) -> FloatArray:
        parts = (self._features(X[rows]) for rows in gen_batches(len(X), _QUICK_ROWS))
        return np.concatenate([part @ self.ridge.coef for part in parts]) + self.ridge.intercept

    def _features(self, X: FloatArray) -> FloatArray:
        # At this scale an input varies about as much as a node, and so is penalised alike.
        return np.hstack([X[:, self.linear] / 4, _gaussian(X @ self.weights + self.biases)])
