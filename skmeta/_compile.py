"""How every hot kernel is compiled, and when its cached code is out of date.

Numba's private options and the state of its cache are used here alone, each with a slower fallback.
"""

import hashlib
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^ *from skmeta([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _if_supported(**options: Any) -> dict[str, Any]:
    """Those of these private options that this Numba has. They save time, and change no result."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


NO_C_WRAPPER = _if_supported(no_cfunc_wrapper=True)
# For a function that allocates nothing.
NO_REFERENCE_COUNTING = _if_supported(_nrt=False)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile on first call: cached on disk, single-threaded, without the GIL.

    Division by zero gives inf or NaN as in NumPy. ``options`` go to ``numba.njit``.

    A kernel with ``fastmath`` that others call must have ``forceinline``. Otherwise the process
    that compiles it runs one copy and those that load the cache another, and they round apart.
    """
    if function is None:
        return partial(kernel, **options)
    compile_ = partial(numba.njit, nogil=True, error_model="numpy", **options)
    try:
        compiled: Any = compile_(cache=True)(function)
    except RuntimeError:  # No cache folder is writable, so each process compiles for itself.
        return compile_()(function)
    if compiled is function:  # NUMBA_DISABLE_JIT is set. Compiled code would not warn either.
        return np.errstate(all="ignore")(function)
    try:
        index = compiled._cache._cache_file
        # Numba stamps the cache with the kernel's own file, and misses a change to what it calls.
        stamp = index._source_stamp, _digest_of_sources(Path(function.__code__.co_filename))
    except (AttributeError, OSError):  # Better to compile each time than to run an old kernel.
        return compile_()(function)
    index._source_stamp = stamp
    return compiled


@cache
def _digest_of_sources(file: Path) -> str:
    """A hash of a module and of all that it imports from skmeta, directly or not."""
    found, waiting = {}, [file]
    while waiting:
        if (module := waiting.pop()) not in found:
            found[module], imported = _read(module)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(found.values()))).hexdigest()


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """A module's hash, and the files of skmeta that it imports."""
    source = file.read_bytes()
    imported = []
    for module, names in _IMPORT.findall(source):
        place = _PACKAGE.joinpath(*module.decode().split("."))
        if place.is_dir():  # The names may be modules themselves.
            places = [place / name.decode() for name in re.findall(rb"\w+", names)]
            files = [place / "__init__.py", *(each.with_suffix(".py") for each in places)]
            imported += [each for each in files if each.exists()]
        else:
            imported.append(place.with_suffix(".py"))
    return hashlib.sha256(source).digest(), imported
