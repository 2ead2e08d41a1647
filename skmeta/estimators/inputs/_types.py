"""Which columns hold numbers, categories, dates or durations, and warnings where it is unclear."""

import re
import reprlib
import warnings
from collections import defaultdict
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from skmeta._typing import BoolArray
from skmeta._validation import check_choice
from skmeta.estimators.inputs._cells import (
    as_date,
    as_duration,
    as_number,
    is_missing_marker,
    is_plain,
)
from skmeta.estimators.inputs._column import Column, column_names
from skmeta.estimators.inputs._correlation import intraclass_correlation
from skmeta.estimators.inputs._table import Categories, Temporal, is_numeric_array

# Text with this many distinct numbers, or a new one in most rows, may be a measurement.
_MANY_VALUES, _MIN_VALUES = 20, 8
# Text with fewer distinct numbers than this is categorical beyond doubt.
_FEW_VALUES = 5
# A column of text looks like something else if this share of its distinct values does.
_MOSTLY = 0.8
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_TIME_LIKE = re.compile(
    rf"(\d{{1,4}}([-/.])\d\d?\2\d{{1,4}}\b.*|\d{{4}}[-/ ]?([01]\d|q[1-4]|w\d\d)|.*\d:\d\d\b.*"
    rf"|.*\b{_MONTH}\b.*\d\d.*|\d\d?{_MONTH}\d+|p[\d.tdhms]+[dhms])",
    re.IGNORECASE,
)
_NUMBER_LIKE = re.compile(r"[-+−(<>~$€£¥ ]*\d[\d,.'\s]*([%$€£¥)°]|[^\W\d])?([^\W\d]|[/²³]){0,5}")  # noqa: RUF001
_FREE_TEXT = re.compile(r"(\S+\s+){4}.*", re.DOTALL)

_AS_CATEGORIES = "so each distinct value counts as a category"
_NOTES = {
    "marker": "numbers and also text such as {!r}, which is read as a missing value.",
    "word": f"numbers and also text such as {{!r}}, {_AS_CATEGORIES}. Replace the text with NaN "
    "to keep their order.",
    "whole": "integers as text, such as {!r}. They are read as numbers. If they are codes, "
    "use categorical_features or a categorical dtype.",
    "code": "integers as text, such as {!r}. They are read as categories, since the target "
    "does not follow their order. Convert them to a numeric or a categorical dtype to choose.",
    "few": f"a few integers as text, such as {{!r}}, {_AS_CATEGORIES}. Convert them to a "
    "numeric or a categorical dtype to choose.",
    "number-like": f"text such as {{!r}}, which is not a plain number, {_AS_CATEGORIES}. Convert "
    "it to a numeric dtype, or to a categorical one if that is meant.",
    "time-like": f"text such as {{!r}}, but not only ISO 8601 dates, {_AS_CATEGORIES}. Convert it "
    "to dates or durations, as with pandas.to_datetime, or to a categorical dtype.",
    "free text": f"free text such as {{!r}}, {_AS_CATEGORIES}. Drop it, or encode it first, as "
    "with TfidfVectorizer.",
}

# A column's type, and for a warning the key of its note and an example.
Reading = tuple[str, tuple[str, Any] | None]


def infer_types(X: Any, y: NDArray, categorical_features: Any) -> tuple[Categories, Temporal]:
    """The categories of each column of a checked table, and which columns hold times."""
    is_chosen = _selection(X, categorical_features)
    categories: list[Any] = [None] * X.shape[1]
    temporal, notes = {}, defaultdict(list)
    for j in range(X.shape[1]):
        if is_numeric_array(X) and (is_chosen is None or not is_chosen[j]):
            continue
        column, note = Column(X, j), None
        if column.is_declared_categorical if is_chosen is None else is_chosen[j]:
            kind: str | None = "category"
        elif not (kind := _type_of_times(column)):
            kind, note = _read_text(column, y) if is_chosen is None else ("number", None)
        if kind == "category":
            categories[j] = column.categories()
        elif kind in ("date", "duration"):
            temporal[j] = kind
        if note:
            notes[note[0]].append((column.label, note[1]))
    for key, found in notes.items():
        subject = name_columns([label for label, _ in found])
        example = found[0][1][:40]
        warnings.warn(f"In X, {subject} {_NOTES[key].format(example)}", stacklevel=4)
    return categories, temporal


