"""Argument checks. Each error names the argument, what was passed and what would do."""

import difflib
import math
import reprlib
import sys
from collections.abc import Iterable
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np

from skmeta._typing import BoolArray, FloatArray, Seed

# The most numbers in one working array (800 MB of float64).
MAX_ARRAY_SIZE = 100_000_000


class ArgumentTypeError(ValueError, TypeError):
    """An argument of the wrong type; a ValueError too, as in scikit-learn."""


def check_int(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """Return ``value`` as an int in [low, high]. Whole floats such as ``1e5`` count."""
    wanted = (
        f"an integer of at least {low}" if high == math.inf else f"an integer in [{low}, {high}]"
    )
    if not _is_number(value):
        raise ArgumentTypeError(_complaint(name, wanted, value))
    if not (low <= value <= high and value % 1 == 0):
        raise ValueError(_complaint(name, wanted, value))
    return int(value)


def check_real(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Return ``value`` as a finite float in [low, high], or in (low, high] if ``above``."""
    opening = "(" if above or low == -math.inf else "["
    wanted = f"a number in {opening}{low:g}, {high:g}{')' if high == math.inf else ']'}"
    if not _is_number(value):
        raise ArgumentTypeError(_complaint(name, wanted, value))
    if not (math.isfinite(value) and low <= value <= high) or (above and value == low):
        raise ValueError(_complaint(name, wanted, value))
    return float(value)


def check_bool(name: str, value: Any) -> bool:
    """Return ``value`` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ArgumentTypeError(_complaint(name, "True or False", value))
    return bool(value)


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return ``value`` if it is one of ``choices``; otherwise suggest the nearest."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    error = ValueError if isinstance(value, str) else ArgumentTypeError
    raise error(_complaint(name, f"one of {', '.join(choices)}", value) + hint)


def check_callable(name: str, value: Any) -> None:
    """Refuse what cannot be called."""
    if not callable(value):
        raise ArgumentTypeError(_complaint(name, "callable", value))


def check_n_jobs(n_jobs: Any) -> None:
    """Refuse what joblib would not take as a number of workers."""
    if n_jobs is not None and not (_is_number(n_jobs) and isinstance(n_jobs, Integral) and n_jobs):
        raise ValueError(_complaint("n_jobs", "None or a non-zero integer (-1: all cores)", n_jobs))


def check_verbose(verbose: Any) -> int:
    """Return the verbosity as an int; True counts as 1."""
    return int(verbose) if isinstance(verbose, bool) else check_int("verbose", verbose, 0)


def check_size(what: str, size: int) -> None:
    """Refuse a working array that would exhaust memory."""
    if size > MAX_ARRAY_SIZE:
        raise ValueError(
            f"{what} is {size:,} numbers, above the limit of {MAX_ARRAY_SIZE:,}; make it smaller."
        )


def check_bounds(bounds: Any, name: str = "bounds") -> FloatArray:
    """Return pairs or SciPy's ``Bounds`` as a new (dim, 2) array. Equal ends fix a variable."""
    wanted = "a (low, high) pair for each variable, such as [(-5, 5), (0, 1)], or SciPy's Bounds"
    try:
        pairs = np.column_stack([bounds.lb, bounds.ub]) if hasattr(bounds, "lb") else bounds
        box = np.array(pairs, dtype=float, order="C")
    except (TypeError, ValueError):
        raise ArgumentTypeError(_complaint(name, wanted, bounds)) from None
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise ValueError(_complaint(name, wanted, bounds))
    for j in np.flatnonzero(~np.isfinite(box).all(axis=1) | (box[:, 0] > box[:, 1])):
        raise ValueError(_complaint(f"{name}[{j}]", "finite, with low <= high", box[j].tolist()))
    return box


def check_integrality(integrality: Any, bounds: FloatArray) -> BoolArray:
    """Return one flag per variable, each flagged range holding an integer."""
    flags = np.asarray(False if integrality is None else integrality)
    if flags.shape not in ((), (1,), (len(bounds),)) or not np.isin(flags, (0, 1)).all():
        wanted = f"True, False or {len(bounds)} such flags, one per variable"
        raise ValueError(_complaint("integrality", wanted, integrality))
    flags = np.broadcast_to(flags, len(bounds)).astype(bool)
    for j in np.flatnonzero(flags & (np.ceil(bounds[:, 0]) > bounds[:, 1])):
        wanted = "a range that holds an integer, as integrality asks"
        raise ValueError(_complaint(f"bounds[{j}]", wanted, bounds[j].tolist()))
    return flags


def seed_sequence(random_state: Seed) -> np.random.SeedSequence:
    """The root of a job's randomness. None draws fresh entropy, never from a global generator."""
    if isinstance(random_state, np.random.SeedSequence):
        return random_state
    if isinstance(random_state, np.random.RandomState | np.random.Generator):
        return np.random.SeedSequence(int.from_bytes(random_state.bytes(16), "little"))
    if random_state is None:
        return np.random.SeedSequence()
    if _is_number(random_state) and isinstance(random_state, Integral) and random_state >= 0:
        return np.random.SeedSequence(int(random_state))
    wanted = "None, a non-negative integer, a RandomState or a Generator"
    raise ValueError(_complaint("random_state", wanted, random_state))


def child_seed(root: np.random.SeedSequence, *key: int) -> np.random.SeedSequence:
    """The independent seed at ``key`` below ``root``, whatever others were spawned."""
    return np.random.SeedSequence(root.entropy, spawn_key=(*root.spawn_key, *key))


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, from skmeta's {extra!r} extra. Install it with: "
            f"pip install 'skmeta[{extra}]' (in a checkout: pip install '.[{extra}]')"
        ) from error


def caller_level() -> int:
    """The ``stacklevel`` that makes a warning point to the user's line, from any depth."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("skmeta."):
        frame, level = frame.f_back, level + 1
    return level


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _complaint(name: str, wanted: str, value: Any) -> str:
    return f"{name} must be {wanted}; got {reprlib.repr(value)}."
