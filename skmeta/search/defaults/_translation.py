"""A model's portfolio in the terms of a search space: its names, forms, units and ranges."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import is_classifier

from skmeta.search.defaults._inputs import Inputs
from skmeta.search.defaults._parts import Part
from skmeta.search.defaults._portfolio import (
    SOURCES,
    Size,
    learning_rate_for,
    portfolio,
    seconds_per_round,
)
from skmeta.search.defaults._table import TABLE
from skmeta.spaces import Axis, Choices, is_number

MIN_ROUNDS = 10
# Preparing the data and scoring take about as long as this many boosting rounds.
SETUP_ROUNDS = 25
# An MLP's portfolio was learnt with this max_iter. Fewer epochs take steps up to so much larger.
N_EPOCHS, MAX_STEP_GROWTH = 200, 10
# Values that switch a limit or a penalty off, for parameters whose default is no number.
UNLIMITED = 2**20
NEUTRAL: dict[str, Any] = {
    **dict.fromkeys(("max_depth", "max_leaf_nodes", "max_leaves"), UNLIMITED),
    **dict.fromkeys(("gamma", "reg_alpha", "max_delta_step"), 0),
    **dict.fromkeys(("colsample_bylevel", "colsample_bynode", "max_samples"), 1.0),
    "scale_pos_weight": 1,
}


class Translation:
    """Writes one model's portfolio as codes of the axes that search that model."""

    def __init__(self, part: Part, axes: Mapping[str, Axis], inputs: Inputs) -> None:
        assert part.family is not None
        self._part, self._axes, self._inputs = part, axes, inputs
        self._source, self._params = SOURCES[part.family], part.params
        self._aliases = {param.name: param.aliases.split() for param in TABLE[part.family]}
        self._task = "classification" if is_classifier(part.estimator) else "regression"
        self._size = _size_of(inputs, self._task)
        # Other kernels and boosters than those of the portfolio give its values another meaning.
        kernel, booster = self._params.get("kernel", "rbf"), self._params.get("booster")
        applies = kernel == "rbf" and booster != "gblinear"
        self.members = portfolio(self._source, self._task, self._size) if applies else []

    def point(self, i: int, seconds: float) -> tuple[dict[str, Any], float]:
        """A member's codes, with the rounds that fit into ``seconds``, and its estimated time."""
        point, estimate = self.members[i], 0.0
        if self._source.rounds is not None:
            per_round = seconds_per_round(self._source, point, self._size)
            setup = SETUP_ROUNDS if "learning_rate" in point else 0
            point = self._with_rounds(point, self._source.rounds, seconds / per_round - setup)
            estimate = per_round * (point[self._source.rounds] + setup)
        elif self._source.portfolio == "mlp":
            point = self._with_epochs(point)
        renamed = self._source.renamed
        codes = self._codes({renamed.get(n, n): v for n, v in self._in_units(point).items()})
        return codes and self._neutral_codes(point) | codes, estimate

    def _with_rounds(self, point: dict[str, Any], name: str, affordable: float) -> dict[str, Any]:
        """The point with the rounds that time and space allow, and a learning rate to match."""
        planned, rate = point[name], point.get("learning_rate")
        if rate and not self._searched("learning_rate"):  # Then the rounds follow the rate.
            planned = math.ceil(planned * rate / (self._effective("learning_rate", rate) or rate))
        n_rounds = int(min(planned, max(affordable, MIN_ROUNDS)))
        n_rounds = int(self._effective(name, n_rounds) or n_rounds)
        if rate:
            point = point | {"learning_rate": learning_rate_for(n_rounds, planned, rate)}
        return point | {name: n_rounds}

    def _with_epochs(self, point: dict[str, Any]) -> dict[str, Any]:
        """The point with larger steps, if ``max_iter`` allows fewer epochs than it had."""
        n_epochs = min(self._effective("max_iter", N_EPOCHS) or N_EPOCHS, N_EPOCHS)
        rate = point["learning_rate_init"] * min(N_EPOCHS / n_epochs, MAX_STEP_GROWTH)
        return point | {"learning_rate_init": rate, "max_iter": N_EPOCHS}

    def _in_units(self, point: dict[str, Any]) -> dict[str, Any]:
        """An SVM's portfolio is relative to the spread of the data. Steps are taken to scale it."""
        if self._source.portfolio != "svm":
            return point
        gamma = self._part.has_raw_X and self._inputs.gamma
        point = point | {"gamma": point["gamma"] * (gamma or 1 / self._size.n_columns)}
        if self._task == "regression" and self._part.has_raw_y:
            std = self._inputs.target_std or 1
            point |= {"C": point["C"] * std, "epsilon": point["epsilon"] * std}
        return point

    def _searched(self, name: str) -> str | None:
        """The full name under which the space has a parameter."""
        spellings = (self._part.prefix + each for each in [name, *self._aliases.get(name, [])])
        return next((each for each in spellings if each in self._axes), None)

    def _effective(self, name: str, wanted: Any) -> float | None:
        """The number that a parameter will have, if one asks for ``wanted``."""
        name = self._source.renamed.get(name, name)
        if searched := self._searched(name):
            code = self._code(name, self._axes[searched], wanted)
            value: Any = None if code is None else self._axes[searched].value(code)
        else:
            given = (self._params.get(each) for each in [*self._aliases.get(name, []), name])
            value = next(filter(is_number, given), self._source.implicit.get(name))
        return value if is_number(value) and value > 0 else None

    def _codes(self, values: Mapping[str, Any]) -> dict[str, Any]:
        codes = {}
        for name, value in values.items():
            if searched := self._searched(name):
                codes[searched] = self._code(name, self._axes[searched], value)
        return {name: code for name, code in codes.items() if code is not None}

    def _neutral_codes(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """Codes for parameters that the portfolio left at None, which no range can hold."""
        unset = {
            name: value
            for name, value in NEUTRAL.items()
            if name in self._params
            and self._params[name] in (None, -1)
            and (searched := self._searched(name))
            and self._axes[searched].encode(self._params[name]) is None
        }
        if "max_depth" in unset and "num_leaves" in point:
            leaves = self._source.renamed.get("num_leaves", "num_leaves")
            if not self._searched(leaves):  # Then only the depth can give the tree its size.
                unset["max_depth"] = math.ceil(math.log2(point["num_leaves"]))
        return self._codes(unset)

    def _code(self, name: str, axis: Axis, value: Any) -> Any:
        """The code of the value nearest to ``value``, in whichever form the axis has."""
        if isinstance(axis, Choices):
            distances = {
                code: abs(math.log((number + 1e-12) / (value + 1e-12)))
                for code in axis.codes()
                if (number := self._as_number(name, axis.value(code))) is not None
            }
            return min(distances, key=distances.__getitem__, default=None)
        example = axis.value(axis.code(0.5))
        unit = self._as_number(name, type(example)(1)) or 1
        return axis.nearest(round(value / unit) if isinstance(example, Integral) else value / unit)

    def _as_number(self, name: str, choice: Any) -> float | None:
        """A choice on the portfolio's scale: a share of columns or rows, or a count."""
        n_rows, n_columns = self._size.n_rows, self._size.n_columns
        if name == "max_features" and not is_number(choice):
            counts = {None: n_columns, "sqrt": n_columns**0.5, "log2": math.log2(n_columns)}
            return counts[choice] / n_columns if choice in counts else None
        if name == "hidden_layer_sizes" and isinstance(choice, tuple | list):
            return choice[0] if len(choice) == 1 else None
        if name == "gamma" and choice == "scale":
            return (self._part.has_raw_X and self._inputs.gamma) or 1 / n_columns
        if not is_number(choice) or choice < 0:
            return None
        if isinstance(choice, Integral):
            return int(choice) / {"max_features": n_columns, "max_samples": n_rows}.get(name, 1)
        return choice * n_rows if name == "min_samples_leaf" else choice


def _size_of(inputs: Inputs, task: str) -> Size:
    assert inputs.shape is not None
    y, (n_rows, n_columns) = inputs.data[1], inputs.shape
    n_outputs = 1
    if task == "classification" and not sparse.issparse(y):
        n_classes = len(set(np.ravel(y).tolist()))
        n_outputs = n_classes if n_classes > 2 else 1
    return Size(n_rows, n_columns, n_outputs)
