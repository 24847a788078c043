"""A comparison's pictures."""

import functools
from typing import Any

import numpy as np
from matplotlib.ticker import LogFormatter, NullLocator, PercentFormatter

from .._study.suites import LAST_ERROR
from .panels import Panel, Picture
from .summary import Summary
from .tables import best_run, problem_title

MOST_BANDS = 4  # more would hide the lines
_LARGEST = 1e150  # beyond this, an axis's margins and ticks may overflow
_DECADES = 14  # of a user's problem, where no protocol sets the floor


class _PlainLabels(LogFormatter):
    """40, and not 4×10¹, where an axis is so short that its minor ticks get labels."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def convergence(summary: Summary) -> Picture:
    contests = summary["standings"]["problems"]
    panels = [
        Panel(problem_title(label, contest), functools.partial(_draw_contest, summary, contest))
        for label, contest in contests.items()
    ]
    words = {"error": "error", "value": "distance from the best value found"}
    measures = sorted({contest["measure"] for contest in contests.values()})
    y_label = ", or ".join(words[measure] for measure in measures)
    empty = "most runs found\nno feasible point"
    return Picture(panels, list(summary["algorithms"]), "evaluations", y_label, empty)


def targets(summary: Summary) -> Picture:
    """One panel for each suite and dimension, over the problems that the ranks rest on."""
    standings = summary["standings"]
    groups: dict[str, list[str]] = {}
    for label in standings["ranked_on"]:
        for key in standings["problems"][label]["keys"]:
            problem = summary["problems"][key]
            if problem["targets"]:
                groups.setdefault(_group(problem), []).append(key)
    panels = [
        Panel(title, functools.partial(_draw_shares, summary, keys))
        for title, keys in groups.items()
    ]
    return Picture(panels, list(summary["algorithms"]), "evaluations", "share of targets hit")


def draw_quartiles(
    axes: Any, evals: np.ndarray, quartiles: np.ndarray, style: dict[str, Any], band: bool = True
) -> None:
    lower, median, upper = np.clip(quartiles, 1 / _LARGEST, _LARGEST)
    if np.isfinite(median).any():
        axes.set(xscale="log", yscale="log")
        axes.xaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_minor_formatter(_PlainLabels())
        axes.plot(evals, median, **style)
        if band:
            axes.fill_between(evals, lower, upper, color=style["color"], alpha=0.13, lw=0)


def quartiles_of(curve: dict[str, Any]) -> np.ndarray:
    return np.array([curve[key] for key in ("lower", "median", "upper")], float)


def _group(problem: dict[str, Any]) -> str:
    if problem["suite"] in (None, "cec2019"):
        return "CEC2019" if problem["suite"] else "Problems outside the suites"
    return f"{problem['suite'].upper()}, {problem['dim']} variables"


def _first_shown(budget: int) -> float:
    return max(1, min(100, budget / 100))


def _draw_contest(summary: Summary, contest: dict[str, Any], axes: Any, styles: Any) -> None:
    curves = {name: cell["curve"] for name, cell in contest["algorithms"].items()}
    best = best_run(summary, contest["keys"][0]) if contest["measure"] == "value" else None
    zero = best[1]["f"] if best else 0.0
    with np.errstate(over="ignore"):
        gaps = {name: quartiles_of(curve) - zero for name, curve in curves.items()}
    floor = LAST_ERROR
    if summary["problems"][contest["keys"][0]]["suite"] is None:
        positive = np.concatenate([each[each > 0] for each in gaps.values()]).clip(max=_LARGEST)
        if len(positive):
            floor = max(positive.min() / 10, max(abs(zero), np.median(positive)) * 10.0**-_DECADES)
    for name, curve in curves.items():
        evals = np.array(curve["evals"])
        shown = evals >= _first_shown(contest["evals"])
        quartiles = np.maximum(gaps[name], floor)[:, shown]
        draw_quartiles(axes, evals[shown], quartiles, styles[name], len(curves) <= MOST_BANDS)


def _draw_shares(summary: Summary, keys: list[str], axes: Any, styles: Any) -> None:
    for name in summary["standings"]["mean_ranks"]:
        own = summary["algorithms"][name]["functions"]
        hits, weights = [], []
        for key in keys:  # each problem weighs the same
            runs = own[key]["runs"]
            found = [n for run in runs for n in run.get("target_evals", run["digit_evals"]) if n]
            hits += found
            weights += [1 / (summary["problems"][key]["targets"] * len(runs))] * len(found)
        budget = max(own[key]["max_evals"] for key in keys)
        evals = np.geomspace(_first_shown(budget), budget, 200)
        counted, _ = np.histogram(hits, [0, *(evals + 1e-6)], weights=weights)
        axes.plot(evals, counted.cumsum() / len(keys), **styles[name] | {"linewidth": 1.8})
    axes.set(xscale="log", ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
