"""Figures of a set of runs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._study.record import CURVE_EVALS, RunRecord


def json_number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def quartile_curve(records: Sequence[RunRecord], optima: Sequence[float]) -> dict[str, list[Any]]:
    """Of the best feasible value less its optimum, for as long as every started run's is known."""
    started = [pair for pair in zip(records, optima, strict=True) if pair[0].evals]
    unfinished = [each.evals for each, _ in started if not each.finished]
    end = min(unfinished) if unfinished else max((each.evals for each, _ in started), default=0)
    evals = [count for count in CURVE_EVALS if count <= end]
    rows = [(each.curve + [each.feasible_f] * len(evals))[: len(evals)] for each, _ in started]
    if evals and evals[-1] < end:
        evals.append(end)
        for row, (each, _) in zip(rows, started, strict=True):
            row.append(each.feasible_f if each.evals <= end else row[-1])  # the last known by then
    ordered = np.sort(np.array(rows) - [[optimum] for _, optimum in started], axis=0)
    curve: dict[str, list[Any]] = {"evals": evals}
    for name, share in ("lower", 0.25), ("median", 0.5), ("upper", 0.75):
        values = ordered[int(share * (len(rows) - 1))].tolist() if evals else []
        curve[name] = [json_number(value) for value in values]
    return curve


def spread(values: Sequence[float]) -> dict[str, float | None]:
    """The deviation is the sample's, as the CEC reports have it."""
    with np.errstate(all="ignore"):
        figures = {
            "mean": np.mean(values) if values else math.nan,
            "std": np.std(values, ddof=1) if len(values) > 1 else math.nan,
            "median": np.median(values) if values else math.nan,
        }
    return {name: json_number(float(value)) for name, value in figures.items()}
