"""Sending a search's predictions to its ensemble, where it has one."""

import copy
from collections.abc import Callable
from typing import Any

from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from skmeta.search._sklearn import BaseSearchCV


def _predictor_has(method: str) -> Callable[[Any], bool]:
    def check(search: "DelegatingSearch") -> bool:
        if hasattr(search, "ensemble_"):
            getattr(search.ensemble_, method)
        elif search.ensemble and not search.refit:
            getattr(search.estimator, method)
        else:
            getattr(super(DelegatingSearch, search), method)
        return True

    return check


class DelegatingSearch(BaseSearchCV):
    """A search whose predictions come from ``ensemble_``, or else from ``best_estimator_``."""

    ensemble: bool | str

    @available_if(_predictor_has("predict"))
    def predict(self, X: Any) -> Any:
        """Predict with ``ensemble_`` if there is one, and otherwise with ``best_estimator_``."""
        return self._inherited().predict(X)

    @available_if(_predictor_has("predict_proba"))
    def predict_proba(self, X: Any) -> Any:
        """The probability of each class, from the model that `predict` uses."""
        return self._inherited().predict_proba(X)

    @available_if(_predictor_has("predict_log_proba"))
    def predict_log_proba(self, X: Any) -> Any:
        """The logarithms of `predict_proba`."""
        return self._inherited().predict_log_proba(X)

    @available_if(_predictor_has("decision_function"))
    def decision_function(self, X: Any) -> Any:
        """The decision values, from the model that `predict` uses."""
        return self._inherited().decision_function(X)

    def score(self, X: Any, y: Any = None, **params: Any) -> float:
        """Score the model that `predict` uses, by the metric that chose it.

        Parameters
        ----------
        X : array-like, DataFrame or sparse matrix of shape (n_samples, n_features)
            Test data.
        y : array-like of shape (n_samples,) or (n_samples, n_outputs), optional
            Targets.
        **params
            For the scorer, if metadata routing is enabled.

        Returns
        -------
        float
        """
        return self._inherited().score(X, y, **params)

    @property
    def classes_(self) -> Any:
        """The class labels, if the estimator is a classifier."""
        return self._inherited().classes_

    @property
    def n_features_in_(self) -> int:
        """The number of features seen in `fit`."""
        return self._inherited().n_features_in_

    def __sklearn_is_fitted__(self) -> bool:
        result = "best_estimator_" if self.refit else "cv_results_"
        return hasattr(self, "ensemble_") or hasattr(self, result)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = get_tags(self.estimator).target_tags.multi_output
        return tags

    def _inherited(self) -> Any:
        """scikit-learn's methods, on a search that has the ensemble as its best estimator."""
        search = self
        if hasattr(self, "ensemble_"):
            search = copy.copy(self)
            search.best_estimator_ = self.ensemble_
            search.refit = self.refit if isinstance(self.refit, str) else self.steering_metric_
        elif self.ensemble and not self.refit:
            check_is_fitted(self, "ensemble_")
        return super(DelegatingSearch, search)
