"""Frames, arrays and sparse matrices, read into one matrix of numbers and category codes."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.utils import check_array

from skmeta._typing import FloatArray, IntArray
from skmeta._validation import check_size
from skmeta.estimators.inputs._column import Column, is_frame

# For each column, its categories as sorted text, or None if it is not categorical.
Categories = Sequence[NDArray[np.object_] | None]
# By column index, "date" or "duration".
Temporal = Mapping[int, str]


class Table(NamedTuple):
    """A category is held as its index in the column's ``categories``, and a time in seconds.

    A missing value is NaN in any column.
    """

    values: FloatArray
    categories: Categories
    temporal: Temporal = MappingProxyType({})

    def take(self, rows: IntArray | slice) -> "Table":
        """Some of the rows."""
        return self._replace(values=self.values[rows])


def check_table(X: Any) -> Any:
    """Return a pandas, polars or pyarrow table as it is, and all else as an array or CSR matrix."""
    if is_frame(X):
        if not all(X.shape):
            raise ValueError(f"X must have at least one row and one column; got shape {X.shape}.")
        return X
    if isinstance(X, list | tuple) and np.asarray(X).dtype.kind in "Um":
        X = np.array(X, dtype=object)  # Or one string would turn the numbers and NaN into text.
    if np.ma.is_masked(X):
        X = np.where(X.mask, None, X.data)
    return check_array(X, accept_sparse="csr", dtype=None, ensure_all_finite=False, input_name="X")


def is_numeric_array(X: Any) -> bool:
    """Whether a checked table is an array or sparse matrix of numbers."""
    return not is_frame(X) and X.dtype.kind in "biuf"


def read_table(X: Any, categories: Categories, temporal: Temporal) -> Table:
    """Read a checked table."""
    if issparse(X):
        check_size(f"X, a sparse matrix of shape {X.shape}, in full", X.shape[0] * X.shape[1])
        X = X.toarray()
    has_only_numbers = not temporal and all(each is None for each in categories)
    if has_only_numbers and is_numeric_array(X) and not np.isinf(X).any():
        return Table(np.asarray(X, dtype=np.float64), categories, temporal)
    return read_columns(X, dict(enumerate(categories)), temporal)


def read_columns(
    X: Any,
    categories: Mapping[int, NDArray[np.object_] | None],
    temporal: Temporal,
    exact: bool = False,
) -> Table:
    """Read some columns of a checked table. The others may hold anything, and are left at zero.

    With ``exact``, a value must be spelt as its category is.
    """
    # The columns that are never written take no memory.
    values = np.zeros(X.shape, order="F")
    for j, known in categories.items():
        column = Column(X, j)
        if known is None:
            values[:, j] = column.numbers(temporal.get(j, "number"))
        else:
            values[:, j] = column.codes(known, exact)
        if np.isinf(values[:, j]).any():
            raise ValueError(
                f"Input X contains infinity in column {column.label!r}. Replace it with a number, "
                "or with NaN for a missing value."
            )
    return Table(values, [categories.get(j) for j in range(X.shape[1])], temporal)
