"""A study as plain data, from which every table and picture is made."""

from typing import Any

from .._study import challenge_protocol as protocol
from .._study.problems import ProblemSpec
from .._study.record import RunRecord
from .._study.study import Series, Study
from ..functions._scoring import MAX_DIGITS, score
from . import ranking, standings, verdict
from .descriptive import json_number, quartile_curve
from .schema import EntrySummary, ProblemSummary, RunSummary, SeriesSummary, Summary


def summarise(study: Study) -> Summary:
    """What only a suite with digits has is None elsewhere, so that every study has one shape."""
    ordered = sorted(study.series, key=lambda series: _order(series.problem))
    names, compared = list(dict.fromkeys(s.name for s in study.series)), "compare" in study.commands
    # In a comparison a failed run ranks last, so a series counts once none of its runs can go on.
    stopped = {s for s in ordered if compared and not any(each.is_open for each in s.records)}
    ended = [series for series in ordered if series in stopped or _is_complete(series)]
    problems = ranking.by_problem(ended, study.fingerprints)
    summary: Summary = {
        "format": 1,
        "seed": study.seed,
        "algorithms": {n: _entry([s for s in ordered if s.name == n], study) for n in names},
        "comparisons": [test for each in problems for test in each.tests],
        "launches": study.launches,
    }
    if compared:
        summary["problems"] = {s.problem.key: _problem(s.problem) for s in ordered}
        summary["standings"] = standings.describe(problems, names)
        summary["verdict"] = verdict.in_words(summary)
    else:
        ranking.correct(summary["comparisons"])
    return summary


def describe_run(
    record: RunRecord, problem: ProblemSpec, seed: int, stopped: bool = False
) -> RunSummary:
    status = "finished" if record.finished else "stopped" if stopped else "unfinished"
    run: RunSummary = {
        "seed": seed,
        "status": "failed" if record.error else "solved" if record.solved else status,
        "f": json_number(record.f),
        "x": record.x,
        "evals": record.evals,
        "digits": None,
        "digit_evals": [None] * MAX_DIGITS,
    }
    if record.error:
        run["error"] = record.error
    if problem.rules.digits:
        run["digits"] = len(record.hit_evals)
        run["digit_evals"][: run["digits"]] = record.hit_evals
    else:
        run["feasible"], run["violation"] = record.standing[0] == 0, json_number(record.standing[0])
        run["target_evals"] = record.hit_evals
    return run


def _order(problem: ProblemSpec) -> tuple[Any, ...]:
    """Users' problems first, as they came; then each suite in its order."""
    size = problem.dim if "dim" in problem.rules.takes else 0
    return problem.suite or "", size, problem.number or 0, problem.instance or 0


def _is_complete(series: Series) -> bool:
    """Whether no further work can change its score or its result file."""
    left = [record.evals for record in series.records if not record.finished]
    return not left or (
        series.problem.rules.sooner_wins and protocol.is_decided(series.records, min(left))
    )


def _entry(own: list[Series], study: Study) -> EntrySummary:
    functions = {series.problem.key: _series(series, study.seed) for series in own}
    scores = [each["score"] for each in functions.values() if each["score"] is not None]
    full = sum(_is_complete(s) and protocol.is_followed(s) for s in own) == len(protocol.FUNCTIONS)
    return {
        "algorithm": own[0].settings.algorithm,
        "revisions": study.revisions(own[0].name),
        "total": round(sum(scores), 10) if scores else None,
        "complete": all(map(_is_complete, own)),
        "full_protocol": full,
        "place_2019": protocol.place_in_2019(sum(scores)) if full else None,
        "functions": functions,
    }


def _problem(problem: ProblemSpec) -> ProblemSummary:
    facts: Any = problem.stored()
    del facts["key"], facts["bounds"]
    return facts | {"dim": problem.dim, "targets": len(problem.targets)}


def _series(series: Series, seed: int) -> SeriesSummary:
    problem, records, complete = series.problem, series.records, _is_complete(series)
    hits, targets = sum(len(each.hit_evals) for each in records), len(problem.targets)
    runs = [
        describe_run(r, problem, problem.run_seed(seed, n), complete)
        for n, r in enumerate(records, 1)
    ]
    return {
        "name": problem.name,
        "dim": problem.dim,
        "max_evals": series.settings.max_evals,
        "options": series.settings.options,
        "score": score([record.f for record in records]) if problem.rules.digits else None,
        "target_share": hits / (targets * len(records)) if targets else None,
        "complete": complete,
        "better_half": protocol.best_runs(series) if problem.rules.digits else None,
        "cpu_seconds": round(sum(record.cpu_seconds for record in records), 2),
        "curve": quartile_curve(records, [0.0] * len(records)),
        "runs": [{"run": number, **run} for number, run in enumerate(runs, 1)],
    }
