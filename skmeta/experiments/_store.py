"""The SQLite file that keeps an experiment's runs. The manual describes its tables."""

import gc
import json
import os
import sqlite3
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from skmeta.engine import Format, transaction, version_of
from skmeta.experiments._definitions import OptimizerDefinition, ProblemDefinition
from skmeta.experiments._results import Case, Entrant, Outcome, Results, RunKey
from skmeta.optimizers import Optimizer
from skmeta.problems import Problem

_ATTEMPTS = (
    "CREATE TABLE attempts (optimizer INTEGER NOT NULL REFERENCES optimizers ON DELETE CASCADE, "
    "problem INTEGER NOT NULL REFERENCES problems ON DELETE CASCADE, run INTEGER NOT NULL, "
    "n INTEGER NOT NULL, PRIMARY KEY (optimizer, problem, run)) WITHOUT ROWID"
)
# Ids are never reused, so a job whose label another has redefined cannot add a run under it.
STORE = Format(
    "experiment store",
    tag=b"skmE",
    version=2,
    schema=(
        "CREATE TABLE experiment (seed TEXT NOT NULL)",
        "CREATE TABLE optimizers (id INTEGER PRIMARY KEY AUTOINCREMENT, "
        "label TEXT NOT NULL UNIQUE, settings TEXT NOT NULL, digest TEXT NOT NULL)",
        "CREATE TABLE problems (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, "
        "dim INTEGER NOT NULL, max_evals INTEGER NOT NULL, best_known REAL, digest TEXT NOT NULL, "
        "counts TEXT NOT NULL, official_counts TEXT NOT NULL, UNIQUE (name, dim))",
        "CREATE TABLE runs (optimizer INTEGER NOT NULL REFERENCES optimizers ON DELETE CASCADE, "
        "problem INTEGER NOT NULL REFERENCES problems ON DELETE CASCADE, run INTEGER NOT NULL, "
        "seed INTEGER NOT NULL, version TEXT NOT NULL, seconds REAL NOT NULL, failure TEXT, "
        "fun REAL, violation REAL, nfev INTEGER NOT NULL, x BLOB NOT NULL, curve BLOB NOT NULL, "
        "diversity BLOB NOT NULL, checksum INTEGER, UNIQUE (problem, optimizer, run))",
        _ATTEMPTS,
    ),
)
# Runs of version 1 stay as they are, without a checksum.
_FROM_VERSION_1 = ("ALTER TABLE runs ADD checksum INTEGER", _ATTEMPTS, "PRAGMA user_version = 2")
_AT_PLACE = "(optimizer, problem, run) = (?, ?, ?)"
_OUTCOME = ", ".join(Outcome._fields)


