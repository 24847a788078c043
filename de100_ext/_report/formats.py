"""Write a table for the terminal, a spreadsheet, LaTeX or a page. Users' names stay text."""

import csv
import html
import io
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from rich.cells import cell_len, set_cell_size


class Table(NamedTuple):
    """Cells that each format escapes in its own way."""

    title: str
    header: list[str]
    rows: list[list[Any]]
    notes: tuple[str, ...] = ()


_LATEX_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: "{" + character + "}" for character in "[]*"}  # `\\` would read them as its own
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def _text(cell: Any) -> str:
    return f"{cell:.2f}" if isinstance(cell, float) else str(cell)


def as_text(table: Table) -> str:
    """At its full width, so that a narrow terminal never splits a number into two rows."""
    rows = [list(map(_text, row)) for row in (table.header, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = [
        " ".join([set_cell_size(first, widths[0]), *map(str.rjust, others, widths[1:])])
        for first, *others in rows
    ]
    lines.insert(1, "-" * cell_len(lines[0]))
    return "\n".join([table.title, *lines, *table.notes, ""])


def as_csv(table: Table) -> str:
    def defused(cell: Any) -> Any:  # a spreadsheet would run it as a formula
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]", cell) else cell

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        map(defused, row) for row in [table.header, *table.rows]
    )
    return out.getvalue()


def as_latex(table: Table) -> str:
    """Needs no package."""

    def line(row: list[Any]) -> str:
        return "    " + " & ".join(_text(cell).translate(_LATEX_ESCAPES) for cell in row) + r" \\"

    caption = " ".join([f"{table.title}.", *table.notes]).translate(_LATEX_ESCAPES)
    lines = [
        r"\begin{table}",
        r"  \centering\small",
        rf"  \caption{{{caption}}}",
        rf"  \begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
        r"    \hline",
        line(table.header) + r" \hline",
        *map(line, table.rows),
        r"    \hline",
        r"  \end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def as_html(table: Table, heading: str = "h2") -> str:
    def line(tag: str, row: list[Any]) -> str:
        cells = (
            f"<{tag}{' class=zero' if cell == 0 else ''}>{html.escape(_text(cell))}</{tag}>"
            for cell in row
        )
        return f"<tr>{''.join(cells)}</tr>\n"

    body = "".join(line("td", row) for row in table.rows)
    notes = "".join(f"<p class=note>{html.escape(note)}</p>\n" for note in table.notes)
    return (
        f"<{heading}>{html.escape(table.title)}</{heading}>\n"
        f"<div class=scroll><table>\n<thead>{line('th', table.header)}</thead>\n"
        f"<tbody>{body}</tbody></table></div>\n{notes}"
    )


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """Safe as file names, and distinct even where case is ignored."""
    stems: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9+-]+", "-", name).strip("-")[:80] or "algorithm"
        taken, unique, count = {each.lower() for each in stems.values()}, stem, 1
        while unique.lower() in taken:
            count += 1
            unique = f"{stem}-{count}"
        stems[name] = unique
    return stems
