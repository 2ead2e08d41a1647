"""A table apart from its format: columns, cells, and how their numbers are rounded."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

INFEASIBLE_MARK, FAILED_MARK = "†", "‡"
_SIGNS = {"win": "+", "tie": "=", "loss": "-", "": ""}


class Column(NamedTuple):
    """``name`` is for programs and ``heading`` for people. ``spec`` is None for text."""

    name: str
    heading: str
    spec: str | None = None

    def show(self, value: Any) -> str:
        """A cell as one line of text; nothing for a missing value."""
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return ""
        if self.spec is None:
            return printable(value)
        return format(value, self.spec)


@dataclass(frozen=True)
class Mean:
    """One optimizer on one problem, in the papers' grid."""

    mean: float
    std: float
    outcome: str  # The control's: "win", "tie", "loss", or nothing.
    is_best: bool
    marks: str

    @property
    def sign(self) -> str:
        return _SIGNS[self.outcome]

    def numbers(self, column: Column) -> tuple[str, str]:
        """The mean, and the deviation behind a ±. A single run has no deviation."""
        deviation = "" if math.isnan(self.std) else f"± {self.std:.2e}"
        return column.show(self.mean) or "none", deviation


@dataclass(frozen=True)
class Table:
    """Rows of text, numbers and `Mean`. The first ``n_keys`` columns say which row it is."""

    title: str
    note: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    n_keys: int

    def holds_means(self, column: int) -> bool:
        return any(isinstance(row[column], Mean) for row in self.rows)

    def select(self, columns: Iterable[int]) -> Self:
        """The table with only these columns."""
        kept = list(columns)
        return replace(
            self,
            columns=[self.columns[j] for j in kept],
            rows=[[row[j] for j in kept] for row in self.rows],
            n_keys=sum(j < self.n_keys for j in kept),
        )


def printable(text: str) -> str:
    """``text`` on one line, without control characters."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)
