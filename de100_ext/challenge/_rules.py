"""How the challenge's study differs from a comparison: settings for each function, and the race."""

import dataclasses
from typing import Any

from .._study import challenge_protocol as protocol
from .._study.entries import Entry, Settings, checked_options, settings_for
from .._study.problems import challenge_problem
from .._study.rules import Rules
from .._study.study import Series
from ..functions._scoring import score
from . import _race


def published_settings(entry: Entry, function: int, max_evals: float | None) -> Settings:
    """Beneath the entry's own options, and the budget if one is given."""
    name = entry.algorithm if isinstance(entry.algorithm, str) else ""
    problem = challenge_problem(function)
    tuned = protocol.tuned_options(name, problem)
    entry = dataclasses.replace(entry, options={**tuned, **entry.options})
    if max_evals is None:
        max_evals = protocol.published_budget(name, checked_options(entry))
    (settings,) = settings_for(entry, [(problem, max_evals)])
    return settings


class ChallengeRules(Rules):
    def __init__(self, race: bool) -> None:
        self._race = race

    def details(self) -> dict[str, Any]:
        return {"race": self._race}

    def same_entry(self, a: Settings, b: Settings) -> bool:
        """Whether one algorithm, one set of options and one budget argument give both."""
        tuned = [
            (each.options, protocol.tuned_options(each.algorithm, each.problem)) for each in (a, b)
        ]
        own = dict(
            item for used, base in tuned for item in used.items() if item not in base.items()
        )
        return (
            a.algorithm == b.algorithm
            and all(base | own == used for used, base in tuned)
            and (
                a.max_evals == b.max_evals
                or a.problem.suite != b.problem.suite
                or all(map(protocol.has_published_budget, (a, b)))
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
