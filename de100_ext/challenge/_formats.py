"""Write a table for the terminal, a spreadsheet, LaTeX or a page. Users' names stay text."""

import csv
import html
import io
import re
from collections.abc import Iterable
from typing import Any

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from ._tables import Table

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


def show(table: Table, console: Console) -> None:
    grid = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=0
    )
    for k, title in enumerate(table.header):
        grid.add_column(Text(title), justify="right" if k else "left", overflow="fold")
    for row in table.rows:
        grid.add_row(*(Text(_text(cell)) for cell in row))
    console.print(Text(table.title, style="bold"), grid)
    for note in table.notes:
        console.print(Text(note), soft_wrap=True)
    console.print()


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
