"""What a stored search must have in common with this one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import clone

from skmeta.engine import (
    INERT_SETTINGS,
    Fingerprint,
    describe,
    describe_v1,
    digest,
    digest_v1,
    digests,
    is_installed,
)
from skmeta.search._cross_validation import CrossValidation
from skmeta.search.reuse import nested_values, user_functions
from skmeta.spaces import Axis, Choices, Space

SETTING = "estimator's "


def description(cv: CrossValidation, scoring: Any) -> dict[str, Any]:
    """The data and the settings, under the names that a refusal gives. No trust excuses these."""
    estimator = clone(cv.estimator)
    settings = estimator.get_params(deep=False)
    found = describe(estimator, code=False)
    by_name = isinstance(scoring, list | tuple | set)
    return {
        "kind": "MetaSearchCV",
        **{name: digest(value) for name, value in _data(cv, is_version_1=False).items()},
        "folds": digest(_folds(cv)),
        "scoring": sorted(scoring) if by_name else _shown(scoring, "functions"),
        "error_score": str(float(cv.error_score) if cv.error_score != "raise" else "raise"),
        "return_train_score": "train" in cv.sides,
        "estimator": type(estimator).__qualname__,
        **{
            SETTING + path: _shown(settings.get(path, found), found[path]) for path in found if path
        },
    }


def same_data_as(
    stored: Mapping[str, Any], cv: CrossValidation, is_version_1: bool
) -> dict[str, Any]:
    """The stored digests that are of these data, under whichever version of pandas."""
    return {
        name: stored[name]
        for name, value in _data(cv, is_version_1).items()
        if name in stored and stored[name] in digests(value, version=1 if is_version_1 else 2)
    }


def renamed_digests(space: Space) -> dict[str, str]:
    """Today's digest of each listed object, by those that an earlier release may have stored."""
    choices = [axis for axes in space.alternatives for axis in axes.values()]
    listed = [value for axis in choices if isinstance(axis, Choices) for value in axis.listed]
    return {
        old: digest(value) for value in listed if not _is_plain(value) for old in digests(value)
    }


def code_fingerprint(cv: CrossValidation, scoring: Any) -> Fingerprint:
    """The user's functions with all that they read, and the methods of the user's estimators.

    What those methods read is left to the check by behaviour: most of it is logs and switches.
    """
    functions, methods = [], {}
    for part in nested_values(cv.estimator):
        if hasattr(part, "get_params"):
            classes = {cls.__qualname__ for cls in type(part).__mro__}
            for method in user_functions(part):
                is_defined_there = method.__qualname__.rpartition(".")[0] in classes
                if is_defined_there and not is_installed(method.__module__):
                    methods[method.__qualname__] = method.__code__
        elif callable(part):
            functions.append(part)
    return Fingerprint(
        {
            "the estimator's functions": functions or None,
            "the estimator's methods": methods or None,
            "scoring": None if isinstance(scoring, list | tuple | set) else scoring,
            "fit parameters": {n: v for n, v in cv.routed.fit.items() if not _is_data(v)} or None,
        }
    )


def description_v1(
    cv: CrossValidation, scoring: Any, stored: Mapping[str, Any], *, trust: bool
) -> dict[str, Any]:
    """The same as format 1 has it, less what does not count."""

    def brief(value: Any) -> Any:
        return value if _is_plain(value) else digest_v1(value)

    kind, settings = describe_v1(cv.estimator)  # Those that are not at their defaults.
    names = stored.get("estimator", "").partition("(")[2]
    job = {
        "kind": "MetaSearchCV",
        **{name: digest_v1(value) for name, value in _data(cv, is_version_1=True).items()},
        "folds": digest_v1(_folds(cv)),
        "scoring": brief(sorted(scoring) if isinstance(scoring, list | tuple) else scoring),
        "error_score": str(cv.error_score),
        "return_train_score": "train" in cv.sides,
        "estimator": f"{kind}({names}",
        **{name: None for name in stored if name.startswith(SETTING)},
        **{SETTING + name: brief(value) for name, value in settings},
    }
    excused = {SETTING + name for name in INERT_SETTINGS}
    if trust:  # A digest of format 1 mixes code with settings.
        excused |= {SETTING + name for name, value in settings if not _is_plain(value)}
        excused |= set() if _is_plain(scoring) else {"scoring"}
    return {name: value for name, value in job.items() if name not in excused}


def record_v1(
    space: Space, stored: Mapping[str, Any], axes: list[Any], alternative: int, codes: dict
) -> dict[str, Any] | None:
    """A candidate of format 1 by its values. ``axes`` are the space's digests in that format.

    A float is a value. An integer may be the position of a choice, so its meaning is lost once
    that parameter's range has changed: then the result is None.
    """
    record = {}
    for name, code in codes.items():
        key = f"space of {name}" + (f" in alternative {alternative}" if alternative else "")
        if isinstance(code, float):
            record[name] = code
        elif alternative < len(axes) and axes[alternative].get(name) == stored[key]:
            record[name] = space.alternatives[alternative][name].record(code)
        else:
            return None
    return record


def axes_v1(space: Space) -> list[dict[str, str]]:
    return [
        {name: digest_v1(_axis_v1(axis)) for name, axis in axes.items()}
        for axes in space.alternatives
    ]


def _axis_v1(axis: Axis) -> Any:
    """An axis as format 1 describes it. This must never change."""
    if isinstance(axis, Choices):
        return describe_v1(list(axis.listed))
    codes = [axis.code(u) for u in np.linspace(0, 1, 7)]
    return [f"{code:.9g} at {axis.coordinate(code):.6f}" for code in codes]


def _data(cv: CrossValidation, is_version_1: bool) -> dict[str, Any]:
    params = [
        {name: value for name, value in each.items() if is_version_1 or _is_data(value)}
        for each in (cv.routed.fit, cv.routed.score)
    ]
    return {"data X": cv.X, "data y": cv.y, "fit parameters": params}


def _folds(cv: CrossValidation) -> list[list[np.ndarray]]:
    return [[np.asarray(rows, np.int64) for rows in fold] for fold in cv.folds]


def _is_data(value: Any) -> bool:
    is_numbers = isinstance(value, list | tuple) and all(map(_is_plain, value))
    return is_numbers or hasattr(value, "shape") or _is_plain(value)


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | int | float | None)


def _shown(value: Any, otherwise: str) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value if _is_plain(value) else otherwise
