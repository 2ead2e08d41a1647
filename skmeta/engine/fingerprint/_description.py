"""Describe functions, models and data by digests that are the same in every process.

A description maps the path of each part, such as ``fun.SHIFT``, to a digest. It follows the
user's code into all that it reads. Installed code is known by name, so that an upgrade ends no
job. Stored files hold these digests, so whatever a release has yielded stays among ``DIALECTS``.
"""

import copyreg
import hashlib
import inspect
import os
import random
import sys
from collections import deque
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from functools import cached_property, partial
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skmeta.engine.fingerprint._code import is_installed, names_in
from skmeta.engine.fingerprint._description_v1 import digest_v1
from skmeta.engine.fingerprint._steps import steps, steps_v2

Description: TypeAlias = dict[str, str]


class Dialect(NamedTuple):
    """One way to describe things. Tables are read as under a version of pandas, or as they are."""

    is_v2: bool  # Whether code is read as skmeta 0.2 read it.
    pandas: int | None
    missing_text: Any = np.nan


# The first is today's.
DIALECTS = (Dialect(False, 2), *(Dialect(True, v) for v in (None, 2, 3)), Dialect(True, 2, None))
# Settings of estimators that change how a result is reached, but not the result.
INERT_SETTINGS = frozenset(
    [
        "cache_size",
        "memory",
        "n_jobs",
        "n_threads",
        "nthread",
        "num_threads",
        "pre_dispatch",
        "silent",
        "thread_count",
        "verbose",
        "verbosity",
    ]
)
# Objects of these packages report or synchronise. Their state is not part of a job.
_INERT_PACKAGES = frozenset(
    [
        "_io",
        "_thread",
        "concurrent",
        "logging",
        "matplotlib",
        "multiprocessing",
        "queue",
        "rich",
        "sqlite3",
        "tempfile",
        "threading",
        "tqdm",
    ]
)
_KNOWN_BY_NAME = frozenset(
    {"joblib", "numba", "numpy", "pandas", "scipy", "sklearn", "skmeta", *sys.stdlib_module_names}
)
# A generator's state moves with each draw. The check by behaviour covers what depends on it.
GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_PLAIN = {type(None), bool, int, float, complex, str}
_CONSTRUCTORS = {"__init__", "__post_init__"}
_NEVER_PART_OF_A_CALL = {"__repr__", "__str__", "__del__"}
_MAX_PATHS = 200
_MAX_DEPTH = 60


def describe(value: Any, *, code: bool = True) -> Description:
    """The parts of a value by path. Without ``code``, functions and classes are only named."""
    return Walk(code).describe(value)


def digest(value: Any, *, code: bool = True) -> str:
    """One short hash of ``describe(value)``."""
    return _condense(describe(value, code=code))


def digests(value: Any, version: int = 2) -> Iterator[str]:
    """Each digest that a file of this format may hold for the value, under any pandas."""
    for dialect in DIALECTS:
        if version > 1:
            yield _condense(Walk(True, dialect).describe(value))
        elif _package(type(value)) == "pandas" and hasattr(value, "columns"):
            yield digest_v1([(name, _as_under(c, dialect)[1]) for name, c in value.items()])
        else:
            yield digest_v1(value)


