"""The best value and its violation against evaluations."""

import math
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from .runs import PlottedRun

_LARGEST = 1e140  # beyond this and its inverse, an axis's margins and ticks may overflow
_LARGE_UNIT = 1e200  # brings any float within that
_WIDEST_LINEAR = 100  # the largest value over the last


def draw_values(axes: Any, runs: list[PlottedRun], lines: list[dict[str, Any]]) -> None:
    is_constrained = any(run.was_infeasible for run in runs)
    label = "best feasible value" if is_constrained else "best value"
    _draw(axes, runs, lines, [run.values for run in runs], label)


def draw_violations(axes: Any, runs: list[PlottedRun], lines: list[dict[str, Any]]) -> None:
    """Each curve ends at zero where its run became feasible."""
    curves = []
    for run in runs:
        violation = run.optimizer.history.violation
        is_shown = violation > 0
        is_shown[1:] |= violation[:-1] > 0
        curves.append(np.where(is_shown, violation, math.nan))
    _draw(axes, runs, lines, curves, "violation, until feasible")


def _draw(
    axes: Any,
    runs: list[PlottedRun],
    lines: list[dict[str, Any]],
    curves: list[np.ndarray],
    label: str,
) -> None:
    unit, shown = _unit_of(curves), []
    for run, line, curve in zip(runs, lines, curves, strict=True):
        with np.errstate(over="ignore", under="ignore"):
            values = curve / unit
        fits = np.abs(values) <= _LARGEST
        if fits.any():
            shown.append(values[fits])
            evals, end = run.optimizer.history.n_evals[fits], {"marker": "o", "markevery": [-1]}
            axes.plot(evals, values[fits], drawstyle="steps-post", markersize=4, **end, **line)
    first = min((line.get_xdata()[0] for line in axes.lines), default=1)
    last = max(run.optimizer.n_evals for run in runs)
    axes.set(xscale="log", xlim=(min(first, last / 100) / 1.2, last * 1.2), xlabel="evaluations")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.set_ylabel(label if unit == 1 else f"{label}, in units of {unit:g}")
    axes.grid(alpha=0.25)
    if shown:
        _choose_scale(axes, shown)
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "none to show", ha="center", color="grey", transform=axes.transAxes)


def _unit_of(curves: list[np.ndarray]) -> float:
    """1, unless the values lie at an end of the floats' range. An early penalty does not count."""
    finite = [np.abs(each) for curve in curves if len(each := curve[np.isfinite(curve)])]
    if any(each[-1] > _LARGEST for each in finite):
        return _LARGE_UNIT
    largest = max((each.max() for each in finite), default=0)
    return 1 / _LARGE_UNIT if 0 < largest < 1 / _LARGEST else 1.0


def _choose_scale(axes: Any, curves: list[np.ndarray]) -> None:
    """Logarithmic where the values fall by decades, with a linear part if zero must be shown."""
    values = np.concatenate(curves)
    ends = [abs(each[-1]) for curve in curves if len(each := curve[curve != 0])]
    smallest, largest = max(min(ends, default=0), 1 / _LARGEST), np.abs(values).max()
    if largest <= _WIDEST_LINEAR * smallest:
        axes.ticklabel_format(axis="y", useOffset=False)
    elif values.min() >= 1 / _LARGEST:
        axes.set_yscale("log")
    else:
        low, high = math.floor(math.log10(smallest)), math.ceil(math.log10(largest))
        axes.set_yscale("symlog", linthresh=10.0**low, linscale=(high - low) / 8)
        powers = np.array(MaxNLocator(5, integer=True).tick_values(low, high))
        ticks = 10.0 ** powers[(low <= powers) & (powers <= high)]
        axes.yaxis.set_ticks([*-ticks[::-1], 0, *ticks])
        axes.yaxis.set_ticks([], minor=True)
        axes.autoscale(axis="y")
