"""The challenge's pictures: one panel for each function."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._report.panels import Panel, Picture
from .._report.plots import draw_quartiles, quartiles_of
from .._report.summary import Summary
from ..functions._scoring import MAX_DIGITS
from ._tables import function_numbers, median_digit_evals

_SOLVED = 10.0 ** -(MAX_DIGITS - 1)


def convergence(summary: Summary) -> Picture:
    def draw(axes: Any, series: dict[str, Any], style: dict[str, Any]) -> None:
        evals = np.array(series["curve"]["evals"])
        lower, _, upper = quartiles = np.maximum(quartiles_of(series["curve"]) - 1.0, _SOLVED)
        shown = evals >= min(100, series["max_evals"] / 100)
        shown[1:] &= lower[1:] + upper[:-1] > 2 * _SOLVED  # nothing after most runs are solved
        draw_quartiles(axes, evals[shown], quartiles[:, shown], style)

    return _picture(summary, draw, "evaluations", "error: median and quartiles")


def evals_per_digit(summary: Summary) -> Picture:
    def draw(axes: Any, series: dict[str, Any], style: dict[str, Any]) -> None:
        medians = median_digit_evals(series)
        axes.plot(range(1, len(medians) + 1), medians, marker="o", markersize=3, **style)
        axes.set(xlim=(0.5, MAX_DIGITS + 0.5), xticks=range(1, MAX_DIGITS + 1))
        if medians:
            axes.set_yscale("log")

    return _picture(summary, draw, "correct digits", "median evaluations")


def _picture(summary: Summary, draw: Callable[..., None], x_label: str, y_label: str) -> Picture:
    def draw_all(by_name: dict[str, Any], axes: Any, styles: dict[str, Any]) -> None:
        for name, series in by_name.items():
            draw(axes, series, styles[name])

    entries, panels = summary["algorithms"], []
    for n in function_numbers(summary):
        by_name = {name: e["functions"][n] for name, e in entries.items() if n in e["functions"]}
        title = f"F{n} {next(iter(by_name.values()))['name']}"
        panels.append(Panel(title, functools.partial(draw_all, by_name)))
    return Picture(panels, list(entries), x_label, y_label)
