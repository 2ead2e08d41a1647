"""Weighted means of fitted models, as estimators."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import logit
from sklearn.base import BaseEstimator, ClassifierMixin, MetaEstimatorMixin, RegressorMixin, clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skmeta._typing import FloatArray
from skmeta._validation import check_choice, check_real
from skmeta.search.reuse import copy_of

# Probabilities are kept this far from 0 and 1 where they stand in for decision values.
MIN_PROBABILITY = 1e-6


class Ensemble(MetaEstimatorMixin, BaseEstimator):
    """What the two ensembles share: their models, and the weights of those."""

    members_: dict[str, Any]

    def __init__(self, estimators: Sequence[Any], weights: Sequence[float] | None = None) -> None:
        self.estimators = estimators
        self.weights = weights

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Fit each of ``estimators`` once, in place of any models that the ensemble holds.

        Parameters
        ----------
        X, y : array-like
            Training data and targets, as the estimators take them.
        **params
            For each estimator's ``fit``.

        Returns
        -------
        self
        """
        given = [1] * len(self.estimators) if self.weights is None else self.weights
        weights = [check_real("Each of weights", weight, 0) for weight in given]
        if len(weights) != len(self.estimators) or not sum(weights):
            raise ValueError(
                f"weights must hold a number for each of the {len(self.estimators)} estimators, "
                f"at least one of them positive; got {self.weights!r}."
            )
        models = [clone(estimator) for estimator in self.estimators]
        for model in models:
            model.fit(copy_of(X), copy_of(y), **{n: copy_of(v) for n, v in params.items()})
        self.__dict__.pop("members_", None)
        return self._adopt(models, weights)

    @property
    def n_features_in_(self) -> int:
        """The number of features that the models were fitted on."""
        return self.estimators_[0].n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of those features, if they had any."""
        return self.estimators_[0].feature_names_in_

    def __sklearn_tags__(self) -> Tags:
        tags, theirs = super().__sklearn_tags__(), [get_tags(each) for each in self.estimators]
        tags.input_tags.allow_nan = all(each.input_tags.allow_nan for each in theirs)
        tags.input_tags.sparse = all(each.input_tags.sparse for each in theirs)
        tags.target_tags.multi_output = all(each.target_tags.multi_output for each in theirs)
        return tags

    def _adopt(self, models: Sequence[Any], weights: ArrayLike) -> Self:
        self.estimators_ = list(models)
        self.weights_ = np.divide(weights, np.asarray(weights).sum())
        return self

    def _responses(self, method: str, X: Any) -> Iterator[Any]:
        """Each model's answer, one at a time, so that many models need no more memory than one."""
        return (respond(model, method, X) for model in self.estimators_)

    def _mean(self, responses: Iterable[Any]) -> Any:
        total = None
        for weight, response in zip(self.weights_, responses, strict=True):
            term = weight * np.asarray(response, float)
            if total is None:
                total = term
            else:  # Given a column as y, some models answer with a column and others with a vector.
                total += term.reshape(total.shape)
        return total


class EnsembleRegressor(RegressorMixin, Ensemble):
    """A weighted mean of regressors; the ``ensemble_`` of a `MetaSearchCV`.

    Parameters
    ----------
    estimators : list of regressors
        The members, unfitted.
    weights : list of float, optional
        One for each member; equal by default.

    Attributes
    ----------
    estimators_ : list of regressors
        The fitted models, one per member. After ``ensemble=True`` on folds that are not ordered in
        time: ``best_estimator_``, and one model per fold for each other member.
    weights_ : ndarray
        The weight of each of ``estimators_``. They sum to 1.
    members_ : dict of lists
        After a search, columns for a DataFrame with a row for each member: its ``index`` in
        ``cv_results_``, its ``weight``, its ``mean_test_score`` and its ``estimator``.

    See Also
    --------
    EnsembleClassifier : The same for classification.

    Examples
    --------
    >>> from sklearn.dummy import DummyRegressor
    >>> from skmeta.search import EnsembleRegressor
    >>> members = [DummyRegressor(strategy="mean"), DummyRegressor(strategy="median")]
    >>> EnsembleRegressor(members, [3, 1]).fit([[0], [0], [0]], [0, 0, 12]).predict([[0]])
    array([3.])
    """

    def predict(self, X: Any) -> FloatArray:
        """The weighted mean of the models' predictions for the rows of ``X``."""
        check_is_fitted(self)
        return self._mean(self._responses("predict", X))


def _all_have(ensemble: Ensemble, method: str) -> bool:
    models = getattr(ensemble, "estimators_", ensemble.estimators)
    return all(hasattr(model, method) for model in models)


