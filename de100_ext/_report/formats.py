"""Write a table for the terminal, a spreadsheet, LaTeX or a page. Users' names stay text."""

import csv
import html
import io
import math
import re
from typing import Any, NamedTuple

from rich.cells import cell_len, set_cell_size

_SIGN_STYLES = {"+": "better", "=": "same", "-": "worse"}


class Cell(NamedTuple):
    """A value with more to it, of which each format shows what it can."""

    text: str
    aside: str = ""  # in brackets, or in small print
    sign: str = ""  # +, = or -
    best: bool = False
    bar: tuple[float, str] | None = None  # a length from 0 to 1, and a colour


class Table(NamedTuple):
    """Each format escapes the cells in its own way."""

    title: str
    header: list[str]
    rows: list[list[Any]]
    notes: tuple[str, ...] = ()

    def narrowed(self, most: int) -> list["Table"]:
        """In parts, each with the first column and at most this many others."""
        others = len(self.header) - 1
        width = math.ceil(others / math.ceil(others / most))
        starts = range(1, len(self.header), width)
        return [
            Table(
                self.title if start == 1 else f"{self.title}, continued",
                [self.header[0], *self.header[start : start + width]],
                [[row[0], *row[start : start + width]] for row in self.rows],
                self.notes if start == starts[-1] else (),
            )
            for start in starts
        ]


def cell_text(cell: Any) -> str:
    if isinstance(cell, Cell):
        return " ".join(filter(None, [cell.text, cell.aside and f"({cell.aside})", cell.sign]))
    return f"{cell:.2f}" if isinstance(cell, float) else str(cell)


def as_text(table: Table) -> str:
    """At its full width, so that a narrow terminal never splits a number into two rows."""
    rows = [list(map(cell_text, row)) for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    gap = "  " if any(" " in cell for row in rows for cell in row[1:]) else " "
    lines = [
        gap.join([set_cell_size(first, widths[0]), *map(str.rjust, others, widths[1:])])
        for first, *others in rows
    ]
    lines.insert(1, "-" * cell_len(lines[0]))
    return "\n".join([table.title, *lines, *table.notes, ""])


def as_csv(table: Table) -> str:
    """Excel takes a file for UTF-8 only after a byte order mark."""

    def defused(cell: Any) -> Any:  # a spreadsheet would run it as a formula
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]", cell) else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        map(defused, row) for row in [table.header, *table.rows]
    )
    return out.getvalue() if out.getvalue().isascii() else f"\N{BYTE ORDER MARK}{out.getvalue()}"


def as_html(table: Table, heading: str = "h2") -> str:
    head = "".join(f"<th>{html.escape(cell)}</th>" for cell in table.header)
    body = "".join(f"<tr>{''.join(map(_html_cell, row))}</tr>\n" for row in table.rows)
    notes = "".join(f"<p class=note>{html.escape(note)}</p>\n" for note in table.notes)
    return (
        f"<{heading}>{html.escape(table.title)}</{heading}>\n"
        f"<div class=scroll><table>\n<thead><tr>{head}</tr></thead>\n"
        f"<tbody>{body}</tbody></table></div>\n{notes}"
    )


def _html_cell(cell: Any) -> str:
    if not isinstance(cell, Cell):
        return f"<td{' class=zero' if cell == 0 else ''}>{html.escape(cell_text(cell))}</td>"
    text = html.escape(cell.text)
    text = f"<b>{text}</b>" if cell.best else text
    if cell.sign:
        text = f"{text}<span class=sign>{cell.sign.replace('-', '&minus;')}</span>"
    if cell.aside:
        text += f"<small>{html.escape(cell.aside)}</small>"
    if cell.bar:
        length, colour = cell.bar
        text += f'<span class=bar><i style="width:{length:.0%};background:{colour}"></i></span>'
    return f"<td{cell.sign and f' class={_SIGN_STYLES[cell.sign]}'}>{text}</td>"
