"""The variables of the user's modules, which pickle leaves behind.

A module's functions and classes are pickled by name, and a worker imports the module afresh. So
what the caller has assigned since its own import must be found, and sent. Where sending a value
could break a program that works without it, a warning names the variable instead.
"""

import io
import json
import os
import pickle
import random
import re
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from itertools import accumulate
from operator import attrgetter
from types import FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skmeta._validation import caller_level
from skmeta.engine.fingerprint._code import Names, is_installed, names_in
from skmeta.engine.fingerprint._description import GENERATORS, Description, Walk, function_of
from skmeta.engine.workers._pickling import Pickler, place_in_file, wrapped_by

_LOOK_UPS_BY_TEXT = {"eval", "getattr", "globals", "vars"}
_MANY_ITEMS = 1000
_FILES = io.TextIOWrapper, io.BufferedReader


class Variable(NamedTuple):
    """``owner`` is the qualified name of a class in the module, or empty."""

    module: str
    owner: str
    name: str

    def __str__(self) -> str:
        return ".".join(filter(None, self))

    def holder(self) -> Any:
        module = import_module(self.module)
        return attrgetter(self.owner)(module) if self.owner else module

    def get(self) -> Any:
        return vars(self.holder()).get(self.name, NotImplemented)


State: TypeAlias = dict[Variable, Description]


class _PlainDataCheck(pickle.Pickler):
    """Refuses the user's code, such as a named tuple's class, which JSON would hide."""

    def reducer_override(self, value: Any) -> Any:
        if _home(type(value)) or _home(value):
            raise TypeError("This is not plain data.")
        return NotImplemented


class _ValueWalk(Walk):
    """Describes one variable. It stops at the user's modules, which are described apart."""

    def __init__(self, value: Any) -> None:
        super().__init__()
        self.met: list[Any] = []
        self.is_per_process = False  # Whether it may hold a scratch file or unseeded generator.
        function = function_of(value)
        self.description = self.visit(value if function is None else function)
        parts = [each for each, _ in self.parts()]
        self.met += [*parts, *set(map(type, parts))]  # A named tuple may have methods.
        self.generators = [
            each
            for each in self.met
            if issubclass(type(each), GENERATORS) and type(each) is not random.SystemRandom
        ]

    def visit(self, value: Any) -> Description:
        if isinstance(value, str | os.PathLike):
            text = str(value)
            kind = "temporary" if _is_temporary(text) else "text"
            self.is_per_process |= kind == "temporary" or text.startswith(tempfile.gettempdir())
            return {"": f"{kind} of {len(text)}: {super().visit(text)['']}"}
        return super().visit(place_in_file(value) or value)

    def look_at_class(self, kind: type, **options: Any) -> Description:
        self.met.append(kind)
        return self.look_at(kind) if _home(kind) else super().look_at_class(kind, **options)

    def look_at(self, value: Any) -> Description:
        if type(value) in (dict, list, tuple) and len(value) > _MANY_ITEMS:
            # A table of plain data is read much faster so.
            with suppress(TypeError, ValueError, AttributeError, pickle.PicklingError):
                items = sorted(value.items()) if isinstance(value, dict) else value
                text = json.dumps(items, sort_keys=True)
                _PlainDataCheck(io.BytesIO()).dump(value)
                return super().visit(text)
        if type(value) is defaultdict:
            return self.visit((value.default_factory, dict(value)))
        if isinstance(value, _FILES) and value.mode in ("r", "rb"):
            return self.visit(value.name)
        if isinstance(value, np.random.Generator):  # A seed from the system has 128 bits.
            seeds: Any = value.bit_generator.seed_seq
            if np.max(seeds.entropy) < 2**64:
                return self.visit(repr(seeds.entropy) + repr(seeds.spawn_key))
            self.is_per_process = True
        self.is_per_process |= type(value).__module__ == "tempfile"
        if not (home := _home(value)):
            return super().look_at(value)
        if not isinstance(value, FunctionType):
            return self.visit((home, getattr(value, "__qualname__", "")))
        code, attributes = value.__code__, vars(value)
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        if wrapped_by(value) is not None:  # Leave out a decorator's counters and caches.
            cells = list(filter(callable, cells))
            own = names_in(code).assigned_attributes | names_in(code).attributes
            attributes = {name: each for name, each in attributes.items() if name not in own}
        return self.visit((home, code, value.__defaults__, value.__kwdefaults__, cells, attributes))


