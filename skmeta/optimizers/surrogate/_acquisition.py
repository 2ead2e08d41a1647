"""What a trial point promises: expected improvement, of one value or of a Pareto front."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import ndtr
from scipy.stats import rankdata

from skmeta._typing import BoolArray, FloatArray
from skmeta.optimizers.surrogate._gaussian_process import GaussianProcess


class Acquisition(Protocol):
    """What each trial point promises, given the points that were picked before it."""

    def gains(self, std_multiplier: float, allowed: BoolArray) -> FloatArray:
        """Only the ``allowed`` trials can be picked. The model's deviations are multiplied."""

    def assume_evaluated(self, i: int) -> None:
        """Take trial ``i`` to have scored what the model predicts."""


class Posterior:
    """A model's means and variances at the trial points."""

    def __init__(self, model: GaussianProcess, features: FloatArray, max_assumed: int) -> None:
        self._model, self._features = model, features
        self.means, self.variances, self._v = model.predict(features)
        self._explained, self._n_assumed = np.zeros((max_assumed, len(features))), 0

    @property
    def stds(self) -> FloatArray:
        return np.sqrt(np.maximum(self.variances, 1e-12))

    def assume_evaluated(self, i: int) -> None:
        """Update as if trial ``i`` had scored what the model predicts (the "kriging believer")."""
        earlier, new = self._explained[: self._n_assumed], self._explained[self._n_assumed]
        covariance = self._model.covariance(self._features, self._v, i) - earlier[:, i] @ earlier
        new[:] = covariance / np.sqrt(max(self.variances[i], 0) + self._model.noise)
        self.variances -= new**2
        self._n_assumed += 1


class ExpectedImprovement:
    """The `Acquisition` for a single value, whose lowest so far is ``best``."""

    def __init__(self, posterior: Posterior, best: float) -> None:
        self._posterior, self._best = posterior, best

    def gains(self, std_multiplier: float, allowed: BoolArray) -> FloatArray:
        means, variances = self._posterior.means, self._posterior.variances
        # The model may take the best value for luck, so to refine is to beat its prediction.
        target = self._best if std_multiplier > 1 else means[allowed].min()
        return expected_improvement(target - means, std_multiplier**2 * variances)

    def assume_evaluated(self, i: int) -> None:
        self._best = min(self._best, self._posterior.means[i])
        self._posterior.assume_evaluated(i)


def warp(values: FloatArray) -> FloatArray:
    """Half ranks, which no outlier upsets, and half logarithms, which keep the size of a lead."""
    quarters = bounded(values) / 4  # So that no sum overflows.
    excesses = quarters - quarters.min()
    logs = np.log(excesses + (np.median(excesses) or excesses.max() or 1))
    return _standardise(_standardise(rankdata(values)) + _standardise(logs))


def bounded(values: FloatArray) -> FloatArray:
    """The values, with the finite extremes in place of the infinite ones."""
    finite = values[np.isfinite(values)]
    return np.clip(values, finite.min(), finite.max()) if len(finite) else np.zeros(len(values))


def expected_improvement(gain: FloatArray, variances: FloatArray) -> FloatArray:
    """Jones, Schonlau and Welch's Eq. 15, where ``gain`` is the best value minus the prediction."""
    deviations = np.sqrt(np.maximum(variances, 1e-12))
    z = gain / deviations
    return gain * ndtr(z) + deviations * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def hypervolume_gain(
    samples: Sequence[FloatArray], front: FloatArray, directions: FloatArray
) -> FloatArray:
    """Each trial's expected gain in hypervolume, up to a factor, by random scalarisations.

    Objectives are given as their advantage over the reference point. In polar coordinates, the
    volume that points dominate is the mean, over directions, of the k-th power of the farthest
    reach of any of them. ``samples`` has a (trial, direction) array for each of the k objectives.
    """
    reached = (front[:, None] / directions).min(axis=2).max(axis=0, initial=0)
    reach = np.minimum.reduce([s / d for s, d in zip(samples, directions.T, strict=True)])
    return (np.maximum(reach, reached) ** len(samples) - reached ** len(samples)).mean(axis=1)


def n_dominating(losses: FloatArray) -> np.ndarray:
    """For each row, how many rows are nowhere higher and somewhere lower."""
    return np.array(
        [np.sum((losses <= row).all(axis=1) & (losses < row).any(axis=1)) for row in losses], int
    )


def _standardise(values: FloatArray) -> FloatArray:
    return (values - values.mean()) / (values.std() or 1)
