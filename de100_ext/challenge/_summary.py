"""A study's summary, with digits and scores for its CEC2019 functions."""

import os
from typing import Any

from .._report import summary as general
from .._study import store
from .._study.problems import CEC2019
from .._study.record import RunRecord
from .._study.study import Series, Study
from ..functions._scoring import MAX_DIGITS, better_half, score
from . import _protocol, _race
from ._rules import is_published


def summary(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """All results of the study in `folder`, as `de100 report --json` prints them."""
    return summarise(store.read(folder))


def summarise(study: Study) -> dict[str, Any]:
    described = general.summarise(study, _is_complete)
    for name, entry in described["algorithms"].items():
        own = [s for s in study.series if s.name == name and s.problem.suite == CEC2019]
        for series in own:
            _add_digits(entry["functions"][series.problem.key], series)
        if own:
            _add_total(entry, own)
    return described


def describe_run(record: RunRecord, seed: int, stopped: bool = False) -> dict[str, Any]:
    digits = len(record.hit_evals)
    return general.describe_run(record, seed, stopped) | {
        "digits": digits,
        "digit_evals": record.hit_evals + [None] * (MAX_DIGITS - digits),
    }


def _is_complete(series: Series) -> bool:
    """Whether no further work can change the score or the result file."""
    left = [record.evals for record in series.records if not record.finished]
    return not left or (
        series.problem.suite == CEC2019 and _race.is_decided(series.records, min(left))
    )


def _add_digits(described: dict[str, Any], series: Series) -> None:
    ranked = sorted(series.runs, key=lambda run: _merit(run.record))
    described["score"] = score([record.f for record in series.records])
    described["better_half"] = [run.number for run in ranked[: better_half(len(ranked))]]
    described["runs"] = [
        {"run": run["run"]} | describe_run(record, run["seed"], described["complete"])
        for run, record in zip(described["runs"], series.records, strict=True)
    ]


def _merit(record: RunRecord) -> tuple[int, float]:
    """Lower is better: more digits, then fewer evaluations if solved, else a lower value."""
    return -len(record.hit_evals), record.evals if record.solved else record.f


def _add_total(entry: dict[str, Any], own: list[Series]) -> None:
    total = round(sum(entry["functions"][each.problem.key]["score"] for each in own), 10)
    full = len(own) == len(_protocol.FUNCTIONS) and all(
        _is_complete(each) and is_published(each.settings) and len(each.runs) == _protocol.RUNS
        for each in own
    )
    place = _protocol.place_in_2019(total) if full else None
    entry.update(total=total, full_protocol=full, place_2019=place)
