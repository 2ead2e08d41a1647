"""Copies of data and of fitted models, and whether they have been written to since."""

import io
import pickle
import sys
from collections.abc import Iterable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from skmeta.search.reuse._randomness import has_user_code


class CannotShare(Exception):
    """Something was written to, or cannot be copied, so a fit must do without shared work."""


class Snapshot:
    """An object's state at one moment, as a pickle that never leaves the process.

    Functions, classes and the objects in ``by_reference`` are not copied.
    """

    def __init__(self, value: Any, by_reference: Iterable[Any] = ()) -> None:
        file = io.BytesIO()
        pickler = _Pickler(file, by_reference)
        try:
            pickler.dump(value)
        except Exception as error:
            raise CannotShare(f"A {type(value).__name__} cannot be copied: {error}") from error
        self._pickled, self._referenced = file.getvalue(), pickler.referenced
        self.n_bytes = len(self._pickled)

    def restore(self) -> Any:
        """A new object in that state."""
        try:
            return _Unpickler(self._pickled, self._referenced).load()
        except Exception as error:
            raise CannotShare(f"A copy cannot be made: {error}") from error

    def refers_to(self, value: Any) -> bool:
        """Whether the object held this one of ``by_reference``."""
        return any(each is value for each in self._referenced)

    def matches(self, value: Any) -> bool:
        """Whether the object of which this is a snapshot is still in that state."""
        now = Snapshot(value)
        return now._pickled == self._pickled and now._referenced == self._referenced


class WatchedCopy:
    """A copy of data that can tell whether it has been written to."""

    def __init__(self, original: Any) -> None:
        self._original = original
        if _is_numeric(original):
            self.value = copy_of(original)
        else:
            self.value = Snapshot(original).restore()
            self._snapshot = Snapshot(self.value)

    def check(self) -> None:
        """Raise `CannotShare` if the copy has changed."""
        if _is_numeric(self._original):
            is_unchanged = _are_equal(self.value, self._original)
        else:
            is_unchanged = self._snapshot.matches(self.value)
        if not is_unchanged:
            raise CannotShare("A step or a scorer writes to its input.")

    def check_not_kept_by(self, fitted: Any) -> None:
        """Raise `CannotShare` if a user's estimator could recognise the copy if it came again."""
        if has_user_code(fitted) and Snapshot(fitted, [self.value]).refers_to(self.value):
            raise CannotShare("A step keeps its training rows.")


def copy_of(value: Any) -> Any:
    """A copy that can be written to; the value itself if it cannot be copied."""
    if type(value).__module__.startswith("pandas") and hasattr(value, "iloc"):
        return value.copy()  # For columns of text, far quicker than a pickle.
    if _is_numeric(value):
        # With the same layout in memory, on which the last bits of a sum may depend.
        return value.copy() if sparse.issparse(value) else value.copy(order="K")
    try:
        return Snapshot(value).restore()
    except CannotShare:
        return value


def size_of(data: Any) -> int:
    """About how many bytes it takes."""
    if isinstance(data, np.ndarray) and _is_numeric(data):
        return data.nbytes
    return Snapshot(data).n_bytes + sys.getsizeof(data)


def _is_numeric(value: Any) -> bool:
    if sparse.issparse(value):
        return value.format in ("csr", "csc")
    return type(value) is np.ndarray and value.dtype.kind in "biuf"


def _are_equal(first: Any, second: Any) -> bool:
    if first.shape != second.shape or first.dtype != second.dtype:
        return False
    if not sparse.issparse(first):
        return np.array_equal(first, second) or np.array_equal(first, second, equal_nan=True)
    names = ("data", "indices", "indptr")
    if all(_are_equal(getattr(first, name), getattr(second, name)) for name in names):
        return True
    # Many estimators sort the indices in place, which leaves the matrix the same.
    return first.nnz == second.nnz and (first != second).nnz == 0


def _referenced(index: int) -> Any:
    """Stands in a snapshot for an object that is not copied; `_Unpickler` replaces it."""


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, by_reference: Iterable[Any]) -> None:
        super().__init__(file, protocol=5)
        self.referenced: list[Any] = []
        self._ids = set(map(id, by_reference))

    def reducer_override(self, value: Any) -> Any:
        is_code = isinstance(value, FunctionType | type | ModuleType) and value is not _referenced
        if not (is_code or id(value) in self._ids):
            return NotImplemented
        self.referenced.append(value)
        return _referenced, (len(self.referenced) - 1,)


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, referenced: list[Any]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._referenced = referenced

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _referenced.__name__):
            return self._referenced.__getitem__
        return super().find_class(module, name)
