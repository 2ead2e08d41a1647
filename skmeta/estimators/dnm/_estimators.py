"""The dendritic neuron model (DNM) as a classifier and as a regressor."""

import reprlib
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit, log_expit
from sklearn.utils.validation import check_is_fitted

from skmeta._typing import FloatArray, IntArray, Seed
from skmeta._validation import check_bool, check_choice, check_int, check_real
from skmeta.estimators._base import (
    Model,
    TrainerFactory,
    TrainingData,
    check_auto_int,
)
from skmeta.estimators._importances import OutputChange
from skmeta.estimators._losses import class_logits
from skmeta.estimators._targets import Classifier, Regressor
from skmeta.estimators.circuit import (
    Circuit,
    Examples,
    Teacher,
    extract_circuit,
    nameable_categories,
    prune,
)
from skmeta.estimators.dnm._dense import DenseTrainer
from skmeta.estimators.dnm._growing import NeuronGrowth
from skmeta.estimators.dnm._kernels import (
    ABSENT,
    LINEAR_SQUARED,
    LOG_LOSS,
    POISSON,
    SIGMOID_SQUARED,
    from_blocks,
    membranes,
    to_blocks,
)
from skmeta.estimators.dnm._output_change import output_change
from skmeta.estimators.dnm._settings import Neuron, NeuronSettings
from skmeta.estimators.inputs import fit_scaling
from skmeta.optimizers import Optimizer

_LOSS_KINDS = {
    "identity": LINEAR_SQUARED,
    "sigmoid": SIGMOID_SQUARED,
    "softmax": LOG_LOSS,
    "exp": POISSON,
}


class DNM(Model):
    """The neuron up to its soma's activation."""

    n_dendrites: int | str
    synapse_slope: float
    soma: str
    soma_slope: float
    soma_threshold: float
    weight_range: float | None
    alpha: float
    polish: bool
    max_iter: int

    synapse_weights_: FloatArray
    synapse_thresholds_: FloatArray
    dendrite_strengths_: FloatArray
    soma_thresholds_: FloatArray
    synapse_slope_: float
    soma_slope_: float
    soma_activation_: str

    def _check_settings(self) -> None:
        super()._check_settings()
        check_auto_int("n_dendrites", self.n_dendrites)
        check_real("synapse_slope", self.synapse_slope, 1e-6, 1e6)
        check_choice("soma", self.soma, ["trained", "fixed"])
        check_real("soma_slope", self.soma_slope, 1e-6, 1e6)
        check_real("soma_threshold", self.soma_threshold, -1e6, 1e6)
        if self.weight_range is not None:
            check_real("weight_range", self.weight_range, 0, 1e6, above=True)
        check_real("alpha", self.alpha, 0)
        check_int("max_iter", self.max_iter)
        if not check_bool("polish", self.polish) and self.optimizer is None:
            raise ValueError("optimizer=None with polish=False would train nothing; set either.")

    def _is_automatic(self) -> bool:
        is_free = self.n_dendrites == "auto" and not self.weight_range and self.polish
        is_standard = self.scaling in ("robust", "standard")
        return (
            is_free
            and is_standard
            and self.soma == "trained"
            and self._soma_activation() != "sigmoid"
        )

    def _trainer_factory(self, data: TrainingData) -> TrainerFactory:
        arguments = (getattr(self, name) for name in NeuronSettings._fields[1:])
        settings = NeuronSettings(_LOSS_KINDS[self._soma_activation()], *arguments)
        trainer = NeuronGrowth if self._may_grow(data.rows) else DenseTrainer
        return partial(trainer, settings, data.rows)

    def _store(self, result: Neuron, inputs: IntArray) -> None:
        synapses = np.zeros((2, result.synapses.shape[1], len(self.input_scale_)))
        synapses[1] = ABSENT
        synapses[:, :, inputs] = result.synapses
        # The trainers work with the published slopes multiplied in.
        self.synapse_slope_, self.soma_slope_ = float(self.synapse_slope), float(self.soma_slope)
        self.synapse_weights_, self.synapse_thresholds_ = synapses / self.synapse_slope_
        self.dendrite_strengths_ = result.soma[:, :-1] / self.soma_slope_
        self.soma_thresholds_ = -result.soma[:, -1] / self.soma_slope_
        self.soma_activation_ = self._soma_activation()
        self.trainer_ = result.trainer
        self.loss_, self.loss_curve_ = result.loss, result.loss_curve
        self.n_evals_, self.n_iter_ = result.n_evals, result.n_iter

    def _output_change(self, X: FloatArray, other: FloatArray) -> OutputChange:
        synapses = self.synapse_slope_ * np.stack([self.synapse_weights_, self.synapse_thresholds_])
        return output_change(synapses, self.soma_slope_ * self.dendrite_strengths_, X, other)

    @abstractmethod
    def _soma_activation(self) -> str:
        """The activation that the settings ask for."""

    def _soma_inputs(self, X: FloatArray) -> FloatArray:
        synapses = np.stack([self.synapse_weights_, self.synapse_thresholds_])
        soma = np.column_stack([self.dendrite_strengths_, -self.soma_thresholds_])
        V = membranes(
            (self.synapse_slope_ * synapses).astype(np.float32, order="C"),
            (self.soma_slope_ * soma).astype(np.float32, order="C"),
            to_blocks(X),
        )
        return from_blocks(V)[: len(X)].astype(float)


