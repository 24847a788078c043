"""The table that CEC papers print: each algorithm's mean and deviation on each problem."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from .formats import Cell, Table
from .summary import Summary
from .tables import span, tally

_SIGN_WORDS = {"+": "better (+)", "=": "same (=)", "-": "worse (-)", None: ""}


def for_readers(summary: Summary) -> Table:
    standings = summary["standings"]
    leader, contests = standings["leader"], standings["problems"]
    names = list(dict.fromkeys([*standings["mean_ranks"], *summary["algorithms"]]))
    rows: list[list[Any]] = [
        [_problem_cell(label, contest), *_result_cells(contest, names)]
        for label, contest in contests.items()
    ]
    if len(rows) > 1 and len(names) > 1:
        tallies = ("" if name == leader else tally(name, contests.values()) for name in names)
        rows.append(["+ / = / -", *tallies])
    measures = {contest["measure"] for contest in contests.values()}
    title = f"Mean {' or '.join(sorted(measures))} and standard deviation"
    return Table(title, ["Problem", *names], rows, tuple(_result_notes(summary)))


def for_spreadsheets(summary: Summary) -> Table:
    """One row for each problem and algorithm."""
    standings = summary["standings"]
    fields = ["runs", "failed", "feasible", "mean", "std", "median", "rank"]
    rows = [
        [
            *(label, name, contest["measure"], contest["evals"]),
            *(cell[field] for field in fields),
            _SIGN_WORDS[cell["sign"]],
            standings["leader"] if cell["sign"] else "",
        ]
        for label, contest in standings["problems"].items()
        for name, cell in contest["algorithms"].items()
    ]
    header = ["problem", "algorithm", "measure", "evals", *fields, "test", "against"]
    return Table("Results", header, rows)


def _problem_cell(label: str, contest: dict[str, Any]) -> Cell:
    remarks = [] if contest["name"] in label else [contest["name"]]
    if not contest["final"]:
        remarks.append(f"cut at {contest['evals']:,}")
    return Cell(label, ", ".join(remarks))


def _result_cells(contest: dict[str, Any], names: list[str]) -> Iterator[Any]:
    cells = contest["algorithms"]
    best = min(map(_merit, cells.values()))
    digits = _digits_to_tell_apart(cell["mean"] for cell in cells.values())
    form = ".2e" if contest["measure"] == "error" else f"#.{digits}g"
    for cell in map(cells.get, names):
        if cell is None:
            yield ""
            continue
        remarks = [] if cell["std"] is None else [f"{cell['std']:.2e}"]
        if 0 < cell["feasible"] < cell["runs"]:
            remarks.append(f"{cell['feasible']} of {cell['runs']} runs")
        lacking = "failed" if cell["failed"] == cell["runs"] else "none feasible"
        lacking = "not finite" if cell["feasible"] else lacking
        text = lacking if cell["mean"] is None else format(cell["mean"], form)
        yield Cell(
            text,
            "; ".join(remarks),
            cell["sign"] or "",
            best=cell["mean"] is not None and _merit(cell) == best,
        )


def _merit(cell: dict[str, Any]) -> tuple[float, float]:
    """A mean over a few lucky runs must not beat one over all."""
    return -cell["feasible"] / cell["runs"], math.inf if cell["mean"] is None else cell["mean"]


def _digits_to_tell_apart(means: Iterable[float | None]) -> int:
    distinct = sorted({mean for mean in means if mean is not None})
    if len(distinct) < 2:
        return 6
    finest = max(max(-a, b) / (b - a) for a, b in itertools.pairwise(distinct))
    return int(min(12, math.log10(max(finest, 100)) + 2))


def _result_notes(summary: Summary) -> Iterator[str]:
    standings, problems = summary["standings"], summary["problems"].values()
    contests = standings["problems"].values()
    cells = [cell for contest in contests for cell in contest["algorithms"].values()]
    instances = [len(contest["keys"]) for contest in contests]
    pooled = f", over {span(instances)} instances" if max(instances) > 1 else ""
    yield (
        f"Runs in each cell: {span(cell['runs'] for cell in cells)}{pooled}. The best mean is in "
        f"bold. +, = and -: better than {standings['leader']}, not told apart from it, or worse, "
        "by two-sided rank-sum tests at the 0.05 level, with Holm's correction over each "
        "problem's pairs."
    )
    if any(contest["measure"] == "error" for contest in contests):
        solved = " A solved run counts as 0." if any(each["suite"] for each in problems) else ""
        yield f"The error is the best value less the known optimum.{solved}"
    if any(each["suite"] == "cec2019" for each in problems):
        yield "On CEC2019, the sooner of two solved runs is the better."
    if any(cell["feasible"] < cell["runs"] for cell in cells):
        yield "Means leave out the runs that failed or found nothing feasible. Those rank last."