class Store:
    """An open store. Each run is one transaction, so several jobs may share the file.

    It keeps SQLite's rollback journal: a run that was written survives a power cut, and the file
    is whole by itself, which matters more here than the few milliseconds that a log would save.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = path
        self._connection = STORE.open(path, timeout=60)
        self._connection.execute("PRAGMA foreign_keys = ON")
        self._optimizer_ids: dict[str, int] = {}
        self._problem_ids: dict[tuple[str, int], int] = {}
        self._definitions: dict[tuple[str, int], ProblemDefinition] = {}
        self._running: set[RunKey] = set()
        self._has_added = False
        self._crashes: dict[RunKey, int] = {}

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Results:
        """Everything in an existing store."""
        file = Path(path).expanduser()
        if not file.is_file():
            raise FileNotFoundError(f"There is no experiment store at {path}.")
        if file.stat().st_size:  # Opening an empty file would make a store of it.
            with cls(path) as store, STORE.translating_errors(path):
                if (results := store._everything()) and results.outcomes:
                    return results
        raise ValueError(f"{path} holds no runs yet.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            if self._has_added or self._running:
                with suppress(OSError):  # The disk may be full, which has been raised already.
                    self._leave()
        finally:
            self._connection.close()

    def join(
        self,
        plan: Results,
        optimizers: dict[str, Optimizer],
        problems: Sequence[Problem],
        n_runs: int,
        *,
        any_seed: bool,
        trust: bool,
        n_jobs: int | None,
        run_timeout: float | None,
    ) -> Results:
        """Enter a plan, and return it with the runs that the store has of it.

        A plan that contradicts the store is refused and changes nothing.
        """
        self._definitions = {
            case.key: ProblemDefinition(problem, n_jobs, run_timeout)
            for case, problem in zip(plan.cases, problems, strict=True)
        }
        # The user's functions are called before the file is locked, since they may be slow.
        approved = {case.key: self._check_problem(case, trust) for case in plan.cases}
        with self._writing():
            if version_of(self._connection) == 1:
                for statement in _FROM_VERSION_1:
                    self._connection.execute(statement)
            seed = self._enter_seed(plan.seed, any_seed)
            earlier = {
                label: stored
                for label, entrant in plan.entrants.items()
                if (stored := self._enter_optimizer(label, entrant, optimizers[label], trust))
            }
            cases = [self._enter_problem(case, approved[case.key]) for case in plan.cases]
            results = Results(seed, plan.entrants | earlier, cases, self._outcomes(n_runs))
            for label in earlier:
                self._keep_revisions_apart(label, results, n_runs)
            self._read_crashes(forgive=trust)
        return results

    def n_crashes(self, key: RunKey) -> int:
        """How often a run has killed the calling process."""
        return self._crashes.get(key, 0)

    def begin(self, key: RunKey) -> None:
        """Note that a run starts in this process, in case the process does not survive it."""
        if self._definitions[key.problem].is_built_in:
            return
        with self._writing(), self._still_defined(key):
            update = "ON CONFLICT DO UPDATE SET n = n + 1"
            self._insert("attempts", (*self._place(key), 1), update)
        self._running.add(key)

    def add(self, key: RunKey, outcome: Outcome) -> None:
        """Write a run. It replaces an earlier failure, but never a run that finished."""
        place = self._place(key)
        with self._writing(), self._still_defined(key):
            execute = self._connection.execute
            execute(f"DELETE FROM runs WHERE {_AT_PLACE} AND failure NOT NULL", place)
            if key in self._running or outcome.failure is None:
                execute(f"DELETE FROM attempts WHERE {_AT_PLACE}", place)
            row = *place, *outcome, _checksum(place, outcome)
            self._insert("runs", row, "ON CONFLICT DO NOTHING")
        self._running.discard(key)
        self._has_added = True

    def _leave(self) -> None:
        """Note the counters and caches that the runs have shown. Ctrl-C is no crash."""
        mutated = {
            self._problem_ids[key]: definition.digest
            for key, definition in self._definitions.items()
            if definition.fingerprint.ignore_mutated()
        }
        with self._writing():
            for number, digest in mutated.items():
                self._update("problems", number, digest=digest)
            places = map(self._place, self._running)
            self._connection.executemany(f"DELETE FROM attempts WHERE {_AT_PLACE}", places)

    def _enter_seed(self, seed: int, any_seed: bool) -> int:
        stored = self._seed()
        if stored is None:
            self._insert("experiment", (str(seed),))
            return seed
        if stored != seed and not any_seed:
            raise ValueError(
                f"The store {self._path} belongs to random_state={stored}; got {seed}. Pass that "
                "or None, or choose another store."
            )
        return stored

    def _enter_optimizer(
        self, label: str, entrant: Entrant, optimizer: Optimizer, trust: bool
    ) -> Entrant | None:
        """Returns what is stored if the label's runs come from another revision."""
        definition = OptimizerDefinition(optimizer)
        for number, (_, stored) in self._optimizers("WHERE label = ?", label).items():
            if not definition.matches(stored.digest, trust=trust):
                self._drop_or_refuse(
                    "optimizer",
                    number,
                    f"runs labelled {label!r} with other settings or code "
                    f"({definition.contrast(stored)}). Choose another label",
                )
                continue
            self._optimizer_ids[label] = number
            if not definition.has_revision_of(stored.digest) and self._has_runs(
                "optimizer", number
            ):
                return stored
            self._update("optimizers", number, digest=definition.digest)
            return None
        row = None, label, entrant.settings, definition.digest
        self._optimizer_ids[label] = self._insert("optimizers", row)
        return None

    def _keep_revisions_apart(self, label: str, results: Results, n_runs: int) -> None:
        """Runs of another revision may be read, but none may be added to them."""
        n_finished = sum(
            key.optimizer == label and outcome.failure is None
            for key, outcome in results.outcomes.items()
        )
        message = (
            f"The runs labelled {label!r} in the store {self._path} come from another release's "
            f"algorithm of that name. To run today's, give it a label of its own, such as "
            f"{label + ' 2'!r}, or use another store."
        )
        if n_finished < n_runs * len(results.cases):
            raise ValueError(f"New runs cannot be added to the old ones. {message}")
        warnings.warn(message, stacklevel=4)

    def _check_problem(self, case: Case, trust: bool) -> str | None:
        """Refuse a problem whose stored runs are another's. Returns the digest that has passed."""
        with STORE.translating_errors(self._path):
            found = self._problems("WHERE (name, dim) = (?, ?)", *case.key)
            runs = [run for number in found for run in self._runs_to_check(number)]
        if not runs:
            return None
        [stored] = found.values()
        if mismatch := self._definitions[case.key].mismatch(stored.digest, runs, trust=trust):
            raise ValueError(
                f"The store {self._path} holds runs of {case.name!r} with another function, "
                f"bounds or constraints. Give the problem another name, or use another store. "
                f"{mismatch}"
            )
        return stored.digest

    def _enter_problem(self, case: Case, approved: str | None) -> Case:
        """Return the case as stored, since its curves must go on with their first counts."""
        definition = self._definitions[case.key]
        for number, stored in self._problems("WHERE (name, dim) = (?, ?)", *case.key).items():
            is_same = stored.digest == approved or definition.matches(stored.digest)
            if is_same and stored.max_evals == case.max_evals:
                self._problem_ids[case.key] = number
                self._update("problems", number, best_known=case.best_known)
                self._update("problems", number, digest=definition.digest)
                return replace(stored, best_known=case.best_known)
            difference = (
                f"max_evals={stored.max_evals}; got {case.max_evals}. Pass that"
                if is_same
                else "another function, bounds or constraints. Give the problem another name"
            )
            self._drop_or_refuse("problem", number, f"runs of {case.name!r} with {difference}")
        counts = json.dumps(case.counts), json.dumps(case.official_counts)
        row = None, *case.key, case.max_evals, case.best_known, definition.digest, *counts
        self._problem_ids[case.key] = self._insert("problems", row)
        return case

    def _drop_or_refuse(self, kind: str, number: int, conflict: str) -> None:
        """Drop a definition under which no run finished, such as a function with a bug."""
        if self._has_runs(kind, number):
            raise ValueError(f"The store {self._path} holds {conflict}, or use another store.")
        self._connection.execute(f"DELETE FROM {kind}s WHERE id = ?", (number,))

    def _read_crashes(self, *, forgive: bool) -> None:
        key_at = self._key_finder()
        for *place, n in self._connection.execute("SELECT * FROM attempts").fetchall():
            if (key := key_at(*place)) and forgive:
                self._connection.execute(f"DELETE FROM attempts WHERE {_AT_PLACE}", place)
            elif key:
                self._crashes[key] = n

    def _everything(self) -> Results | None:
        if (seed := self._seed()) is None:
            return None
        optimizers, problems = self._optimizers(), self._problems()
        self._optimizer_ids = {label: number for number, (label, _) in optimizers.items()}
        self._problem_ids = {case.key: number for number, case in problems.items()}
        return Results(seed, dict(optimizers.values()), list(problems.values()), self._outcomes())

    def _seed(self) -> int | None:
        row = self._connection.execute("SELECT seed FROM experiment").fetchone()
        return int(row[0]) if row else None

    def _optimizers(self, where: str = "", *values: object) -> dict[int, tuple[str, Entrant]]:
        rows = self._connection.execute(f"SELECT * FROM optimizers {where} ORDER BY id", values)
        return {number: (label, Entrant(*entrant)) for number, label, *entrant in rows}

    def _problems(self, where: str = "", *values: object) -> dict[int, Case]:
        rows = self._connection.execute(f"SELECT * FROM problems {where} ORDER BY id", values)
        return {row[0]: Case(*row[1:-2], *map(json.loads, row[-2:])) for row in rows}

    def _outcomes(self, n_runs: float = float("inf")) -> dict[RunKey, Outcome]:
        key_at = self._key_finder()
        rows = self._select_runs("run < ?", n_runs)
        with _collector_paused():
            return {key: outcome for place, outcome in rows if (key := key_at(*place))}

    def _has_runs(self, kind: str, number: int) -> bool:
        """Whether any run of an optimizer or a problem has finished."""
        query = f"SELECT 1 FROM runs WHERE {kind} = ? AND failure IS NULL"
        return bool(self._connection.execute(query, (number,)).fetchone())

    def _runs_to_check(self, problem: int) -> list[Outcome]:
        """A problem's best, worst and first finished runs."""
        query = "SELECT violation, fun, rowid FROM runs WHERE problem = ? AND failure IS NULL"
        ranks = self._connection.execute(query, (problem,)).fetchall()
        chosen = [min(ranks), max(ranks), ranks[0]] if ranks else []
        return [run for *_, row in chosen for _, run in self._select_runs("rowid = ?", row)]

    def _select_runs(self, where: str, *values: object) -> Iterator[tuple[Any, Outcome]]:
        checksum = "checksum" if version_of(self._connection) > 1 else "NULL"
        query = f"SELECT optimizer, problem, run, {_OUTCOME}, {checksum} FROM runs WHERE {where}"
        for row in self._connection.execute(query, values):
            place, outcome = row[:3], Outcome._make(row[3:-1])
            if row[-1] is not None and row[-1] != _checksum(place, outcome):
                raise STORE.damaged(self._path, f"a run numbered {place[2]} fails its checksum")
            yield place, outcome

    def _key_finder(self) -> Callable[[int, int, int], RunKey | None]:
        """What turns a row's ids into its key, or into None if it is not part of this job."""
        labels = {number: label for label, number in self._optimizer_ids.items()}
        problems = {number: key for key, number in self._problem_ids.items()}

        def key_at(optimizer: int, problem: int, run: int) -> RunKey | None:
            is_ours = optimizer in labels and problem in problems
            return RunKey(labels[optimizer], problems[problem], run) if is_ours else None

        return key_at

    def _place(self, key: RunKey) -> tuple[int, int, int]:
        return self._optimizer_ids[key.optimizer], self._problem_ids[key.problem], key.run

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with STORE.translating_errors(self._path), transaction(self._connection):
            yield

    @contextmanager
    def _still_defined(self, key: RunKey) -> Iterator[None]:
        try:
            yield
        except sqlite3.IntegrityError:
            raise ValueError(
                f"Another job has redefined {key.optimizer!r} or {key.problem[0]!r} in "
                f"{self._path}; give this one its own labels or its own store."
            ) from None

    def _update(self, table: str, number: int, **change: object) -> None:
        """Set one column. An equal value is not written, so the file stays as it is."""
        [(column, value)] = change.items()
        query = f"UPDATE {table} SET {column} = ? WHERE id = ? AND {column} IS NOT ?"
        self._connection.execute(query, (value, number, value))

    def _insert(self, table: str, row: tuple[object, ...], clause: str = "") -> int:
        marks = ", ".join("?" * len(row))
        cursor = self._connection.execute(f"INSERT INTO {table} VALUES ({marks}) {clause}", row)
        return cursor.lastrowid or 0


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Runs hold no cycles, and looking for some takes a quarter of the time to read a store."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _checksum(place: tuple[int, int, int], outcome: Outcome) -> int:
    """Of what results are made from. Twelve digits survive SQLite's own dump and restore."""
    try:
        numbers = (*place, outcome.seed, outcome.nfev, outcome.fun or 0, outcome.violation or 0)
        text = "{} {} {} {} {} {:.12g} {:.12g}".format(*numbers)
        return zlib.crc32(text.encode() + outcome.x + outcome.curve + outcome.diversity)
    except (TypeError, ValueError):  # Damage has changed a column's type.
        return -1
