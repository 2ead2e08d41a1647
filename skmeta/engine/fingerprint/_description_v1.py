"""How files of format 1 describe a job. They are compared by it, so it must never change."""

import copyreg
import dis
import hashlib
import inspect
import json
from collections.abc import Mapping, Set
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np

# Functions of these packages are known by name, so that an upgrade does not end a search.
_LIBRARIES = ("numpy", "scipy", "sklearn", "skmeta")
_CONSTANTS = (str, int, float, tuple, np.generic, np.ndarray, FunctionType)


def digest_v1(value: Any) -> str:
    """A short hash of ``describe_v1(value)``."""
    return _hash(json.dumps(describe_v1(value)).encode())


def describe_v1(value: Any, _within: tuple[int, ...] = ()) -> Any:
    """JSON that differs for objects that behave differently, and holds no memory address."""
    from scipy import sparse
    from sklearn.frozen import FrozenEstimator

    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return repr(value)
    if isinstance(value, bytes):
        return _hash(value)
    if isinstance(value, type):
        return value.__qualname__
    if id(value) in _within:
        return "itself"
    part = partial(describe_v1, _within=(*_within, id(value)))
    if isinstance(value, tuple | list):
        return [part(item) for item in value]
    if isinstance(value, Set):
        return sorted(map(part, value), key=repr)
    if isinstance(value, Mapping):
        return sorted(([part(key), part(item)] for key, item in value.items()), key=repr)
    if isinstance(value, FunctionType):
        return part(_function_parts(value))
    if isinstance(value, CodeType):
        return part((value.co_code, value.co_consts, value.co_names))
    if sparse.issparse(value):
        table = value.tocsr()
        return part((table.shape, table.data, table.indices, table.indptr))
    if hasattr(value, "columns") and hasattr(value, "items"):
        return part(list(value.items()))
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        content = digest_v1(array.tolist()) if array.dtype.hasobject else _array_hash(array)
        return [array.dtype.str, list(array.shape), content]
    if isinstance(value, FrozenEstimator):  # Here the fitted state is what counts.
        return part((type(value.estimator), vars(value.estimator)))
    if hasattr(value, "get_params"):
        return part((type(value), _changed_parameters(value)))
    return part((type(value), _state(value)))


def _changed_parameters(estimator: Any) -> dict[str, Any]:
    """Defaults are left out, so that a release may add a parameter."""
    declared = inspect.signature(type(estimator).__init__).parameters
    return {
        name: value
        for name, value in estimator.get_params(deep=False).items()
        if name not in declared or describe_v1(value) != describe_v1(declared[name].default)
    }


def _written_by(function: Any) -> set[str]:
    """The names of the variables and attributes that it assigns."""
    if not isinstance(function, FunctionType):
        return set()
    return {op.argval for op in dis.get_instructions(function) if op.opname.startswith("STORE_")}


def _function_parts(function: FunctionType) -> Any:
    """Its code and the constants that it reads. Counters and logs that it fills do not count."""
    if (function.__module__ or "").partition(".")[0] in _LIBRARIES:
        return function.__qualname__
    code = function.__code__
    outer = {name: function.__globals__.get(name) for name in code.co_names}
    outer |= zip(
        code.co_freevars, (c.cell_contents for c in function.__closure__ or ()), strict=True
    )
    written = _written_by(function)
    constants = {
        name: value
        for name, value in outer.items()
        if name not in written and isinstance(value, _CONSTANTS)
    }
    return code, function.__defaults__, function.__kwdefaults__, constants


def _state(value: Any) -> Any:
    """What pickle would rebuild the object from, less what calling it assigns, such as a count."""
    if (
        callable(value)
        and hasattr(value, "__dict__")
        and (written := _written_by(type(value).__call__)) & vars(value).keys()
    ):
        return {name: item for name, item in vars(value).items() if name not in written}
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    except TypeError:  # A lock or an open file has no state to compare.
        return None
    return recipe if isinstance(recipe, str) else recipe[1:3]


def _array_hash(array: np.ndarray) -> str:
    return _hash(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)


def _hash(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
