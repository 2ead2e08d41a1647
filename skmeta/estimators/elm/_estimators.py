"""The extreme learning machine (ELM) as a classifier and as a regressor."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from skmeta._typing import FloatArray, IntArray, Seed
from skmeta._validation import check_choice, check_real
from skmeta.estimators._base import (
    Model,
    TrainerFactory,
    TrainingData,
    check_auto_int,
)
from skmeta.estimators._importances import OutputChange
from skmeta.estimators._targets import Classifier, Regressor
from skmeta.estimators.elm._fixed import ScaleTrainer, WeightTrainer
from skmeta.estimators.elm._growing import MachineGrowth
from skmeta.estimators.elm._settings import MachineSettings, TrainedMachine
from skmeta.estimators.inputs import Rows
from skmeta.estimators.ridge import ACTIVATIONS, noise_variance
from skmeta.optimizers import Optimizer

# The share of the targets' variance below which their noise counts as none.
_EXACT_NOISE = 0.002


class ELM(Model):
    """A random hidden layer, and a ridge regression on it."""

    hidden_weights_: FloatArray
    hidden_biases_: FloatArray
    output_weights_: FloatArray
    output_biases_: FloatArray
    activation_: str

    def __init__(
        self,
        n_hidden: int | str = "auto",
        *,
        activation: str = "gaussian",
        fan_in: int | str | None = "auto",
        alpha: float | str = "auto",
        scaling: str | None = "robust",
        categorical_features: Any = "from_dtype",
        optimizer: str | Optimizer | None = "lshade",
        tune: str = "auto",
        max_evals: int | None = None,
        n_runs: int = 1,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.n_hidden = n_hidden
        self.activation = activation
        self.fan_in = fan_in
        self.alpha = alpha
        self.scaling = scaling
        self.categorical_features = categorical_features
        self.optimizer = optimizer
        self.tune = tune
        self.max_evals = max_evals
        self.n_runs = n_runs
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _check_settings(self) -> None:
        super()._check_settings()
        check_auto_int("n_hidden", self.n_hidden)
        check_choice("activation", self.activation, ACTIVATIONS)
        if self.fan_in is not None:
            check_auto_int("fan_in", self.fan_in)
        if not (isinstance(self.alpha, str) and self.alpha == "auto"):
            check_real("alpha, unless it is 'auto',", self.alpha, 0)
        check_choice("tune", self.tune, ["auto", "scales", "weights"])

    def _is_automatic(self) -> bool:
        is_free = self.tune == self.n_hidden == self.fan_in == self.alpha == "auto"
        return is_free and self.optimizer is not None and self.scaling in ("robust", "standard")

    def _trainer_factory(self, data: TrainingData) -> TrainerFactory:
        loss = self._loss_name()
        arguments = (getattr(self, name) for name in MachineSettings._fields[2:])
        settings = MachineSettings(loss, float(data.weight.sum()), *arguments)
        if self.tune == "weights" and self.optimizer is not None:
            return partial(WeightTrainer, settings, data.rows)
        if self._may_grow(data.rows) and not (loss == "squared_error" and _is_exact(data.rows)):
            return partial(MachineGrowth, settings, data.rows)
        return partial(ScaleTrainer, settings, data.rows)

    def _store(self, result: TrainedMachine, inputs: IntArray) -> None:
        self.hidden_weights_ = np.zeros((len(self.input_scale_), len(result.hidden_biases)))
        self.hidden_weights_[inputs] = result.hidden_weights
        self.hidden_biases_ = result.hidden_biases
        self.output_weights_, self.output_biases_ = result.output_weights, result.output_biases
        self.activation_, self.alpha_ = self.activation, result.alpha
        self.trainer_ = result.trainer
        self.loss_, self.loss_curve_, self.n_evals_ = result.loss, result.loss_curve, result.n_evals

    def _output_change(self, X: FloatArray, other: FloatArray) -> OutputChange:
        activate, weights = ACTIVATIONS[self.activation_], self.hidden_weights_
        before = weights.T @ X.T + self.hidden_biases_[:, None]
        hidden, steps = activate(before), (other - X).T

        def change(inputs: list[int]) -> FloatArray:
            touched = np.flatnonzero(weights[inputs].any(axis=0))
            after = before[touched] + weights[inputs][:, touched].T @ steps[inputs]
            return self.output_weights_[touched].T @ (activate(after) - hidden[touched])

        return change

    def _outputs(self, X: FloatArray) -> FloatArray:
        hidden = ACTIVATIONS[self.activation_](X @ self.hidden_weights_ + self.hidden_biases_)
        return hidden @ self.output_weights_ + self.output_biases_


def _is_exact(rows: Rows) -> bool:
    """Whether the targets are a smooth function without noise.

    A random layer then fits them to many more digits than a grown one, in float32, can.
    """
    return noise_variance(rows, np.random.default_rng(0)) < _EXACT_NOISE


class ELMClassifier(ELM, Classifier):
    """Extreme learning machine (ELM) classifier.

    The hidden layer is random, and the output weights come from ridge regression on one-hot
    classes. The penalty, the optimizer's changes to the hidden layer, and the temperature that
    calibrates the probabilities are all chosen by cross-validation: leave-one-out, or by group.

    Given enough rows, the default model is grown instead. Random nodes are drawn where the
    residuals are largest, and the most useful are added, with early stopping. Its output layer is
    a logistic regression.

    Parameters
    ----------
    n_hidden : int or "auto", default="auto"
        Hidden nodes. "auto" lets growth decide; without growth it is 500, or 50 with
        ``tune="weights"``.
    activation : {"gaussian", "relu", "sigmoid", "sine", "softplus", "tanh"}, default="gaussian"
        The nodes' activation.
    fan_in : int, "auto" or None, default="auto"
        Inputs that each random node reads. "auto" is n_inputs / 16 and at least 3; None
        is all.
    alpha : float or "auto", default="auto"
        The ridge penalty, as in `sklearn.linear_model.Ridge`. "auto" cross-validates it.
    scaling : {"robust", "standard", "minmax"} or None, default="robust"
        How the inputs are scaled. "robust" standardises them after compressing outliers and
        long tails. The other two are linear.
    categorical_features : "from_dtype", array-like or None, default="from_dtype"
        The columns that hold categories, as names, indices or a boolean mask. By default those of
        a categorical dtype, and those of strings that are not numbers or dates.
    class_weight : dict or "balanced", optional
        The weight of each class.
    optimizer : str, Optimizer or None, default="lshade"
        What tunes the hidden layer. None leaves it random, as in the classic ELM.
    tune : {"auto", "scales", "weights"}, default="auto"
        The optimizer searches for a scale for each input, or for every hidden weight and bias.
        "auto" grows the model, and searches for interactions such as XOR, if there are enough
        rows, the scaling is robust or standard, and ``n_hidden``, ``fan_in`` and ``alpha``
        are "auto". Otherwise, and for a smooth target without noise, it is "scales".
    max_evals : int, optional
        Budget of the search: by default 100 for scales, 1,000 for weights and 5,000 in growth.
    n_runs : int, default=1
        Independent runs, of which the one with the lowest ``loss_`` is kept.
    n_jobs : int, optional
        Runs in parallel or, for one run on large data, threads. -1 means all cores. The
        result does not depend on it.
    random_state : int, RandomState, Generator or None
        Fixes the whole fit.
    verbose : int, default=0
        Whether to show a progress bar.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels.
    hidden_weights_ : ndarray of shape (n_inputs, n_hidden)
        They apply to the scaled inputs.
    hidden_biases_ : ndarray of shape (n_hidden,)
        The nodes' biases.
    output_weights_ : ndarray of shape (n_hidden, n_outputs)
        They give logits. Two classes share one output; more have one each.
    output_biases_ : ndarray of shape (n_outputs,)
        The outputs' biases.
    activation_ : str
        The activation that it was trained with.
    alpha_ : float
        The ridge penalty. A grown model has one for each round, and this is their median.
    feature_importances_ : ndarray of shape (n_features,)
        Permutation importances, measured on the outputs and scaled to sum to 1. A feature that
        was not selected from a wide table has 0.
    categories_ : list of length n_features
        For each column its categories as text, or None if it is not categorical.
    temporal_features_ : dict
        By column index, "date" or "duration".
    input_names_ : ndarray of shape (n_inputs,)
        Names of the encoded inputs. For numbers without missing values, these are the columns.
    input_offset_, input_scale_ : ndarray of shape (n_inputs,)
        The hidden layer sees ``(inputs - input_offset_) / input_scale_``.
    encoding_ : dict
        How columns become inputs: the medians for missing values, the maps that compress outliers,
        and the look-up tables of categories.
    crosses_ : list of dict
        The feature crosses whose offsets are added to the outputs. Each names its ``"columns"``.
    identifier_ : dict or None
        If repeated subjects, such as customers, were detected: the ``"columns"`` that identify
        them, and their standardised values in training.
    fallback_ : estimator or None
        The model that then predicts the rows of new subjects.
    trainer_ : {"growth", "scales", "weights", "random"}
        How the model was trained. "random" is the untuned layer of ``optimizer=None``.
    loss_ : float
        The cross-validated mean squared error of the ridge regression or, after growth, the
        validation loss.
    loss_curve_ : list of float
        The search's lowest loss after each generation, or just ``loss_`` without a search. Scales
        are judged on a subsample, so their curve does not end at ``loss_``.
        With growth, the lowest loss after each round.
    n_evals_ : int
        Evaluations of the search.
    n_features_in_ : int
        Number of features.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if ``X`` had any.

    See Also
    --------
    ELMRegressor : The same model for regression.
    DNMClassifier : A trained neuron, which can also be read as rules.

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from skmeta import ELMClassifier
    >>> X, y = load_wine(return_X_y=True)
    >>> machine = ELMClassifier(random_state=0).fit(X[::2], y[::2])
    >>> machine.score(X[1::2], y[1::2]) > 0.9
    True
    """

    def __init__(
        self,
        n_hidden: int | str = "auto",
        *,
        activation: str = "gaussian",
        fan_in: int | str | None = "auto",
        alpha: float | str = "auto",
        scaling: str | None = "robust",
        categorical_features: Any = "from_dtype",
        class_weight: str | Mapping[Any, float] | None = None,
        optimizer: str | Optimizer | None = "lshade",
        tune: str = "auto",
        max_evals: int | None = None,
        n_runs: int = 1,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            n_hidden,
            activation=activation,
            fan_in=fan_in,
            alpha=alpha,
            scaling=scaling,
            categorical_features=categorical_features,
            optimizer=optimizer,
            tune=tune,
            max_evals=max_evals,
            n_runs=n_runs,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.class_weight = class_weight


class ELMRegressor(ELM, Regressor):
    """Extreme learning machine (ELM) regressor, for one or several targets.

    The model is that of `ELMClassifier`, fitted to standardised targets. Several targets share
    the hidden layer and the penalty.

    Parameters
    ----------
    n_hidden, activation, fan_in, alpha, scaling, categorical_features
        As in `ELMClassifier`.
    loss : {"squared_error", "poisson"}, default="squared_error"
        "poisson" is for counts and other non-negative targets. It minimises the Poisson deviance
        with a log link, so predictions are positive. The targets are divided by their mean.
    optimizer, tune, max_evals, n_runs, n_jobs, random_state, verbose
        As in `ELMClassifier`.

    Attributes
    ----------
    link_ : {"identity", "log"}
        "log" with a Poisson loss, where the output is the exponential of the output layer's.
    target_offset_, target_scale_ : ndarray of shape () or (n_targets,)
        A prediction is ``target_offset_ + target_scale_ * output``.
    loss_, loss_curve_
        As in `ELMClassifier`, on the scaled targets. So are the other attributes.

    See Also
    --------
    ELMClassifier : The same model for classification.
    DNMRegressor : A trained neuron.

    Examples
    --------
    >>> import numpy as np
    >>> from skmeta import ELMRegressor
    >>> x = np.linspace(0, 6, 100)[:, None]
    >>> machine = ELMRegressor(random_state=0).fit(x, np.hstack([np.sin(x), np.cos(x)]))
    >>> machine.predict([[1.0]]).round(3)
    array([[0.841, 0.54 ]])
    """

    def __init__(
        self,
        n_hidden: int | str = "auto",
        *,
        activation: str = "gaussian",
        fan_in: int | str | None = "auto",
        loss: str = "squared_error",
        alpha: float | str = "auto",
        scaling: str | None = "robust",
        categorical_features: Any = "from_dtype",
        optimizer: str | Optimizer | None = "lshade",
        tune: str = "auto",
        max_evals: int | None = None,
        n_runs: int = 1,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            n_hidden,
            activation=activation,
            fan_in=fan_in,
            alpha=alpha,
            scaling=scaling,
            categorical_features=categorical_features,
            optimizer=optimizer,
            tune=tune,
            max_evals=max_evals,
            n_runs=n_runs,
            n_jobs=n_jobs,
            random_state=random_state,
            verbose=verbose,
        )
        self.loss = loss
