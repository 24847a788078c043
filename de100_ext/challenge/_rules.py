"""How the challenge's study differs from a comparison: settings for each function, and the race."""

import dataclasses
from typing import Any

from .._study.entries import Entry, Settings, checked_options, settings_for
from .._study.problems import CEC2019, challenge_problem
from .._study.rules import Rules
from .._study.study import Series
from ..functions._scoring import score
from . import _protocol, _race


def published_settings(entry: Entry, function: int, max_evals: float | None) -> Settings:
    """Beneath the entry's own options, and the budget if one is given."""
    name = entry.algorithm if isinstance(entry.algorithm, str) else ""
    tuned = _protocol.tuned_options(name, function)
    entry = dataclasses.replace(entry, options={**tuned, **entry.options})
    if max_evals is None:
        max_evals = _protocol.published_budget(name, checked_options(entry))
    (settings,) = settings_for(entry, [(challenge_problem(function), max_evals)])
    return settings


def is_published(settings: Settings) -> bool:
    return settings.options == _tuned(settings) and _has_published_budget(settings)


class ChallengeRules(Rules):
    def __init__(self, race: bool) -> None:
        self._race = race

    def details(self) -> dict[str, Any]:
        return {"race": self._race}

    def same_entry(self, a: Settings, b: Settings) -> bool:
        """Whether one algorithm, one set of options and one budget argument give both."""
        own = dict(
            item
            for each in (a, b)
            for item in each.options.items()
            if item not in _tuned(each).items()
        )
        return (
            a.algorithm == b.algorithm
            and all(_tuned(each) | own == each.options for each in (a, b))
            and (
                a.max_evals == b.max_evals
                or a.problem.suite != b.problem.suite
                or all(map(_has_published_budget, (a, b)))
            )
        )

    def next_pause(self, series: Series) -> int:
        if self._race and series.settings.is_ours:
            return _race.next_rung(series.records)
        return super().next_pause(series)

    def remark(self, series: Series) -> str:
        records = series.records
        counts = {
            "solved": sum(record.solved for record in records),
            "stopped": sum(record.is_open for record in records),
            "failed": sum(record.error is not None for record in records),
        }
        tally = "".join(f", {count} {word}" for word, count in counts.items() if count)
        points = score([record.f for record in records])
        label = f"{series.name} F{series.problem.number}"
        return f"{label}: score {points:.2f} (runs: {len(records)}{tally})"


def _tuned(settings: Settings) -> dict[str, Any]:
    if settings.problem.suite != CEC2019:
        return {}
    return _protocol.tuned_options(settings.algorithm, int(settings.problem.key))


def _has_published_budget(settings: Settings) -> bool:
    return settings.max_evals == _protocol.published_budget(settings.algorithm, settings.options)
