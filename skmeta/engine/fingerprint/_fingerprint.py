"""Whether a stored job is this one, by the description of its code and data."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any, TypeAlias
from zlib import crc32

import numpy as np

from skmeta._validation import check_choice
from skmeta.engine.fingerprint._description import DIALECTS, Dialect, Walk, digest

# A digest for each path, or None for a part that the job's calls change, such as a cache. That of
# an array, list or table is followed by those of its slices, with MUTATED for one that they change.
Stored: TypeAlias = Mapping[str, str | None]
MUTATED = "*"
MAX_SLICES = 100

TRUST_ADVICE = 'If you have only fixed your code and its stored values hold, pass resume="trust".'


def check_resume(resume: Any) -> bool:
    """Return whether stored values are to be trusted."""
    return check_choice("resume", resume, ("check", "trust")) == "trust"


class Fingerprint:
    """The description of a job's named ``parts``, less whatever its own calls change.

    No reading of code can tell every counter and cache from a setting. So the parts are described
    again after the job's function has been called, and what has changed does not count.
    """

    def __init__(self, parts: Mapping[str, Any]) -> None:
        self._parts = {name: part for name, part in parts.items() if part is not None}
        self.description: dict[str, str | None] = dict(self._describe())

    def ignore_mutated(self) -> bool:
        """Call this after the function has run. Returns whether the description changed."""
        before, now = dict(self.description), self._describe()
        for path in _differing(before, now, before):
            self.description[path] = _marked(before.get(path), now.get(path), str.__ne__)
        return self.description != before

    def differences(self, stored: Stored) -> list[str]:
        """The paths at which a stored description differs. What it ignores is ignored here too."""
        paths = _differing(stored, self.description, self.description)
        for dialect in DIALECTS[1:]:
            if paths:
                also = _differing(stored, self._describe(dialect), self.description)
                paths = [path for path in paths if path in also]
        for path, found in stored.items():
            if found is None or (MUTATED in found and path not in paths):
                own = self.description.get(path)
                self.description[path] = _marked(own, found, lambda _, its: its == MUTATED)
        return paths

    def mismatch(self, stored: Stored, probe: Callable[[], object]) -> str | None:
        """How the stored job differs from this one, if it does.

        ``probe`` repeats a little of the stored work, and says how the outcome differs, if it does.
        """
        if not (paths := self.differences(stored)):
            if found := probe():
                return str(found)
            self.ignore_mutated()
            return None
        with suppress(Exception):  # The old points may mean nothing to the new function.
            if not probe() and self.ignore_mutated():
                paths = self.differences(stored)
        shown = ", ".join(paths[:4]) + ", ..." * (len(paths) > 4)
        return f"differs in {shown}" if paths else None

    def _describe(self, dialect: Dialect = DIALECTS[0]) -> Stored:
        description = {}
        for name, part in self._parts.items():
            found = (walk := Walk(dialect=dialect)).describe(part)
            values = {each[""]: value for value, each in walk.parts() if each.keys() == {""}}
            for path, whole in found.items():
                slices = [] if dialect.is_v2 else _slices(values.get(whole))
                dot = "." * bool(path and not path.startswith("["))
                description[name + dot + path] = " ".join([whole, *slices])
        return description


def _slices(value: Any) -> list[str]:
    """The number of items of a container, and a digest for each slice of them."""
    if str(type(value).__module__).startswith("pandas") and hasattr(value, "iloc"):
        columns = [each for _, each in value.items()] if value.ndim == 2 else [value]
        return [each for column in columns[:MAX_SLICES] for each in _slices(column.to_numpy())]
    if isinstance(value, np.ndarray):
        items: Any = np.asarray(value).ravel("K")
    elif isinstance(value, list | dict):
        items = list(value.values()) if isinstance(value, dict) else value
    else:
        return []
    edges = np.linspace(0, len(items), min(len(items), MAX_SLICES) + 1, dtype=int)
    is_numeric = isinstance(items, np.ndarray) and items.dtype.kind in "biufc"
    parts = (items[start:stop] for start, stop in pairwise(edges))
    return [str(len(items)), *(f"{crc32(p):x}" if is_numeric else digest(p)[:8] for p in parts)]


def _marked(own: str | None, other: str | None, is_mutated: Callable[..., bool]) -> str | None:
    """``own`` with some slices marked, or None if the change does not lie in slices."""
    first, second = (own or "").split(), (other or "").split()
    if len(first) != len(second) or first[1:2] != second[1:2]:
        return None
    marked = [MUTATED if is_mutated(*pair) else pair[0] for pair in zip(first, second, strict=True)]
    return " ".join(marked) if MUTATED in marked[2:] else None


def _differing(first: Stored, second: Stored, own: Stored) -> list[str]:
    ignored = {path for side in (first, own) for path, found in side.items() if found is None}

    def differs(path: str) -> bool:
        above = (path[: mark.start()] for mark in re.finditer(r"[.\[]", path))
        if path in ignored or not ignored.isdisjoint(above):
            return False
        return not _agree((first.get(path) or "").split(), (second.get(path) or "").split())

    return sorted(filter(differs, first.keys() | second.keys()))


def _agree(old: list[str], new: list[str]) -> bool:
    if MUTATED not in old + new:
        return old[:1] == new[:1]
    if len(old) != len(new):
        return len(old) == 1  # Files of skmeta 0.2 have no slices.
    # A log is filled in order, so what lies between earlier and later writes is a part of it.
    earlier = [i for i, each in enumerate(old) if i and each == MUTATED]
    later = [i for i, each in enumerate(new) if each == MUTATED != old[i]]
    log = range(min(earlier, default=len(old)), max(later, default=0))
    return all(
        a == b or MUTATED in (a, b) or i in log
        for i, (a, b) in enumerate(zip(old, new, strict=True))
    )