class ModuleState:
    """The ``state`` of the variables that some pickled code may read, and what that code uses."""

    def __init__(self, code: Iterable[Any]) -> None:
        self.state: State = {}
        self.used = Names()
        self.with_generators: list[Variable] = []
        self._named: set[Variable] = set()
        self._holders: dict[tuple[str, str], Any] = {}
        self._set_ups: list[set[Variable]] = []  # What each function assigns with ``global``.
        self._per_process: set[Variable] = set()
        for each in code:
            self._meet(each, by_name="<" not in getattr(each, "__qualname__", ""))
        while new := (self._named | self._members()) - self.state.keys():
            for variable in new:
                walk = _ValueWalk(variable.get())
                self.state[variable] = walk.description
                if walk.is_per_process:
                    self._per_process.add(variable)
                if walk.generators:
                    self.with_generators.append(variable)
                for each in walk.met:
                    self._meet(each, by_name=True)
        self.state = dict(sorted(self.state.items()))

    def values_to_send(
        self, imported: list[State], pickled: Collection[int] | None
    ) -> dict[Variable, Any]:
        """What workers must assign to have this state. A warning names what they cannot.

        ``imported`` is the state of one or two workers. If two differ, the value is made for each
        process, as a scratch folder is, and they keep their own. ``pickled`` has the ids of the
        objects that the function holds, and is None if nothing can be sent.
        """
        values, unsent = {}, set()
        for variable in filter(imported[0].__contains__, self.state):
            value, there = variable.get(), imported[0][variable]
            # The function may write to an object that it holds, for the module to read.
            is_shared = id(value) in (pickled or ()) and not variable.owner
            if self.state[variable] != there or is_shared:
                is_alike = there == imported[-1].get(variable)
                if pickled is not None and is_alike and _can_send(variable, value):
                    values[variable] = value
                else:
                    unsent.add(variable)
        # A set-up that sets a flag, opens a handle or makes a folder is for each process to run,
        # and would not run in a worker that was sent its results.
        for assigned in self._set_ups:
            sent = assigned & values.keys()
            if assigned & unsent or any(values[v] is True or v in self._per_process for v in sent):
                values = {v: value for v, value in values.items() if v not in sent}
                unsent |= sent
        warn_of_differences(
            path
            for each in sorted(unsent)
            for path in _differences(each, self.state[each], imported)
        )
        return values

    def _meet(self, each: Any, *, by_name: bool) -> None:
        if (inner := wrapped_by(each)) is not None and inner is not each:
            self._meet(inner, by_name=by_name)
        if isinstance(each, FunctionType) and not is_installed(each.__globals__.get("__name__")):
            self.used.update(own := names_in(each.__code__))
            if own.globals & _LOOK_UPS_BY_TEXT:
                self.used.attributes |= {c for c in each.__code__.co_consts if isinstance(c, str)}
            package = each.__globals__.get("__package__") or ""
            for parent in {"", *accumulate(f"{part}." for part in package.split("."))}:
                for name in own.imported:  # It may be relative to any package above.
                    self._meet(sys.modules.get((parent + name).rstrip(".")), by_name=True)
        if not (by_name and (home := _home(each))):
            return
        if isinstance(each, FunctionType):
            own = names_in(each.__code__)
            assigned = own.assigned_variables - {*each.__code__.co_freevars}
            names = {*own.globals, *assigned, each.__qualname__} & each.__globals__.keys()
            self._named.update(Variable(home, "", name) for name in names)
            self._set_ups.append({Variable(home, "", name) for name in assigned})
            if own.globals & {"eval", "globals"}:
                self._holders[home, ""] = sys.modules[home]
        else:
            for holder in filter(_home, getattr(each, "__mro__", [each])):
                self._holders[_home(holder), getattr(holder, "__qualname__", "")] = holder

    def _members(self) -> set[Variable]:
        """Those of the modules and classes. Code that computes a name may read any of the data."""
        read = self.used.attributes | self.used.imported
        reads_any = self.used.globals & _LOOK_UPS_BY_TEXT
        return {
            Variable(module, owner, name)
            for (module, owner), holder in self._holders.items()
            for name, value in vars(holder).items()
            # A library may call any method.
            if (owner and function_of(value) is not None and not name.startswith("__annotate"))
            or (name in read and not name.startswith("__"))
            or (reads_any and not name.startswith("__") and not (callable(value) or _home(value)))
        }