class Walk:
    """One traversal of a value, with the names that the code in it reads and assigns."""

    def __init__(self, code: bool = True, dialect: Dialect = DIALECTS[0]) -> None:
        self.code, self.dialect = code, dialect
        self._steps = steps_v2 if dialect.is_v2 else steps
        self.read: set[str] = set()
        self.assigned: set[str] = set()
        self.assigned_variables: set[tuple[int, str]] = set()
        self.appended_to: set[str] = set()
        # Each entry holds its object, so that no other can take its id.
        self.seen: dict[int, tuple[Any, Description]] = {}
        self._data: dict[int, tuple[Any, Description]] = {}
        self._depth = 0

    def describe(self, value: Any) -> Description:
        learnt: list[set[Any]] = [
            self.read,
            self.assigned,
            self.assigned_variables,
            self.appended_to,
        ]
        while True:  # What counts of an object depends on code that may be met only later.
            n_known = sum(map(len, learnt))
            self.seen.clear()
            description = self.visit(value)
            if sum(map(len, learnt)) == n_known:
                return description

    def parts(self) -> list[tuple[Any, Description]]:
        """The objects that were met, with their descriptions."""
        return [*self.seen.values(), *self._data.values()]

    def visit(self, value: Any) -> Description:
        if isinstance(value, np.generic):
            value = value.item()
        if type(value) in _PLAIN:
            return _leaf(value)
        if known := self.seen.get(id(value)) or self._data.get(id(value)):
            return known[1]
        self.seen[id(value)] = value, _leaf("itself")
        self._depth += 1
        try:
            found = self.look_at(value) if self._depth < _MAX_DEPTH else _leaf("deep")
        except Exception:  # A proxy or a handle may refuse any question.
            found = _leaf(type(value).__qualname__)
        finally:
            self._depth -= 1
        self.seen[id(value)] = value, found
        return found

    def look_at(self, value: Any) -> Description:
        kind = type(value)
        if _package(kind) in _INERT_PACKAGES or isinstance(value, GENERATORS):
            return _leaf(kind.__qualname__)
        if isinstance(value, bytes | bytearray):
            return {"": _hash(value)}
        if isinstance(value, os.PathLike):
            return _leaf(os.fspath(value))
        if isinstance(value, type):
            return self.look_at_class(value, every_method=True, constructed=True)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            return _leaf(repr(self._steps(value)))
        if isinstance(value, MethodType):
            return self._join({"": value.__func__, "self": value.__self__})
        if isinstance(value, BuiltinFunctionType):
            owner = None if isinstance(value.__self__, ModuleType) else value.__self__
            return self._join({"": value.__qualname__, "self": owner})
        if isinstance(value, partial):
            return self._join({"": value.func, "args": value.args, **value.keywords})
        if isinstance(value, tuple | list | deque):
            return self._sequence(value)
        if isinstance(value, Set):
            return _leaf(sorted(_condense(self.visit(item)) for item in value))
        if isinstance(value, Mapping):
            return self._join({f"[{self._key(key)}]": item for key, item in value.items()})
        if hasattr(kind, "get_params"):
            return self._estimator(value)
        if not is_installed(kind.__module__):
            return self._instance(value)
        if data := self._table_or_array(value):
            self._data[id(value)] = value, data
            return data
        for name in ("py_func", "pyfunc", "__wrapped__"):  # Compiled, vectorised or cached.
            if callable(value) and hasattr(value, name):
                return self.visit(getattr(value, name))
        return self._installed_object(value)

    def _join(self, parts: Mapping[str, Any]) -> Description:
        return _merge({name: self.visit(part) for name, part in parts.items()})

    def _key(self, key: Any) -> str:
        key = key.item() if isinstance(key, np.generic) else key
        return repr(key) if type(key) in _PLAIN else _condense(self.visit(key))

    def _sequence(self, items: Any) -> Description:
        if set(map(type, items)) <= _PLAIN:
            return _leaf(list(items))
        return self._join({f"[{i}]": item for i, item in enumerate(items)})

    def _function(self, function: FunctionType) -> Description:
        code = function.__code__
        home = function.__globals__.get("__name__")
        if not self.code:
            return _leaf("function")
        names = names_in(code)
        outer = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                outer[name] = cell.cell_contents
        if is_installed(home):
            is_named = home.partition(".")[0] in _KNOWN_BY_NAME  # type: ignore[union-attr]
            parts: dict[str, Any] = {"": function.__qualname__ if is_named else code}
            if is_named and "<locals>" not in function.__qualname__:
                wrapped = inspect.unwrap(function)  # A library's decorator on the user's function.
                if is_installed(getattr(wrapped, "__module__", None)):
                    return self._join(parts)
        else:
            self.read |= names.attributes
            if function.__name__ not in _CONSTRUCTORS:
                self.assigned |= names.assigned_attributes
            self.appended_to |= names.appended_to
            scope = function.__globals__
            self.assigned_variables |= {(id(scope), name) for name in names.assigned_variables}
            outer |= {name: scope[name] for name in sorted(names.globals) if name in scope}
            defaults = function.__defaults__, function.__kwdefaults__
            parts = {"": code, "<defaults>": defaults}
        for name, value in outer.items():
            is_counter = (id(function.__globals__), name) in self.assigned_variables
            if not (is_counter or self._is_log(name, value)):
                parts[name] = value
        return self._join(parts)

    def _is_log(self, name: str, value: Any) -> bool:
        return name in self.appended_to and isinstance(value, list | set | deque)

    def _module(self, module: ModuleType) -> Description:
        if is_installed(module.__name__):
            return _leaf(module.__name__)
        used = {name: value for name, value in vars(module).items() if name in self.read}
        return self._join(self._lasting(used))

    def _lasting(self, attributes: Mapping[str, Any]) -> dict[str, Any]:
        """Leave out the counters, logs and caches that the code itself fills."""
        return {
            name: value
            for name, value in sorted(attributes.items())
            if name not in self.assigned and not self._is_log(name, value)
        }

    def look_at_class(
        self, kind: type, *, every_method: bool, constructed: bool = False
    ) -> Description:
        """Its name, and those of the user's methods and constants that may take part in a call.

        The constructor counts if it is yet to be ``constructed``; an instance shows what it did.
        """
        members: dict[str, Any] = {}
        for base in kind.__mro__ if self.code else ():
            if not is_installed(base.__module__):
                for name, member in vars(base).items():
                    members[f"{base.__name__}.{name}" if name in members else name] = member
        # If the user's code calls none of them, a library does, and may call any.
        every_method = every_method or not (members.keys() & (self.read | {"__call__"}))
        parts: dict[str, Any] = {"": kind.__qualname__}
        for path, member in self._lasting(members).items():
            name = path.rpartition(".")[2]
            function = function_of(member)
            if function is None:
                wanted = name in self.read or (every_method and not name.startswith("_"))
            elif name in _CONSTRUCTORS:
                wanted = constructed and _is_written(function)
            elif name in _NEVER_PART_OF_A_CALL:
                wanted = False
            elif name.startswith("__annotate") and not self.dialect.is_v2:
                wanted = False  # Python 3.14 keeps a class's line number in it.
            else:
                is_special = name.startswith("__") and _is_written(function)
                wanted = name in self.read or is_special or every_method
            if wanted:
                parts[path] = member if function is None else function
        return self._join(parts)

    def _instance(self, value: Any) -> Description:
        kind = type(value)
        state = dict(getattr(value, "__dict__", {}))
        for name in copyreg._slotnames(kind):  # type: ignore[attr-defined]
            if hasattr(value, name):
                state[name] = getattr(value, name)
        for name in list(state):
            if isinstance(getattr(kind, name, None), cached_property):
                del state[name]
        parts = {name: self.visit(part) for name, part in self._lasting(state).items()}
        if isinstance(value, np.ndarray | int | float | str):
            parts["<value>"] = self.visit(np.array(value))
        return _merge({"": self.look_at_class(kind, every_method=False), **parts})

    def _estimator(self, estimator: Any) -> Description:
        """Settings at their defaults are left out, so that a release may add one."""
        kind, settings = type(estimator), estimator.get_params(deep=False)
        declared = inspect.signature(kind.__init__).parameters
        parts = {"": self.look_at_class(kind, every_method=True)}
        for name, value in sorted(settings.items()):
            found = self.visit(value)
            is_default = name in declared and found == self.visit(declared[name].default)
            if not (is_default or name in INERT_SETTINGS):
                parts[name] = found
        state = {
            name: value
            for name, value in sorted(getattr(estimator, "__dict__", {}).items())
            if name not in settings and value is not None and not name.startswith("_skl_")
        }
        if is_installed(kind.__module__) and not _is_fitted(estimator):
            kept = ("_metadata_request", "_sklearn_output_config")
            state = {name: value for name, value in state.items() if name in kept}
        return _merge(parts | {name: self.visit(value) for name, value in state.items()})

    def _installed_object(self, value: Any) -> Description:
        """What pickle would rebuild it from, less what a call assigns, as a booster's callback."""
        kind = type(value)
        if callable(value) and (assigned := _assigned_by_call(kind)) and hasattr(value, "__dict__"):
            state = {name: item for name, item in vars(value).items() if name not in assigned}
            return self._join({"": kind, **dict(sorted(state.items()))})
        reduce = copyreg.dispatch_table.get(kind)
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
        return self._join({"": kind, "<state>": recipe if isinstance(recipe, str) else recipe[1:3]})

    def _table_or_array(self, value: Any) -> Description | None:
        package = _package(type(value))
        parts: Any
        if package == "scipy" and hasattr(value, "tocsr"):
            matrix = value.tocsr()
            parts = matrix.shape, matrix.data, matrix.indices.astype(int), matrix.indptr.astype(int)
        elif package == "pandas" and hasattr(value, "columns"):
            parts = list(value.items()), value.index
        elif package == "pandas" and hasattr(value, "to_numpy"):
            dtype = value.dtype
            categories = getattr(dtype, "categories", None), getattr(dtype, "ordered", None)
            index = value.index if hasattr(value, "iloc") else None
            name, values = _as_under(value, self.dialect)
            parts = name, categories, values, index
        elif package == "polars" and hasattr(type(value), "get_columns"):
            parts = value.get_columns()
        elif package == "polars" and hasattr(type(value), "to_numpy"):
            parts = value.name, str(value.dtype), value.to_numpy()
        elif isinstance(value, np.ma.MaskedArray):
            parts = np.asarray(value), np.ma.getmaskarray(value)
        elif hasattr(type(value), "__array__"):
            array = np.asarray(value)
            if array.dtype.names:  # The padding between fields is never initialised.
                parts = {name: array[name] for name in array.dtype.names}
            elif array.dtype.kind in "OT":
                parts = array.shape, array.ravel().tolist()
            else:
                content = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
                return _leaf((array.dtype.str, array.shape, _hash(content.data)))
        else:
            return None
        return {"": _condense(self.visit(parts))}


