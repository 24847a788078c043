"""The algorithms' runs on one problem, ranked against each other and tested in pairs."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._study.problems import CEC2019, ProblemSpec
from .._study.record import CURVE_EVALS, RunRecord
from .._study.study import Series

LEVEL = 0.05
_DIGITS_COMPARED = 14  # values that agree this far differ only in their rounding


class Moment(NamedTuple):
    """When runs are compared: at their end, or at an earlier point that all have reached."""

    evals: int
    final: bool


@dataclasses.dataclass
class Contest:
    """A function's instances are pooled. Every algorithm here has the same ones."""

    problem: ProblemSpec  # the first instance
    entrants: dict[str, list[Series]]

    def runs(self, name: str) -> list[tuple[RunRecord, ProblemSpec]]:
        return [(record, each.problem) for each in self.entrants[name] for record in each.records]

    def moment(self, names: Iterable[str]) -> Moment:
        series = [each for name in names for each in self.entrants[name]]
        limits = {each.settings.max_evals for each in series}
        limits |= {record.evals for each in series for record in each.records if record.is_open}
        if len(limits) == 1:
            return Moment(min(limits), True)
        return Moment(max(count for count in CURVE_EVALS if count <= min(limits)), False)

    def ranks(self, names: Sequence[str]) -> list[np.ndarray]:
        """Each algorithm's runs, ranked among those of all these, from 1. Ties share their mean."""
        moment = self.moment(names)
        merits = [[_merit(*run, moment) for run in self.runs(name)] for name in names]
        rank_of, below = {}, 0
        for merit, tied in itertools.groupby(sorted(itertools.chain(*merits))):
            count = len(list(tied))
            rank_of[merit], below = below + (count + 1) / 2, below + count
        return [np.array([rank_of[merit] for merit in own]) for own in merits]

    def tests(self) -> list[dict[str, Any]]:
        """Two-sided rank-sum tests of each pair."""
        from scipy import stats  # slow to import

        tests, problem = [], self.problem
        for pair in itertools.combinations(self.entrants, 2):
            a, b = self.ranks(pair)
            differ = np.ptp(np.concatenate([a, b])) > 0
            tests.append(
                {
                    "function": problem.number if problem.suite == CEC2019 else problem.label,
                    "algorithms": list(pair),
                    **self.moment(pair)._asdict(),
                    "p": float(stats.mannwhitneyu(a, b).pvalue) if differ else 1.0,
                    "better": pair[0] if a.mean() < b.mean() else pair[1],
                }
            )
        return tests


def gather(all_series: Iterable[Series]) -> list[Contest]:
    by_label: dict[str, dict[str, list[Series]]] = {}
    for series in all_series:
        by_label.setdefault(series.problem.label, {}).setdefault(series.name, []).append(series)
    return [_on_common_instances(entrants) for entrants in by_label.values()]


def corrected(tests: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """With Holm's correction over these. A test that then shows nothing names no better one."""
    p_holm = 0.0
    for k, test in enumerate(sorted(tests, key=lambda test: test["p"])):
        p_holm = test["p_holm"] = min(1.0, max(p_holm, test["p"] * (len(tests) - k)))
        if p_holm >= LEVEL:
            test["better"] = None
    return tests


def result(record: RunRecord, problem: ProblemSpec, moment: Moment) -> float:
    """The best feasible value, or its error where the optimum is known. A solved run has 0."""
    if record.solved and record.evals <= moment.evals:
        return 0.0
    value = record.feasible_f if moment.final else record.feasible_f_at(moment.evals)
    return value - (problem.f_opt or 0.0)


def _merit(record: RunRecord, problem: ProblemSpec, moment: Moment) -> tuple[float, float, float]:
    """Lower is better: feasible runs by result, then infeasible by violation, then failed."""
    if record.error:
        return 2, 0, 0
    value = result(record, problem, moment)
    if value == math.inf:
        return 1, record.standing[0] if moment.final else 0, 0
    if problem.suite == CEC2019:  # where the sooner of two solved runs is the better
        return 0, value, record.evals if value == 0 else 0
    if value != 0:
        optimum = problem.f_opt or 0.0
        value = float(f"{value + optimum:.{_DIGITS_COMPARED}g}") - optimum
    return 0, value, 0


def _on_common_instances(entrants: dict[str, list[Series]]) -> Contest:
    """An algorithm that shares none with those that have more is left out."""
    keys = {name: {each.problem.key for each in own} for name, own in entrants.items()}
    common = max(keys.values(), key=len)
    for own in sorted(keys.values(), key=len, reverse=True):
        common = common & own or common
    kept = {
        name: [each for each in own if each.problem.key in common]
        for name, own in entrants.items()
        if common <= keys[name]
    }
    return Contest(next(iter(kept.values()))[0].problem, kept)
