"""Whether fitting an estimator again gives the same model."""

import pickle
import random
from collections.abc import Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.svm import SVC, SVR

# Without a seed, these use a fixed one or NumPy's global generator, whose use can be observed.
KNOWN_LIBRARIES = ("sklearn", "xgboost", "lightgbm")
SEED_NAMES = ("random_state", "seed", "random_seed")
# Code that mentions one of these can draw without touching a global generator.
ENTROPY_NAMES = frozenset({"default_rng", "RandomState", "Random", "SystemRandom", "urandom"})
# Above this many rows, histogram boosting finds its bins on a random sample.
MAX_BINNED_ROWS = 200_000
_SVMS = SVC, SVR
_HISTOGRAM_BOOSTING = HistGradientBoostingClassifier, HistGradientBoostingRegressor


def global_random_state() -> int:
    """A number that changes with each draw from NumPy's or Python's global generator."""
    return hash((pickle.dumps(np.random.get_state(legacy=False)), random.getstate()))  # noqa: NPY002


def nested_values(value: Any) -> Iterator[Any]:
    """The value, and all that its parameters hold at any depth."""
    yield value
    if isinstance(value, Mapping):
        inner = list(value.values())
    elif isinstance(value, list | tuple):
        inner = list(value)
    elif isinstance(value, partial):
        inner = [value.func, value.args, value.keywords]
    else:
        inner = list(_params(value).values())
    for item in inner:
        if not isinstance(item, str | int | float | None):
            yield from nested_values(item)


def may_draw_unobserved(estimator: Any) -> bool:
    """Whether it may be random in a way that `global_random_state` does not show."""
    has_workers, lacks_seed = False, False
    for part in nested_values(estimator):
        params = _params(part)
        seeds = [params[name] for name in SEED_NAMES if name in params]
        has_workers |= params.get("n_jobs") not in (None, 1)
        if any(seed is not None for seed in seeds):
            continue
        lacks_seed |= bool(seeds)
        if seeds and not _is_known(type(part).__init__):
            return True
        if any(_mentions_entropy(function.__code__) for function in user_functions(part)):
            return True
    return lacks_seed and has_workers  # Draws in another process leave no trace in this one.


def has_user_code(estimator: Any) -> bool:
    """Whether any class or function in it comes from outside the known libraries."""
    return any(user_functions(part) for part in nested_values(estimator))


def may_ignore_its_seed(estimator: Any) -> bool:
    """Whether it is unseeded, and of a class that `ignores_its_seed` knows."""
    return type(estimator) in (*_SVMS, *_HISTOGRAM_BOOSTING) and estimator.random_state is None


def ignores_its_seed(fitted: Any, n_rows: int) -> bool:
    """Whether it is one of the common models that draw a seed and then make no use of it."""
    if type(fitted) in _SVMS:
        return getattr(fitted, "probability", False) is not True
    if type(fitted) in _HISTOGRAM_BOOSTING:
        uses_all_data = not fitted.do_early_stopping_ and fitted.max_features == 1
        return uses_all_data and n_rows <= MAX_BINNED_ROWS
    return False


def _params(value: Any) -> dict[str, Any]:
    if hasattr(value, "get_params") and not isinstance(value, type):
        return value.get_params(deep=False)
    return {}


def _is_known(function: Any) -> bool:
    return (getattr(function, "__module__", None) or "").partition(".")[0] in KNOWN_LIBRARIES


def user_functions(value: Any) -> list[FunctionType]:
    """The function or the object's methods, unless they come from a known library."""
    classes = [cls for cls in type(value).__mro__ if not _is_known(cls)]
    members = [value, *(member for cls in classes for member in vars(cls).values())]
    # scikit-learn wraps the transform methods of its subclasses.
    unwrapped = [getattr(each, "__wrapped__", each) for each in members if callable(each)]
    return [each for each in unwrapped if isinstance(each, FunctionType) and not _is_known(each)]


def _mentions_entropy(code: CodeType) -> bool:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return not ENTROPY_NAMES.isdisjoint(code.co_names) or any(map(_mentions_entropy, inner))
