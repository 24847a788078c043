"""Tables as LaTeX floats that fit a page.

Without a package, a table can neither shrink nor break. So we measure it, and split it ourselves.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from .formats import Cell, Table, cell_text
from .latex import escaped, width

# Lengths are in points, and lines are 10 pt high. An article's text is 345 by 550.
_PAGE_WIDTH, _PAGE_LINES = 345, 46  # the rest of the height is the caption's
_WIDEST_HEADING, _WIDEST_CELL, _WIDEST_TITLE = 100, 150, 200
_PADDING = 3  # on each side of a cell
_BOLD = 1.17  # times as wide
_MARK_WIDTH = 25  # of the dots and the number of a name that was shortened
_FLOATS_IN_WAITING = 12  # older LaTeX gives up at 18
_T = TypeVar("_T")


class _Text(NamedTuple):
    latex: str = ""
    width: float = 0.0


def as_latex(tables: Iterable[Table]) -> str:
    floats = [each for table in tables for each in _floats(table)]
    batches = _packed(floats, lambda each: 1, _FLOATS_IN_WAITING)
    return "\n\\clearpage\n".join("\n".join(batch) for batch in batches)


def _floats(table: Table) -> Iterator[str]:
    """Each has the header and the first column. The notes follow the last row."""
    shortened: dict[str, int] = {}
    title = _fitted(table.title, _WIDEST_TITLE, shortened).latex
    header = [[_fitted(text, _WIDEST_HEADING, shortened) for text in table.header]]
    rows = [_lines(row, shortened) for row in table.rows]
    columns = zip(*itertools.chain(header, *rows), strict=True)
    widths = [max(text.width for text in column) + 2 * _PADDING for column in columns]
    parts = [
        ([0, *chosen], page)
        for chosen in _packed(range(1, len(widths)), widths.__getitem__, _PAGE_WIDTH - widths[0])
        for page in _packed(rows, len, _PAGE_LINES - 1)
    ]
    bodies = [_tabular(header, page, chosen) for chosen, page in parts]
    notes = [*table.notes, *(f"({number}) {name}" for name, number in shortened.items())]
    lines = [line for note in notes for line in _wrapped(note)]
    room = _PAGE_LINES - 2 - sum(map(len, parts[-1][1]))
    if len(lines) <= room:
        bodies[-1] += _notes(lines)
    else:
        bodies += map(_notes, _packed(lines, lambda line: 1, _PAGE_LINES))
    for k, body in enumerate(bodies):
        yield (
            "\\begin{table*}[tp]\n"
            f"  \\caption{{{title}{', continued' if k else ''}.}}\n"
            "  \\smallskip\\centering\\fontsize{8}{10}\\selectfont"
            f"\\setlength{{\\tabcolsep}}{{{_PADDING}pt}}\n"
            f"{body}\\end{{table*}}\n"
        )


def _lines(row: list[Any], shortened: dict[str, int]) -> list[list[_Text]]:
    """Asides go on a second line."""
    cells = [cell if isinstance(cell, Cell) else Cell(cell_text(cell)) for cell in row]
    first, second = [], []
    for cell in cells:
        latex, points = _fitted(cell.text, _WIDEST_CELL, shortened)
        if cell.best:
            latex, points = rf"\textbf{{{latex}}}", points * _BOLD
        aside = _fitted(cell.aside and f"({cell.aside})", _WIDEST_CELL, shortened)
        sign = rf"\,\makebox[7pt]{{${cell.sign}$}}" if cell.sign else ""
        room = 9 if sign else 0
        first.append(_Text(latex + sign, points + room))
        second.append(_Text(aside.latex + sign.replace(f"${cell.sign}$", ""), aside.width + room))
    return [first, second] if any(cell.aside for cell in cells) else [first]


def _fitted(text: str, most: float, shortened: dict[str, int]) -> _Text:
    """A text that is too wide loses its middle, and gets the number of a note that has it whole."""
    if width(text) <= most:
        return _Text(escaped(text), width(text))
    number, half = shortened.setdefault(text, len(shortened) + 1), (most - _MARK_WIDTH) / 2
    head, tail = ("".join(_packed(each, width, half)[0]) for each in (text, text[::-1]))
    return _Text(f"{escaped(head)}...{escaped(tail[::-1])}$^{{({number})}}$", most)


def _tabular(header: list[list[_Text]], rows: list[list[list[_Text]]], columns: list[int]) -> str:
    head, body = (
        "".join(f"    {' & '.join(line[k].latex for k in columns)} \\\\\n" for line in lines)
        for lines in (header, itertools.chain(*rows))
    )
    rule = "    \\hline\n"
    return (
        f"  \\begin{{tabular}}{{l{'r' * (len(columns) - 1)}}}\n"
        f"{rule}{head}{rule}{body}{rule}  \\end{{tabular}}\n"
    )


def _wrapped(note: str) -> list[str]:
    """Lines that each fit the page. LaTeX may join them again, but needs no more."""
    words = ("".join(part) for word in note.split() for part in _packed(word, width, _PAGE_WIDTH))
    lines = _packed(words, lambda word: width(f"{word} "), _PAGE_WIDTH)
    return [
        *(escaped(" ".join(line)) for line in lines[:-1]),
        escaped(" ".join(lines[-1])) + r"\par",
    ]


def _notes(lines: list[str]) -> str:
    start = "  \\par\\smallskip\\raggedright\\frenchspacing\n" if lines else ""
    return start + "".join(f"  {line}\n" for line in lines)


def _packed(items: Iterable[_T], size: Callable[[_T], float], room: float) -> list[list[_T]]:
    """In order, with as many in each group as fit."""
    groups: list[list[_T]] = [[]]
    used = 0.0
    for item in items:
        if groups[-1] and used + size(item) > room:
            groups.append([])
            used = 0.0
        groups[-1].append(item)
        used += size(item)
    return groups