def name_columns(labels: list[Any]) -> str:
    """Such as "columns 'a', 'b' hold"."""
    names = ", ".join(map(repr, labels))
    return f"column {names} holds" if len(labels) == 1 else f"columns {names} hold"


def _type_of_times(column: Column) -> str | None:
    if column.cells.dtype.kind in "biufmM":
        return {"M": "date", "m": "duration"}.get(column.cells.dtype.kind)
    cells = [cell for cell in column.distinct[0] if not (cell is None or is_missing_marker(cell))]
    for kind, read in [("date", as_date), ("duration", as_duration)]:
        if cells and all(read(cell) is not None for cell in cells):
            return kind
    for cell in cells:
        if not is_plain(cell):
            raise column.unusable(cell)
    return None


def _read_text(column: Column, y: NDArray) -> Reading:
    """Whether a column without times holds numbers or categories."""
    if column.cells.dtype.kind in "biuf":
        return "number", None
    cells = [cell for cell in column.distinct[0] if cell is not None]
    texts = [cell for cell in cells if isinstance(cell, str)]
    markers = [text for text in texts if is_missing_marker(text)]
    words = [text for text in texts if not is_missing_marker(text) and as_number(text) is None]
    n_numbers = len(cells) - len(markers) - len(words)
    many = np.clip(len(column.cells) // 2, _MIN_VALUES, _MANY_VALUES)
    if words:
        if n_numbers >= max(many, len(words)):
            return "category", ("word", words[0])
        note = _disguise(words, n_numbers, len(column.cells)) if len(words) >= many else None
        return "category", note
    has_decimals = any((as_number(cell) or 0) % 1 > 0 for cell in cells)
    if not texts or (has_decimals and not markers):
        return "number", None
    if n_numbers < _FEW_VALUES:
        return "category", None
    if has_decimals or len(markers) == len(texts):
        return "number", ("marker", markers[0])
    example = next(text for text in texts if not is_missing_marker(text))
    if n_numbers < many:
        return "category", ("few", example)
    if _are_codes(column, y):
        return "category", ("code", example)
    return "number", ("marker", markers[0]) if markers else ("whole", example)


def _disguise(words: list[str], n_numbers: int, n_rows: int) -> tuple[str, str] | None:
    """What many distinct texts seem to be, if not categories."""
    patterns = {"time-like": _TIME_LIKE, "number-like": _NUMBER_LIKE}
    if 2 * len(words) > n_rows:
        patterns["free text"] = _FREE_TEXT
    sample = words[:: 1 + len(words) // 200]
    for key, pattern in patterns.items():
        matches = [word for word in sample if pattern.fullmatch(word.strip()[:100])]
        if len(matches) >= _MOSTLY * len(sample):
            return key, matches[0]
    return ("word", words[0]) if n_numbers >= _MANY_VALUES else None


def _are_codes(column: Column, y: NDArray) -> bool:
    """Whether the target depends on whole numbers, but neighbouring ones say little about it."""
    numbers = column.numbers()
    known = ~np.isnan(numbers)
    group = np.unique(numbers[known], return_inverse=True)[1]
    ranks = rankdata(y.reshape(len(y), -1)[known, :1], axis=0)
    overall, local = (intraclass_correlation(ranks, group, order)[0] for order in (False, True))
    return bool(local > overall / 2 > 0)


def _selection(X: Any, chosen: Any) -> BoolArray | None:
    """A mask of the categorical columns, from None, a mask, indices or names. None infers them."""
    if isinstance(chosen, str):
        check_choice("categorical_features, unless a list,", chosen, ["from_dtype"])
        return None
    n_columns = X.shape[1]
    mask = np.zeros(n_columns, dtype=bool)
    if chosen is None:
        return mask
    items = list(chosen) if isinstance(chosen, Iterable) else [None]
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != n_columns:
            raise ValueError(
                f"categorical_features must have {n_columns} flags, one per column; got "
                f"{len(items)}."
            )
        return np.array(items)
    names = [str(name) for name in column_names(X) or ()]
    for item in items:
        if isinstance(item, str) and names:
            mask[names.index(check_choice("Each name in categorical_features", item, names))] = True
        elif isinstance(item, Integral) and 0 <= int(item) < n_columns:
            mask[int(item)] = True
        else:
            raise ValueError(
                "categorical_features must be 'from_dtype', None, or a list of flags, of indices "
                f"below {n_columns} or of a frame's column names; got {reprlib.repr(chosen)}."
            )
    return mask
