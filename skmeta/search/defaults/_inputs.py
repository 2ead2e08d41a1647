"""The data that reach one part of an estimator, and the ranges that depend on them."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from skmeta.spaces import Integer, Real

# Variances are estimated from about this many rows.
MAX_SAMPLE_ROWS = 2_000
# Steps that make columns, such as a vocabulary, may make fewer on another fold.
SAFE_WIDTH_SHARE = 0.9
# From this many columns on, the square root of their number is below a forest's usual range.
WIDE = 400


class Inputs:
    """Training data that are computed on first use, since that may fit the steps before."""

    def __init__(self, load: Callable[[], tuple[Any, Any]], source: "Inputs | None" = None) -> None:
        self._load, self._source = load, source

    def then(self, change: Callable[[Any, Any], tuple[Any, Any]]) -> "Inputs":
        """The data after a function of ``X`` and ``y``."""
        return Inputs(lambda: change(*self.data) if self.data[0] is not None else self.data, self)

    @cached_property
    def data(self) -> tuple[Any, Any]:
        """``X`` and ``y``, or None for both if they are not known."""
        try:
            # They would be about parameter values that the search may never try.
            with warnings.catch_warnings(action="ignore"):
                return self._load()
        except Exception:  # A step may need fit parameters. A real fault recurs in the search.
            return None, None

    @cached_property
    def shape(self) -> tuple[int, int] | None:
        """The numbers of rows and columns, if ``X`` is a table."""
        X = self.data[0]
        if isinstance(X, list) and X and isinstance(X[0], list | tuple | np.ndarray):
            return len(X), len(X[0])
        shape: Any = getattr(X, "shape", ())
        return (shape[0], shape[1]) if len(shape) == 2 else None

    @property
    def n_rows(self) -> int | None:
        """The number of rows, which steps do not change. It fits no step."""
        if self._source is not None:
            return self._source.n_rows
        X = self.data[0]
        return None if X is None else X.shape[0] if hasattr(X, "shape") else len(X)

    @property
    def safe_width(self) -> int | None:
        """A number of columns that every fold can be expected to have."""
        if self.shape is None:
            return None
        width, earlier = self.shape[1], self._source
        while earlier is not None:
            if earlier.shape is None or earlier.shape[1] < width:
                return max(int(SAFE_WIDTH_SHARE * width), 1)
            earlier = earlier._source
        return width

    @property
    def gamma(self) -> float | None:
        """The RBF kernel's ``gamma="scale"``."""
        if self.shape is None:
            return None
        X, step = self.data[0], self.shape[0] // MAX_SAMPLE_ROWS + 1
        if sparse.issparse(X):
            rows = X.tocsr()[::step].astype(float)
            variance = rows.multiply(rows).mean() - rows.mean() ** 2
        else:
            variance = _variance(X[::step])
        return 1 / (self.shape[1] * variance) if variance > 0 else None

    @property
    def target_std(self) -> float | None:
        """The standard deviation of a numeric target."""
        variance = _variance(self.data[1])
        return math.sqrt(variance) if variance > 0 else None


def _variance(values: Any) -> float:
    """The variance of the finite values; 0 if there are none, or if they are not numbers."""
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        return 0.0
    finite = numbers[np.isfinite(numbers)]
    return float(finite.var()) if finite.size else 0.0


def up_to_all_columns(values: Any, inputs: Inputs) -> Any:
    """A number of columns to keep."""
    width = inputs.safe_width
    return Integer(1, width, log=True) if width else values


def at_least_one_column(values: Integer, inputs: Inputs) -> Integer:
    """A percentage of columns to keep."""
    width = inputs.safe_width
    return Integer(min(100 // width + 1, 100), 100, log=True) if width else values


def below_rank(values: Integer, inputs: Inputs) -> Integer:
    """A number of components. ARPACK needs fewer than there are rows or columns."""
    if inputs.shape is None:
        return values
    return _capped(values, min(inputs.shape[0], inputs.safe_width or 1) - 1)


def count_if_sparse(values: Real, inputs: Inputs) -> Real | Integer:
    """PCA's share of the variance, which it cannot compute for sparse data."""
    is_sparse = sparse.issparse(inputs.data[0])
    return below_rank(Integer(2, 200, log=True), inputs) if is_sparse else values


def below_rows(values: Integer, inputs: Inputs) -> Integer:
    """A number of neighbours. A wrapper may train on only half of the rows."""
    return _capped(values, inputs.n_rows // 3) if inputs.n_rows else values


def down_to_sqrt(values: Real, inputs: Inputs) -> Real:
    """A share of the columns, which for wide data must reach down to their square root."""
    if inputs.shape is None or inputs.shape[1] <= WIDE:
        return values
    return Real(10.0 ** math.floor(-math.log10(inputs.shape[1]) / 2), values.high, log=True)


def around_scale(values: Real, inputs: Inputs) -> Real:
    """A kernel's gamma, moved until ``gamma="scale"`` lies a decade or more inside the range."""
    if (gamma := inputs.gamma) is None:
        return values
    too_low, too_high = math.log10(gamma / values.low) - 1, math.log10(gamma / values.high) + 1
    return _shifted(values, min(math.floor(too_low), 0) + max(math.ceil(too_high), 0))


def in_target_units(values: Real, inputs: Inputs) -> Real:
    """A range that suits a target with a standard deviation of about 1."""
    std = inputs.target_std
    return _shifted(values, round(math.log10(std))) if std else values


def _capped(values: Integer, high: int) -> Integer:
    high = max(min(values.high, high), 1)
    return Integer(min(values.low, high), high, log=values.log)


def _shifted(values: Real, decades: int) -> Real:
    """By whole decades, so that the ends stay round and similar data get the same range."""
    low, high = (float(f"{end * 10.0**decades:.6g}") for end in (values.low, values.high))
    return Real(low, high, log=values.log)
