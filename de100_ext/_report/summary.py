"""A study as plain data, from which every table and picture is made."""

from collections.abc import Callable
from typing import Any, TypeAlias

from .._study.problems import ProblemSpec
from .._study.record import RunRecord
from .._study.study import Series, Study
from ..functions._scoring import MAX_DIGITS
from . import contests, measures, standings, verdict

Summary: TypeAlias = dict[str, Any]


def summarise(study: Study, is_complete: Callable[[Series], bool]) -> Summary:
    """What only the challenge can fill in is None, so that every study has one shape."""
    ordered = sorted(study.series, key=lambda series: _place(series.problem))
    algorithms: dict[str, Any] = {}
    for series in study.series:
        if series.name not in algorithms:
            algorithms[series.name] = _new_entry(series.settings.algorithm)
            algorithms[series.name]["revisions"] = study.revisions(series.name)
    for series in ordered:
        entry, complete = algorithms[series.name], is_complete(series)
        entry["functions"][series.problem.key] = _describe_series(series, study.seed, complete)
        entry["complete"] &= complete
    summary = {"format": 1, "seed": study.seed, "algorithms": algorithms}
    if "compare" in study.commands:
        # A failed run ranks last, so a series counts once none of its runs can go on.
        ended = [s for s in ordered if is_complete(s) or not any(r.is_open for r in s.records)]
        held = contests.gather(ended, study.fingerprints)
        tests = [contests.corrected(contest.tests()) for contest in held]
        summary["problems"] = {s.problem.key: _describe_problem(s.problem) for s in ordered}
        summary["comparisons"] = [test for family in tests for test in family]
        summary["standings"] = standings.describe(held, tests, list(algorithms))
        summary["verdict"] = verdict.in_words(summary)
    else:
        held = contests.gather(filter(is_complete, ordered), study.fingerprints)
        summary["comparisons"] = contests.corrected([t for each in held for t in each.tests()])
    return summary | {"launches": study.launches}


def describe_run(record: RunRecord, seed: int, stopped: bool) -> dict[str, Any]:
    status = "finished" if record.finished else "stopped" if stopped else "unfinished"
    return {
        "seed": seed,
        "status": "failed" if record.error else "solved" if record.solved else status,
        "f": measures.json_number(record.f),
        "x": record.x,
        "evals": record.evals,
        "digits": None,
        "digit_evals": [None] * MAX_DIGITS,
        **({"error": record.error} if record.error else {}),
    }


def _place(problem: ProblemSpec) -> tuple[Any, ...]:
    """Users' problems first, as they came; then each suite in its order."""
    size = problem.dim if problem.suite and not problem.key.isdigit() else 0
    return problem.suite or "", size, problem.number or 0, problem.instance or 0


def _new_entry(algorithm: str) -> dict[str, Any]:
    return {
        "algorithm": algorithm,
        "total": None,
        "complete": True,
        "full_protocol": False,
        "place_2019": None,
        "functions": {},
    }


def _describe_problem(problem: ProblemSpec) -> dict[str, Any]:
    facts = {key: value for key, value in problem.stored().items() if key not in ("key", "bounds")}
    return facts | {"dim": problem.dim, "targets": len(problem.targets)}


def _describe_series(series: Series, seed: int, complete: bool) -> dict[str, Any]:
    problem, records = series.problem, series.records
    hits, targets = sum(len(each.hit_evals) for each in records), len(problem.targets)
    return {
        "name": problem.name,
        "dim": problem.dim,
        "max_evals": series.settings.max_evals,
        "options": series.settings.options,
        "score": None,
        "target_share": hits / (targets * len(records)) if targets else None,
        "complete": complete,
        "better_half": None,
        "cpu_seconds": round(sum(record.cpu_seconds for record in records), 2),
        "curve": measures.quartile_curve(records, [0.0] * len(records)),
        "runs": [
            {"run": number}
            | describe_run(record, problem.run_seed(seed, number), complete)
            | {
                "feasible": record.standing[0] == 0,
                "violation": measures.json_number(record.standing[0]),
                "target_evals": record.hit_evals,
            }
            for number, record in enumerate(records, 1)
        ],
    }
