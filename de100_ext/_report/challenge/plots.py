"""The challenge's pictures: a subplot for each function."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ...functions import cec2019
from ...functions._scoring import MAX_DIGITS
from ..figures import Plot
from ..plots import draw_quartiles, first_shown, quartiles_of
from ..schema import SeriesSummary, Summary
from .tables import function_numbers, median_digit_evals

_SOLVED = 10.0 ** -(MAX_DIGITS - 1)


def convergence(summary: Summary) -> Plot:
    def draw(axes: Any, series: SeriesSummary, style: dict[str, Any]) -> None:
        evals = np.array(series["curve"]["evals"])
        lower, _, upper = quartiles = np.maximum(quartiles_of(series["curve"]) - 1.0, _SOLVED)
        shown = evals >= first_shown(series["max_evals"])
        shown[1:] &= lower[1:] + upper[:-1] > 2 * _SOLVED  # nothing after most runs are solved
        draw_quartiles(axes, evals[shown], quartiles[:, shown], style)

    return _plot("Convergence", summary, draw, "evaluations", "error: median and quartiles")


def evals_per_digit(summary: Summary) -> Plot:
    def draw(axes: Any, series: SeriesSummary, style: dict[str, Any]) -> None:
        medians = median_digit_evals(series)
        axes.plot(range(1, len(medians) + 1), medians, marker="o", markersize=3, **style)
        axes.set(xlim=(0.5, MAX_DIGITS + 0.5), xticks=range(1, MAX_DIGITS + 1))
        if medians:
            axes.set_yscale("log")

    return _plot("Evaluations per digit", summary, draw, "correct digits", "median evaluations")


def _plot(title: str, summary: Summary, draw: Callable[..., None], x: str, y: str) -> Plot:
    def draw_all(number: str, axes: Any, styles: dict[str, Any]) -> None:
        for name, entry in summary["algorithms"].items():
            if number in entry["functions"]:
                draw(axes, entry["functions"][number], styles[name])

    subplots = {
        f"F{number} {cec2019(int(number)).name}": functools.partial(draw_all, number)
        for number in function_numbers(summary)
    }
    return Plot(title, subplots, list(summary["algorithms"]), x, y)
