"""A summary's pictures: one panel for each function, one colour for each algorithm."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..functions._scoring import MAX_DIGITS
from ._tables import Summary, function_numbers, median_digit_evals

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
_DASHES = "-", "--", ":"
_SOLVED = 10.0 ** -(MAX_DIGITS - 1)
_STYLE: Any = {"text.usetex": False, "svg.hashsalt": "de100"}


def convergence(summary: Summary) -> Figure:
    def draw(axes: Any, series: dict[str, Any], style: dict[str, str]) -> None:
        curve = series["curve"]
        lower, median, upper = (
            np.maximum(np.array(curve[key], float) - 1.0, _SOLVED)
            for key in ("lower", "median", "upper")
        )
        shown = np.array(curve["evals"]) >= min(100, series["max_evals"] / 100)
        shown[1:] &= lower[1:] + upper[:-1] > 2 * _SOLVED  # nothing after most runs are solved
        evals = np.array(curve["evals"])[shown]
        axes.plot(evals, median[shown], linewidth=1.4, **style)
        axes.fill_between(evals, lower[shown], upper[shown], color=style["color"], alpha=0.13, lw=0)
        if shown.any():
            axes.set(xscale="log", yscale="log")

    return _panels(summary, draw, "evaluations", "error: median and quartiles")


def evals_per_digit(summary: Summary) -> Figure:
    def draw(axes: Any, series: dict[str, Any], style: dict[str, str]) -> None:
        medians = median_digit_evals(series)
        axes.plot(
            range(1, len(medians) + 1), medians, marker="o", markersize=3, linewidth=1.4, **style
        )
        axes.set(xlim=(0.5, MAX_DIGITS + 0.5), xticks=range(1, MAX_DIGITS + 1))
        if medians:
            axes.set_yscale("log")

    return _panels(summary, draw, "correct digits", "median evaluations")


def rendered(plot: Callable[[Summary], Figure], summary: Summary, *kinds: str) -> list[bytes]:
    files = []
    with warnings.catch_warnings(), matplotlib.rc_context(_STYLE):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure = plot(summary)
        for kind in kinds:
            out = io.BytesIO()
            figure.savefig(
                out, format=kind, dpi=110, metadata={"Date": None} if kind == "svg" else None
            )
            files.append(out.getvalue())
    return files


def _panels(summary: Summary, draw: Callable[..., None], x_label: str, y_label: str) -> Figure:
    numbers, entries = function_numbers(summary), summary["algorithms"]
    rows = -(-len(numbers) // 5)
    columns = -(-len(numbers) // rows)
    figure = Figure((max(6.0, 2.7 * columns), 2.6 * rows + 0.9), layout="constrained")
    styles: list[dict[str, Any]] = [
        {
            "color": _COLOURS[k % len(_COLOURS)],
            "linestyle": _DASHES[k // len(_COLOURS) % len(_DASHES)],
        }
        for k in range(len(entries))
    ]
    for place, number in enumerate(numbers, 1):
        axes = figure.add_subplot(rows, columns, place)
        for entry, style in zip(entries.values(), styles, strict=True):
            if series := entry["functions"].get(number):
                draw(axes, series, style)
                axes.set_title(f"F{number} {series['name']}", fontsize=10)
        if not any(len(line.get_xdata()) for line in axes.lines):  # type: ignore[arg-type]
            axes.set_yticks([])
            axes.text(
                0.5,
                0.5,
                "too few runs\ngot this far",
                ha="center",
                color="grey",
                transform=axes.transAxes,
            )
        axes.tick_params(which="both", labelsize=8)
        axes.grid(alpha=0.25)
    figure.supxlabel(x_label, fontsize=10)
    figure.supylabel(y_label, fontsize=10)
    handles = [Line2D([], [], **style) for style in styles]
    per_row = max(1, int(figure.get_figwidth() * 12) // (8 + min(40, max(map(len, entries)))))
    legend = figure.legend(
        handles, ["name"] * len(handles), loc="outside upper center", ncols=per_row, frameon=False
    )
    for text, name in zip(legend.get_texts(), entries, strict=True):
        text.set(text=name if len(name) <= 40 else name[:39] + "…", parse_math=False)
    return figure
