"""All that the search takes from scikit-learn's private API.

Each name is looked up when it is needed, and has a plain substitute in case a later version drops
it. ``tests/search/test_sklearn_private.py`` then fails under that name.
"""

import inspect
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple, TypeVar

import numpy as np
from sklearn import get_config
from sklearn.model_selection import RandomizedSearchCV
from sklearn.utils import _safe_indexing, indexable  # Both are in scikit-learn's API reference.
from sklearn.utils.metadata_routing import process_routing

Method = TypeVar("Method", bound=Callable[..., Any])

FUNCTIONS = {
    "_fit_context": "sklearn.base",
    "_check_method_params": "sklearn.utils.validation",
    "get_namespace_and_device": "sklearn.utils._array_api",
}

# It has no public module. It brings the tags, the delegation to best_estimator_ and the router.
BaseSearchCV: Any = RandomizedSearchCV.__base__


class Routed(NamedTuple):
    """The keyword arguments of a search's ``fit``, by whom they are for."""

    fit: dict[str, Any]
    split: dict[str, Any]
    score: dict[str, Any]
    # For scikit-learn's callbacks, by hook.
    callbacks: dict[str, dict[str, Any]]


def private(name: str) -> Any:
    """One of `FUNCTIONS`, or None if it is gone."""
    try:
        return getattr(import_module(FUNCTIONS[name]), name, None)
    except ImportError:
        return None


def fit_context(fit: Method) -> Method:
    """Have ``fit`` check the inherited arguments first, and tear its callbacks down at the end."""
    decorator = private("_fit_context")
    return decorator(prefer_skip_nested_validation=False)(fit) if decorator else fit


def params_at(X: Any, params: dict[str, Any], rows: Any = None) -> dict[str, Any]:
    """The parameters, with those that have an entry for each sample of ``X`` cut to ``rows``."""
    if not params:
        return {}
    if check := private("_check_method_params"):
        return check(X, params=params, indices=rows)
    n_samples = _length(X)
    return {
        name: _safe_indexing(indexable(value)[0], rows)
        if rows is not None and _length(value) == n_samples
        else value
        for name, value in params.items()
    }


def index_for(X: Any, rows: Any) -> Any:
    """Row numbers as an array that can index ``X``, which may be on another device."""
    if get_config()["array_api_dispatch"] and (locate := private("get_namespace_and_device")):
        xp, _, device = locate(X)
        return xp.asarray(rows, device=device)
    return np.asarray(rows)


def route(search: Any, scorer: Any, params: dict[str, Any]) -> Routed:
    """Share out the parameters as scikit-learn's searches do, with metadata routing or without."""
    weights = {name: params[name] for name in ["sample_weight"] if params.get(name) is not None}
    callbacks = dict.fromkeys(("on_fit_task_begin", "on_fit_task_end"), weights)
    if own_routing := getattr(search, "_get_routed_params_for_fit", None):
        routed = own_routing(params)
    elif get_config()["enable_metadata_routing"]:
        routed = process_routing(search, "fit", **params)
    else:
        fit_params = {name: value for name, value in params.items() if name != "groups"}
        takes_weights = has_plain_scorer(scorer) or "sample_weight" in _arguments(scorer)
        split_params = {"groups": params.get("groups")}
        return Routed(fit_params, split_params, weights if takes_weights else {}, callbacks)
    if "callback" in routed:  # From version 1.10 on.
        callbacks = {hook: dict(routed["callback"].get(hook) or {}) for hook in callbacks}
    parts = routed["estimator"]["fit"], routed["splitter"]["split"], routed["scorer"]["score"]
    return Routed(dict(parts[0]), dict(parts[1]), dict(parts[2]), callbacks)


def has_plain_scorer(scorer: Any) -> bool:
    """Whether it is scikit-learn's own, which only has a model predict or score."""
    return type(scorer).__module__.startswith("sklearn.metrics.")


def callback_context(search: Any, n_subtasks: int) -> Any:
    """The root of the tasks that callbacks are told of, or None before version 1.9."""
    start = getattr(search, "_init_callback_context", None)
    return start(max_subtasks=n_subtasks) if start else None


def has_callbacks(estimator: Any) -> bool:
    """Whether ``set_callbacks`` has given it any. There is no method that tells."""
    if not hasattr(estimator, "set_callbacks") or isinstance(estimator, type):
        return False
    return any(name.endswith("_callbacks") for name in getattr(estimator, "__dict__", ()))


def _length(value: Any) -> int | None:
    if getattr(value, "shape", None):
        return value.shape[0]
    return len(value) if isinstance(value, list | tuple) else None


def _arguments(function: Any) -> Any:
    return inspect.signature(function).parameters
