"""One column of a frame, an array or a sparse matrix, whichever library holds it."""

import itertools
import reprlib
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from skmeta._typing import FloatArray, IntArray
from skmeta._validation import ArgumentTypeError
from skmeta.estimators.inputs._cells import (
    as_category,
    as_date,
    as_duration,
    as_number_or_boolean,
    category_codes,
    is_missing,
    is_missing_marker,
    is_plain,
    to_seconds,
)

# For each type of column: the kinds of NumPy array that hold it, and how one value is read.
_READERS = {
    "number": ("biuf", as_number_or_boolean),
    "date": ("M", as_date),
    "duration": ("m", as_duration),
}


def column_names(X: Any) -> list[Any] | None:
    """The names of a pandas, polars or pyarrow table's columns. None for anything else."""
    if hasattr(X, "column_names") and hasattr(X, "schema"):
        return list(X.column_names)
    return list(X.columns) if is_frame(X) else None


def is_frame(X: Any) -> bool:
    """Whether it is a pandas, polars or pyarrow table."""
    kind = type(X)
    return hasattr(kind, "columns") and any(
        hasattr(kind, name) for name in ("iloc", "to_series", "column_names")
    )


class Column:
    """A column as a NumPy array: of numbers, dates or durations if so typed, else of objects."""

    def __init__(self, X: Any, j: int) -> None:
        self.label: Any = j
        self.is_declared_categorical = False
        if not is_frame(X):
            self.cells = X[:, [j]].toarray()[:, 0] if issparse(X) else X[:, j]
        elif hasattr(X, "iloc"):
            self.label, self.cells = X.columns[j], self._from_pandas(X.iloc[:, j])
        elif hasattr(X, "to_series"):
            series = X.to_series(j)
            self.label, self.cells = series.name, self._from_polars(series)
        else:
            self.label, self.cells = X.field(j).name, self._from_arrow(X.column(j))

    @cached_property
    def distinct(self) -> tuple[list[Any], IntArray]:
        """The distinct values, with None for any missing one, and each row's index among them."""
        rows = list(self.cells) if self.cells.dtype.kind in "mM" else self.cells.tolist()
        try:
            index = dict(zip(dict.fromkeys(rows), itertools.count()))
        except TypeError:  # A value cannot be hashed.
            odd = next(cell for cell in rows if not (is_missing(cell) or _is_usable(cell)))
            raise self.unusable(odd) from None
        cells = [None if is_missing(cell) else _decoded(cell) for cell in index]
        for cell in cells:
            if not (cell is None or self.is_declared_categorical or _is_usable(cell)):
                raise self.unusable(cell)
        return cells, np.fromiter(map(index.get, rows), int, len(rows))

    def categories(self) -> NDArray[np.object_]:
        """The distinct values as sorted text."""
        texts = {as_category(cell) for cell in self.distinct[0] if cell is not None}
        return np.array(sorted(texts), dtype=object)

    def codes(self, categories: Iterable[str], exact: bool = False) -> FloatArray:
        """Each row's index in ``categories``."""
        cells, inverse = self.distinct
        return np.array(category_codes(cells, categories, exact), dtype=float)[inverse]

    def numbers(self, kind: str = "number") -> FloatArray:
        """The values as floats. Those of a "date" or a "duration" are in seconds."""
        array_kinds, read = _READERS[kind]
        if self.cells.dtype.kind in array_kinds:
            return self.cells if kind == "number" else to_seconds(self.cells)
        cells, inverse = self.distinct
        numbers = [np.nan if c is None or is_missing_marker(c) else read(c) for c in cells]
        if None in numbers:
            advice = "If it holds categories, name it in categorical_features when you fit."
            if kind != "number":
                advice = f"Convert it to a {kind} type, as it was in training."
            raise ValueError(
                f"In X, column {self.label!r} must hold {kind}s; got "
                f"{cells[numbers.index(None)]!r}. {advice}"
            )
        return np.array(numbers, dtype=float)[inverse]

    def unusable(self, cell: object) -> ArgumentTypeError:
        """The error for a value that fits no type of column."""
        return ArgumentTypeError(
            f"In X, column {self.label!r} cannot be used: it holds {reprlib.repr(cell)}, and each "
            "value of this argument must be a string, a category, a boolean or a number, or else "
            "all must be dates or all durations. Drop the column, or convert it."
        )

    # Integers stay whole below, since long identifiers would collide as floats.

    def _from_pandas(self, series: Any) -> NDArray:
        dtype = series.dtype
        if hasattr(dtype, "pyarrow_dtype"):
            return self._from_arrow(series.array.__arrow_array__())
        if dtype.kind in "mM":
            return (series.dt.tz_convert(None) if hasattr(dtype, "tz") else series).to_numpy()
        if dtype.kind == "f":
            return series.astype(float).to_numpy()
        if dtype.kind in "biu" and not series.hasnans:
            return series.to_numpy()
        self.is_declared_categorical = dtype.name == "category"
        return series.astype(object).to_numpy()

    def _from_polars(self, series: Any) -> NDArray:
        name = str(series.dtype)
        is_whole = series.dtype.is_integer() and not (series.null_count() or "128" in name)
        if is_whole or name.startswith(("Float", "Date", "Duration")):
            return series.to_numpy()
        self.is_declared_categorical = name.startswith(("Categorical", "Enum"))
        return np.fromiter(series.to_list(), dtype=object, count=len(series))

    def _from_arrow(self, array: Any) -> NDArray:
        name = str(array.type)
        is_whole = name.startswith(("int", "uint")) and not array.null_count
        if is_whole or name.startswith(("float", "double", "date", "timestamp", "duration")):
            return array.to_numpy(zero_copy_only=False)
        self.is_declared_categorical = name.startswith("dictionary")
        return np.fromiter(array.to_pylist(), dtype=object, count=len(array))


def _decoded(cell: Any) -> Any:
    return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else cell


def _is_usable(cell: Any) -> bool:
    return is_plain(cell) or as_date(cell) is not None or as_duration(cell) is not None