class DNMClassifier(DNM, Classifier):
    """Dendritic neuron model (DNM) classifier.

    Each input reaches each dendrite through a sigmoid synapse. A dendrite multiplies its
    synapses, and the soma sums the dendrites::

        Z[m] = prod_i sigmoid(synapse_slope * (w[m, i] * x[i] - q[m, i]))
        logit[c] = soma_slope * (sum_m u[c, m] * Z[m] - theta[c])

    Given enough rows, the default model is grown: as in boosting, dendrites of a few synapses are
    added to fit the residuals, with early stopping. Otherwise an optimizer searches for all of its
    parameters, and L-BFGS polishes the best point. The published model [1]_ is ``soma="fixed",
    loss="squared_error", alpha=0, polish=False``, with the paper's slopes, weight range and
    scaling.

    Parameters
    ----------
    n_dendrites : int or "auto", default="auto"
        "auto" grows the model if there are enough rows, the scaling is robust or standard, and
        ``soma``, ``loss``, ``weight_range`` and ``polish`` are the defaults. Otherwise it is 16, or
        4 per class if that is more.
    synapse_slope : float, default=1.0
        Steepness of the synapses' sigmoids (k in the papers).
    soma : {"trained", "fixed"}, default="trained"
        Whether u and theta are trained. A fixed soma has u = 1 and theta = ``soma_threshold``;
        with more than two classes, the dendrites are divided among them.
    soma_slope : float, default=1.0
        Factor on the soma's output (k_soma in the papers).
    soma_threshold : float, default=0.5
        The theta of a fixed soma.
    weight_range : float, optional
        Start w and q anywhere in [-weight_range, weight_range], and keep them there. By default
        the synapses start near 1, so that their product does not vanish.
    loss : {"log_loss", "squared_error"}, default="log_loss"
        Log loss of a softmax soma, or mean squared error of a sigmoid one. Only the first gives
        calibrated probabilities.
    alpha : float, default=1.5
        Strength of the L2 penalty, which shrinks synapses towards ignoring their input, and u
        towards 0.
    scaling : {"robust", "standard", "minmax"} or None, default="robust"
        How the inputs are scaled. "robust" standardises them after compressing outliers and
        long tails. The other two are linear.
    categorical_features : "from_dtype", array-like or None, default="from_dtype"
        The columns that hold categories, as names, indices or a boolean mask. By default those of
        a categorical dtype, and those of strings that are not numbers or dates.
    class_weight : dict or "balanced", optional
        The weight of each class.
    optimizer : str, Optimizer or None, default="lshade"
        The global search: for the parameters or, with growth, for interactions such as XOR.
        None skips it.
    max_evals : int, optional
        Budget of the search: by default 5,000 with growth; otherwise 100, or 30,000 if
        ``polish=False``.
    polish : bool, default=True
        Whether L-BFGS follows the search.
    max_iter : int, default=500
        Maximum number of L-BFGS steps or, with growth, of epochs.
    max_comparators : int or None, default=15
        Maximum number of conditions in the rules of `to_circuit`. With None, ``soma="fixed"`` gives
        the papers' pruned circuit, of any size, and ``soma="trained"`` gives no circuit. The
        model's own predictions do not depend on this.
    n_runs : int, default=1
        Independent runs, of which the one with the lowest loss is kept.
    n_jobs : int, optional
        Runs in parallel or, for one run on large data, threads. -1 means all cores. The
        result does not depend on it.
    random_state : int, RandomState, Generator or None
        Fixes the whole fit.
    verbose : int, default=0
        Whether to show progress bars.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels.
    synapse_weights_, synapse_thresholds_ : ndarray of shape (n_dendrites, n_inputs)
        w and q, which apply to the scaled inputs. A synapse that a grown dendrite lacks has w = 0,
        and a q that makes its output 1.
    dendrite_strengths_ : ndarray of shape (n_outputs, n_dendrites)
        u. Two classes share one output; more have one each.
    soma_thresholds_ : ndarray of shape (n_outputs,)
        theta.
    synapse_slope_, soma_slope_ : float
        The slopes that it was trained with.
    soma_activation_ : {"softmax", "sigmoid"}
        What turns logits into probabilities. Several sigmoids are scaled to sum to 1.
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
        The neuron sees ``(inputs - input_offset_) / input_scale_``.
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
    trainer_ : {"growth", "fixed size"}
        How the model was trained.
    circuit_ : dict or None
        The circuit as plain data, from which `to_circuit` makes an object.
    loss_ : float
        The training loss with the penalty or, after growth, the validation loss.
    loss_curve_ : list of float
        The lowest loss after each generation of the search, then after each step of the polish.
        With growth, after each round.
    n_evals_, n_iter_ : int
        Evaluations of the search, and steps of the polish or epochs.
    n_features_in_ : int
        Number of features.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if ``X`` had any.

    See Also
    --------
    DNMRegressor : The same model for regression.
    ELMClassifier : A random hidden layer, with no circuit.
    skmeta.estimators.Circuit : The neuron as rules.

    References
    ----------
    .. [1] Gao, Zhou, Wang, Cheng, Yachi and Wang, IEEE Transactions on Neural Networks and
       Learning Systems 30(2):601-614, 2019.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from skmeta import DNMClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> neuron = DNMClassifier(random_state=0).fit(X[::2], y[::2])
    >>> neuron.score(X[1::2], y[1::2]) > 0.9
    True
    """

    def __init__(
        self,
        n_dendrites: int | str = "auto",
        *,
        synapse_slope: float = 1.0,
        soma: str = "trained",
        soma_slope: float = 1.0,
        soma_threshold: float = 0.5,
        weight_range: float | None = None,
        loss: str = "log_loss",
        alpha: float = 1.5,
        scaling: str | None = "robust",
        categorical_features: Any = "from_dtype",
        class_weight: str | Mapping[Any, float] | None = None,
        optimizer: str | Optimizer | None = "lshade",
        max_evals: int | None = None,
        polish: bool = True,
        max_iter: int = 500,
        max_comparators: int | None = 15,
        n_runs: int = 1,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.n_dendrites = n_dendrites
        self.synapse_slope = synapse_slope
        self.soma = soma
        self.soma_slope = soma_slope
        self.soma_threshold = soma_threshold
        self.weight_range = weight_range
        self.loss = loss
        self.alpha = alpha
        self.scaling = scaling
        self.categorical_features = categorical_features
        self.class_weight = class_weight
        self.optimizer = optimizer
        self.max_evals = max_evals
        self.polish = polish
        self.max_iter = max_iter
        self.max_comparators = max_comparators
        self.n_runs = n_runs
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def to_circuit(self, feature_names: Sequence[str] | None = None) -> Circuit:
        """The neuron as comparators and logic gates, on the table's own columns and units.

        Parameters
        ----------
        feature_names : sequence of str, optional
            By default the training data's column names or, without any, x0, x1 and so on.

        Returns
        -------
        Circuit
        """
        check_is_fitted(self)
        if self.circuit_ is None:
            raise ValueError(
                "A trained soma cannot be pruned, so max_comparators=None made no circuit. "
                "Fit with a number of comparators, or with soma='fixed'."
            )
        training_names = getattr(self, "feature_names_in_", None)
        names = training_names if feature_names is None else feature_names
        if names is not None and np.shape(names) != (self.n_features_in_,):
            raise ValueError(
                f"feature_names must be {self.n_features_in_} names; got {reprlib.repr(names)}."
            )
        return Circuit(
            classes=self.classes_,
            n_features=self.n_features_in_,
            feature_names=None if names is None else [str(name) for name in names],
            training_names=training_names,
            **self.circuit_,
        )

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("loss", self.loss, ["log_loss", "squared_error"])
        if self.max_comparators is not None:
            check_int("max_comparators", self.max_comparators, 1, 200)

    def _reads_calendar(self) -> bool:
        return self.soma == "trained"  # Pruning could not state a weekday as a rule.

    def _finish(self, data: TrainingData, rng: np.random.Generator) -> None:
        # Pruning reads the soma as an OR, which a trained one is not.
        has_circuit = self.max_comparators is not None or self.soma == "fixed"
        self.circuit_ = self._extract_circuit(data, rng) if has_circuit else None
        fallback = self.fallback_
        while fallback is not None:
            fallback.circuit_, fallback = self.circuit_, fallback.fallback_

    def _extract_circuit(self, data: TrainingData, rng: np.random.Generator) -> dict[str, Any]:
        rows, pruned = data.rows, None
        if self.soma == "fixed":
            synapses = self.synapse_weights_, self.synapse_thresholds_
            pruned = prune(*synapses, self.dendrite_strengths_, rows.X)
        influence, identifier = self.feature_importances_, []
        if self.fallback_ is not None:
            identifier = self.identifier_["columns"]
            influence = influence + self.fallback_.feature_importances_
        teacher = Teacher(
            predict=lambda values: class_logits(self._table_outputs(values)).argmax(axis=1),
            influence=influence,
            nameable=nameable_categories(data.table, rows.group, identifier),
        )
        examples = Examples(data.table, data.y, rows.weight, len(self.classes_))
        return extract_circuit(
            examples, data.weight, teacher, pruned, self._encoder(), self.max_comparators, rng
        )

    def _soma_activation(self) -> str:
        return "softmax" if self.loss == "log_loss" else "sigmoid"

    def _outputs(self, X: FloatArray) -> FloatArray:
        V = self._soma_inputs(X)
        # The softmax of the sigmoids' logarithms is the sigmoids scaled to sum to 1.
        return log_expit(V) if self.soma_activation_ == "sigmoid" and V.shape[1] > 1 else V


class DNMRegressor(DNM, Regressor):
    """Dendritic neuron model (DNM) regressor, for one or several targets.

    The neuron is that of `DNMClassifier`. A trained soma is linear.
    A fixed one is the published sigmoid, whose output lies between
    ``sigmoid(-soma_slope * soma_threshold)`` and 1.

    Parameters
    ----------
    n_dendrites : int or "auto", default="auto"
        "auto" grows the neuron as in `DNMClassifier`. Otherwise it is 16, or 4 per target if that
        is more.
    synapse_slope, soma, soma_slope, soma_threshold, weight_range
        As in `DNMClassifier`.
    loss : {"squared_error", "poisson"}, default="squared_error"
        "poisson" is for counts and other non-negative targets. It minimises the Poisson deviance
        with a log link, so predictions are positive. It needs a trained soma.
    alpha : float, default=5.0
        Strength of the penalty. It is multiplied by an estimate of the noise, so exact data are
        fitted closely.
    scaling, categorical_features
        As in `DNMClassifier`.
    target_scaling : {"auto", "minmax"} or None, default="auto"
        How the targets are scaled for training. "auto" standardises them for a trained soma, and
        maps them to the middle 80% of a fixed soma's range. "minmax" maps them to [0, 1]. A Poisson
        loss always divides them by their mean.
    optimizer, max_evals, polish, max_iter, n_runs, n_jobs, random_state, verbose
        As in `DNMClassifier`.

    Attributes
    ----------
    soma_activation_ : {"identity", "exp", "sigmoid"}
        The soma's activation.
    link_ : {"identity", "log"}
        "log" with a Poisson loss, where the output is the exponential of what the soma receives.
    target_offset_, target_scale_ : ndarray of shape () or (n_targets,)
        A prediction is ``target_offset_ + target_scale_ * output``.
    loss_, loss_curve_
        As in `DNMClassifier`, on the scaled targets. So are the other attributes.

    See Also
    --------
    DNMClassifier : The same model for classification.
    ELMRegressor : More precise on a smooth function without noise.

    Examples
    --------
    >>> from sklearn.datasets import make_friedman1
    >>> from skmeta import DNMRegressor
    >>> X, y = make_friedman1(400, random_state=0)
    >>> neuron = DNMRegressor(random_state=0).fit(X[:300], y[:300])
    >>> neuron.score(X[300:], y[300:]) > 0.95
    True
    """

    def __init__(
        self,
        n_dendrites: int | str = "auto",
        *,
        synapse_slope: float = 1.0,
        soma: str = "trained",
        soma_slope: float = 1.0,
        soma_threshold: float = 0.5,
        weight_range: float | None = None,
        loss: str = "squared_error",
        alpha: float = 5.0,
        scaling: str | None = "robust",
        categorical_features: Any = "from_dtype",
        target_scaling: str | None = "auto",
        optimizer: str | Optimizer | None = "lshade",
        max_evals: int | None = None,
        polish: bool = True,
        max_iter: int = 500,
        n_runs: int = 1,
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        self.n_dendrites = n_dendrites
        self.synapse_slope = synapse_slope
        self.soma = soma
        self.soma_slope = soma_slope
        self.soma_threshold = soma_threshold
        self.weight_range = weight_range
        self.loss = loss
        self.alpha = alpha
        self.scaling = scaling
        self.categorical_features = categorical_features
        self.target_scaling = target_scaling
        self.optimizer = optimizer
        self.max_evals = max_evals
        self.polish = polish
        self.max_iter = max_iter
        self.n_runs = n_runs
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def _check_settings(self) -> None:
        super()._check_settings()
        if self.target_scaling is not None:
            check_choice("target_scaling", self.target_scaling, ["auto", "minmax"])
        if self.loss == "poisson" and self.soma == "fixed":
            raise ValueError("loss='poisson' requires soma='trained'; got soma='fixed'.")

    def _soma_activation(self) -> str:
        if self.soma == "fixed":
            return "sigmoid"
        return "exp" if self.loss == "poisson" else "identity"

    def _target_scaling(
        self, targets: FloatArray, weight: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        if self.target_scaling != "auto":
            return fit_scaling(targets, weight, self.target_scaling)
        if self.soma == "trained":
            return fit_scaling(targets, weight, "standard")
        low, span = fit_scaling(targets, weight, "minmax")
        floor = min(expit(-self.soma_slope * self.soma_threshold), 0.99)
        scale = span / (0.8 * (1 - floor))
        return low - np.where(scale < np.inf, scale, 0) * (floor + 0.1 * (1 - floor)), scale

    def _outputs(self, X: FloatArray) -> FloatArray:
        V = self._soma_inputs(X)
        return expit(V) if self.soma_activation_ == "sigmoid" else V
