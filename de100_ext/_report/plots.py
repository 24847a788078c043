"""A comparison's pictures."""

import functools
from typing import Any

import numpy as np
from matplotlib.ticker import LogFormatter, NullLocator, PercentFormatter

from .._study.suites import LAST_ERROR, SUITES
from .figures import Plot, cut
from .schema import Curve, ProblemResult, ProblemSummary, Summary
from .tables import best_run, name_beside, suites_of

_MOST_BANDS = 4  # more would hide the lines
_LONGEST_NOTE = 36  # characters, that fit the smallest subplot
_LARGEST = 1e150  # beyond this, an axis's margins and ticks may overflow
_DECADES = 14  # of a user's problem, where no protocol sets the floor


class _PlainLabels(LogFormatter):
    """40, and not 4×10¹, where an axis is so short that its minor ticks get labels."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""


def convergence(summary: Summary) -> Plot:
    results, names = summary["standings"]["problems"], list(summary["algorithms"])
    subplots = {
        f"{label} {name_beside(label, result)}".strip(): functools.partial(
            _draw_curves, summary, result
        )
        for label, result in results.items()
    }
    words = {"error": "error", "value": "distance from the best value found"}
    y_label = ", or ".join(words[each] for each in sorted({r["measure"] for r in results.values()}))
    band = ", with its quartiles" if len(names) <= _MOST_BANDS else ""
    note = (
        f"Each line follows the best point so far of the median run{band}. Lower is better. "
        "The scale is logarithmic, so zero is drawn as a very small number."
    )
    if any(each["inequalities"] + each["equalities"] for each in summary["problems"].values()):
        note += " A line starts when half of the runs have a feasible point."
    empty = "most runs found\nno feasible point"
    return Plot("Convergence", subplots, names, "evaluations", y_label, note, empty)


def targets(summary: Summary) -> Plot:
    """A subplot for each suite and dimension, over the problems that the ranks rest on."""
    standings, names = summary["standings"], list(summary["algorithms"])
    groups: dict[str, list[str]] = {}
    for label in standings["ranked_on"]:
        for key in standings["problems"][label]["keys"]:
            problem = summary["problems"][key]
            if problem["targets"]:
                groups.setdefault(_group(problem), []).append(key)
    subplots = {title: functools.partial(_draw_shares, summary, groups[title]) for title in groups}
    note = "Each run has 51 targets for its error, from 100 down to 1e-8. Higher is better."
    for title in (title for title, suite in suites_of(summary).items() if suite.digits):
        note += f" On {title} the targets are the ten digits."
    return Plot("Targets hit", subplots, names, "evaluations", "share of targets hit", note)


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


def quartiles_of(curve: Curve) -> np.ndarray:
    return np.array([curve["lower"], curve["median"], curve["upper"]], float)


def _group(problem: ProblemSummary) -> str:
    if (suite := problem["suite"]) is None:
        return "Problems outside the suites"
    return suite.upper() + (f", {problem['dim']} variables" if "dim" in SUITES[suite].takes else "")


def first_shown(budget: int) -> float:
    return max(1, min(100, budget / 100))


def _draw_curves(summary: Summary, result: ProblemResult, axes: Any, styles: Any) -> None:
    curves = {name: cell["curve"] for name, cell in result["algorithms"].items()}
    best = best_run(summary, result["keys"][0]) if result["measure"] == "value" else None
    zero = best[0] if best else 0.0
    with np.errstate(over="ignore"):
        gaps = {name: quartiles_of(curve) - zero for name, curve in curves.items()}
    floor = LAST_ERROR
    if summary["problems"][result["keys"][0]]["suite"] is None:
        positive = np.concatenate([each[each > 0] for each in gaps.values()]).clip(max=_LARGEST)
        if len(positive):
            floor = max(positive.min() / 10, max(abs(zero), np.median(positive)) * 10.0**-_DECADES)
    for name, curve in curves.items():
        evals = np.array(curve["evals"])
        shown = evals >= first_shown(result["evals"])
        quartiles = np.maximum(gaps[name], floor)[:, shown]
        draw_quartiles(axes, evals[shown], quartiles, styles[name], len(curves) <= _MOST_BANDS)
    lacking = [name for name, own in gaps.items() if own.size and not np.isfinite(own[1]).any()]
    if lacking and axes.lines:
        names = cut(", ".join(lacking), _LONGEST_NOTE)
        style = {"size": 7.5, "color": "grey", "parse_math": False, "transform": axes.transAxes}
        axes.text(0.02, 0.02, f"too few feasible runs to draw\n{names}", **style)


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
        evals = np.geomspace(first_shown(budget), budget, 200)
        counted, _ = np.histogram(hits, [0, *(evals + 1e-6)], weights=weights)
        axes.plot(evals, counted.cumsum() / len(keys), **styles[name] | {"linewidth": 1.8})
    axes.set(xscale="log", ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
