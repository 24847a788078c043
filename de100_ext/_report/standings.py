"""Who leads over all problems, and whether the lead is more than chance."""

import math
from collections import Counter

import numpy as np

from .descriptive import quartile_curve, spread
from .ranking import ProblemRuns, overlap, pair_tests, result
from .schema import AlgorithmResult, ProblemResult, Rival, Standings
from .significance import friedman


def describe(problems: list[ProblemRuns], names: list[str]) -> Standings:
    """The ranks rest on the problems that all ranked algorithms have."""
    ranked, labels = overlap(
        {n: {p.problem.label for p in problems if n in p.series} for n in names}
    )
    shared = [each for each in problems if each.problem.label in labels]
    places = np.array([_places(each, ranked) for each in shared])
    means = dict(zip(ranked, places.mean(axis=0).tolist() if shared else [], strict=True))
    tests = {frozenset(test["algorithms"]): test for test in pair_tests(shared, ranked)}
    wins = Counter(test["better"] for test in tests.values())  # they order equal mean ranks
    ranked.sort(key=lambda name: (means[name], -wins[name]))
    leader = ranked[0] if ranked else None
    rivals = {
        name: Rival(p_holm=test["p_holm"], beaten=test["better"] == leader)
        for name in ranked[1:]
        for test in [tests[frozenset((name, ranked[0]))]]
    }
    return {
        "leader": leader,
        "decided": bool(rivals) and all(each["beaten"] for each in rivals.values()),
        "mean_ranks": {name: means[name] for name in ranked},
        "rivals": rivals,
        "friedman": friedman(places) if len(shared) > 1 and rivals else None,
        "ranked_on": [each.problem.label for each in shared],
        "problems": {each.problem.label: _problem_result(each, leader) for each in problems},
    }


def _places(problem: ProblemRuns, names: list[str]) -> np.ndarray:
    """By the mean rank of each algorithm's runs, which needs no scale and no feasible run."""
    from scipy import stats  # slow to import

    return stats.rankdata([own.mean() for own in problem.ranks(names)])


def _problem_result(problem: ProblemRuns, leader: str | None) -> ProblemResult:
    names, algorithms = list(problem.series), {}
    cutoff = problem.cutoff(names)
    signs = {
        name: "=" if test["better"] is None else "+" if test["better"] == name else "-"
        for test in problem.tests
        for name in test["algorithms"]
        if name != leader and leader in test["algorithms"]
    }
    for name, place in zip(names, _places(problem, names), strict=True):
        runs = [run for run in problem.runs(name) if not run[0].error]
        feasible = [value for run in runs if (value := result(*run, cutoff)) < math.inf]
        mean, std, median = spread(feasible)
        algorithms[name] = AlgorithmResult(
            rank=float(place),
            runs=len(problem.runs(name)),
            failed=len(problem.runs(name)) - len(runs),
            feasible=len(feasible),
            mean=mean,
            std=std,
            median=median,
            sign=signs.get(name),
            curve=quartile_curve([record for record, _ in runs], [p.f_opt or 0.0 for _, p in runs]),
        )
    return {
        "name": problem.problem.name,
        "keys": [each.problem.key for each in problem.series[names[0]]],
        "measure": "value" if problem.problem.f_opt is None else "error",
        "evals": cutoff.evals,
        "final": cutoff.final,
        "algorithms": algorithms,
    }
