"""The table that CEC papers print: each algorithm's mean and deviation on each problem."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any, Final

from .formats import Cell, Table
from .schema import AlgorithmResult, ProblemResult, Summary
from .tables import name_beside, span, suites_of, tally

_SIGN_WORDS = {"+": "better (+)", "=": "same (=)", "-": "worse (-)", None: ""}


def for_readers(summary: Summary) -> Table:
    standings = summary["standings"]
    leader, results = standings["leader"], standings["problems"]
    names = list(dict.fromkeys([*standings["mean_ranks"], *summary["algorithms"]]))
    rows: list[list[Any]] = [
        [_problem_cell(label, result), *_result_cells(result, names)]
        for label, result in results.items()
    ]
    if len(rows) > 1 and len(names) > 1:
        tallies = ("" if name == leader else tally(name, results.values()) for name in names)
        rows.append(["+ / = / -", *tallies])
    measures = {result["measure"] for result in results.values()}
    title = f"Mean {' or '.join(sorted(measures))} and standard deviation"
    return Table(title, ["Problem", *names], rows, tuple(_result_notes(summary)))


def for_spreadsheets(summary: Summary) -> Table:
    """One row for each problem and algorithm."""
    standings = summary["standings"]
    fields: Final = "runs", "failed", "feasible", "mean", "std", "median", "rank"
    rows = [
        [
            *(label, name, result["measure"], result["evals"]),
            *(cell[field] for field in fields),
            _SIGN_WORDS[cell["sign"]],
            standings["leader"] if cell["sign"] else "",
        ]
        for label, result in standings["problems"].items()
        for name, cell in result["algorithms"].items()
    ]
    header = ["problem", "algorithm", "measure", "evals", *fields, "test", "against"]
    return Table("Results", header, rows)


def _problem_cell(label: str, result: ProblemResult) -> Cell:
    cut = "" if result["final"] else f"cut at {result['evals']:,}"
    return Cell(label, ", ".join(filter(None, [name_beside(label, result), cut])))


def _result_cells(result: ProblemResult, names: list[str]) -> Iterator[Any]:
    cells = result["algorithms"]
    best = min(map(_order, cells.values()))
    digits = _digits_to_tell_apart(cell["mean"] for cell in cells.values())
    form = ".2e" if result["measure"] == "error" else f"#.{digits}g"
    for cell in map(cells.get, names):
        if cell is None:
            yield ""
            continue
        remarks = [] if cell["std"] is None else [f"{cell['std']:.2e}"]
        if 0 < cell["feasible"] < cell["runs"]:
            remarks.append(f"{cell['feasible']} of {cell['runs']} runs")
        lacking = "failed" if cell["failed"] == cell["runs"] else "none feasible"
        lacking = "not finite" if cell["feasible"] else lacking
        text = lacking if cell["mean"] is None else format(cell["mean"], form).removesuffix(".")
        yield Cell(
            text,
            "; ".join(remarks),
            cell["sign"] or "",
            best=cell["mean"] is not None and _order(cell) == best,
        )


def _order(cell: AlgorithmResult) -> tuple[float, float]:
    """A mean over a few lucky runs must not beat one over all."""
    return -cell["feasible"] / cell["runs"], math.inf if cell["mean"] is None else cell["mean"]


def _digits_to_tell_apart(means: Iterable[float | None]) -> int:
    distinct = sorted({mean for mean in means if mean is not None})
    if len(distinct) < 2:
        return 6
    finest = max(max(-a, b) / (b - a) for a, b in itertools.pairwise(distinct))
    return int(min(12, math.log10(max(finest, 100)) + 2))


def _result_notes(summary: Summary) -> Iterator[str]:
    standings, suites = summary["standings"], suites_of(summary)
    results = standings["problems"].values()
    cells = [cell for result in results for cell in result["algorithms"].values()]
    instances = [len(result["keys"]) for result in results]
    pooled = f", over {span(instances)} instances" if max(instances) > 1 else ""
    yield (
        f"Runs in each cell: {span(cell['runs'] for cell in cells)}{pooled}. The best mean is in "
        f"bold. +, = and -: better than {standings['leader']}, not told apart from it, or worse, "
        "by two-sided rank-sum tests at the 0.05 level, with Holm's correction over each "
        "problem's pairs."
    )
    if any(result["measure"] == "error" for result in results):
        solved = " A solved run counts as 0." if suites else ""
        yield f"The error is the best value less the known optimum.{solved}"
    for title in (title for title, suite in suites.items() if suite.sooner_wins):
        yield f"On {title}, the sooner of two solved runs is the better."
    if any(cell["feasible"] < cell["runs"] for cell in cells):
        yield "Means leave out the runs that failed or found nothing feasible. Those rank last."
