"""A study as plain data, from which every table and picture is made."""

import itertools
import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..functions import cec2019
from ..functions._scoring import MAX_DIGITS, better_half, score
from . import _protocol, _race, _store
from ._record import CURVE_EVALS, Record


def summary(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """All results of the study in `folder`, as `de100 report --json` prints them."""
    study = _store.read(folder)
    by_name: dict[str, list[_store.Series]] = {}
    for series in study.series:
        by_name.setdefault(series.name, []).append(series)
    return {
        "format": 1,
        "seed": study.seed,
        "algorithms": {name: _describe_entry(own, study.seed) for name, own in by_name.items()},
        "comparisons": _comparisons(study.series),
        "launches": study.launches,
    }


def describe_run(record: Record, seed: int, stopped: bool = False) -> dict[str, Any]:
    status = "finished" if record.finished else "stopped" if stopped else "unfinished"
    return {
        "seed": seed,
        "status": "failed" if record.error else "solved" if record.solved else status,
        "f": _json_number(record.f),
        "x": record.x,
        "evals": record.evals,
        "digits": record.digits,
        "digit_evals": record.digit_evals + [None] * (MAX_DIGITS - record.digits),
        **({"error": record.error} if record.error else {}),
    }


def _json_number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _describe_entry(own: list[_store.Series], seed: int) -> dict[str, Any]:
    own = sorted(own, key=lambda series: series.settings.function)
    functions = {str(each.settings.function): _describe_series(each, seed) for each in own}
    total = round(sum(each["score"] for each in functions.values()), 10)
    complete = all(each["complete"] for each in functions.values())
    by_the_rules = all(
        each.settings.is_published and len(each.runs) == _protocol.RUNS for each in own
    )
    full = complete and by_the_rules and len(own) == len(_protocol.FUNCTIONS)
    return {
        "algorithm": own[0].settings.algorithm,
        "total": total,
        "complete": complete,
        "full_protocol": full,
        "place_2019": _protocol.place_in_2019(total) if full else None,
        "functions": functions,
    }


def _describe_series(series: _store.Series, seed: int) -> dict[str, Any]:
    settings, records = series.settings, [run.record for run in series.runs]
    function, complete = cec2019(settings.function), _is_complete(records)
    ranked = sorted(series.runs, key=lambda run: run.record.merit())
    return {
        "name": function.name,
        "dim": function.dim,
        "max_evals": settings.max_evals,
        "options": settings.options,
        "score": score([record.f for record in records]),
        "complete": complete,
        "better_half": [run.number for run in ranked[: better_half(len(ranked))]],
        "cpu_seconds": round(sum(record.cpu_seconds for record in records), 2),
        "curve": _curve(records),
        "runs": [
            {"run": run.number}
            | describe_run(run.record, _protocol.run_seed(seed, run.function, run.number), complete)
            for run in series.runs
        ],
    }


def _is_complete(records: Sequence[Record]) -> bool:
    """Whether no further work can change the score or the result file."""
    left = [record.evals for record in records if not record.finished]
    return not left or _race.is_decided(records, min(left))


def _curve(records: Sequence[Record]) -> dict[str, list[Any]]:
    """Quartiles of the best value so far, for as long as every started run's is known."""
    records = [record for record in records if record.evals]
    unfinished = [record.evals for record in records if not record.finished]
    end = min(unfinished) if unfinished else max((record.evals for record in records), default=0)
    evals = [count for count in CURVE_EVALS if count <= end]
    rows = [(each.curve + [each.f] * len(evals))[: len(evals)] for each in records]
    if evals and evals[-1] < end:
        evals.append(end)
        for row, each in zip(rows, records, strict=True):
            row.append(each.f if each.evals <= end else row[-1])  # its last known value by then
    curve: dict[str, list[Any]] = {"evals": evals}
    for name, share in ("lower", 0.25), ("median", 0.5), ("upper", 0.75):
        values: Any = np.quantile(rows, share, axis=0, method="lower") if evals else []
        curve[name] = [_json_number(value) for value in values]
    return curve


def _comparisons(all_series: list[_store.Series]) -> list[dict[str, Any]]:
    """Two-sided rank-sum tests of each pair on each function, with Holm's correction over all."""
    usable = [each for each in all_series if _is_complete([run.record for run in each.runs])]
    tests = [
        _rank_sum_test(a, b)
        for function in _protocol.FUNCTIONS
        for a, b in itertools.combinations(
            [s for s in usable if s.settings.function == function], 2
        )
    ]
    corrected = 0.0
    for k, test in enumerate(sorted(tests, key=lambda test: test["p"])):
        corrected = test["p_holm"] = min(1.0, max(corrected, test["p"] * (len(tests) - k)))
        if corrected >= 0.05:
            test["better"] = None
    return tests


def _rank_sum_test(a: _store.Series, b: _store.Series) -> dict[str, Any]:
    """Solved runs rank first, by evaluations; the others follow, by value.

    Where budgets differ or a race stopped runs, all are compared at a point that all have reached.
    """
    from scipy import stats  # slow to import

    records = [run.record for run in a.runs + b.runs]
    limits = {a.settings.max_evals, b.settings.max_evals}
    limits |= {each.evals for each in records if not each.finished}
    evals, final = min(limits), len(limits) == 1
    if not final:
        evals = max(count for count in CURVE_EVALS if count <= evals)

    def merit(record: Record) -> tuple[bool, float]:
        if record.evals <= evals:
            return not record.solved, record.evals if record.solved else record.f
        return True, record.curve[CURVE_EVALS.index(evals)]

    order = {key: rank for rank, key in enumerate(sorted(set(map(merit, records))))}
    ranks = [order[merit(record)] for record in records]
    first, second = ranks[: len(a.runs)], ranks[len(a.runs) :]
    u, p = stats.mannwhitneyu(first, second) if len(order) > 1 else (0.0, 1.0)
    return {
        "function": a.settings.function,
        "algorithms": [a.name, b.name],
        "evals": evals,
        "final": final,
        "p": float(p),
        "better": a.name if u < len(first) * len(second) / 2 else b.name,
    }
