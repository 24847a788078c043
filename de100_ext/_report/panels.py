"""A picture of panels under one legend."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .colours import styles

_STYLE: Any = {
    "text.usetex": False,
    "text.parse_math": True,
    "svg.hashsalt": "de100",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a949e",
}
_SIZES = {1: (9.0, 4.0), 2: (5.2, 3.4), 3: (3.9, 3.0)}  # a panel's inches, by the columns
_SMALL = 2.75, 2.25


class Panel(NamedTuple):
    title: str
    draw: Callable[[Any, dict[str, dict[str, Any]]], None]  # (axes, each algorithm's style)


class Picture(NamedTuple):
    panels: Sequence[Panel]
    names: Sequence[str]  # of the algorithms
    x_label: str
    y_label: str
    empty: str = "too few runs\ngot this far"


def rendered(picture: Picture, *kinds: str) -> list[bytes]:
    files = []
    with warnings.catch_warnings(), matplotlib.rc_context(_STYLE):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure = _figure(picture)
        for kind in kinds:
            out = io.BytesIO()
            undated = {"Date": None} if kind == "svg" else None
            figure.savefig(out, format=kind, dpi=130, metadata=undated)
            figure.set_layout_engine("none")  # the layout is slow, and now known
            files.append(out.getvalue())
    return files


def _figure(picture: Picture) -> Figure:
    count, lines = len(picture.panels), styles(picture.names)
    rows = -(-count // (5 if count % 5 == 0 or count > 24 else 4))
    columns = -(-count // rows)
    width, height = _SIZES.get(columns, _SMALL)
    figure = Figure((width * columns, height * rows + 0.9), layout="constrained")
    for place, panel in enumerate(picture.panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        panel.draw(axes, lines)
        axes.set_title(_cut(panel.title, int(13 * width)), fontsize=9.5, parse_math=False)
        if not any(len(line.get_xdata()) for line in axes.lines):  # type: ignore[arg-type]
            axes.set(xticks=[], yticks=[])
            axes.text(0.5, 0.5, picture.empty, ha="center", color="grey", transform=axes.transAxes)
        axes.tick_params(which="both", labelsize=8, color="#8a949e")
        axes.grid(alpha=0.25)
    figure.supxlabel(picture.x_label, fontsize=10)
    figure.supylabel(picture.y_label, fontsize=10)
    _add_legend(figure, lines)
    return figure


def _add_legend(figure: Figure, lines: dict[str, dict[str, Any]]) -> None:
    handles = [
        Line2D([], [], color=style["color"], ls=style["linestyle"], lw=2.5)
        for style in lines.values()
    ]
    per_row = max(1, int(figure.get_figwidth() * 13) // (7 + min(40, max(map(len, lines)))))
    columns = -(-len(handles) // -(-len(handles) // per_row))
    legend = figure.legend(
        handles, ["name"] * len(handles), loc="outside upper center", ncols=columns, frameon=False
    )
    for text, name in zip(legend.get_texts(), lines, strict=True):
        text.set(text=_cut(name, 40), parse_math=False)


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
