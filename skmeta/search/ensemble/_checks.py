"""What cannot be averaged, found before the first fit."""

import inspect
from collections.abc import Iterable
from typing import Any

from sklearn.utils import get_tags

# The classes whose `score` is accuracy or R².
_SAME_SCORE = (
    "ClassifierMixin",
    "RegressorMixin",
    "DummyClassifier",
    "DummyRegressor",
    "EnsembleClassifier",
    "KNeighborsClassifier",
    "MultiOutputClassifier",
    "RadiusNeighborsClassifier",
)
# And those whose `score` is that of the estimator that they wrap.
_PASS_SCORE_ON = ("RANSACRegressor", "RFE", "RFECV", "SelfTrainingClassifier")


def check_averageable(estimators: Iterable[Any], scoring: Any) -> None:
    """Refuse ``ensemble=True`` where the candidates' predictions cannot be averaged and scored."""
    kinds = set()
    for estimator in estimators:
        tags = get_tags(estimator)
        kinds.add(tags.estimator_type)
        if tags.estimator_type not in ("classifier", "regressor"):
            raise ValueError(
                "ensemble=True averages the predictions of classifiers or of regressors; "
                f"{estimator!r} is neither. Pass ensemble=False."
            )
        if tags.input_tags.pairwise:
            raise ValueError(
                "ensemble=True cannot take a precomputed kernel or metric, since each fold's "
                f"model needs different columns of it; got {estimator!r}. Pass ensemble=False."
            )
        if scoring is None and not _has_usual_score(estimator):
            raise ValueError(
                f"ensemble=True cannot apply the score method of {estimator!r} to an average of "
                "models. Name the metric in scoring, or make a scorer with make_scorer."
            )
    if len(kinds) > 1:
        raise ValueError(
            "ensemble=True cannot average classifiers with regressors, and param_distributions "
            "holds both. Pass ensemble=False."
        )


def _has_usual_score(estimator: Any) -> bool:
    """Whether its ``score`` is the accuracy or the R² of its predictions, as an ensemble's is."""
    # MLflow's autolog puts a wrapper of the inherited method on every class.
    method = inspect.unwrap(getattr(type(estimator), "score", None) or object)
    owner = getattr(method, "__qualname__", "").partition(".")[0]
    if owner == "Pipeline":  # imbalanced-learn has one too.
        return _has_usual_score(estimator[-1])
    if owner in _PASS_SCORE_ON:
        return estimator.estimator is None or _has_usual_score(estimator.estimator)
    return owner in _SAME_SCORE
