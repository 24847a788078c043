"""Descriptive statistics of a set of runs."""

import math
from collections.abc import Sequence

import numpy as np

from .._study.record import CURVE_EVALS, RunRecord
from .schema import Curve


def json_number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def quartile_curve(records: Sequence[RunRecord], optima: Sequence[float]) -> Curve:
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
    lower, median, upper = (
        list(map(json_number, ordered[int(share * (len(rows) - 1))] if evals else []))
        for share in (0.25, 0.5, 0.75)
    )
    return {"evals": evals, "lower": lower, "median": median, "upper": upper}


def spread(values: Sequence[float]) -> list[float | None]:
    """Mean, deviation and median. The deviation is the sample's, as the CEC reports have it."""
    with np.errstate(all="ignore"):
        std = np.std(values, ddof=1) if len(values) > 1 else math.nan
        figures = (np.mean(values), std, np.median(values)) if values else [math.nan] * 3
    return [json_number(float(value)) for value in figures]
