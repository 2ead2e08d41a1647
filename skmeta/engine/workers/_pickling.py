"""Pickling a job's function and data for other processes, and their exceptions for the caller."""

import mmap
import os
import pickle
import tempfile
import traceback
import weakref
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import IO, Any

import cloudpickle
import numpy as np

from skmeta.engine.fingerprint._description import GENERATORS


class SharedFile:
    """A temporary file that other processes open by its ``path``, for as long as this object lives.

    On Linux it lies in memory and in no folder, so no crash can leave it behind.
    """

    def __init__(self) -> None:
        folder = f"/proc/{os.getpid()}/fd"  # It is root's if this process has changed its user.
        has_memfd = hasattr(os, "memfd_create") and os.path.isdir(folder)
        if has_memfd and os.stat(folder).st_uid == os.getuid():
            descriptor = os.memfd_create("skmeta")
            self.path = f"{folder}/{descriptor}"
        else:
            descriptor, self.path = tempfile.mkstemp(prefix="skmeta-")
        self.stream = open(descriptor, "r+b")  # noqa: SIM115
        weakref.finalize(self, _delete, self.stream, self.path)


def _delete(stream: IO[bytes], path: str) -> None:
    stream.close()
    with suppress(OSError):  # A path in /proc has gone with its file.
        os.unlink(path)


class Pickler(cloudpickle.Pickler):
    """Notes the code and the random generators that it meets.

    With a list for ``buffers``, it pickles for this machine: arrays go into that list, and memory
    maps are sent as their files' names, since they may be larger than memory.
    """

    def __init__(self, stream: IO[bytes], buffers: list[pickle.PickleBuffer] | None) -> None:
        super().__init__(stream, 5, None if buffers is None else buffers.append)
        self._is_local = buffers is not None
        self.code: list[Any] = []
        self.generators: list[Any] = []

    def reducer_override(self, obj: Any) -> Any:
        if issubclass(type(obj), FunctionType | ModuleType | type) or wrapped_by(obj) is not None:
            self.code.append(obj)
        elif issubclass(type(obj), GENERATORS):
            self.generators.append(obj)
        elif self._is_local and (place := place_in_file(obj)):
            return _map_again, place
        return super().reducer_override(obj)


def wrapped_by(value: Any) -> Any:
    """What a decorator has wrapped in this value, or None."""
    with suppress(Exception):  # A proxy may refuse any question.
        if callable(value):
            return vars(value).get("__wrapped__")
    return None


def place_in_file(array: Any) -> tuple[Any, ...] | None:
    """Where a memory map, or a view of one, lies in a file that holds its current values."""
    if type(array) not in (np.ndarray, np.memmap) or not array.size:
        return None
    whole = array
    while getattr(whole, "base", None) is not None and not isinstance(whole.base, mmap.mmap):
        whole = whole.base
    if not isinstance(whole, np.memmap) or whole.mode == "c":
        return None
    if not os.path.exists(whole.filename or ""):
        return None
    mode = "r+" if array.flags.writeable else "r"
    offset = whole.offset + array.ctypes.data - whole.ctypes.data
    return whole.filename, mode, type(array), array.shape, array.dtype, offset, array.strides


def _map_again(file: str, mode: Any, kind: type, shape: Any, dtype: Any, *place: Any) -> Any:
    whole = np.memmap(file, mode=mode)
    array = np.ndarray.__new__(kind, shape, dtype, whole, *place)  # type: ignore[var-annotated]
    if kind is np.memmap:  # So that it has a file name, and can be flushed.
        array.__array_finalize__(whole)
    return array


class WorkerTraceback(Exception):
    """Where in a worker an exception came from. It is that exception's ``__cause__``."""


def pack_exception(error: BaseException) -> bytes:
    """Pickle an exception so that it arrives as itself, even if its class cannot rebuild it."""
    text = "\n" + "".join(traceback.format_exception(error))
    kind, arguments = type(error), error.args
    for form in (error, (kind, arguments, vars(error)), (kind, (str(error),), {})):
        with suppress(Exception):
            packed = cloudpickle.dumps((form, text))
            if str(unpack_exception(packed)) == str(error):
                return packed
    return pickle.dumps((RuntimeError(f"{kind.__name__}: {error}"), text))


def unpack_exception(packed: bytes) -> BaseException:
    error, text = pickle.loads(packed)
    if isinstance(error, tuple):
        kind, arguments, attributes = error
        error = kind.__new__(kind)
        error.args = arguments
        vars(error).update(attributes)
    error.__cause__ = WorkerTraceback(text)
    return error
