"""Who leads over all problems, and whether the lead is more than chance."""

import itertools
import math
from typing import Any

import numpy as np

from . import measures
from .contests import Contest, corrected, result


def describe(
    contests: list[Contest], tests: list[list[dict[str, Any]]], names: list[str]
) -> dict[str, Any]:
    """`tests` holds each contest's."""
    ranked, shared = _common_ground(contests, names)
    places = np.array([_places(contest, ranked) for contest in shared])
    means = places.mean(axis=0).tolist() if shared else []
    mean_ranks = dict(sorted(zip(ranked, means, strict=True), key=lambda item: item[1]))
    leader = next(iter(mean_ranks), None)
    if len(shared) == 1:
        overall = [t for t in tests[contests.index(shared[0])] if set(t["algorithms"]) <= {*ranked}]
    else:
        overall = corrected([_over_all(shared, pair) for pair in itertools.combinations(ranked, 2)])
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


def _over_all(contests: list[Contest], pair: tuple[str, str]) -> dict[str, Any]:
    """The stratified rank-sum test: each problem's statistic and variance are added up."""
    excess = variance = 0.0
    for contest in contests:
        a, b = contest.ranks(pair)
        pooled = np.concatenate([a, b])
        excess += a.sum() - len(a) * pooled.mean()
        variance += len(a) * len(b) * pooled.var() / (len(pooled) - 1)
    z = max(0.0, abs(excess) - 0.5) / math.sqrt(variance) if variance else 0.0
    better = pair[0] if excess < 0 else pair[1]
    return {"algorithms": list(pair), "p": math.erfc(z / math.sqrt(2)), "better": better}


def _friedman(places: np.ndarray) -> dict[str, float]:
    """For two algorithms it is the sign test, which is exact."""
    from scipy import stats

    if not np.ptp(places):
        return {"statistic": 0.0, "p": 1.0}
    if places.shape[1] == 2:
        wins, losses = (places == 1).sum(axis=0).tolist()
        p = stats.binomtest(wins, wins + losses).pvalue
        return {"statistic": (wins - losses) ** 2 / (wins + losses), "p": float(p)}
    statistic, p = stats.friedmanchisquare(*places.T)
    return {"statistic": float(statistic), "p": float(p)}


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
