"""A comparison's tables."""

import math
import statistics
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .colours import styles
from .formats import Cell, Table
from .summary import Summary
from .verdict import counted, p_value

_SIGN_WORDS = {"+": "better (+)", "=": "same (=)", "-": "worse (-)", None: ""}


def problem_title(label: str, contest: dict[str, Any]) -> str:
    return label if contest["name"] in label else f"{label} {contest['name']}"


def span(counts: Iterable[int]) -> str:
    ordered = sorted(set(counts))
    return " to ".join(f"{count:,}" for count in dict.fromkeys([ordered[0], ordered[-1]]))


def ranks(summary: Summary) -> Table:
    standings, colours = summary["standings"], styles(summary["algorithms"])
    leader, means = standings["leader"], standings["mean_ranks"]
    contests = [standings["problems"][label] for label in standings["ranked_on"]]
    keys = [key for each in contests for key in each["keys"] if summary["problems"][key]["targets"]]
    rows = []
    for name, mean in means.items():
        bar = (len(means) + 1 - mean) / len(means), colours[name]["color"]
        row: list[Any] = [name, Cell(f"{mean:.2f}", best=mean == means[leader], bar=bar)]
        if rival := standings["rivals"].get(name):
            outcome = "worse" if rival["beaten"] else "not told apart"
            row += [_tally(name, contests), f"{outcome}, {p_value(rival['p_holm'])}"]
        else:
            row += ["", ""]
        own = summary["algorithms"][name]["functions"]
        shares = [own[key]["target_share"] for key in keys]
        rows.append(row + ([f"{statistics.fmean(shares):.1%}"] if keys else []))
    header = ["Algorithm", "Mean rank", "+ / = / -", "Against the leader"]
    notes = [
        "Rank 1 is best. + / = / - counts the problems on which an algorithm is significantly "
        "better than the leader, not told apart from it, or worse."
    ]
    if test := standings["friedman"]:
        notes.append(
            f"Friedman test over {len(contests)} problems: statistic {test['statistic']:.3g}, "
            f"{p_value(test['p'])}. Against the leader: rank-sum tests stratified by problem, "
            "with Holm's correction over all pairs."
        )
    return Table("Mean ranks", header + ["Targets hit"] * bool(keys), rows, tuple(notes))


def results(summary: Summary) -> Table:
    """The table that CEC papers print."""
    standings = summary["standings"]
    leader, contests = standings["leader"], standings["problems"]
    names = list(dict.fromkeys([*standings["mean_ranks"], *summary["algorithms"]]))
    rows: list[list[Any]] = [
        [_problem_cell(label, contest), *_result_cells(contest, names)]
        for label, contest in contests.items()
    ]
    if len(rows) > 1 and len(names) > 1:
        tallies = ("" if name == leader else _tally(name, contests.values()) for name in names)
        rows.append(["+ / = / -", *tallies])
    measures = {contest["measure"] for contest in contests.values()}
    title = f"Mean {' or '.join(sorted(measures))} and standard deviation"
    return Table(title, ["Problem", *names], rows, tuple(_result_notes(summary)))


def plain_results(summary: Summary) -> Table:
    """The same for a spreadsheet, with one row for each problem and algorithm."""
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


def comparisons(summary: Summary, first_column: str = "Problem") -> Table:
    rows = [
        [
            f"F{test['function']}" if isinstance(test["function"], int) else test["function"],
            *test["algorithms"],
            f"{test['evals']:,}{'' if test['final'] else ' (cut)'}",
            f"{test['p']:.2g}",
            f"{test['p_holm']:.2g}",
            test["better"] or "",
        ]
        for test in summary["comparisons"]
    ]
    header = [first_column, "A", "B", "Evaluations", "p", "Corrected p", "Better"]
    return Table("Rank-sum tests", header, rows)


def runs(summary: Summary) -> Table:
    fields = ["run", "seed", "status", "f", "violation", "evals", "error"]
    rows = [
        [name, key, *(run.get(field, "") for field in fields)]
        for name, entry in summary["algorithms"].items()
        for key, series in entry["functions"].items()
        for run in series["runs"]
    ]
    return Table("Runs", ["algorithm", "problem", *fields], rows)


def settings(summary: Summary) -> Table:
    rows = []
    for name, entry in summary["algorithms"].items():
        own = entry["functions"].values()
        rows.append(
            [
                name,
                entry["algorithm"],
                "; ".join(dict.fromkeys(options_text(each["options"]) for each in own)),
                span(each["max_evals"] for each in own),
                f"{sum(len(each['runs']) for each in own):,}",
                f"{sum(each['cpu_seconds'] for each in own):,.1f}",
            ]
        )
    header = ["Name", "Algorithm", "Options", "Budget", "Runs", "CPU seconds"]
    return Table("Settings", header, rows, provenance(summary))


def options_text(options: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in options.items())


def provenance(summary: Summary) -> tuple[str, ...]:
    notes = [f"Seed {summary['seed']}."]
    for launch in summary["launches"]:
        versions = ", ".join(" ".join(pair) for pair in launch["versions"].items())
        cost = f"{launch['seconds']:.0f} s, {counted(launch['jobs'], 'job')}"
        notes.append(f"{launch['started']}: {cost}; {versions}.")
    return tuple(notes)


def _tally(name: str, contests: Iterable[dict[str, Any]]) -> str:
    signs = [each["algorithms"][name]["sign"] for each in contests if name in each["algorithms"]]
    return " / ".join(str(signs.count(sign)) for sign in "+=-")


def _problem_cell(label: str, contest: dict[str, Any]) -> Cell:
    remarks = [] if contest["name"] in label else [contest["name"]]
    if not contest["final"]:
        remarks.append(f"cut at {contest['evals']:,}")
    return Cell(label, ", ".join(remarks))


def _result_cells(contest: dict[str, Any], names: list[str]) -> Iterator[Any]:
    cells = contest["algorithms"]
    first = min(cell["rank"] for cell in cells.values())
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
        yield Cell(text, "; ".join(remarks), cell["sign"] or "", best=cell["rank"] == first)


def _digits_to_tell_apart(means: Iterable[float | None]) -> int:
    distinct = np.unique([mean for mean in means if mean is not None])
    if len(distinct) < 2:
        return 6
    finest = float(np.abs(distinct).max()) / float(np.diff(distinct).min())
    return int(min(12, max(4, math.log10(finest) + 2)))


def _result_notes(summary: Summary) -> Iterator[str]:
    standings, problems = summary["standings"], summary["problems"].values()
    contests = standings["problems"].values()
    cells = [cell for contest in contests for cell in contest["algorithms"].values()]
    instances = [len(contest["keys"]) for contest in contests]
    pooled = f", over {span(instances)} instances" if max(instances) > 1 else ""
    yield (
        f"Runs in each cell: {span(cell['runs'] for cell in cells)}{pooled}. The best rank is in "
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
