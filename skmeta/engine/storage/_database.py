"""Opening the SQLite files that skmeta writes, and refusing foreign or damaged ones untouched."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

HEADER_SIZE = 100


@dataclass(frozen=True)
class Format:
    """A kind of file. ``tag``, four ASCII letters, and ``version`` go in SQLite's header."""

    description: str
    tag: bytes
    version: int
    schema: tuple[str, ...]

    def open(
        self, path: str | os.PathLike[str], timeout: float = 30, *, exclusive: bool = False
    ) -> sqlite3.Connection:
        """Open a file of this format in autocommit mode, creating it if it is missing or empty.

        An ``exclusive`` connection keeps every lock that it takes.
        """
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"The {self.description} must be given as a path; got {path!r}.")
        file = Path(path).expanduser().absolute()
        if file.is_dir() or not file.parent.is_dir():
            raise ValueError(f"The {self.description} {file} must be a file in an existing folder.")
        if file.exists() and 0 < file.stat().st_size < HEADER_SIZE:  # SQLite might overwrite it.
            raise self._foreign(file)
        with self.translating_errors(file):
            connection = sqlite3.connect(file, timeout=timeout, isolation_level=None)
            try:
                if exclusive:  # Set before the first read, it lets a log do without shared memory.
                    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
                if self._is_blank(connection):
                    self._create(connection)
                self._check(connection, file)
                self._check_for_damage(connection, file)
            except BaseException:
                connection.close()
                raise
        return connection

    @contextmanager
    def translating_errors(self, path: str | os.PathLike[str]) -> Iterator[None]:
        """Turn SQLite's errors into ones that name the file."""
        try:
            yield
        except sqlite3.OperationalError as error:
            if str(error).startswith(("no such", "Could not decode", "unsupported file format")):
                raise self.damaged(path, str(error)[:100]) from error
            busy = " Another job is using it." if "locked" in str(error) else ""
            raise OSError(f"Cannot use the {self.description} {path}: {error}.{busy}") from error
        except (sqlite3.DatabaseError, json.JSONDecodeError, UnicodeDecodeError) as error:
            raise self.damaged(path, str(error)) from error

    def damaged(self, path: str | os.PathLike[str], how: str) -> ValueError:
        return ValueError(
            f"{path} is not a sound skmeta {self.description}: {how}. It is damaged, or a file of "
            "another kind. Restore a copy, or choose another path."
        )

    def _foreign(self, file: Path) -> ValueError:
        return ValueError(f"{file} is not a skmeta {self.description}; choose another path.")

    @staticmethod
    def _is_blank(connection: sqlite3.Connection) -> bool:
        return _pragma(connection, "schema_version") == _pragma(connection, "application_id") == 0

    def _create(self, connection: sqlite3.Connection) -> None:
        with transaction(connection):
            if self._is_blank(connection):  # Another process may have been quicker.
                connection.execute(f"PRAGMA application_id = {int.from_bytes(self.tag)}")
                connection.execute(f"PRAGMA user_version = {self.version}")
                for statement in self.schema:
                    connection.execute(statement)

    def _check(self, connection: sqlite3.Connection, file: Path) -> None:
        if _pragma(connection, "application_id") != int.from_bytes(self.tag):
            raise self._foreign(file)
        if (version := _pragma(connection, "user_version")) > self.version:
            raise ValueError(
                f"{file} has format version {version}, and this skmeta reads up to "
                f"{self.version}; upgrade skmeta."
            )

    def _check_for_damage(self, connection: sqlite3.Connection, file: Path) -> None:
        connection.execute("BEGIN")  # No other job writes while the size is compared.
        with connection:
            verdict = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
            expected = _pragma(connection, "page_count") * _pragma(connection, "page_size")
            log = Path(f"{file.resolve()}-wal")
            # SQLite fills up a last page that is cut short with zeros, and says nothing.
            if file.stat().st_size < expected and not (log.exists() and log.stat().st_size):
                verdict = f"it has {file.stat().st_size:,} of its {expected:,} bytes"
        if verdict != "ok":
            raise self.damaged(file, " ".join(verdict.split()))


def version_of(connection: sqlite3.Connection) -> int:
    """The format version of an open file."""
    return _pragma(connection, "user_version")


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """Write all or nothing, holding the write lock from the start."""
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]
