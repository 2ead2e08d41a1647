"""Named variables: the box that the optimizer searches, and the dicts that the user's code gets.

Workers run this. It stands apart so that they import neither Numba nor scikit-learn.
"""

import math
import reprlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from skmeta._typing import FloatArray
from skmeta._validation import ArgumentTypeError, check_choice
from skmeta.constraints import Constraint
from skmeta.engine import digest
from skmeta.spaces import Axis, Choices, Space, is_number

# Up to this many integers are searched as such, even on a log scale, so that none is tried twice.
MAX_PLAIN_INTEGERS = 20
_QUANTILES = np.linspace(0, 1, 7)


class Range:
    """A variable on a linear scale. Its coordinate is its value, or the number of steps to it."""

    is_numeric = True

    def __init__(self, axis: Axis) -> None:
        self.axis = axis
        self.bounds = axis.code(0), axis.code(1)
        self.is_integer = axis.size < math.inf
        self.is_plain = all(axis.value(end) == end for end in self.bounds)
        # Values that the user has given, which must not come back changed by rounding.
        self._exact: dict[float, Any] = {}

    def value(self, coordinate: float) -> Any:
        if coordinate in self._exact:
            return self._exact[coordinate]
        return self.axis.value(self._code(coordinate))

    def column(self, coordinates: FloatArray) -> NDArray[Any]:
        """The values at many coordinates."""
        if self.is_plain and not self._exact:
            return coordinates.astype(int if self.is_integer else float)
        return np.array([self.value(each) for each in coordinates.tolist()])

    def numbers(self, coordinates: FloatArray) -> FloatArray:
        """The values or, where they are no numbers, their positions among the choices."""
        return self.column(coordinates).astype(float) if self.is_numeric else coordinates

    def locate(self, code: Any) -> float:
        """The coordinate of one of the axis's codes."""
        coordinate = float(np.clip(self._coordinate(code), *self.bounds))
        if self._code(coordinate) != code:
            self._exact[coordinate] = self.axis.value(code)
        return coordinate

    def description(self) -> Any:
        """JSON that fixes what a coordinate stands for."""
        codes = map(self.axis.code, _QUANTILES)
        return [type(self).__name__, *(f"{self.axis.value(code):.9g}" for code in codes)]

    def _code(self, coordinate: float) -> Any:
        return int(coordinate) if self.is_integer else coordinate

    def _coordinate(self, code: Any) -> float:
        return code


class Quantile(Range):
    """A variable on a log scale or with a distribution. Its coordinate is the quantile."""

    def __init__(self, axis: Axis) -> None:
        super().__init__(axis)
        self.bounds, self.is_integer, self.is_plain = (0, 1), False, False

    def column(self, coordinates: FloatArray) -> NDArray[Any]:
        return np.array([self.value(each) for each in coordinates.tolist()])

    def _code(self, coordinate: float) -> Any:
        return self.axis.code(coordinate)

    def _coordinate(self, code: Any) -> float:
        return self.axis.coordinate(code)


class Choice(Range):
    """A listed object. Its coordinate is its position, among numbers in the order of size."""

    def __init__(self, axis: Axis) -> None:
        self.axis, self._exact = axis, {}
        self._codes = sorted(axis.codes(), key=axis.coordinate)
        self.choices = [axis.value(code) for code in self._codes]
        self.bounds, self.is_integer, self.is_plain = (0, len(self.choices) - 1), True, False
        self.is_numeric = all(map(is_number, self.choices))
        if self.is_numeric or all(isinstance(each, bool) for each in self.choices):
            self._array = np.array(self.choices)
        else:
            self._array = np.fromiter(self.choices, object)

    def column(self, coordinates: FloatArray) -> NDArray[Any]:
        return self._array[coordinates.astype(int)]

    def description(self) -> Any:
        return [type(self).__name__, *map(_label, self.choices)]

    def _code(self, coordinate: float) -> Any:
        return self._codes[int(coordinate)]

    def _coordinate(self, code: Any) -> float:
        return self._codes.index(code)


