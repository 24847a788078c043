"""A comparison's outcome in plain words."""

import functools
import math
from collections.abc import Iterator, Sequence

from .._study.suites import LAST_ERROR
from .schema import AlgorithmResult, EntrySummary, Rival, Standings, Summary, Verdict
from .significance import LEVEL, holm

_SLIGHT = 1e-11  # the suites' last target, as a share of their optima of about 1,000
_is_near = functools.partial(math.isclose, rel_tol=_SLIGHT, abs_tol=LAST_ERROR)


def in_words(summary: Summary) -> Verdict:
    """Who is best; whether the runs are enough to tell; and what a reader must know besides."""
    headline, *evidence = _outcome(summary)
    return {"headline": headline, "evidence": evidence, "caveats": list(_caveats(summary))}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p_digits(p)}"


def p_digits(p: float) -> str:
    """Two, or as many as show on which side of the level it lies."""
    texts = (f"{p:.{digits}g}" for digits in range(2, 18))
    return next(text for text in texts if (float(text) < LEVEL) == (p < LEVEL))


def rival_sign(rival: Rival) -> str:
    """Over all problems: better than the leader (+), not told apart from it (=), or worse (-)."""
    return "-" if rival["beaten"] else "+" if rival["p_holm"] < LEVEL else "="


def early_ends(entry: EntrySummary) -> int:
    """How many of its runs gave up before their budget."""
    runs = (
        (run, each["max_evals"]) for each in entry["functions"].values() for run in each["runs"]
    )
    return sum(run["status"] == "finished" and run["evals"] < budget for run, budget in runs)


def _listed(names: Sequence[str], most: int = 6) -> str:
    names = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _outcome(summary: Summary) -> Iterator[str]:
    standings = summary["standings"]
    leader, ranks, labels = standings["leader"], standings["mean_ranks"], standings["ranked_on"]
    if leader is None:
        yield "There is no verdict yet: no algorithm has ended all its runs on a problem."
        return
    if len(ranks) == 1:
        yield f"Only {leader} has results, so there is nothing to compare it with."
        return
    cells = [standings["problems"][label]["algorithms"] for label in labels]
    where = labels[0] if len(labels) == 1 else f"these {len(labels)} problems"
    if all(own[name]["failed"] == own[name]["runs"] for own in cells for name in ranks):
        yield "There is no verdict: every run failed."
        return
    rivals = standings["rivals"]
    better, close, beaten = (
        [name for name, rival in rivals.items() if rival_sign(rival) == sign] for sign in "+=-"
    )
    first = [name for name, rank in ranks.items() if rank == ranks[leader]]
    if not any(own[name]["feasible"] for own in cells for name in ranks):
        yield f"No run found a feasible point with a finite value on {where}."
        if len(first) == 1:
            yield f"{leader} came nearest to meeting the constraints."
    elif better:
        yield (
            f"No algorithm is best on {where}: {leader} ranks first, "
            f"but loses to {_listed(better)} when their runs are compared directly."
        )
    elif not close:
        best = "best" if len(labels) == 1 else "best overall"
        yield f"{leader} is {best} on {where}, and the runs are enough to tell."
    elif len(first) > 1:
        yield f"{_listed(first)} tie for first place on {where}."
    else:
        yield f"{leader} leads on {where}, but the runs are not enough to call it the best."
    for word, names in ("worse", better), ("better", beaten):
        if names:
            weakest = p_value(max(rivals[name]["p_holm"] for name in names))
            whom = (
                f"each of the other {len(names)}"
                if len(names) == len(rivals) > 3
                else _listed(names)
            )
            yield f"{leader} is significantly {word} than {whom} (corrected {weakest})."
    if close:
        runs = min(own[name]["runs"] for own in cells for name in [leader, *close])
        yield (
            f"With {counted(runs, 'run')} of each{'' if len(labels) == 1 else ' on each problem'}, "
            f"{leader} cannot be told from {_listed(close)}. More runs may tell them apart, "
            "and so may another budget if they end at the same value."
        )
    if standings["friedman"]:
        yield _generality(ranks, standings["friedman"]["p"])
        level = [
            label
            for label, own in zip(labels, cells, strict=True)
            if any(own[name]["sign"] == "=" for name in rivals)
        ]
        if level and not (better or close):
            yield f"On {_listed(level, 4)} alone, {leader} cannot be told from some of its rivals."
        yield from _losses(summary, leader)


