"""Cutting a fitted booster or forest to the model that a smaller number of rounds would give.

That holds where no round changes an earlier one and the seed is fixed. Only the classes named
here count: a subclass may fit or predict in another way.
"""

import copy
from collections.abc import Callable, Collection
from typing import Any

from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.pipeline import Pipeline

from skmeta.search.reuse._randomness import ignores_its_seed

ROUNDS_NAMES = ("n_estimators", "max_iter")

# LightGBM's other names for the number of rounds, and for the kind of boosting.
LIGHTGBM_ROUNDS = (
    *("num_iterations", "num_iteration", "n_iter", "max_iter", "nrounds"),
    *("num_tree", "num_trees", "num_round", "num_rounds", "num_boost_round"),
)
LIGHTGBM_BOOSTING = ("boosting_type", "boosting", "boost")
# XGBoost's settings for dropout, which rescales earlier trees, and for what watches the rounds.
XGBOOST_OBSTACLES = ("rate_drop", "one_drop", "callbacks", "early_stopping_rounds")
# Other arguments of fit, such as callbacks and eval_set, may steer or end the rounds.
HARMLESS_FIT_PARAMS = ("sample_weight", "categorical_feature", "feature_name", "feature_weights")


def rounds_parameter(
    model: Any, n_rows: int, fit_params: Collection[str], *, inspected: bool = False
) -> str | None:
    """The full name of a fitted model's number of rounds, or None if it cannot be cut exactly.

    A model that is ``inspected`` must be right in its attributes, and not only in its predictions.
    """
    if type(model) is Pipeline:
        step, learner = model.steps[-1]
        inner = rounds_parameter(learner, n_rows, fit_params, inspected=inspected)
        return inner and f"{step}__{inner}"
    if type(model) is TransformedTargetRegressor:
        inner = rounds_parameter(model.regressor_, n_rows, fit_params, inspected=inspected)
        return inner and f"regressor__{inner}"
    cutter = _cutter(model)
    if cutter is None or any(n.rpartition("__")[2] not in HARMLESS_FIT_PARAMS for n in fit_params):
        return None
    if cutter in _PRIVATE_PARTS and _PRIVATE_PARTS[cutter] not in vars(model):
        return None
    settings = model.get_params(deep=False)
    # Without a seed, XGBoost and LightGBM use a fixed one.
    if cutter is _cut_xgboost:
        exact = settings["booster"] in (None, "gbtree")
        exact &= not any(settings.get(name) for name in XGBOOST_OBSTACLES)
        exact &= not (inspected and _has_categories(model.get_booster()))
    elif cutter is _cut_lightgbm:
        exact = all(settings.get(name, "gbdt") in ("gbdt", "goss") for name in LIGHTGBM_BOOSTING)
        exact &= not any(name in settings for name in LIGHTGBM_ROUNDS)
        # A round that finds no split leaves no tree, and nothing tells which round that was.
        exact &= model.booster_.current_iteration() == settings["n_estimators"]
    else:
        exact = settings["random_state"] is not None or ignores_its_seed(model, n_rows)
        exact &= not settings.get("oob_score")
    if not exact:
        return None
    return "max_iter" if cutter is _cut_histogram_boosting else "n_estimators"


def cut(model: Any, n_rounds: int) -> Any:
    """A model of the first rounds. It shares its parts with ``model``, which stays whole."""
    shorter = copy.copy(model)
    if type(model) is Pipeline:
        step, learner = model.steps[-1]
        shorter.steps = [*model.steps[:-1], (step, cut(learner, n_rounds))]
    elif type(model) is TransformedTargetRegressor:
        shorter.regressor_ = cut(model.regressor_, n_rounds)
        shorter.regressor = clone(shorter.regressor_)
    else:
        _CUTTERS[_class_name(model)](shorter, n_rounds)
    return shorter


def _cut_forest(model: Any, n: int) -> None:
    model.n_estimators, model.estimators_ = n, model.estimators_[:n]


def _cut_adaboost(model: Any, n: int) -> None:
    _cut_forest(model, n)
    model.estimator_weights_ = model.estimator_weights_[:n]
    model.estimator_errors_ = model.estimator_errors_[:n]


def _cut_gradient_boosting(model: Any, n: int) -> None:
    _cut_forest(model, n)
    model.n_estimators_, model.train_score_ = len(model.estimators_), model.train_score_[:n]
    if hasattr(model, "oob_scores_"):
        model.oob_scores_ = model.oob_scores_[:n]
        model.oob_improvement_ = model.oob_improvement_[:n]
        model.oob_score_ = model.oob_scores_[-1]


def _cut_histogram_boosting(model: Any, n: int) -> None:
    model.max_iter, model._predictors = n, model._predictors[:n]
    # The first of these scores is that of the model before any round.
    model.train_score_ = model.train_score_[: n + 1]
    model.validation_score_ = model.validation_score_[: n + 1]


def _cut_xgboost(model: Any, n: int) -> None:
    booster = model.get_booster()
    if _has_categories(booster):
        # A slice forgets the categories' names, and would misread a column that codes them anew.
        booster = booster.copy()
        booster.best_iteration = n - 1
    else:
        booster = booster[:n]
    model.n_estimators, model._Booster = n, booster


def _has_categories(booster: Any) -> bool:
    return "c" in (booster.feature_types or ())


def _cut_lightgbm(model: Any, n: int) -> None:
    booster = model.booster_
    model.n_estimators = n
    model._Booster = type(booster)(model_str=booster.model_to_string(num_iteration=n))


_CUTTERS: dict[str, Callable[[Any, int], None]] = {
    f"{family}{task}": cutter
    for task in ("Classifier", "Regressor")
    for family, cutter in [
        ("sklearn.RandomForest", _cut_forest),
        ("sklearn.ExtraTrees", _cut_forest),
        ("sklearn.AdaBoost", _cut_adaboost),
        ("sklearn.GradientBoosting", _cut_gradient_boosting),
        ("sklearn.HistGradientBoosting", _cut_histogram_boosting),
        ("xgboost.XGB", _cut_xgboost),
        ("lightgbm.LGBM", _cut_lightgbm),
    ]
}
# What these cutters replace. If a later version of its library renames it, nothing is cut.
_PRIVATE_PARTS: dict[Callable[[Any, int], None], str] = {
    _cut_histogram_boosting: "_predictors",
    _cut_xgboost: "_Booster",
    _cut_lightgbm: "_Booster",
}


def _class_name(model: Any) -> str:
    """Known by name, so that neither XGBoost nor LightGBM has to be installed."""
    return f"{type(model).__module__.partition('.')[0]}.{type(model).__name__}"


def _cutter(model: Any) -> Callable[[Any, int], None] | None:
    return _CUTTERS.get(_class_name(model))