def _as_under(column: Any, dialect: Dialect) -> tuple[str, Any]:
    """The dtype's name and the values of a column or an index, as another pandas has them."""
    if dialect.pandas and column.dtype.kind in "mM":
        with suppress(AttributeError, TypeError, ValueError):
            column = column.array.as_unit("ns" if dialect.pandas == 2 else "us", round_ok=False)
    name, infer = str(column.dtype), sys.modules["pandas"].api.types.infer_dtype
    if dialect.pandas and name in ("object", "str") and infer(column) == "string":
        values = column.to_numpy(object, na_value=dialect.missing_text)
        return "object" if dialect.pandas == 2 else "str", values
    return name, column.to_numpy()


def _is_written(function: Any) -> bool:
    """Whether someone wrote it; a dataclass's methods, for one, are generated."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    return code is None or "__create_fn__" not in code.co_qualname


def function_of(member: Any) -> Any:
    """The function behind a method or property, or None for data."""
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    if isinstance(member, staticmethod | classmethod):
        return member.__func__
    return member if callable(member) and not isinstance(member, type) else None


def _assigned_by_call(kind: type) -> set[str]:
    """The attributes that ``__call__``, or a method that it calls, assigns or appends to."""
    assigned: set[str] = set()
    visited, waiting = set(), ["__call__"]
    while waiting:
        method = getattr(kind, name := waiting.pop(), None)
        if name not in visited and isinstance(method, FunctionType):
            visited.add(name)
            names = names_in(method.__code__)
            assigned |= names.assigned_attributes | names.appended_to
            waiting += names.attributes
    return assigned


def _is_fitted(estimator: Any) -> bool:
    if hasattr(estimator, "__sklearn_is_fitted__"):
        with suppress(Exception):
            return bool(estimator.__sklearn_is_fitted__())
    return any(name.endswith("_") and not name.startswith("__") for name in vars(estimator))


def _merge(parts: dict[str, Description]) -> Description:
    """One description of named parts. The largest lose their detail if there is too much."""
    n_paths = sum(map(len, parts.values()))
    if n_paths > _MAX_PATHS:
        for name in sorted(parts, key=lambda name: -len(parts[name])):
            n_paths -= len(parts[name]) - 1
            parts[name] = {"": _condense(parts[name])}
            if n_paths <= _MAX_PATHS:
                break
    merged = {
        name + "." * bool(name and path and not path.startswith("[")) + path: found
        for name, description in parts.items()
        for path, found in description.items()
    }
    return merged if 0 < len(merged) <= _MAX_PATHS else {"": _condense(merged)}


def _condense(description: Description) -> str:
    if description.keys() == {""}:
        return description[""]
    return _hash(repr(sorted(description.items())).encode())


def _leaf(value: Any) -> Description:
    return {"": _hash(repr(value).encode(errors="backslashreplace"))}


def _package(kind: type) -> str:
    return str(kind.__module__).partition(".")[0]


def _hash(content: Any) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