def describe_variables(variables: Iterable[Variable]) -> State:
    """Their descriptions in this process."""
    state = {}
    for variable in variables:
        with suppress(ImportError, AttributeError):  # If it is needed, unpickling will say so.
            state[variable] = _ValueWalk(variable.get()).description
    return state


def generators_in(variable: Variable) -> list[Any]:
    with suppress(ImportError, AttributeError):
        return _ValueWalk(variable.get()).generators
    return []


def warn_of_differences(names: Iterable[object]) -> None:
    if shown := list(map(str, names)):
        warnings.warn(
            "Workers import your modules afresh, so their values may differ from this process's "
            f"for {', '.join(shown[:6])}{', ...' * (len(shown) > 6)}. If these affect the result, "
            "pass them to your function as arguments. If you have edited a module, reload it.",
            RuntimeWarning,
            stacklevel=caller_level(),
        )


def _differences(variable: Variable, here: Description, imported: list[State]) -> Iterator[str]:
    """The parts that differ, less text that is made for each process, such as a folder's name."""
    there, second = imported[0][variable], imported[-1].get(variable, {})
    for path in sorted(here.keys() | there.keys()):
        ours, theirs = here.get(path, ""), there.get(path, "")
        varies = theirs != second.get(path) or (len(imported) == 1 and "temporary" in theirs)
        if ours != theirs and not (varies and ours.split(":")[0] == theirs.split(":")[0]):
            yield f"{variable}{'.' * path[:1].isidentifier()}{path}"


def _is_temporary(path: str) -> bool:
    """Whether it looks like a name that `tempfile` has made up."""
    is_in_root = os.path.dirname(path) == tempfile.gettempdir()
    return bool(re.search(r"tmp\w{8}", path)) or (is_in_root and os.path.isdir(path))


def _can_send(variable: Variable, value: Any) -> bool:
    code = value if (function := function_of(value)) is None else function
    if f"{getattr(code, '__module__', '')}.{getattr(code, '__qualname__', '')}" == str(variable):
        return False  # It would be pickled as this very name.
    try:
        Pickler(io.BytesIO(), []).dump(value)
    except Exception:
        return False
    return True


def _home(value: Any) -> str:
    """The user's module that defines a function or class, or is ``value``; else empty."""
    if isinstance(value, FunctionType):
        name = value.__globals__.get("__name__")
    elif isinstance(value, type):
        name = None
        with suppress(AttributeError, KeyError):
            if attrgetter(value.__qualname__)(sys.modules[value.__module__]) is value:
                name = value.__module__
    else:
        name = value.__name__ if isinstance(value, ModuleType) else None
    is_imported = name != "__main__" and getattr(sys.modules.get(name or ""), "__spec__", None)
    return str(name) if is_imported and not is_installed(name) else ""
