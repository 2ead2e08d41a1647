"""What a function's bytecode says: what it does, what it reads, and what it only keeps count in."""

import dis
import os
import site
import sys
import sysconfig
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import pairwise
from types import CodeType
from typing import Any

# These come and go with the layout of the source, or with whether an import is in the same cell.
_PADDING = {"EXTENDED_ARG", "NOP", "NOT_TAKEN", "PUSH_NULL"}
_LOGGING_METHODS = {"add", "append", "appendleft", "extend"}
_JUMPS = {*dis.hasjrel, *dis.hasjabs}


@dataclass
class Reading:
    """A code object and those inside it, such as lambdas and comprehensions."""

    steps: list[Any] = field(default_factory=list)
    globals: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)
    assigned_variables: set[str] = field(default_factory=set)
    assigned_attributes: set[str] = field(default_factory=set)
    # Variables and attributes on which it calls ``append`` or the like.
    appended_to: set[str] = field(default_factory=set)
    imported: set[str] = field(default_factory=set)

    def merge(self, other: "Reading") -> None:
        """Add the other's names to this one's."""
        for name, names in vars(self).items():
            if isinstance(names, set):
                names |= getattr(other, name)


@lru_cache(maxsize=1024)
def read_code(code: CodeType) -> Reading:
    """Its steps leave out docstrings, line numbers and the names of local variables."""
    found = Reading()
    every = list(dis.get_instructions(code))
    instructions = [each for each in every if each.opname not in _PADDING]
    position, n_kept = {}, 0
    for each in every:
        position[each.offset] = n_kept
        n_kept += each.opname not in _PADDING
    found.steps.append(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
    for each in instructions:
        name, argument = each.opname.replace("LOAD_METHOD", "LOAD_ATTR"), each.argval
        if each.opcode in dis.hasconst:
            argument = _constant(code.co_consts[each.arg or 0], found)
        elif each.opcode in _JUMPS:
            argument = position[argument]
        elif each.opcode in dis.haslocal:
            argument = each.arg
        found.steps.append((name, repr(argument)))
        if name in ("LOAD_GLOBAL", "LOAD_NAME"):
            found.globals.add(argument)
        elif name in ("LOAD_ATTR", "LOAD_SUPER_ATTR"):
            found.attributes.add(argument)
        elif name in ("IMPORT_NAME", "IMPORT_FROM"):
            found.imported.add(argument)
        elif name == "STORE_ATTR":
            found.assigned_attributes.add(argument)
        elif name in ("STORE_GLOBAL", "STORE_DEREF") and argument not in code.co_cellvars:
            found.assigned_variables.add(argument)
    for owner, method in pairwise(instructions):
        is_named = owner.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR")
        is_lookup = method.opname in ("LOAD_ATTR", "LOAD_METHOD")
        if is_named and is_lookup and method.argval in _LOGGING_METHODS:
            found.appended_to.add(owner.argval)
    return found


def _constant(value: Any, found: Reading) -> Any:
    if isinstance(value, frozenset):  # Its order differs between processes.
        return sorted(map(repr, value))
    if not isinstance(value, CodeType):
        return value
    found.merge(inner := read_code(value))
    return inner.steps


def is_installed(module: str | None) -> bool:
    """Whether a module belongs to Python, skmeta or an installed package, and not to the user."""
    package = (module or "").partition(".")[0]
    if package in ("__main__", "__mp_main__", ""):
        return False
    file = getattr(sys.modules.get(package), "__file__", None)
    file = file or getattr(sys.modules.get(module or ""), "__file__", None)
    if package == "skmeta" or (file is None and package in sys.stdlib_module_names):
        return True
    return isinstance(file, str) and _is_library_file(file)


@cache
def _is_library_file(file: str) -> bool:
    folders = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    parts = file.split(os.sep)
    in_packages = "site-packages" in parts or "dist-packages" in parts
    return in_packages or file.startswith(tuple(folder + os.sep for folder in folders))
