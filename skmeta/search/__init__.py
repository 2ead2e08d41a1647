"""Hyperparameter search: ``MetaSearchCV``, the ways to spell its space, and its ensembles.

``_search.py`` has ``fit``. It splits the data (``_cross_validation.py``), chooses the parts of the
search (``_plan.py``), runs them (``loop/``) and tabulates the outcome (``_results.py``). The other
folders are what their names say. ``_dimensions.py`` and ``_ensemble.py`` only serve old pickles.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skmeta.search._importance import parameter_importances as parameter_importances
    from skmeta.search._search import MetaSearchCV
    from skmeta.search.defaults import default_space
    from skmeta.search.ensemble import EnsembleClassifier, EnsembleRegressor
    from skmeta.spaces import Categorical, Integer, Real

__all__ = [
    "Categorical",
    "EnsembleClassifier",
    "EnsembleRegressor",
    "Integer",
    "MetaSearchCV",
    "Real",
    "default_space",
]

# Names load on first use, so that a search's workers start without importing Numba.
_MODULES = {
    "Categorical": "spaces",
    "EnsembleClassifier": "search.ensemble",
    "EnsembleRegressor": "search.ensemble",
    "Integer": "spaces",
    "MetaSearchCV": "search._search",
    "Real": "spaces",
    "default_space": "search.defaults",
    "parameter_importances": "search._importance",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'skmeta.search' has no attribute {name!r}")
    return getattr(import_module(f"skmeta.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
