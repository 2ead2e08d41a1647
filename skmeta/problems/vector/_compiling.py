"""The ways in which the problems are compiled, besides as a plain `kernel`."""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import register_jitable

from skmeta._compile import NO_C_WRAPPER, NO_REFERENCE_COUNTING, kernel

FLOAT = types.float64

# For a function that kernels call on numbers, and Python on arrays.
jitable = register_jitable

# For a function on Lanes. Python cannot call it, so it is compiled and cached with its caller.
on_lanes = register_jitable(error_model="numpy", **NO_C_WRAPPER, **NO_REFERENCE_COUNTING)


def array_type(dtype: str, ndim: int, *, readonly: bool = True) -> types.Array:
    """Numba's type for a C-contiguous array. A read-only type takes writable arrays too."""
    return types.Array(getattr(types, dtype), ndim, "C", readonly=readonly)


def compile_once(function: Callable[..., None], *arguments: types.Type) -> Callable[..., None]:
    """Compile a function that uses Lanes for these types of arguments, and for no others."""
    compiled: Any = kernel(**NO_C_WRAPPER, **NO_REFERENCE_COUNTING)(function)
    compiled.compile(arguments)
    compiled.disable_compile()
    return compiled
