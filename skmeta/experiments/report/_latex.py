"""A table as LaTeX that stays on the pages of the article class, and needs only booktabs.

Nothing is scaled. A table that is too wide is cut into panels of columns, each with the rows'
labels, and one that is too long goes on in further floats. Lengths are in points.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from skmeta.experiments.report._latex_text import (
    FALLBACK,
    FALLBACK_DEFINITION,
    Line,
    joined,
    typeset,
    wrap,
)
from skmeta.experiments.report._table import Column, Mean, Table

# The article class at its smallest, over its sizes of type and paper.
TEXT_WIDTH, COLUMN_WIDTH, TEXT_HEIGHT = 345, 221, 538

# The size is absolute, since \footnotesize grows faster with the class's size than the page does.
_FONT = r"\fontsize{8}{9}\selectfont\frenchspacing"
_LINE_HEIGHT = 9
_MIN_PADDING, _MAX_PADDING = 3, 6  # On each side of a column.
_ROW_GAP = 1.5  # Below a row of several lines.
_RULES_HEIGHT = 20  # A tabular's three rules, and the space below it.
_CAPTION_HEIGHT = 32
_SIGN_WIDTH = 9
_BOLD_RATIO = 1.17

# Where a label wraps: the first of these with which a column fits beside the rows' labels.
_LABEL_WIDTHS = (110, 72)
_MAX_LABEL_LINES, _MAX_NOTE_LINES = 10, 20
_MAX_PANELS_PER_PAGE = 3
# LaTeX holds back 52 floats at most, and a document may have several long tables in a row.
_MAX_WAITING_FLOATS = 8
# If one of these is the same in all rows of a wide table, the note says it instead.
_OFTEN_CONSTANT = ("measure", "runs", "infeasible", "failed", "dim", "version")

Cell = list[Line]


@dataclass(frozen=True)
class _TypesetColumn:
    alignment: str
    heading: Cell
    cells: list[Cell]

    @property
    def width(self) -> float:
        cells = [self.heading, *self.cells]
        return 2 * _MIN_PADDING + max(line.width for cell in cells for line in cell)


Panel = list[_TypesetColumn]


def as_latex(table: Table) -> str:
    """One or more floating tables."""
    panels = [_typeset_columns(table, label_width=None)]
    if _width(panels[0]) > TEXT_WIDTH:
        table = _without_constant_columns(table)
        for label_width in _LABEL_WIDTHS:
            panels = _panels(_typeset_columns(table, label_width), table.n_keys)
            if max(map(_width, panels)) <= TEXT_WIDTH:
                break

    # In a document of two columns, table* spans both. In any other it is the same as table.
    if max(map(_width, panels)) > COLUMN_WIDTH:
        environment, width = "table*", TEXT_WIDTH
    else:
        environment, width = "table", COLUMN_WIDTH
    spare = min((width - _width(panel)) // (2 * len(panel)) for panel in panels)
    padding = min(_MIN_PADDING + spare, _MAX_PADDING)
    note = wrap(table.note, width, _MAX_NOTE_LINES, breaks=" ")
    room = TEXT_HEIGHT - _CAPTION_HEIGHT - _LINE_HEIGHT * len(note)

    lines = []
    for number, tabulars in enumerate(_pages(panels, room)):
        if number and number % _MAX_WAITING_FLOATS == 0:
            lines.append(r"\clearpage")
        lines += [
            rf"\begin{{{environment}}}",
            r"\centering",
            _caption(table.title, is_continued=number > 0),
            rf"{_FONT}\setlength{{\tabcolsep}}{{{padding:g}pt}}",
            *tabulars,
            r"\parbox{\linewidth}{\raggedright",
            *(line.source for line in note),
            "}",
            rf"\end{{{environment}}}",
        ]
    if any(FALLBACK in line for line in lines):
        lines.insert(0, FALLBACK_DEFINITION)
    return "\n".join(lines) + "\n"


def _caption(title: str, *, is_continued: bool) -> str:
    """A table's later floats take no number of their own."""
    if is_continued:
        return rf"\tablename~\thetable: {typeset(title).source} (continued)\par\smallskip"
    return rf"\caption{{{typeset(title).source}}}\smallskip"


def _without_constant_columns(table: Table) -> Table:
    kept, facts = [], []
    for j, column in enumerate(table.columns):
        values = {column.show(row[j]) for row in table.rows if not isinstance(row[j], Mean)}
        if column.name in _OFTEN_CONSTANT and len(values) == 1 and not table.holds_means(j):
            facts.append(f"{column.heading.lower()} = {values.pop()}")
        else:
            kept.append(j)
    if not facts:
        return table
    return replace(table.select(kept), note=f"In every row, {', '.join(facts)}. {table.note}")


