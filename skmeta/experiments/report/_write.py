"""Writing a report: one self-contained HTML page, or tables for a paper or a spreadsheet."""

import os
from pathlib import Path

from skmeta._files import write_whole
from skmeta._validation import check_choice, import_extra
from skmeta.experiments._comparison import check_options
from skmeta.experiments.report._formats import FORMATS
from skmeta.experiments.report._page import render_page
from skmeta.experiments.report._tables import COMPARING, NAMES, Tables

SUFFIXES = {".html": "html", ".md": "markdown", ".tex": "latex", ".csv": "csv", ".txt": "text"}
_SQLITE_HEADER = b"SQLite format 3"


def write_report(tables: Tables, path: str | os.PathLike[str], table: str | None) -> None:
    """Write the page, one table, or the tables that suit the format."""
    file, kind = _check_destination(path, table)
    if kind == "html":
        text = render_page(tables)
    elif table is not None:
        text = FORMATS[kind](tables.named(table))
    elif kind == "csv":
        text = FORMATS[kind](tables.summary())
    else:
        text = "\n".join(map(FORMATS[kind], [*tables.overview(), tables.summary()]))
    write_whole(file, text)


def check_report(
    labels: list[str],
    path: str | os.PathLike[str] | None,
    *,
    table: str | None,
    control: str | None,
    alpha: float,
    tolerance: float,
) -> None:
    """Refuse, before any run, the command's flags that a report would refuse after the last."""
    check_options(labels, control, alpha, tolerance)
    if table is not None:
        possible = [name for name in NAMES if len(labels) > 1 or name not in COMPARING]
        check_choice("--table", table, possible)
    if path is not None:
        _check_destination(path, table)


def _check_destination(path: str | os.PathLike[str], table: str | None) -> tuple[Path, str]:
    """The file and its format."""
    file = Path(path).expanduser()
    kind = SUFFIXES[check_choice("The report's suffix", file.suffix.lower(), SUFFIXES)]
    if file.is_dir() or not file.parent.is_dir():
        raise ValueError(f"The report {file} must be a file in an existing folder.")
    if table is not None:
        check_choice("table", table, NAMES)
    if kind == "html":
        import_extra("matplotlib", "report")
        if table is not None:
            raise ValueError(f"table must be None for an HTML page, which has all; got {table!r}.")
    if file.is_file():
        with file.open("rb") as old:
            if old.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER:
                raise ValueError(f"The report would overwrite the database {file}.")
    return file, kind
