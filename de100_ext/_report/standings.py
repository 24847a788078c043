"""Who leads over all problems, and whether the lead is more than chance."""

import itertools
import math
from collections import Counter
from typing import Any

import numpy as np

from . import measures
from .contests import Contest, corrected, rank_sum_test, result
from .significance import friedman


def describe(
    contests: list[Contest], tests: list[list[dict[str, Any]]], names: list[str]
) -> dict[str, Any]:
    """`tests` holds each contest's."""
    ranked, shared = _common_ground(contests, names)
    places = np.array([_places(contest, ranked) for contest in shared])
    means = places.mean(axis=0).tolist() if shared else []
    if len(shared) == 1:
        overall = [t for t in tests[contests.index(shared[0])] if set(t["algorithms"]) <= {*ranked}]
    else:
        pairs = itertools.combinations(ranked, 2)
        overall = corrected([{"algorithms": pair} | rank_sum_test(shared, pair) for pair in pairs])
    wins = Counter(test["better"] for test in overall)  # they order equal mean ranks
    mean_ranks = dict(
        sorted(zip(ranked, means, strict=True), key=lambda item: (item[1], -wins[item[0]]))
    )
    leader = next(iter(mean_ranks), None)
    rivals = {
        rival: {"p_holm": test["p_holm"], "beaten": test["better"] == leader}
        for rival in list(mean_ranks)[1:]
        for test in overall
        if set(test["algorithms"]) == {leader, rival}
    }
    return {
        "leader": leader,
        "decided": bool(rivals) and all(each["beaten"] for each in rivals.values()),
        "mean_ranks": mean_ranks,
        "rivals": rivals,
        "friedman": _friedman(places) if len(shared) > 1 and len(ranked) > 1 else None,
        "ranked_on": [contest.problem.label for contest in shared],
        "problems": {
            contest.problem.label: _describe_contest(contest, own, leader)
            for contest, own in zip(contests, tests, strict=True)
        },
    }


def _common_ground(contests: list[Contest], names: list[str]) -> tuple[list[str], list[Contest]]:
    """The algorithms that can be ranked together, and the problems that all of them have."""
    shared, ranked = contests, set()
    for name in sorted(names, key=lambda name: -sum(name in each.entrants for each in contests)):
        if own := [each for each in shared if name in each.entrants]:
            shared = own
            ranked.add(name)
    return [name for name in names if name in ranked], shared


def _places(contest: Contest, names: list[str]) -> np.ndarray:
    """By the mean rank of each algorithm's runs, which needs no scale and no feasible run."""
    from scipy import stats  # slow to import

    return stats.rankdata([own.mean() for own in contest.ranks(names)])


def _friedman(places: np.ndarray) -> dict[str, float]:
    statistic, p = friedman(places)
    return {"statistic": statistic, "p": p}


def _describe_contest(
    contest: Contest, tests: list[dict[str, Any]], leader: str | None
) -> dict[str, Any]:
    names, problem = list(contest.entrants), contest.problem
    moment, algorithms = contest.moment(names), {}
    winners = {frozenset(test["algorithms"]): test["better"] for test in tests}
    for name, place in zip(names, _places(contest, names), strict=True):
        runs = [run for run in contest.runs(name) if not run[0].error]
        feasible = [value for run in runs if (value := result(*run, moment)) < math.inf]
        pair, signs = frozenset((name, leader)), {name: "+", None: "=", leader: "-"}
        algorithms[name] = {
            "rank": float(place),
            "runs": len(contest.runs(name)),
            "failed": len(contest.runs(name)) - len(runs),
            "feasible": len(feasible),
            **measures.spread(feasible),
            "sign": signs[winners[pair]] if pair in winners else None,
            "curve": measures.quartile_curve(
                [record for record, _ in runs], [each.f_opt or 0.0 for _, each in runs]
            ),
        }
    return {
        "name": problem.name,
        "keys": [each.problem.key for each in contest.entrants[names[0]]],
        "measure": "value" if problem.f_opt is None else "error",
        **moment._asdict(),
        "algorithms": algorithms,
    }
