"""The checks of the arguments of `MetaSearchCV` that need no data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from skmeta._validation import (
    ArgumentTypeError,
    check_bool,
    check_callable,
    check_int,
    check_n_jobs,
    check_real,
)
from skmeta.engine import check_resume

# The arguments that may be None, with their checks.
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "n_iter": check_int,
    "batch_size": check_int,
    "patience": check_int,
    "racing": check_bool,
    "max_time": partial(check_real, low=0, above=True),
    "fit_timeout": partial(check_real, low=0, above=True),
    "callback": check_callable,
}


def check_arguments(search: Any) -> None:
    """Refuse bad values. scikit-learn checks the arguments that its own searches have."""
    for name, check in _CHECKS.items():
        if getattr(search, name) is not None:
            check(name, getattr(search, name))
    check_n_jobs(search.n_jobs)
    check_resume(search.resume)
    if search.n_iter is None and search.max_time is None and search.patience is None:
        raise ValueError("With n_iter=None, max_time or patience must end the search; set one.")
    if isinstance(search.param_distributions, str) and search.param_distributions != "auto":
        raise ValueError(
            "param_distributions must be 'auto', a dict with parameter names as keys, or a list of "
            f"such dicts; got {search.param_distributions!r}."
        )
    ensemble = search.ensemble
    if not (
        isinstance(ensemble, bool | np.bool_) or (isinstance(ensemble, str) and ensemble == "refit")
    ):
        raise ArgumentTypeError(f"ensemble must be True, False or 'refit'; got {ensemble!r}.")
    if ensemble and callable(search.refit):
        raise ValueError(
            "An ensemble is chosen by one metric, and would ignore a callable refit. Pass "
            "ensemble=False, or name the metric in refit and state your conditions in limits."
        )