def _generality(ranks: dict[str, float], p: float) -> str:
    leader, second, *_ = ranks
    reach = (
        "the differences in rank are more than chance"
        if p < LEVEL
        else "these problems are too few, or too mixed, to rank the algorithms on others"
    )
    return (
        f"The mean rank of {leader} is {ranks[leader]:.2f}, and of {second} {ranks[second]:.2f}. "
        f"By the Friedman test, {reach} ({p_value(p)})."
    )


def _losses(summary: Summary, leader: str) -> Iterator[str]:
    """Among many problems some + signs come by chance, so all the study's tests are one family."""
    tests, signed = summary["comparisons"], dict[str, float]()
    for test, p in zip(tests, holm([test["p"] for test in tests]), strict=True):
        label = test["function"]
        label = summary["problems"][str(label)]["label"] if isinstance(label, int) else label
        if leader in test["algorithms"] and test["better"] not in (None, leader):
            signed[label] = min(p, signed.get(label, p))
    if lost := [label for label, p in signed.items() if p < LEVEL]:
        yield f"Another algorithm is significantly better than {leader} on {_listed(lost, 4)}."
    if doubtful := [label for label in signed if label not in lost]:
        yield (
            f"Another algorithm may be better than {leader} on {_listed(doubtful, 4)}: "
            "that test holds for the problem alone, but not once corrected for all problems."
        )


def _slight_differences(standings: Standings) -> Iterator[str]:
    """The problems where a significant difference from the leader is in the last digits."""
    leader = standings["leader"]
    apart = {name for name, rival in standings["rivals"].items() if rival_sign(rival) != "="}
    for label, result in standings["problems"].items():
        cells = result["algorithms"]
        if (
            leader
            and leader in cells
            and any(
                _differ_slightly(cell, cells[leader])
                for name, cell in cells.items()
                if cell["sign"] in ("+", "-")
                or (name in apart and cell["rank"] != cells[leader]["rank"])
            )
        ):
            yield label


def _differ_slightly(a: AlgorithmResult, b: AlgorithmResult) -> bool:
    """By their medians, or by their means if those are equal."""
    for x, y in (a["median"], b["median"]), (a["mean"], b["mean"]):
        if x != y:
            return x is not None and y is not None and _is_near(x, y)
    return False


def _caveats(summary: Summary) -> Iterator[str]:
    standings = summary["standings"]
    for name, entry in summary["algorithms"].items():
        yield from _shortcomings(name, entry)
        if len(entry["revisions"]) > 1:
            yield (
                f"The runs of {name} pool revisions {_listed(list(map(str, entry['revisions'])))} "
                "of its algorithm, which may search differently."
            )
    if slight := list(_slight_differences(standings)):
        yield (
            f"On {_listed(slight, 4)}, results that the tests tell apart differ by less than 1e-8, "
            "or only after 11 digits. That may be rounding, or when each algorithm stops."
        )
    labels = {problem["label"] for problem in summary["problems"].values()}
    if standings["leader"] and len(standings["ranked_on"]) < len(labels):
        yield (
            f"The ranks rest on {len(standings['ranked_on'])} of the {len(labels)} problems: "
            "those on which every ranked algorithm has ended its runs."
        )
    left_out = [name for name in summary["algorithms"] if name not in standings["mean_ranks"]]
    if standings["leader"] and left_out:
        yield f"Not ranked, for want of results on the same problems: {_listed(left_out)}."
    if cut := [label for label, each in standings["problems"].items() if not each["final"]]:
        yield (
            f"Budgets differ or runs were stopped on {_listed(cut, 4)}, so all are compared at an "
            "earlier point. That is unkind to an algorithm that plans for its whole budget."
        )


def _shortcomings(name: str, entry: EntrySummary) -> Iterator[str]:
    runs = [run for series in entry["functions"].values() for run in series["runs"]]
    infeasible = (run["status"] == "finished" and not run.get("feasible", True) for run in runs)
    counts = {
        "are unfinished": sum(run["status"] == "unfinished" for run in runs),
        "ended before the budget": early_ends(entry),
        "found no feasible point with a finite value": sum(infeasible),
    }
    parts = [f"{count} {words}" for words, count in counts.items() if count]
    if errors := [run["error"] for run in runs if "error" in run]:
        parts.append(f"{len(errors)} failed and rank last, the first with {errors[0]!r}")
    if parts:
        yield f"Of the {counted(len(runs), 'run')} of {name}, {'; '.join(parts)}."
