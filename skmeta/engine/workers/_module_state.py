"""The variables of the user's modules, which pickle leaves behind.

A module's functions and classes are pickled by name, and a worker imports the module afresh. So
what the caller has assigned since its own import must be found, and sent.
"""

import io
import os
import random
import sys
import warnings
from collections.abc import Collection, Iterable
from contextlib import suppress
from importlib import import_module
from operator import attrgetter
from types import FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias

from skmeta._validation import caller_level
from skmeta.engine.fingerprint._code import Names, is_installed, names_in
from skmeta.engine.fingerprint._description import GENERATORS, Description, Walk, function_of
from skmeta.engine.workers._pickling import Pickler, place_in_file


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


class _ValueWalk(Walk):
    """Describes one variable. It stops at the user's modules, which are described apart."""

    def __init__(self, value: Any) -> None:
        super().__init__()
        self.met: list[Any] = []
        function = function_of(value)
        self.description = self.visit(value if function is None else function)
        self.met += [each for each, _ in self.parts()]

    def visit(self, value: Any) -> Description:
        if isinstance(value, str | os.PathLike):
            return {"": f"{len(str(value))} characters: {super().visit(str(value))['']}"}
        return super().visit(place_in_file(value) or value)

    def look_at_class(self, kind: type, **options: Any) -> Description:
        self.met.append(kind)
        return self.look_at(kind) if _home(kind) else super().look_at_class(kind, **options)

    def look_at(self, value: Any) -> Description:
        if not (home := _home(value)):
            return super().look_at(value)
        if not isinstance(value, FunctionType):
            return self.visit((home, getattr(value, "__qualname__", "")))
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        parts = value.__defaults__, value.__kwdefaults__, cells, vars(value)
        return self.visit((home, value.__code__, *parts))


def module_state(code: Iterable[Any]) -> State:
    """Describe the variables that this pickled code may read, less those that it assigns itself."""
    used, state = Names(), State()
    named: set[Variable] = set()
    holders: dict[tuple[str, str], Any] = {}

    def meet(each: Any, *, by_name: bool) -> None:
        if isinstance(each, FunctionType) and not is_installed(each.__globals__.get("__name__")):
            used.update(own := names_in(each.__code__))
            for name in own.imported & sys.modules.keys():
                meet(sys.modules[name], by_name=True)
        if not (by_name and (home := _home(each))):
            return
        if isinstance(each, FunctionType):
            names = {*names_in(each.__code__).globals, each.__qualname__} & each.__globals__.keys()
            named.update(Variable(home, "", name) for name in names)
        else:
            for holder in filter(_home, getattr(each, "__mro__", [each])):
                holders[_home(holder), getattr(holder, "__qualname__", "")] = holder

    for each in code:
        meet(each, by_name="<" not in getattr(each, "__qualname__", ""))
    while True:
        read = used.attributes | used.imported
        named |= {
            Variable(module, owner, name)
            for (module, owner), holder in holders.items()
            for name, value in vars(holder).items()
            # A library may call any method.
            if (owner and function_of(value) is not None and not name.startswith("__annotate"))
            or (name in read and not name.startswith("__"))
        }
        if not (new := named - state.keys()):
            break
        for variable in new:
            walk = _ValueWalk(variable.get())
            state[variable] = walk.description
            for each in walk.met:
                meet(each, by_name=True)
    # These are counters, logs and what each process sets up at its first call.
    written = used.assigned_variables | used.appended_to
    return {variable: state[variable] for variable in sorted(state) if variable.name not in written}


def inspect_variables(variables: Iterable[Variable]) -> tuple[State, list[Any]]:
    """Their descriptions in this process, and the random generators that they hold."""
    state, met = {}, []
    for variable in variables:
        with suppress(ImportError, AttributeError):  # If it is needed, unpickling will say so.
            walk = _ValueWalk(variable.get())
            state[variable] = walk.description
            met += [each for each in walk.met if type(each) is not random.SystemRandom]
    return state, [each for each in met if issubclass(type(each), GENERATORS)]


def values_to_send(
    state: State, imported: list[State], pickled: Collection[int] | None
) -> dict[Variable, Any]:
    """What workers must assign to have the caller's ``state``. A warning names what they cannot.

    ``imported`` is the state of one or two workers. If two differ, the value is made for each
    process, as a scratch folder is, and they keep their own. ``pickled`` has the ids of the
    objects that the function holds, and is None if nothing can be sent.
    """
    values, unsent = {}, []
    for variable in filter(imported[0].__contains__, state):
        value, here, there = variable.get(), state[variable], imported[0][variable]
        # The function may write to an object that it holds, for the module to read.
        is_shared = id(value) in (pickled or ()) and not variable.owner
        if here == there and not is_shared:
            continue
        is_alike = there == imported[-1].get(variable)
        if pickled is not None and is_alike and _can_send(variable, value):
            values[variable] = value
            continue
        for path in sorted(here.keys() | there.keys()):
            # Text that differs in each process and keeps its length is the name of a scratch file.
            if len({side.get(path, "").partition(":")[0] for side in (here, there)}) > 1:
                unsent.append(f"{variable}{'.' * path[:1].isidentifier()}{path}")
    if unsent:
        warnings.warn(
            f"Workers import your modules afresh, and will have other values than this process for "
            f"{', '.join(unsent[:6])}{', ...' * (len(unsent) > 6)}. If these affect the result, "
            "pass them to your function as arguments, or reload a module that you have edited.",
            RuntimeWarning,
            stacklevel=caller_level(),
        )
    return values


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
