"""A comparison's outcome in plain words."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any


def in_words(summary: dict[str, Any]) -> dict[str, Any]:
    """Who is best; whether the runs are enough to tell; and what a reader must know besides."""
    standings = summary["standings"]
    headline, *evidence = _outcome(standings)
    return {"headline": headline, "evidence": evidence, "caveats": list(_caveats(summary))}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def _listed(names: Sequence[str], most: int = 6) -> str:
    names = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else names
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _outcome(standings: dict[str, Any]) -> Iterator[str]:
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
    close = [name for name, test in rivals.items() if not test["beaten"]]
    beaten = [name for name in rivals if name not in close]
    first = [name for name, rank in ranks.items() if rank == ranks[leader]]
    if not any(own[name]["feasible"] for own in cells for name in ranks):
        yield f"No run found a feasible point with a finite value on {where}."
        if len(first) == 1:
            yield f"{leader} came nearest to meeting the constraints."
    elif len(first) > 1:
        yield f"{_listed(first)} tie for first place on {where}."
    elif close:
        yield f"{leader} leads on {where}, but the runs are not enough to call it the best."
    else:
        yield f"{leader} is best on {where}, and the runs are enough to tell."
    if beaten:
        weakest = p_value(max(rivals[name]["p_holm"] for name in beaten))
        whom = _listed(beaten) if close or len(beaten) < 4 else f"each of the other {len(beaten)}"
        yield f"{leader} is significantly better than {whom} (corrected {weakest})."
    if close:
        runs = min(own[name]["runs"] for own in cells for name in [leader, *close])
        yield (
            f"With {counted(runs, 'run')} of each{'' if len(labels) == 1 else ' on each problem'}, "
            f"{leader} cannot be told from {_listed(close)}. More runs may tell them apart, "
            "and so may another budget if they end at the same value."
        )
    if len(labels) > 1:
        yield from _breadth(standings, cells)


def _breadth(standings: dict[str, Any], cells: list[dict[str, Any]]) -> Iterator[str]:
    leader, ranks, labels = standings["leader"], standings["mean_ranks"], standings["ranked_on"]
    second, p = list(ranks)[1], standings["friedman"]["p"]
    reach = (
        "the differences in rank are more than chance"
        if p < 0.05
        else "these problems are too few, or too mixed, to rank the algorithms on others"
    )
    yield (
        f"The mean rank of {leader} is {ranks[leader]:.2f}, and of {second} {ranks[second]:.2f}. "
        f"By the Friedman test, {reach} ({p_value(p)})."
    )
    lost = [
        label
        for label, own in zip(labels, cells, strict=True)
        if any(each["sign"] == "+" for each in own.values())
    ]
    if lost:
        yield f"Another algorithm is significantly better than {leader} on {_listed(lost, 4)}."


def _caveats(summary: dict[str, Any]) -> Iterator[str]:
    standings = summary["standings"]
    for name, entry in summary["algorithms"].items():
        yield from _shortcomings(name, list(entry["functions"].values()))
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


def _shortcomings(name: str, all_series: list[dict[str, Any]]) -> Iterator[str]:
    counts: Counter[str] = Counter()
    for series in all_series:
        for run in series["runs"]:
            ended = run["status"] == "finished"
            counts["are unfinished"] += run["status"] == "unfinished"
            counts["ended before the budget"] += ended and run["evals"] < series["max_evals"]
            counts["found no feasible point with a finite value"] += ended and not run.get(
                "feasible", True
            )
    runs = [run for series in all_series for run in series["runs"]]
    parts = [f"{count} {words}" for words, count in counts.items() if count]
    if errors := [run["error"] for run in runs if "error" in run]:
        parts.append(f"{len(errors)} failed and rank last, the first with {errors[0]!r}")
    if parts:
        yield f"Of the {counted(len(runs), 'run')} of {name}, {'; '.join(parts)}."
