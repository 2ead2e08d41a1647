"""The checks of the arguments of `MetaSearchCV` that come before any fit."""

import difflib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from skmeta._validation import (
    ArgumentTypeError,
    check_bool,
    check_callable,
    check_int,
    check_n_jobs,
    check_real,
)
from skmeta.engine import check_resume
from skmeta.search.ensemble import check_averageable
from skmeta.search.loop import Goal
from skmeta.spaces import Space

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


def check_goal(search: Any, goal: Goal, *, has_surrogate: bool) -> None:
    """Refuse ``steer_by`` and ``limits`` where other arguments cannot serve them."""
    if len(goal.objectives) > 1 and not has_surrogate:
        raise ValueError(
            "Only the surrogate can search for a trade-off, so with several names in steer_by, "
            f"optimizer must be 'auto' or 'surrogate'; got {search.optimizer!r}."
        )
    if search.racing and not goal.has_one_metric:
        raise ValueError(
            "racing=True prunes candidates by a single metric, so steer_by must name one; got "
            f"{search.steer_by!r}. Pass racing=False."
        )
    if search.ensemble and (times := list(filter(goal.is_time, goal.limits))):
        raise ValueError(
            "An ensemble takes as long as all its models together, so it cannot meet a limit "
            f"on {times[0]!r}. Pass ensemble=False, or remove that limit."
        )
    if search.ensemble and goal.deciding_time:
        raise ValueError(
            f"An ensemble is chosen by a metric, but steer_by={search.steer_by!r} asks for the "
            "fastest candidate. Pass ensemble=False."
        )


def check_space(search: Any, estimator: Any, space: Space) -> None:
    """Find a misspelt parameter now, not when its alternative first comes up."""
    models = []
    for candidate in space.variants() if search.ensemble else space.middles():
        model = clone(estimator)
        try:
            models.append(model.set_params(**clone(candidate.params, safe=False)))
        except ValueError as error:
            known = model.get_params()
            for name in candidate.params.keys() - known.keys():
                for nearest in difflib.get_close_matches(name, known, n=1):
                    error.add_note(f"For {name!r}, did you mean {nearest!r}?")
            raise
    if search.ensemble:
        check_averageable(models, search.scoring)
