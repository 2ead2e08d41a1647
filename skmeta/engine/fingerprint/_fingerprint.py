"""Whether a stored job is this one: by its description, and then by its behaviour."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from skmeta._validation import check_choice
from skmeta.engine.fingerprint._description import describe

# A digest for each path. None marks a part that changes while the job runs, such as a cache.
Stored: TypeAlias = Mapping[str, str | None]

TRUST_ADVICE = 'If you have only mended your code and its stored values hold, pass resume="trust".'


def check_resume(resume: Any) -> bool:
    """Return whether stored values are to be trusted."""
    return check_choice("resume", resume, ("check", "trust")) == "trust"


class Fingerprint:
    """The description of a job's named ``parts``, less whatever its own calls change.

    No reading of code can tell every counter and cache from a setting. So the parts are described
    again after the job's function has been called, and what has moved does not count.
    """

    def __init__(self, parts: Mapping[str, Any]) -> None:
        self._parts = {name: part for name, part in parts.items() if part is not None}
        self.description: dict[str, str | None] = dict(self._describe())

    def ignore_mutated(self) -> bool:
        """Call this after the function has run. Returns whether the description changed."""
        moved = _differing(self.description, self._describe())
        self.description |= dict.fromkeys(moved)
        return bool(moved)

    def differences(self, stored: Stored) -> list[str]:
        """The paths at which a stored description differs. Its moving parts are adopted."""
        self.description |= {path: None for path, found in stored.items() if found is None}
        return _differing(stored, self.description)

    def mismatch(self, stored: Stored, probe: Callable[[], str | None]) -> str | None:
        """Why the stored job is not this one, if it is not.

        ``probe`` repeats a little of the stored work in this process or in workers, and says how
        the outcome differs, if it does.
        """
        if not (paths := self.differences(stored)):
            return probe()
        try:
            if probe() is None and self.ignore_mutated():
                paths = self.differences(stored)
        except Exception:  # The old points may mean nothing to the new function.
            pass
        shown = ", ".join(paths[:4]) + ", ..." * (len(paths) > 4)
        return f"differs in {shown}" if paths else None

    def _describe(self) -> Stored:
        return {
            name + "." * bool(path and not path.startswith("[")) + path: found
            for name, part in self._parts.items()
            for path, found in describe(part).items()
        }

    forget_what_moved, objection = ignore_mutated, mismatch


def _differing(first: Stored, second: Stored) -> list[str]:
    moving = {path for side in (first, second) for path, found in side.items() if found is None}

    def is_moving(path: str) -> bool:
        above = (path[: mark.start()] for mark in re.finditer(r"[.\[]", path))
        return path in moving or not moving.isdisjoint(above)

    paths = sorted(first.keys() | second.keys())
    return [path for path in paths if first.get(path) != second.get(path) and not is_moving(path)]