def _has_probabilities(ensemble: Ensemble) -> bool:
    return _all_have(ensemble, "predict_proba")


def _has_decision_values(ensemble: Ensemble) -> bool:
    """Also where some have only probabilities, if the members would otherwise share neither."""
    if _has_probabilities(ensemble):
        return _all_have(ensemble, "decision_function")
    return all(
        hasattr(model, "decision_function") or hasattr(model, "predict_proba")
        for model in getattr(ensemble, "estimators_", ensemble.estimators)
    )


class EnsembleClassifier(ClassifierMixin, Ensemble):
    """A weighted mean of classifiers; the ``ensemble_`` of a `MetaSearchCV`.

    Parameters
    ----------
    estimators : list of classifiers
        The members, unfitted.
    weights : list of float, optional
        One for each member; equal by default.
    vote_by : {"predict", "predict_proba", "decision_function"}, default="predict"
        What `predict` averages: the members' votes, probabilities or decision values. A search
        takes probabilities or decision values where each candidate's own predictions follow them.
        Several outputs need votes.

    Attributes
    ----------
    estimators_, weights_, members_
        As in `EnsembleRegressor`.
    classes_ : ndarray, or a list of them for several outputs
        The classes that any of the models has seen.

    See Also
    --------
    EnsembleRegressor : The same for regression.

    Examples
    --------
    >>> from sklearn.dummy import DummyClassifier
    >>> from skmeta.search import EnsembleClassifier
    >>> members = [DummyClassifier(strategy="constant", constant=label) for label in "ab"]
    >>> EnsembleClassifier(members, [1, 3]).fit([[0], [0]], ["a", "b"]).predict_proba([[0]])
    array([[0.25, 0.75]])
    """

    def __init__(
        self,
        estimators: Sequence[Any],
        weights: Sequence[float] | None = None,
        *,
        vote_by: str = "predict",
    ) -> None:
        super().__init__(estimators, weights)
        self.vote_by = vote_by

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Fit each of ``estimators`` once, as in `EnsembleRegressor.fit`."""
        methods = ("predict", "predict_proba", "decision_function")
        check_choice("vote_by", self.vote_by, [name for name in methods if hasattr(self, name)])
        shape = y.shape if hasattr(y, "shape") else np.asarray(y).shape
        if self.vote_by != "predict" and len(shape) == 2 and shape[1] > 1:
            raise ValueError(
                f"vote_by must be 'predict' for several outputs; got {self.vote_by!r}."
            )
        return super().fit(X, y, **params)

    def predict(self, X: Any) -> np.ndarray:
        """The class with the highest weighted vote or mean score, for each row of ``X``."""
        check_is_fitted(self)
        if self.vote_by == "predict":
            return _vote(self._responses("predict", X), self.weights_)
        return self.classes_[top_class(getattr(self, self.vote_by)(X))]

    @available_if(_has_probabilities)
    def predict_proba(self, X: Any) -> Any:
        """The weighted mean of the probabilities. A model gives 0 to a class that it never saw."""
        check_is_fitted(self)
        answers = zip(self.estimators_, self._responses("predict_proba", X), strict=True)
        if not isinstance(self.classes_, list):
            return self._mean_probabilities(
                _spread(_by_label(p, model), model.classes_, self.classes_) for model, p in answers
            )
        by_output = zip(
            *(map(_spread, p, model.classes_, self.classes_) for model, p in answers), strict=True
        )
        return [self._mean_probabilities(probabilities) for probabilities in by_output]

    @available_if(_has_probabilities)
    def predict_log_proba(self, X: Any) -> Any:
        """The logarithm of `predict_proba`."""
        probabilities = self.predict_proba(X)
        with np.errstate(divide="ignore"):
            if isinstance(probabilities, list):
                return [np.log(each) for each in probabilities]
            return np.log(probabilities)

    @available_if(_has_decision_values)
    def decision_function(self, X: Any) -> FloatArray:
        """The weighted mean of the decision values. A model without them gives its log-odds."""
        check_is_fitted(self)
        answers = zip(self.estimators_, self._responses("decision_function", X), strict=True)
        return self._mean(_spread_decisions(d, m.classes_, self.classes_) for m, d in answers)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The accuracy of `predict`. With several outputs, a row counts if all are right."""
        check_is_fitted(self)
        if not isinstance(self.classes_, list) or sparse.issparse(y):
            return super().score(X, y, sample_weight)
        are_right = (self.predict(X) == np.asarray(y)).all(axis=1)
        return float(np.average(are_right, weights=sample_weight))

    def _mean_probabilities(self, probabilities: Iterable[FloatArray]) -> FloatArray:
        """Rounding can carry a mean of ones above 1, which scikit-learn's metrics refuse."""
        return np.minimum(self._mean(probabilities), 1)

    def _adopt(self, models: Sequence[Any], weights: ArrayLike) -> Self:
        self.classes_ = all_classes(models)
        return super()._adopt(models, weights)


