"""Finished evaluations, written to disk as they come."""

import json
import os
import reprlib
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Self

from skmeta.engine.storage._database import Format, transaction, version_of

_ATTEMPTS = "CREATE TABLE attempts (key TEXT PRIMARY KEY, n INTEGER NOT NULL) WITHOUT ROWID"
JOURNAL = Format(
    "checkpoint",
    tag=b"skmJ",
    version=2,
    schema=(
        "CREATE TABLE job (name TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER)",
        "CREATE TABLE entries (id INTEGER PRIMARY KEY, key TEXT UNIQUE NOT NULL, "
        "value TEXT NOT NULL, checksum INTEGER)",
        _ATTEMPTS,
    ),
)
# Rows of version 1 stay as they are, without a checksum.
_FROM_VERSION_1 = (
    "ALTER TABLE job ADD checksum INTEGER",
    "ALTER TABLE entries ADD checksum INTEGER",
    _ATTEMPTS,
    "PRAGMA user_version = 2",
)


class Journal:
    """A map from text to JSON values, which belongs to one job and is locked until `close`.

    Opening only reads. The caller compares ``job`` with its own, and calls `claim` before it
    writes, so a file that is refused stays untouched.

    Attributes
    ----------
    version : int
        The format in which the file was found.
    job : dict
        The stored description of the work; empty in a new file.
    crashes : dict
        For each key, how often a process has died between `begin` and `write`.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = path
        self._connection = connection = JOURNAL.open(path, timeout=1, exclusive=True)
        self._running: set[str] = set()
        try:
            with self._writing():  # This takes the lock, and changes nothing.
                self.version = version_of(connection)
                self._checksum = "checksum" if self.version > 1 else "NULL"
                rows = connection.execute(f"SELECT name, value, {self._checksum} FROM job")
                self.job: dict[str, Any] = dict(map(self._parse, rows))
                self.crashes: dict[str, int] = {}
                if self.version > 1:
                    self.crashes |= connection.execute("SELECT key, n FROM attempts").fetchall()
        except BaseException:
            connection.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the file. What an exception or Ctrl-C has cut short is no crash."""
        if self._running:
            with suppress(OSError):  # The disk may be full, which has been raised already.
                self.write([], ended=list(self._running))
        self._connection.close()

    def refuse_other_job(self, job: Mapping[str, Any]) -> None:
        """Refuse the file, saying what differs, unless it is new or has these values."""
        show = reprlib.Repr()
        show.maxstring = 120
        differences = [
            f"{name} (there {show.repr(self.job.get(name))}, here {show.repr(value)})"
            for name, value in json.loads(json.dumps(job)).items()
            # Compared as text, in which NaN equals itself.
            if json.dumps(self.job.get(name), sort_keys=True) != json.dumps(value, sort_keys=True)
        ]
        if self.job and differences:
            raise self.refusal(f"differs in {'; '.join(differences)}")

    def refusal(self, mismatch: str, advice: str = "") -> ValueError:
        """The error for another job's file. ``mismatch`` completes the sentence "It ..."."""
        return ValueError(
            f"The checkpoint {self.path} belongs to another job. It {mismatch}. Choose another "
            f"path, or delete it to start afresh. {advice}".rstrip()
        )

    def claim(self, job: Mapping[str, Any], *, forgive_crashes: bool = False) -> None:
        """Bring the file to the current format, and store ``job`` as its description."""
        connection = self._connection
        with self._writing():
            if version_of(connection) == 1:
                for statement in _FROM_VERSION_1:
                    connection.execute(statement)
            if json.dumps(job, sort_keys=True) != json.dumps(self.job, sort_keys=True):
                connection.execute("DELETE FROM job")
                connection.executemany("INSERT INTO job VALUES (?, ?, ?)", map(_row, job.items()))
            if forgive_crashes and self.crashes:
                connection.execute("DELETE FROM attempts")
                self.crashes = {}
        self.job, self._checksum = json.loads(json.dumps(job)), "checksum"
        with JOURNAL.translating_errors(self.path):
            # A write-ahead log survives a kill without waiting for the disk at each entry.
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = NORMAL")

    def entries(self) -> Iterator[tuple[str, Any]]:
        """The keys and values so far, in the order in which the keys were first written."""
        query = f"SELECT key, value, {self._checksum} FROM entries ORDER BY id"
        with JOURNAL.translating_errors(self.path):
            yield from map(self._parse, self._connection.execute(query))

    def get(self, key: str) -> Any:
        """The value of a key, or None."""
        query = f"SELECT key, value, {self._checksum} FROM entries WHERE key = ?"
        with JOURNAL.translating_errors(self.path):
            row = self._connection.execute(query, (key,)).fetchone()
            return row and self._parse(row)[1]

    def begin(self, key: str) -> None:
        """Note that work on ``key`` starts in this process, in case it does not survive it."""
        with self._writing():
            self._connection.execute(
                "INSERT INTO attempts VALUES (?, 1) ON CONFLICT (key) DO UPDATE SET n = n + 1",
                (key,),
            )
        self._running.add(key)

    def write(
        self,
        entries: Iterable[tuple[str, Any]],
        ended: Iterable[str] = (),
        removed: Iterable[str] = (),
    ) -> None:
        """Delete, then add or replace entries, all or none. Their work and ``ended`` are over."""
        rows = list(map(_row, entries))
        begun = [
            (key,)
            for key in (*(row[0] for row in rows), *ended)
            if key in self._running or key in self.crashes
        ]
        with self._writing():
            self._connection.executemany("DELETE FROM entries WHERE key = ?", zip(removed))
            self._connection.executemany(
                "INSERT INTO entries VALUES (NULL, ?, ?, ?) ON CONFLICT (key) "
                "DO UPDATE SET value = excluded.value, checksum = excluded.checksum",
                rows,
            )
            self._connection.executemany("DELETE FROM attempts WHERE key = ?", begun)
        self._running.difference_update(key for (key,) in begun)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with JOURNAL.translating_errors(self.path), transaction(self._connection):
            yield

    def _parse(self, row: tuple[str, str, int | None]) -> tuple[str, Any]:
        key, text, checksum = row
        if not isinstance(text, str) or checksum not in (None, _checksum(key, text)):
            raise JOURNAL.damaged(self.path, f"the entry {key!r} fails its checksum")
        return key, json.loads(text)


def _row(entry: tuple[str, Any]) -> tuple[str, str, int]:
    key, text = entry[0], json.dumps(entry[1])
    return key, text, _checksum(key, text)


def _checksum(key: str, text: str) -> int:
    return zlib.crc32(f"{key} {text}".encode())
