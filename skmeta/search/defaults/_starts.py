"""`starting_points`: a model's portfolio, translated into a search space."""

import math
from collections.abc import Iterator, Mapping
from itertools import chain, zip_longest
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import clone, is_classifier

from skmeta.search.defaults._inputs import Inputs
from skmeta.search.defaults._parts import Part, is_estimator, parts_of
from skmeta.search.defaults._portfolio import (
    SOURCES,
    Size,
    affordable_rounds,
    learning_rate_for,
    portfolio,
)
from skmeta.search.defaults._table import TABLE
from skmeta.spaces import Axis, Candidate, Choices, Space, is_number

# A starting point's rounds are cut until it is expected to take this share of the time.
TIME_SHARE = 1 / 3
MIN_ROUNDS = 10
# A space with more alternatives than this gets starting points for the first ones only.
MAX_ALTERNATIVES = 8
# Values that switch a limit or a penalty off, for parameters whose default is no number.
UNLIMITED = 2**20
NEUTRAL: dict[str, Any] = {
    **dict.fromkeys(("max_depth", "max_leaf_nodes", "max_leaves"), UNLIMITED),
    **dict.fromkeys(("gamma", "reg_alpha", "max_delta_step"), 0),
    **dict.fromkeys(("colsample_bylevel", "colsample_bynode", "max_samples"), 1.0),
    "scale_pos_weight": 1,
}


def starting_points(
    estimator: Any, space: Space, X: Any, y: Any, *, seconds: float | None = None
) -> list[Candidate]:
    """Candidates to try first, best first; none for a model without a portfolio.

    ``X`` and ``y`` are the rows of one training fold, and ``seconds`` is what all fits on that fold
    may take together. Nothing is fitted, and nothing is random.
    """
    inputs = Inputs(lambda: (X, y))
    if inputs.shape is None or 0 in inputs.shape or y is None:
        return []
    alternatives = range(min(len(space.alternatives), MAX_ALTERNATIVES))
    each = seconds and seconds / len(alternatives)
    lists = [_in_alternative(estimator, space, i, inputs, each) for i in alternatives]
    return [point for point in dict.fromkeys(chain(*zip_longest(*lists))) if point is not None]


def _in_alternative(
    estimator: Any, space: Space, alternative: int, inputs: Inputs, seconds: float | None
) -> list[Candidate]:
    axes = space.alternatives[alternative]
    base = space.nearest(estimator.get_params(), alternative)
    # What the alternative fixes or chooses, such as a step or a kernel, decides what applies.
    chosen = {
        name: value
        for name, value in base.params.items()
        if is_estimator(value) or axes[name].size == 1 or isinstance(value, str)
    }
    parts = parts_of(clone(estimator).set_params(**clone(chosen, safe=False)))
    if any("Vectorizer" in type(part.estimator).__name__ for part in parts):
        return []  # The portfolios were learnt on tables, and a vocabulary's size is not known.
    models = [part for part in parts if part.family in SOURCES]
    each = seconds and seconds / max(len(models), 1)
    lists = [_Translation(part, axes, inputs).points(each) for part in models]
    return [
        space.candidate(alternative, base.codes | dict(chain(*map(dict.items, codes))))
        for codes in zip_longest(*lists, fillvalue={})
        if any(codes)
    ]


class _Translation:
    """Writes one model's portfolio as codes of the axes that search that model."""

    def __init__(self, part: Part, axes: Mapping[str, Axis], inputs: Inputs) -> None:
        assert part.family is not None
        self._part, self._axes, self._inputs = part, axes, inputs
        self._source, self._params = SOURCES[part.family], part.params
        self._aliases = {param.name: param.aliases.split() for param in TABLE[part.family]}
        self._task = "classification" if is_classifier(part.estimator) else "regression"
        self._size = _size_of(inputs, self._task)

    def points(self, seconds: float | None) -> Iterator[dict[str, Any]]:
        # Other kernels and boosters than those of the portfolio give its values another meaning.
        if self._params.get("kernel", "rbf") != "rbf" or self._params.get("booster") == "gblinear":
            return
        for point in portfolio(self._source, self._task, self._size):
            values = self._in_units(self._with_rounds(point, seconds))
            codes = self._codes({self._source.renamed.get(n, n): v for n, v in values.items()})
            if codes:
                yield self._neutral_codes(point) | codes

    def _with_rounds(self, point: dict[str, Any], seconds: float | None) -> dict[str, Any]:
        """The point with the rounds that time and space allow, and a learning rate to match."""
        if (name := self._source.rounds) is None:
            return point
        n_rounds = planned = point[name]
        if seconds is not None:
            affordable = affordable_rounds(self._source, point, self._size, TIME_SHARE * seconds)
            n_rounds = int(min(planned, max(affordable, MIN_ROUNDS)))
        n_rounds = self._effective(name, n_rounds) or n_rounds
        if "learning_rate" not in point:
            return point | {name: n_rounds}
        rate = learning_rate_for(n_rounds, planned, point["learning_rate"])
        if not self._searched("learning_rate") and (fixed := self._effective("learning_rate", 0)):
            # The rate is given, so the rounds follow it.
            wanted = math.ceil(planned * point["learning_rate"] / fixed)
            n_rounds = min(wanted, n_rounds) if seconds is not None else wanted
        return point | {name: n_rounds, "learning_rate": rate}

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
            value = next(filter(is_number, given), None)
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