def respond(model: Any, method: str, X: Any) -> Any:
    """A model's answer as a dense array, or as a list of them for several outputs."""
    if method == "decision_function" and not hasattr(model, method):
        probabilities = np.asarray(_by_label(respond(model, "predict_proba", X), model), float)
        log_odds = logit(np.clip(probabilities, MIN_PROBABILITY, 1 - MIN_PROBABILITY))
        binary = not isinstance(model.classes_, list) and len(model.classes_) == 2
        return log_odds[:, 1] if binary else log_odds
    # A step that writes to its input would otherwise change what the next model is given.
    response = getattr(model, method)(copy_of(X))
    if method != "predict_proba":
        return response.toarray() if sparse.issparse(response) else np.asarray(response)
    if isinstance(response, list) and np.ndim(response[0]) == 2:
        return [_in_double_precision(each) for each in response]
    return _in_double_precision(response)


def top_class(support: FloatArray) -> np.ndarray:
    """The index of each row's class, from probabilities or decision values."""
    return (support > 0).astype(int) if support.ndim == 1 else support.argmax(axis=1)


def all_classes(models: Sequence[Any]) -> Any:
    """The union of the models' classes. A list holds those of several outputs."""
    known = [model.classes_ for model in models]
    if all(_of_several_outputs(classes) for classes in known):
        return [_union(classes) for classes in zip(*known, strict=True)]
    return _union([classes for classes in known if not _of_several_outputs(classes)])


def _of_several_outputs(classes: Any) -> bool:
    return isinstance(classes, list) and np.ndim(classes[0]) == 1


def _union(class_lists: Sequence[Any]) -> np.ndarray:
    if all(np.array_equal(classes, class_lists[0]) for classes in class_lists):
        return np.asarray(class_lists[0])
    return np.unique(np.concatenate(class_lists))


def _in_double_precision(probabilities: ArrayLike) -> FloatArray:
    """Rows that sum to 1 in single precision do so again, or scikit-learn's metrics would warn."""
    if (probabilities := np.asarray(probabilities)).dtype != np.float32:
        return probabilities
    sums = probabilities.sum(axis=-1, keepdims=True, dtype=float)
    return probabilities / np.where(np.isclose(sums, 1), sums, 1)


def _by_label(probabilities: Any, model: Any) -> Any:
    """Of the two ways to give the probabilities of several labels, the one with a column each."""
    if not isinstance(probabilities, list):
        return probabilities
    pairs = zip(probabilities, model.classes_, strict=True)
    return np.column_stack([p @ (classes == 1) for p, classes in pairs])


def _spread(values: Any, own_classes: Any, classes: Any, fill: Any = 0.0) -> FloatArray:
    """One column for each of ``classes``, with ``fill`` for those that are not the model's own."""
    if _of_several_outputs(own_classes) or np.array_equal(own_classes, classes):
        return values
    column_of = {label: j for j, label in enumerate(classes)}
    spread = np.full((len(values), len(classes)), fill, float)
    spread[:, [column_of[label] for label in own_classes]] = values
    return spread


def _spread_decisions(values: FloatArray, own_classes: Any, classes: Any) -> FloatArray:
    if _of_several_outputs(own_classes) or np.array_equal(own_classes, classes):
        return values
    if values.ndim == 1:
        values = np.column_stack([-values, values])
    # A class that the model never saw comes last by a margin. Minus infinity would be a veto.
    values = _spread(values, own_classes, classes, fill=values.min(axis=1, keepdims=True) - 1)
    return (values[:, 1] - values[:, 0]) / 2 if len(classes) == 2 else values


def _vote(predictions: Iterable[np.ndarray], weights: FloatArray) -> np.ndarray:
    """The label with the most weight in each cell. Of equals, that of the earliest model."""
    labels = np.stack(list(predictions))
    cells = labels.reshape(len(labels), -1)
    distinct, codes = np.unique(cells, return_inverse=True)
    codes, columns = codes.reshape(cells.shape), np.arange(cells.shape[1])
    totals = np.zeros((len(distinct), len(columns)))
    for weight, votes in zip(weights, codes, strict=True):
        totals[votes, columns] += weight
    winners = totals[codes, columns].round(12).argmax(axis=0)  # Rounded, so that ties are ties.
    return cells[winners, columns].reshape(labels.shape[1:])
