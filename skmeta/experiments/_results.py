"""What an experiment holds: problems under a budget, the outcomes of runs, and cells of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import dropwhile
from typing import NamedTuple

import numpy as np

from skmeta._typing import FloatArray
from skmeta._validation import check_choice


class Entrant(NamedTuple):
    """An optimizer's settings: as text for people, and as a digest for telling them apart."""

    settings: str
    digest: str


@dataclass(frozen=True, eq=False)
class Case:
    """A problem under a budget. Curves hold a value after each of ``counts`` evaluations."""

    name: str
    dim: int
    max_evals: int
    best_known: float | None
    digest: str
    counts: list[int]
    official_counts: list[int]

    @property
    def key(self) -> tuple[str, int]:
        return self.name, self.dim

    @property
    def reports_error(self) -> bool:
        """Whether the field prints errors. CEC2011 has no proven optima, so it prints values."""
        return self.best_known is not None and not self.name.startswith("cec2011/")

    @property
    def measure(self) -> str:
        return "error" if self.reports_error else "value"

    @property
    def origin(self) -> float:
        """What reports subtract from the values."""
        return (self.best_known or 0.0) if self.reports_error else 0.0


class RunKey(NamedTuple):
    """Which run: the optimizer's label, the problem's name and dimension, and a number."""

    optimizer: str
    problem: tuple[str, int]
    run: int


class Outcome(NamedTuple):
    """One run. A failed one has a traceback in ``failure`` and no numbers.

    Arrays stay little-endian bytes until they are needed, so that a large store opens quickly.
    """

    seed: int
    version: str
    seconds: float
    failure: str | None = None
    fun: float | None = None
    violation: float | None = None
    nfev: int = 0
    x: bytes = b""
    curve: bytes = b""
    diversity: bytes = b""


class Cell:
    """The runs of one optimizer on one problem. The arrays leave out those that failed."""

    def __init__(self, case: Case, outcomes: Iterable[Outcome]) -> None:
        outcomes = list(outcomes)
        self.case = case
        self.finished = [outcome for outcome in outcomes if outcome.failure is None]
        self.n_runs, self.n_failed = len(outcomes), len(outcomes) - len(self.finished)
        self.fun = np.array([outcome.fun for outcome in self.finished], dtype=float)
        self.violation = np.array([outcome.violation for outcome in self.finished], dtype=float)
        # However low its value, an infeasible run must never look better than a feasible one.
        self.values = np.where(self.violation == 0, self.fun, np.inf)

    def curves(self) -> FloatArray:
        """The best feasible value so far, of shape (runs, counts)."""
        return self._matrix([outcome.curve for outcome in self.finished], "<f8")

    def diversities(self) -> FloatArray:
        return self._matrix([outcome.diversity for outcome in self.finished], "<f4")

    def _matrix(self, rows: list[bytes], dtype: str) -> FloatArray:
        return np.frombuffer(b"".join(rows), dtype).reshape(-1, len(self.case.counts))


@dataclass
class Results:
    """An experiment's root seed, optimizers, problems and runs. Its views are for when it ends."""

    seed: int
    entrants: dict[str, Entrant]
    cases: list[Case]
    outcomes: dict[RunKey, Outcome] = field(default_factory=dict)

    @cached_property
    def problems(self) -> dict[str, Case]:
        """The problems by label: the name, with the dimension if there are several."""
        n_dims = Counter(case.name for case in self.cases)
        return {
            case.name + f" (D={case.dim})" * (n_dims[case.name] > 1): case for case in self.cases
        }

    @cached_property
    def runs(self) -> dict[tuple[str, str], dict[int, Outcome]]:
        """The outcomes by problem and optimizer, then by number, whatever order they came in."""
        groups: defaultdict[tuple[str, tuple[str, int]], dict[int, Outcome]] = defaultdict(dict)
        for (optimizer, problem, run), outcome in self.outcomes.items():
            groups[optimizer, problem][run] = outcome
        return {
            (label, optimizer): dict(sorted(groups[optimizer, case.key].items()))
            for label, case in self.problems.items()
            for optimizer in self.entrants
            if (optimizer, case.key) in groups
        }

    @cached_property
    def cells(self) -> dict[str, dict[str, Cell]]:
        """The cells that have a run, by problem and then by optimizer."""
        cases = self.problems
        cells: dict[str, dict[str, Cell]] = {}
        for (problem, optimizer), runs in self.runs.items():
            cells.setdefault(problem, {})[optimizer] = Cell(cases[problem], runs.values())
        return cells

    def choose_problem(self, problem: str | None) -> str:
        """A problem's label, which may be left out if there is only one."""
        labels = list(self.problems)
        if problem is None and len(labels) == 1:
            return labels[0]
        return check_choice("problem", problem, labels)


def error_line(failure: str) -> str:
    """The exception at the end of a traceback, on one line."""
    after_frames = failure.rpartition('\n  File "')[2].splitlines()[1:]
    return " ".join(" ".join(dropwhile(lambda line: line.startswith(" "), after_frames)).split())


def counted(n: int, noun: str) -> str:
    """Such as "1 run" or "1,200 runs"."""
    return f"1 {noun}" if n == 1 else f"{n:,} {noun}s"
