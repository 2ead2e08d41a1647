"""Finding the estimators inside pipelines, column transformers and other meta-estimators."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from inspect import Parameter, signature
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.feature_selection import SelectorMixin
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing

from skmeta.search.defaults._inputs import Inputs
from skmeta.search.defaults._table import family_of
from skmeta.spaces import is_number, token

# For these, 1 is a count and 1.0 is everything.
COUNT_OR_FRACTION = ("max_features", "max_samples", "min_samples_leaf", "min_samples_split")


@dataclass(frozen=True)
class Part:
    """An estimator, and its place in the one that is searched."""

    estimator: Any
    inputs: Inputs
    prefix: str = ""
    # The pipeline steps that its output goes through.
    followers: tuple[Any, ...] = ()
    # Whether it gets the search's own X and y, or what other parts make of them.
    has_raw_X: bool = True
    has_raw_y: bool = True

    @property
    def family(self) -> str | None:
        return family_of(self.estimator)

    @property
    def is_vectorizer(self) -> bool:
        return any("Vectorizer" in base.__name__ for base in type(self.estimator).__mro__)

    @property
    def params(self) -> dict[str, Any]:
        """Its current parameters. CatBoost lists only those that were passed."""
        listed = self.estimator.get_params(deep=False)
        return _defaults(type(self.estimator), inherited=False) | listed

    def is_set(self, name: str) -> bool:
        """Whether the user has given a parameter another value than its default."""
        value = self.params.get(name)
        default = _defaults(type(self.estimator), inherited=True).get(name)
        if is_number(value) and is_number(default) and name not in COUNT_OR_FRACTION:
            return bool(value != default)
        return token(value) != token(default)


def parts_of(estimator: Any, X: Any = None, y: Any = None) -> list[Part]:
    """The estimator, and all inside it whose parameters a search can set."""
    return list(_walk(Part(estimator, Inputs(lambda: (X, y)))))


def is_estimator(value: Any) -> bool:
    """Whether it is an instance with scikit-learn's interface."""
    return hasattr(value, "get_params") and hasattr(value, "fit") and not isinstance(value, type)


def _walk(part: Part) -> Iterator[Part]:
    yield part
    for name, child in _children(part):
        if is_estimator(child.estimator):
            yield from _walk(replace(child, prefix=f"{part.prefix}{name}__"))


def _children(part: Part) -> Iterator[tuple[str, Part]]:
    outer = part.estimator
    if isinstance(outer, Pipeline):
        yield from _steps(part)
        return
    if _is_closed(outer):
        return
    columns = {}
    if isinstance(outer, ColumnTransformer):
        columns = {name: selection for name, _, selection in outer.transformers}
    for name, inner in outer.get_params(deep=True).items():
        if "__" in name:
            continue
        child = replace(part, estimator=inner)
        if name in columns:
            inputs = part.inputs.then(partial(_select, columns[name]))
            child = replace(child, inputs=inputs, has_raw_X=False)
        elif name in ("final_estimator", "remainder"):
            child = replace(child, inputs=Inputs(lambda: (None, None)), has_raw_X=False)
        elif is_estimator(inner) and is_number(getattr(outer, "max_samples", None)):
            inputs = Inputs(partial(_first_rows, part.inputs, outer.max_samples))
            child = replace(child, inputs=inputs)
        elif isinstance(outer, TransformedTargetRegressor):
            if name != "regressor":
                continue
            inputs = part.inputs.then(partial(_transform_target, outer))
            child = replace(child, inputs=inputs, has_raw_y=False)
        yield name, child


def _steps(part: Part) -> Iterator[tuple[str, Part]]:
    steps = [(name, step) for name, step in part.estimator.steps if is_estimator(step)]
    for i, (name, step) in enumerate(steps):
        later = tuple(step for _, step in steps[i + 1 :])
        yield name, replace(part, estimator=step, followers=later + part.followers)
        part = replace(part, inputs=part.inputs.then(partial(_transform, step)), has_raw_X=False)


def _is_closed(estimator: Any) -> bool:
    """Whether what it holds is already fitted, is tuned by a search, or only ranks columns."""
    params = estimator.get_params(deep=False)
    return (
        isinstance(estimator, FrozenEstimator | SelectorMixin)
        or token(params.get("cv")) == token("prefit")
        or not params.keys().isdisjoint(("param_grid", "param_distributions", "search_spaces"))
    )


def _defaults(kind: type, *, inherited: bool) -> dict[str, Any]:
    """The constructor's defaults. XGBoost's classes pass most arguments on to a base class."""
    return {
        name: parameter.default
        for base in (reversed(kind.__mro__) if inherited else [kind])
        for name, parameter in signature(base.__init__).parameters.items()  # type: ignore[misc]
        if parameter.default is not Parameter.empty
    }


def _select(columns: Any, X: Any, y: Any) -> tuple[Any, Any]:
    return _safe_indexing(X, columns(X) if callable(columns) else columns, axis=1), y


def _first_rows(inputs: Inputs, size: float) -> tuple[Any, ...]:
    """As many rows as a bagging model gives each member: a count, or a share."""
    n_rows = size if isinstance(size, Integral) else size * (inputs.n_rows or 0)
    return tuple(_safe_indexing(each, slice(int(n_rows))) for each in inputs.data)


def _transform(step: Any, X: Any, y: Any) -> tuple[Any, Any]:
    # A copy, since a step may write to its input.
    return clone(step).fit_transform(*copy.deepcopy((X, y))), y


def _transform_target(wrapper: Any, X: Any, y: Any) -> tuple[Any, Any]:
    fitted = clone(wrapper).set_params(regressor=DummyRegressor()).fit(X, copy.deepcopy(y))
    return X, fitted.transformer_.transform(np.array(y, float).reshape(len(y), -1))
