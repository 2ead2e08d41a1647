"""What one value of a table means: a missing value, a number, a time or a category."""

import datetime
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import Decimal, InvalidOperation
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skmeta._typing import FloatArray

# The code of a value that is not among a column's categories.
UNSEEN = -1
EPOCH = datetime.datetime(1970, 1, 1)
# Among numbers or dates, this text is a missing value. Among categories it is a category.
_MISSING_MARKERS = {"", "?", ".", "-", "--", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null"}
_MISSING_MARKERS |= {"none", "missing", "unknown"}
_BOOLEANS = {"false": 0, "true": 1}
_ISO_DATE = re.compile(r"(\d{4})([-/])(\d\d)\2(\d\d)([T ]\d\d:.*)?")


def is_missing(cell: Any) -> bool:
    """Whether it is None, NaN, or one of pandas' and NumPy's own missing values."""
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return True
    kinds = float | np.floating | Decimal | np.datetime64 | np.timedelta64
    return isinstance(cell, kinds) and bool(cell != cell)


def is_missing_marker(cell: Any) -> bool:
    """Whether it is text such as "?" or "n/a"."""
    return isinstance(cell, str) and cell.strip().lower() in _MISSING_MARKERS


def is_plain(cell: Any) -> bool:
    """Whether it is text, a boolean or a number."""
    is_scalar = isinstance(cell, str | float | int | Real | Decimal | np.bool_)
    return is_scalar and not isinstance(cell, np.timedelta64)  # NumPy counts it as an integer.


def as_number(cell: Any) -> float | None:
    """The number that it is or spells, if any. A code such as "12_3" is one only to Python."""
    try:
        return float(cell) if is_plain(cell) and "_" not in str(cell) else None
    except ValueError:
        return None


def as_number_or_boolean(cell: Any) -> float | None:
    """Like `as_number`, but the text "True" is 1."""
    if isinstance(cell, str) and (word := cell.strip().lower()) in _BOOLEANS:
        return _BOOLEANS[word]
    return as_number(cell)


def as_date(cell: Any) -> float | None:
    """Seconds since 1970 in UTC, if it is a date or spells one in ISO 8601. No zone means UTC."""
    if isinstance(cell, str):
        if not (match := _ISO_DATE.fullmatch(cell.strip())):
            return None
        try:
            cell = datetime.datetime.fromisoformat(match.expand(r"\1-\3-\4\5"))
        except ValueError:
            return None
    if type(cell).__name__ == "Period":
        cell = cell.start_time
    if hasattr(cell, "to_datetime64"):  # pandas' Timestamp, which has nanoseconds
        cell = cell.to_datetime64()
    elif isinstance(cell, datetime.datetime):
        offset = np.timedelta64(cell.utcoffset() or datetime.timedelta())
        cell = np.datetime64(cell.replace(tzinfo=None)) - offset
    elif isinstance(cell, datetime.date):
        cell = np.datetime64(cell)
    return float(to_seconds(np.asarray(cell))) if isinstance(cell, np.datetime64) else None


def as_duration(cell: Any) -> float | None:
    """Its seconds, if it is a duration. A time of day is the duration since midnight."""
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(EPOCH, cell, tzinfo=None) - EPOCH
    if hasattr(cell, "to_timedelta64"):
        cell = cell.to_timedelta64()
    elif isinstance(cell, datetime.timedelta):
        cell = np.timedelta64(cell)
    return float(to_seconds(np.asarray(cell))) if isinstance(cell, np.timedelta64) else None


def to_seconds(times: NDArray) -> FloatArray:
    """NumPy's dates or durations in seconds. Every unit gives the same floats, to the last bit."""
    whole = times.astype(f"{times.dtype.kind}8[s]")
    return whole.astype(np.int64) + (times - whole) / np.timedelta64(1, "s")


def as_category(cell: Any) -> str:
    """Text that is the same for 1, 1.0 and "1": one missing value turns integers into floats."""
    if isinstance(cell, str | bool | np.bool_) or not is_plain(cell):
        return str(cell)
    return str(int(cell)) if float(cell).is_integer() else str(cell)


def category_codes(cells: Sequence[Any], categories: Iterable[str], exact: bool) -> list[float]:
    """Each value's index in ``categories``, or NaN for None.

    A CSV reader types a column by all of its rows, so "01" may arrive as 1, and "True" as True.
    Unless ``exact``, a value is therefore the one category that differs from it only in spelling.
    """
    code_of = {category: code for code, category in enumerate(categories)}
    codes = [np.nan if cell is None else code_of.get(as_category(cell), UNSEEN) for cell in cells]
    unseen = [k for k, code in enumerate(codes) if code == UNSEEN]
    for k in unseen:
        if isinstance(cells[k], bool | np.bool_):  # Release 0.2 stored True as "1".
            codes[k] = code_of.get(str(int(cells[k])), UNSEEN)
    keys: list[Callable[[str], Hashable]] = [] if exact else [_spelling_key, loosest_key]
    for key in keys:
        if not (unseen := [k for k in unseen if codes[k] == UNSEEN]):
            break
        matches = defaultdict(list)
        for category, code in code_of.items():
            matches[key(category)].append(code)
        for k in unseen:
            if len(found := matches.get(key(as_category(cells[k])), [])) == 1:
                codes[k] = found[0]
    return codes


def loosest_key(text: str) -> Hashable:
    """Equal for any two texts that `category_codes` could match."""
    key = _spelling_key(text)
    return _BOOLEANS.get(key, key) if isinstance(key, str) else key


def _spelling_key(text: str) -> Hashable:
    """Equal for texts that differ in case or spaces, or that spell one number or one date."""
    if (date := as_date(text)) is not None:
        return "date", date
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    try:
        number = Decimal(text)  # Not a float, in which long identifiers would collide.
    except InvalidOperation:
        return text
    return number if number.is_finite() and "_" not in text else text
