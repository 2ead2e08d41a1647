"""A table as plain text, Markdown, HTML or CSV. In each, a user's label stays text."""

import csv
import html
import io
import math
import re
from collections.abc import Callable
from typing import Any

from skmeta.experiments.report._latex import as_latex
from skmeta.experiments.report._table import Column, Mean, Table, printable


def as_text(table: Table) -> str:
    """Aligned columns, for a terminal."""
    rows = _aligned(table, _cells(table, printable, bold="*{}"))
    lines = ["  ".join(row).rstrip() for row in rows]
    return "\n".join([table.title, *lines, printable(table.note)]).rstrip() + "\n"


def as_markdown(table: Table) -> str:
    """A pipe table under a heading."""
    header, *rows = _cells(table, _escape_markdown, bold="**{}**")
    rule = [":--" if column.spec is None else "--:" for column in table.columns]
    lines = [f"| {' | '.join(row)} |" for row in _aligned(table, [header, rule, *rows])]
    return "\n".join([f"## {table.title}", "", *lines, "", _escape_markdown(table.note), ""])


def as_html(table: Table) -> str:
    """A table element and its note, without the title."""
    header = "".join(map(_html_heading, table.columns))
    rows = [f"<tr>{''.join(map(_html_cell, row, table.columns))}</tr>" for row in table.rows]
    lines = [
        f"<div class=scroll><table><thead><tr>{header}</tr></thead><tbody>",
        *rows,
        "</tbody></table></div>",
    ]
    if table.note:
        lines.append(f"<p class=note>{escape_html(table.note)}</p>")
    return "\n".join(lines)


def as_csv(table: Table) -> str:
    """Numbers in full, under the columns' names. A `Mean` takes three columns."""
    holds_means = [table.holds_means(j) for j in range(len(table.columns))]
    header = []
    for (name, _, _), is_split in zip(table.columns, holds_means, strict=True):
        header += [f"{name} mean", f"{name} std", f"control against {name}"] if is_split else [name]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_field, header))
    for row in table.rows:
        fields = []
        for cell, is_split in zip(row, holds_means, strict=True):
            if not is_split:
                fields.append(cell)
            elif cell is None:
                fields += [None, None, None]
            else:
                fields += [cell.mean, cell.std, cell.outcome]
        writer.writerow(map(_csv_field, fields))
    return text.getvalue()


FORMATS: dict[str, Callable[[Table], str]] = {
    "text": as_text,
    "csv": as_csv,
    "markdown": as_markdown,
    "latex": as_latex,
}


def escape_html(text: str) -> str:
    """Text that is safe in an element and in a quoted attribute."""
    return html.escape(printable(text))


def _escape_markdown(text: str) -> str:
    # An underscore inside a word is no markup, and the last three would start a bare link.
    markup = r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.|@"
    return re.sub(markup, r"\\\g<0>", printable(text))


def _cells(table: Table, escape: Callable[[str], str], bold: str) -> list[list[str]]:
    """The header and the rows, rounded and escaped, with each `Mean` on one line."""
    has_signs = any(isinstance(cell, Mean) and cell.sign for row in table.rows for cell in row)

    def show(cell: Any, column: Column) -> str:
        if not isinstance(cell, Mean):
            return escape(column.show(cell))
        text = " ".join(cell.numbers(column)).rstrip()
        if cell.is_best:
            text = bold.format(text)
        if has_signs:  # A missing sign leaves its room, so that the digits line up.
            text += f" {cell.sign:1}"
        return cell.marks + text

    header = [escape(column.heading) for column in table.columns]
    return [header, *(list(map(show, row, table.columns)) for row in table.rows)]


def _aligned(table: Table, rows: list[list[str]]) -> list[list[str]]:
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    return [
        [
            cell.ljust(width) if column.spec is None else cell.rjust(width)
            for cell, width, column in zip(row, widths, table.columns, strict=True)
        ]
        for row in rows
    ]


def _html_heading(column: Column) -> str:
    kind = " class=text" if column.spec is None else ""
    return f"<th{kind}>{escape_html(column.heading)}</th>"


def _html_cell(cell: Any, column: Column) -> str:
    if column.spec is None:
        return f"<td class=text>{escape_html(column.show(cell))}</td>"
    # A minus sign is as wide as a plus, and a hyphen is not.
    if not isinstance(cell, Mean):
        return f"<td>{column.show(cell).replace('-', '&minus;')}</td>"
    mean, deviation = cell.numbers(column)
    if cell.is_best:
        mean = f"<b>{mean}</b>"
    lines = f"{cell.marks}{mean}<br><span>{deviation}</span><i>{cell.sign}</i>"
    return f"<td>{lines.replace('-', '&minus;')}</td>"


def _csv_field(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would take these for the start of a formula.
        text = printable(value)
        return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return None if isinstance(value, float) and math.isnan(value) else value