def _typeset_columns(table: Table, label_width: float | None) -> Panel:
    """Each row on one line or, with a ``label_width``, as narrow as it can be."""
    columns = []
    for j, column in enumerate(table.columns):
        cells = [_typeset_cell(row[j], column, label_width) for row in table.rows]
        if label_width is None:
            heading = [typeset(column.heading)]
        elif table.holds_means(j):
            heading = wrap(column.heading, label_width, _MAX_LABEL_LINES)
        else:
            words = [typeset(word) for word in column.heading.split()]
            widest = max(line.width for cell in [words, *cells] for line in cell)
            heading = wrap(column.heading, widest, _MAX_LABEL_LINES)
        columns.append(_TypesetColumn("l" if column.spec is None else "r", heading, cells))
    return columns


def _typeset_cell(value: Any, column: Column, label_width: float | None) -> Cell:
    if isinstance(value, Mean):
        return _typeset_mean(value, column, is_stacked=label_width is not None)
    if column.spec is not None:
        return [_number(column.show(value))]
    if label_width is None:
        return [typeset(column.show(value))]
    return wrap(column.show(value), label_width, _MAX_LABEL_LINES)


def _typeset_mean(cell: Mean, column: Column, *, is_stacked: bool) -> Cell:
    mean, deviation = cell.numbers(column)
    first = _number(mean)
    if cell.is_best:
        first = Line(rf"\textbf{{{first.source}}}", _BOLD_RATIO * first.width)
    first = joined(typeset(cell.marks), first)
    # The sign has a box of its own, so that the digits line up with or without it.
    sign = Line(rf"\makebox[{_SIGN_WIDTH}pt][r]{{{_number(cell.sign).source}}}", _SIGN_WIDTH)
    if not deviation:
        return [joined(first, sign)]
    if is_stacked:
        return [first, joined(_number(deviation.replace(" ", "")), sign)]
    return [joined(first, _number(f" {deviation}"), sign)]


def _number(text: str) -> Line:
    return typeset(text.replace("-", "\N{MINUS SIGN}"))


def _width(panel: Panel) -> float:
    return sum(column.width for column in panel)


def _panels(columns: Panel, n_keys: int) -> list[Panel]:
    """The fewest panels that fit the page, of equal numbers of columns if those fit too."""
    keys, data = columns[:n_keys], columns[n_keys:]
    widths = [column.width for column in data]
    room = TEXT_WIDTH - _width(keys)
    groups = _fill(widths, room)
    size, remainder = divmod(len(data), len(groups))
    even = [range(start, start + size) for start in range(0, len(data), size)]
    if not remainder and all(sum(widths[j] for j in group) <= room for group in even):
        groups = even
    return [keys + [data[j] for j in group] for group in groups]


def _fill(sizes: Sequence[float], room: float) -> list[range]:
    """Consecutive groups of places, each as large as ``room`` allows, and never empty."""
    groups, start, used = [], 0, 0.0
    for place, size in enumerate(sizes):
        if place > start and used + size > room:
            groups.append(range(start, place))
            start, used = place, 0.0
        used += size
    return [*groups, range(start, len(sizes))]


def _pages(panels: list[Panel], room: float) -> Iterator[list[str]]:
    """The tabulars of each float. All panels of a row share a page, unless there are many."""
    columns = [column for panel in panels for column in panel]
    frame_height = _RULES_HEIGHT + _height([column.heading for column in columns])
    row_heights = [_height(row) for row in zip(*(column.cells for column in columns), strict=True)]
    panel_room = room / min(len(panels), _MAX_PANELS_PER_PAGE) - frame_height

    tabulars, heights = [], []
    for rows in _fill(row_heights, panel_room):
        for panel in panels:
            tabulars.append(_tabular(panel, rows))
            heights.append(frame_height + sum(row_heights[i] for i in rows))
    for page in _fill(heights, room):
        yield [tabulars[i] for i in page]


def _height(row: Sequence[Cell]) -> float:
    n_lines = max(map(len, row))
    return _LINE_HEIGHT if n_lines == 1 else n_lines * _LINE_HEIGHT + _ROW_GAP


def _tabular(panel: Panel, rows: range) -> str:
    lines = [
        rf"\begin{{tabular}}{{{''.join(column.alignment for column in panel)}}}",
        r"\toprule",
        _row([column.heading for column in panel]),
        r"\midrule",
        *(_row([column.cells[i] for column in panel]) for i in rows),
        r"\bottomrule",
        r"\end{tabular}\par\medskip",
    ]
    return "\n".join(lines)


def _row(cells: list[Cell]) -> str:
    n_lines = max(map(len, cells))
    lines = [
        " & ".join(cell[i].source if i < len(cell) else "" for cell in cells) + r" \\"
        for i in range(n_lines)
    ]
    if n_lines > 1:
        lines[-1] += f"[{_ROW_GAP}pt]"
    return "\n".join(lines)