class Variables:
    """``bounds`` as a dict. The coordinates of a point are in the order of its keys."""

    def __init__(self, bounds: Mapping[str, Any]) -> None:
        if not bounds:
            raise ValueError("bounds must name at least one variable; got {}.")
        for name, source in bounds.items():
            if isinstance(source, tuple) and len(source) == 2 and all(map(is_number, source)):
                raise ValueError(
                    f"bounds[{name!r}] could be a range or two choices; got {source}. Write "
                    f"Real{source} or Integer{source}, from skmeta.search, for a range, and "
                    f"{list(source)} for the choices."
                )
        (axes,) = Space(bounds, argument="bounds", digest=digest).alternatives
        self.names = list(bounds)
        self._variables = {name: _variable(axes[name]) for name in self.names}
        self.bounds = np.array([each.bounds for each in self._variables.values()], float)
        self.integers = np.array([each.is_integer for each in self._variables.values()])

    def params(self, point: FloatArray) -> dict[str, Any]:
        """The dict for one point."""
        pairs = zip(self._variables.items(), point.tolist(), strict=True)
        return {name: variable.value(coordinate) for (name, variable), coordinate in pairs}

    def columns(self, points: FloatArray) -> dict[str, NDArray[Any]]:
        """For rows of points, an array of each variable's values."""
        pairs = zip(self._variables.items(), points.T, strict=True)
        return {name: variable.column(coordinates) for (name, variable), coordinates in pairs}

    def numbers(self, points: FloatArray) -> FloatArray:
        """Rows of points as the user sees them in ``x``."""
        pairs = zip(self._variables.values(), points.T, strict=True)
        return np.column_stack([variable.numbers(coordinates) for variable, coordinates in pairs])

    def locate(self, x0: Any) -> FloatArray:
        """Rows of points, from one dict or several. A missing variable takes its middle value."""
        dicts = [x0] if isinstance(x0, Mapping) else x0
        if not isinstance(dicts, Sequence) or not all(isinstance(d, Mapping) for d in dicts):
            raise ArgumentTypeError(
                "x0 must be a dict of values, or a list of such dicts, when bounds is a dict; "
                f"got {reprlib.repr(x0)}."
            )
        return np.array([self._locate(params) for params in dicts]).reshape(-1, len(self.names))

    def description(self) -> list[Any]:
        """JSON that fixes what a point stands for."""
        return [[name, *variable.description()] for name, variable in self._variables.items()]

    def choices(self) -> dict[str, list[Any]]:
        """The listed objects, which may hold code and data of the user's."""
        items = self._variables.items()
        return {name: each.choices for name, each in items if isinstance(each, Choice)}

    def of_points(self, fun: Callable[..., Any], *, vectorized: bool = False) -> Callable[..., Any]:
        """A function of points, from one of dicts."""
        return partial(_call, fun, self.columns if vectorized else self.params)

    def constraint_on_points(self, constraint: Constraint, name: str) -> Constraint:
        """A constraint on the coordinates, from one on the variables."""
        limits = {
            "lb": constraint.lb,
            "ub": constraint.ub,
            "keep_feasible": constraint.keep_feasible,
        }
        variables = list(self._variables.values())
        if not isinstance(constraint, LinearConstraint):
            # A jac is by the variables, which are not all coordinates.
            has_jac = callable(constraint.jac) and all(each.is_plain for each in variables)
            jac = self.of_points(constraint.jac) if has_jac else "2-point"
            return NonlinearConstraint(self.of_points(constraint.fun), jac=jac, **limits)
        matrix = constraint.A.toarray() if sparse.issparse(constraint.A) else constraint.A
        is_limited = np.isfinite(constraint.lb) | np.isfinite(constraint.ub)
        used = np.flatnonzero(matrix[is_limited].any(axis=0))
        for j in used:
            if not variables[j].is_numeric:
                raise ValueError(
                    f"{name} is linear in {self.names[j]!r}, whose choices are not numbers. Its "
                    f"columns stand for {self.names}."
                )
        if all(variables[j].is_plain for j in used):
            return constraint
        return NonlinearConstraint(partial(self._product, matrix), **limits)

    def _product(self, matrix: FloatArray, point: FloatArray) -> FloatArray:
        return matrix @ self.numbers(point[None])[0]

    def _locate(self, params: Mapping[str, Any]) -> list[float]:
        for name in params:
            check_choice("A name in x0", name, self.names)
        point = []
        for name, variable in self._variables.items():
            axis, value = variable.axis, params.get(name, math.nan)
            code = axis.encode(value) if name in params else axis.code(0.5)
            if code is None and is_number(value) and value % 1 == 0:
                code = axis.encode(int(value))
            if code is None:
                raise ValueError(f"x0[{name!r}] must lie in bounds[{name!r}]; got {value!r}.")
            point.append(variable.locate(code))
        return point


def _variable(axis: Axis) -> Range:
    if isinstance(axis, Choices):
        return Choice(axis)
    if axis.size <= MAX_PLAIN_INTEGERS:
        low, high = axis.code(0), axis.code(1)
        if len(list(axis.codes())) == high - low + 1:
            return Range(axis)
    # It is even if the quantiles of its values rise in proportion.
    codes = np.array([axis.code(u) for u in _QUANTILES], float)
    quantiles = np.array([axis.coordinate(code) for code in codes])
    shares = (codes / 2 - codes[0] / 2) / (codes[-1] / 2 - codes[0] / 2)
    is_even = np.allclose(quantiles[0] + shares * np.ptp(quantiles), quantiles, rtol=0, atol=1e-9)
    return Range(axis) if is_even else Quantile(axis)


def _call(fun: Callable[..., Any], decode: Callable[..., Any], x: FloatArray, *args: Any) -> Any:
    return fun(decode(x), *args)


def _label(choice: Any) -> str:
    """A name for an object that is the same in every process."""
    choice = choice.item() if isinstance(choice, np.generic) else choice
    if choice is None or isinstance(choice, str | int | float):
        return repr(choice)
    if isinstance(choice, tuple | list):
        return f"({', '.join(map(_label, choice))})"
    return getattr(choice, "__name__", type(choice).__name__)
