"""Whose code a function is, and which names its bytecode reads and assigns."""

import os
import site
import sys
import sysconfig
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import pairwise
from types import CodeType

from skmeta.engine.fingerprint._steps import instructions_of

_LOGGING_METHODS = {"add", "append", "appendleft", "extend"}


@dataclass
class Names:
    """What a code object uses, with those inside it, such as lambdas and comprehensions."""

    globals: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)
    imported: set[str] = field(default_factory=set)
    assigned_variables: set[str] = field(default_factory=set)
    assigned_attributes: set[str] = field(default_factory=set)
    # Variables and attributes on which it calls ``append`` or the like.
    appended_to: set[str] = field(default_factory=set)

    def update(self, other: "Names") -> None:
        for kind, names in vars(self).items():
            names |= getattr(other, kind)


@lru_cache(maxsize=1024)
def names_in(code: CodeType) -> Names:
    found, instructions = Names(), instructions_of(code)
    for each in instructions:
        name, argument = each.opname, each.argval
        if name in ("LOAD_GLOBAL", "LOAD_NAME"):
            found.globals.add(argument)
        elif name in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR"):
            found.attributes.add(argument)
        elif name in ("IMPORT_NAME", "IMPORT_FROM"):
            found.imported.add(argument)
        elif name == "STORE_ATTR":
            found.assigned_attributes.add(argument)
        elif name in ("STORE_GLOBAL", "STORE_DEREF") and argument not in code.co_cellvars:
            found.assigned_variables.add(argument)
        elif isinstance(argument, CodeType):
            found.update(names_in(argument))
    for owner, method in pairwise(instructions):
        is_named = owner.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR")
        is_lookup = method.opname in ("LOAD_ATTR", "LOAD_METHOD")
        if is_named and is_lookup and method.argval in _LOGGING_METHODS:
            found.appended_to.add(owner.argval)
    return found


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
    # Not site.getsitepackages(): on Windows it has the environment's root, where a user may work.
    folders = (
        sysconfig.get_path("stdlib"),
        sysconfig.get_path("purelib"),
        site.getusersitepackages(),
    )
    in_packages = not {"site-packages", "dist-packages"}.isdisjoint(file.split(os.sep))
    return in_packages or file.startswith(tuple(folder + os.sep for folder in folders))
