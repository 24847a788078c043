"""A figure of subplots under one legend."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._colours import FRAME, styles
from . import page

_STYLE: Any = {
    "text.usetex": False,
    "text.parse_math": True,
    "svg.hashsalt": "de100",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": FRAME,
}
_SIZES = {1: (9.0, 4.0), 2: (5.2, 3.4), 3: (3.9, 3.0)}  # a subplot's inches, by the columns
_SMALL, _DPI = (2.75, 2.25), 130


class Plot(NamedTuple):
    title: str  # ours, so it needs no escaping
    subplots: Mapping[str, Callable[[Any, Any], None]]  # by title: draw(axes, algorithms' styles)
    names: Sequence[str]  # of the algorithms
    x_label: str
    y_label: str
    note: str = ""
    empty: str = "too few runs\ngot this far"

    def rendered(self) -> tuple[str, bytes]:
        """As a section of the page, and as a PNG file."""
        svg, png = io.BytesIO(), io.BytesIO()
        with warnings.catch_warnings(), matplotlib.rc_context(_STYLE):
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
            figure = _figure(self)
            figure.savefig(svg, format="svg", dpi=_DPI, metadata={"Date": None})
            figure.set_layout_engine("none")  # the layout is slow, and now known
            figure.savefig(png, format="png", dpi=_DPI)
        source = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
        section = f'<h2>{self.title}</h2>\n<img alt="{self.title}" src="{source}">\n'
        return section + (self.note and page.paragraph(self.note, "note")), png.getvalue()


def _figure(plot: Plot) -> Figure:
    count, lines = len(plot.subplots), styles(plot.names)
    rows = -(-count // (5 if count % 5 == 0 or count > 24 else 4))
    columns = -(-count // rows)
    width, height = _SIZES.get(columns, _SMALL)
    figure = Figure((width * columns, height * rows + 0.9), layout="constrained")
    for place, (title, draw) in enumerate(plot.subplots.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        draw(axes, lines)
        axes.set_title(cut(title, int(13 * width)), fontsize=9.5, parse_math=False)
        if not any(len(line.get_xdata()) for line in axes.lines):  # type: ignore[arg-type]
            axes.set(xticks=[], yticks=[])
            axes.text(0.5, 0.5, plot.empty, ha="center", color="grey", transform=axes.transAxes)
        axes.tick_params(which="both", labelsize=8, color=FRAME)
        axes.grid(alpha=0.25)
    figure.supxlabel(plot.x_label, fontsize=10)
    figure.supylabel(plot.y_label, fontsize=10)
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
        text.set(text=cut(name, 40), parse_math=False)


def cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
