"""The algorithms' runs on one problem, ranked against each other and tested in pairs."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._study.problems import CEC2019, ProblemSpec
from .._study.record import CURVE_EVALS, RunRecord
from .._study.study import Series
from .significance import LEVEL, holm, rank_sum_p

_ROUNDING = 1e-13  # values that agree this far, some 500 units in the last place, tie


class Moment(NamedTuple):
    """When runs are compared: at their end, or at an earlier point that all have reached."""

    evals: int
    final: bool


@dataclasses.dataclass
class Contest:
    """A function's instances are pooled. Every algorithm here has the same ones."""

    problem: ProblemSpec  # the first instance
    entrants: dict[str, list[Series]]
    unit: float  # smaller values are taken to have the rounding errors of this one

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
        merits = [_merit(*run, moment) for name in names for run in self.runs(name)]
        least = _ROUNDING * max(
            self.unit, *(abs(s.problem.f_opt or 0) for s in self.entrants[names[0]])
        )
        ties: list[list[int]] = []
        for k in sorted(range(len(merits)), key=merits.__getitem__):
            if not ties or not _agree(merits[ties[-1][0]], merits[k], least):
                ties.append([])
            ties[-1].append(k)
        sizes = np.array([len(tie) for tie in ties])
        ranks = np.empty(len(merits))
        ranks[list(itertools.chain(*ties))] = np.repeat(sizes.cumsum() - (sizes - 1) / 2, sizes)
        return np.split(ranks, np.cumsum([len(self.runs(name)) for name in names[:-1]], dtype=int))

    @functools.cached_property
    def pairs(self) -> dict[tuple[str, str], list[np.ndarray]]:
        """The ranks within each pair of algorithms."""
        return {pair: self.ranks(pair) for pair in itertools.combinations(self.entrants, 2)}

    def tests(self) -> list[dict[str, Any]]:
        problem = self.problem
        return [
            {
                "function": problem.number if problem.suite == CEC2019 else problem.label,
                "algorithms": list(pair),
                **self.moment(pair)._asdict(),
                **rank_sum_test([self], pair),
            }
            for pair in self.pairs
        ]


def rank_sum_test(contests: Sequence[Contest], pair: tuple[str, str]) -> dict[str, Any]:
    """Stratified by problem: the rank sums on each are added up."""
    strata = [each.pairs.get(pair) or each.pairs[pair[1], pair[0]][::-1] for each in contests]
    excess = sum(a.sum() - len(a) * (len(a) + len(b) + 1) / 2 for a, b in strata)
    return {"p": rank_sum_p(strata), "better": pair[0] if excess < 0 else pair[1]}


def gather(all_series: Iterable[Series], fingerprints: Mapping[str, Any]) -> list[Contest]:
    by_label: dict[str, dict[str, list[Series]]] = {}
    for series in all_series:
        by_label.setdefault(series.problem.label, {}).setdefault(series.name, []).append(series)
    return [
        _on_common_instances(entrants, _unit(fingerprints.get(label)))
        for label, entrants in by_label.items()
    ]


def corrected(tests: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """With Holm's correction over these. A test that then shows nothing names no better one."""
    for test, p_holm in zip(tests, holm([test["p"] for test in tests]), strict=True):
        test["p_holm"] = p_holm
        if p_holm >= LEVEL:
            test["better"] = None
    return tests


def result(record: RunRecord, problem: ProblemSpec, moment: Moment) -> float:
    """The best feasible value, or its error where the optimum is known. A solved run has 0."""
    if record.solved and record.evals <= moment.evals:
        return 0.0
    value = record.feasible_f if moment.final else record.feasible_f_at(moment.evals)
    return value - (problem.f_opt or 0.0)


class _Merit(NamedTuple):
    """Lower is better."""

    tier: int  # solved, feasible, infeasible or failed
    value: float = 0.0


def _merit(record: RunRecord, problem: ProblemSpec, moment: Moment) -> _Merit:
    if record.error:
        return _Merit(3)
    if record.solved and record.evals <= moment.evals:
        return _Merit(0, record.evals if problem.suite == CEC2019 else 0)  # the sooner the better
    value = result(record, problem, moment)
    if value == math.inf:
        return _Merit(2, record.standing[0] if moment.final else 0)
    return _Merit(1, value)


def _agree(a: _Merit, b: _Merit, least: float) -> bool:
    """Whether they differ only in their rounding. `least` is that of a feasible value near zero."""
    floor = least if a.tier == 1 else 0.0
    return a.tier == b.tier and math.isclose(a.value, b.value, rel_tol=_ROUNDING, abs_tol=floor)


def _unit(fingerprint: dict[str, Any] | None) -> float:
    """1, unless the problem's values are smaller at all the random points that the study tried."""
    sizes = np.abs(np.array(fingerprint["samples"])[..., 0]) if fingerprint else np.empty(0)
    return min(1.0, max(sizes[sizes > 0].tolist(), default=1.0))


def _on_common_instances(entrants: dict[str, list[Series]], unit: float) -> Contest:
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
    return Contest(next(iter(kept.values()))[0].problem, kept, unit)
