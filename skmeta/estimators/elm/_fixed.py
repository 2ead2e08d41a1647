"""Training a machine of fixed size: its hidden layer is tuned against cross-validated error."""

from abc import abstractmethod

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from skmeta._typing import FloatArray
from skmeta._validation import check_size
from skmeta.estimators._losses import class_logits
from skmeta.estimators._trainer import Trainer
from skmeta.estimators.elm._poisson import solve_poisson
from skmeta.estimators.elm._settings import MachineSettings, TrainedMachine
from skmeta.estimators.inputs import Rows, fit_scaling, rescale
from skmeta.estimators.ridge import ACTIVATIONS, PENALTIES, RandomLayer, Ridge, solve_layer

# Scales that suit a small layer on a sample suit the whole layer too, and cost far less to find.
_PILOT_NODES, _PILOT_ROWS = 100, 2000
# For the logarithm of the common scale and of each feature's: the bound, and where to start.
_LOG_SCALE_BOUNDS, _LOG_SCALE_STARTS = (3.0, 2.0), (2.1, 0.4)
# The prior standard deviation of the logarithm of a feature's scale.
_LOG_SCALE_SPREAD = 0.25
# A tuned weight stays within this, or within its random start.
_WEIGHT_BOUND = 3.0


class FixedSizeTrainer(Trainer):
    """Draws a random layer. Subclasses say how ``x`` changes it."""

    name: str
    default_nodes: int
    default_evals: int

    def __init__(
        self, settings: MachineSettings, rows: Rows, seed: np.random.SeedSequence, verbose: int
    ) -> None:
        super().__init__(seed, verbose)
        self.settings, self.rows = settings, rows
        self.max_evals = settings.max_evals or self.default_evals
        n_features = rows.X.shape[1]
        n_hidden = self.default_nodes if settings.n_hidden == "auto" else int(settings.n_hidden)
        size = n_hidden * max(n_hidden, n_features, len(PENALTIES) * rows.targets.shape[1])
        check_size(f"Solving for {n_hidden:,} hidden nodes on {n_features:,} features", size)
        self.random = RandomLayer(rows, n_hidden, settings.fan_in, settings.activation, self.rng)

    @abstractmethod
    def layer(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The hidden weights and biases that ``x`` stands for."""

    def solve(self, weights: FloatArray, biases: FloatArray, rows: Rows) -> Ridge:
        """The output layer on top of a hidden layer, for all rows or a sample."""
        settings, l2 = self.settings, None
        if settings.alpha != "auto":
            l2 = float(settings.alpha) / (settings.total_weight * len(rows.X) / len(self.rows.X))
        return solve_layer(weights, biases, settings.activation, rows, l2=l2, map_chunks=self.map)

    def result(self) -> TrainedMachine:
        settings, (weights, biases) = self.settings, self.layer(self.x)
        if settings.loss == "poisson":
            l2 = None if settings.alpha == "auto" else float(settings.alpha) / settings.total_weight
            coef, intercept, l2, error = solve_poisson(
                weights, biases, settings.activation, self.rows, l2
            )
        else:
            ridge = self.solve(weights, biases, self.rows)
            gain, shift = _calibrate(ridge) if settings.loss == "log_loss" else (1, 0)
            coef, intercept = gain * ridge.coef, gain * ridge.intercept + shift
            l2, error = ridge.l2, ridge.error
        return TrainedMachine(
            hidden_weights=weights,
            hidden_biases=biases,
            output_weights=coef,
            output_biases=intercept,
            alpha=l2 * settings.total_weight,
            trainer=self.name,
            loss=error,
            loss_curve=self.loss_curve or [error],
            n_evals=self.n_evals,
        )


class ScaleTrainer(FixedSizeTrainer):
    """``x`` holds the logarithms of one scale for all features, and of one for each."""

    name, default_nodes, default_evals = "scales", 500, 100

    def train(self) -> None:
        n_features = len(self.random.directions)
        self.x = np.zeros(1 + n_features)
        if self.settings.optimizer is None:
            self.name = "random"
            return
        self.pilot = self.rows.sample(_PILOT_ROWS, self.rng)
        self.n_pilot = self.pilot.n_independent()
        limit = np.repeat(_LOG_SCALE_BOUNDS, [1, n_features])
        start_limit = np.repeat(_LOG_SCALE_STARTS, [1, n_features])
        shapes = [np.zeros(n_features), self._log_steepness() / 2, self._log_correlation()]
        guesses = [
            np.append(log_scale - np.log(np.mean(np.exp(2 * shape))) / 2, shape)
            for shape in np.clip(shapes, -limit[1:], limit[1:])
            for log_scale in (0, -1, 1)
        ]
        self.search(
            self.losses,
            self.settings.optimizer,
            self.max_evals,
            np.column_stack([-limit, limit]),
            x0=np.clip(guesses, -limit, limit),
            start_bounds=np.column_stack([-start_limit, start_limit]),
        )

    def layer(self, x: FloatArray, n_nodes: int | None = None) -> tuple[FloatArray, FloatArray]:
        return self.random.stretched(np.exp(x[0] + x[1:]), n_nodes)

    def losses(self, points: FloatArray) -> FloatArray:
        """The pilot's cross-validated error for each row of scales, with their prior."""
        errors = [self.solve(*self.layer(x, _PILOT_NODES), self.pilot).error for x in points]
        # Without the prior, many scales on few rows would overfit even cross-validated error.
        prior = np.square(points[:, 1:] / _LOG_SCALE_SPREAD).sum(axis=1) / self.n_pilot
        return errors * (1 + prior)

    def _log_steepness(self) -> FloatArray:
        """How steeply the untuned pilot's output follows each feature, relative to the mean."""
        weights, biases = self.layer(self.x, _PILOT_NODES)
        inputs = self.pilot.X @ weights + biases
        activate = ACTIVATIONS[self.settings.activation]
        slopes = activate(inputs + 0.01) - activate(inputs - 0.01)
        coef = self.solve(weights, biases, self.pilot).coef
        # The mean squared gradient in X, summed over the outputs.
        coupling = (slopes.T * self.pilot.weight) @ slopes * (coef @ coef.T)
        steepness = np.sqrt((weights @ coupling * weights).sum(axis=1).clip(1e-300))
        return np.log(steepness / steepness.mean()) * self.random.directions.any(axis=1)

    def _log_correlation(self) -> FloatArray:
        """How far each feature's correlation with a target stands out from chance; else zero.

        Among hundreds of features, the pilot is too small to notice the few that matter.
        """
        X, targets, weight, _ = self.pilot
        X, targets = (
            rescale(part, *fit_scaling(part, weight, "standard")) for part in (X, targets)
        )
        correlation = abs((targets.T * weight) @ X).max(axis=0)
        chance = np.sqrt(2 * np.log(2 * X.shape[1] * targets.shape[1]) / self.n_pilot)
        return 2 * np.log(np.maximum(correlation / chance, 1))


class WeightTrainer(FixedSizeTrainer):
    """``x`` holds every hidden weight, and then the biases."""

    name, default_nodes, default_evals = "weights", 50, 1000

    def train(self) -> None:
        assert self.settings.optimizer is not None
        n_features, n_hidden = self.random.directions.shape
        self.x = np.vstack(self.random.stretched(np.ones(n_features))).ravel()
        limit = np.maximum(abs(self.x), _WEIGHT_BOUND)
        # Uniform weights in this range give a node's input unit variance.
        start = np.repeat([np.sqrt(3 / n_features), 1], [self.random.directions.size, n_hidden])
        self.search(
            self.losses,
            self.settings.optimizer,
            self.max_evals,
            np.column_stack([-limit, limit]),
            x0=self.x,
            start_bounds=np.column_stack([-start, start]),
        )

    def layer(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        table = x.reshape(len(self.random.directions) + 1, -1)
        return table[:-1], table[-1]

    def losses(self, points: FloatArray) -> FloatArray:
        """The cross-validated error of each row of weights."""
        return np.array([self.solve(*self.layer(x), self.rows).error for x in points])


def _calibrate(ridge: Ridge) -> tuple[float, FloatArray]:
    """The gain and shifts that make logits of least-squares outputs, fitted on held-out ones."""
    rows, outputs = ridge.sample, ridge.held_out
    n_outputs, weight = outputs.shape[1], rows.weight / rows.weight.sum()
    targets = np.column_stack([1 - rows.targets, rows.targets]) if n_outputs == 1 else rows.targets
    # Half an observation of each class keeps the gain finite when no row is misclassified.
    n_observations = rows.n_effective
    targets = (n_observations * targets + 0.5) / (n_observations + 0.5 * targets.shape[1])

    def log_loss(x: FloatArray) -> tuple[float, FloatArray]:
        log_p = log_softmax(class_logits(x[0] * outputs + x[1:]), axis=1)
        d_logits = (weight[:, None] * (np.exp(log_p) - targets))[:, -n_outputs:]
        gradient = np.r_[np.vdot(d_logits, outputs), d_logits.sum(axis=0)]
        return -weight @ (targets * log_p).sum(axis=1), gradient

    start = np.r_[4.0, np.full(n_outputs, -2.0)]
    bounds = [(1, None)] + [(None, None)] * n_outputs
    x = minimize(log_loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    return x[0], x[1:]
