"""The algorithms' runs on one problem, ranked against each other and tested in pairs."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._study.problems import ProblemSpec
from .._study.record import CURVE_EVALS, RunRecord
from .._study.study import Series
from .schema import PairTest, ProblemTest
from .significance import LEVEL, holm, rank_sum_p

_ROUNDING = 1e-13  # values that agree this far, some 500 units in the last place, tie
_SOLVED, _FEASIBLE, _INFEASIBLE, _FAILED = range(4)


class Cutoff(NamedTuple):
    """When runs are compared: at their end, or at an earlier point that all have reached."""

    evals: int
    final: bool


@dataclasses.dataclass
class ProblemRuns:
    """A function's instances are pooled. Every algorithm here has the same ones."""

    problem: ProblemSpec  # the first instance
    series: dict[str, list[Series]]  # by the algorithms' names
    resolution: float  # results that differ by less tie, however near zero they are

    def runs(self, name: str) -> list[tuple[RunRecord, ProblemSpec]]:
        return [(record, each.problem) for each in self.series[name] for record in each.records]

    def cutoff(self, names: Iterable[str]) -> Cutoff:
        series = [each for name in names for each in self.series[name]]
        limits = {each.settings.max_evals for each in series}
        limits |= {record.evals for each in series for record in each.records if record.is_open}
        if len(limits) == 1:
            return Cutoff(min(limits), True)
        return Cutoff(max(count for count in CURVE_EVALS if count <= min(limits)), False)

    def ranks(self, names: Sequence[str]) -> list[np.ndarray]:
        """Each algorithm's runs, ranked among those of all these, from 1. Ties share their mean."""
        cutoff = self.cutoff(names)
        keys = [[_rank_key(*run, cutoff) for run in self.runs(name)] for name in names]
        ties: list[list[tuple[int, float]]] = []
        for key in sorted(itertools.chain(*keys)):
            if not ties or not self._agree(ties[-1][0], key):
                ties.append([])
            ties[-1].append(key)
        ends = zip(ties, itertools.accumulate(map(len, ties)), strict=True)
        rank_of = {key: end - (len(tie) - 1) / 2 for tie, end in ends for key in tie}
        return [np.array([rank_of[key] for key in own]) for own in keys]

    @functools.cached_property
    def tests(self) -> list[ProblemTest]:
        key = self.problem.key
        function = int(key) if key.isdigit() else self.problem.label
        return [
            {"function": function, "evals": evals, "final": final, **test}
            for test in pair_tests([self], self.series)
            for evals, final in [self.cutoff(test["algorithms"])]
        ]

    def _agree(self, a: tuple[int, float], b: tuple[int, float]) -> bool:
        """Whether two rank keys differ only in their rounding."""
        floor = self.resolution if a[0] == _FEASIBLE else 0.0
        return a[0] == b[0] and math.isclose(a[1], b[1], rel_tol=_ROUNDING, abs_tol=floor)


def by_problem(all_series: Iterable[Series], fingerprints: Mapping[str, Any]) -> list[ProblemRuns]:
    by_label: dict[str, dict[str, list[Series]]] = {}
    for series in all_series:
        by_label.setdefault(series.problem.label, {}).setdefault(series.name, []).append(series)
    found = []
    for label, by_name in by_label.items():
        names, keys = overlap({n: {s.problem.key for s in own} for n, own in by_name.items()})
        kept = {name: [s for s in by_name[name] if s.problem.key in keys] for name in names}
        instances = [series.problem for series in kept[names[0]]]
        size = max(_unit(fingerprints.get(label)), *(abs(each.f_opt or 0) for each in instances))
        found.append(ProblemRuns(instances[0], kept, _ROUNDING * size))
    return found


def overlap(sets: Mapping[str, set[str]]) -> tuple[list[str], set[str]]:
    """Who shares what. One that shares nothing with those that have more is left out."""
    common: set[str] = set()
    for own in sorted(sets.values(), key=len, reverse=True):
        common = common & own or common or own
    return [name for name, own in sets.items() if common and common <= own], common


def pair_tests(problems: Sequence[ProblemRuns], names: Iterable[str]) -> list[PairTest]:
    """Rank-sum tests, stratified by problem, and corrected as one family."""
    tests: list[PairTest] = []
    for pair in itertools.combinations(names, 2):
        strata = [each.ranks(pair) for each in problems]
        excess = sum(a.sum() - len(a) * (len(a) + len(b) + 1) / 2 for a, b in strata)
        better, p = pair[0] if excess < 0 else pair[1], rank_sum_p(strata)
        tests.append({"algorithms": list(pair), "p": p, "better": better, "p_holm": p})
    correct(tests)
    return tests


def correct(tests: Sequence[PairTest]) -> None:
    """By Holm's method over these. A test that then shows nothing names no better one."""
    for test, p_holm in zip(tests, holm([test["p"] for test in tests]), strict=True):
        test["p_holm"], test["better"] = p_holm, test["better"] if p_holm < LEVEL else None


def result(record: RunRecord, problem: ProblemSpec, cutoff: Cutoff) -> float:
    """The best feasible value, or its error where the optimum is known. A solved run has 0."""
    if record.solved and record.evals <= cutoff.evals:
        return 0.0
    value = record.feasible_f if cutoff.final else record.feasible_f_at(cutoff.evals)
    return value - (problem.f_opt or 0.0)


def _rank_key(record: RunRecord, problem: ProblemSpec, cutoff: Cutoff) -> tuple[int, float]:
    """Lower is better."""
    if record.error:
        return _FAILED, 0
    if record.solved and record.evals <= cutoff.evals:
        return _SOLVED, record.evals if problem.rules.sooner_wins else 0
    value = result(record, problem, cutoff)
    if value == math.inf:
        return _INFEASIBLE, record.standing[0] if cutoff.final else 0
    return _FEASIBLE, value


def _unit(fingerprint: dict[str, Any] | None) -> float:
    """1, unless the problem's values are smaller at all the random points that the study tried."""
    sizes = np.abs(np.array(fingerprint["samples"])[..., 0]) if fingerprint else np.empty(0)
    return min(1.0, max(sizes[sizes > 0].tolist(), default=1.0))
