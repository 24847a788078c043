"""A comparison's tables of ranks, tests, runs and settings."""

import statistics
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .._colours import styles
from .._study.suites import SUITES, Suite
from .formats import Cell, Table
from .schema import ProblemResult, ProblemSummary, RunSummary, Summary
from .verdict import counted, p_digits, p_value, rival_sign

_MOST_VARIABLES = 12
_AGAINST_LEADER = {"+": "better", "=": "not told apart", "-": "worse"}


def all_runs(summary: Summary) -> Iterator[tuple[str, str, RunSummary]]:
    """Each with its algorithm's name and its problem's key."""
    for name, entry in summary["algorithms"].items():
        for key, series in entry["functions"].items():
            yield from ((name, key, run) for run in series["runs"])


def suites_of(summary: Summary) -> dict[str, Suite]:
    """By their titles."""
    names = (each["suite"] for each in summary["problems"].values())
    return {name.upper(): SUITES[name] for name in names if name}


def name_beside(label: str, result: ProblemResult) -> str:
    """A problem's name, unless that only repeats its label."""
    return "" if result["name"].replace(" F", ":") in label.replace(" F", ":") else result["name"]


def span(counts: Iterable[int]) -> str:
    ordered = sorted(set(counts))
    return " to ".join(f"{count:,}" for count in dict.fromkeys([ordered[0], ordered[-1]]))


def ranks(summary: Summary) -> Table:
    standings, colours = summary["standings"], styles(summary["algorithms"])
    leader, means = standings["leader"], standings["mean_ranks"]
    results = [standings["problems"][label] for label in standings["ranked_on"]]
    keys = [key for each in results for key in each["keys"] if summary["problems"][key]["targets"]]

    def rank(name: str) -> Cell:
        bar = (len(means) + 1 - means[name]) / len(means), colours[name]["color"]
        return Cell(f"{means[name]:.2f}", best=means[name] == min(means.values()), bar=bar)

    def against_leader(name: str) -> str:
        if not (test := standings["rivals"].get(name)):
            return ""
        return f"{_AGAINST_LEADER[rival_sign(test)]}, {p_value(test['p_holm'])}"

    def share(name: str) -> str:
        own = summary["algorithms"][name]["functions"]
        return f"{statistics.fmean(own[key]['target_share'] or 0 for key in keys):.1%}"

    columns: dict[str, Callable[[str], Any]] = {"Algorithm": str, "Mean rank": rank}
    if keys:
        columns["Targets hit"] = share
    notes = ["Rank 1 is best. An algorithm's rank on a problem follows the mean rank of its runs."]
    if standings["rivals"]:
        columns["Against the leader"] = against_leader
        strata = ", stratified by problem" if len(results) > 1 else ""
        notes.append(
            f"Against the leader: a rank-sum test{strata}, with Holm's correction over all pairs."
        )
    if test := standings["friedman"]:
        columns["+ / = / -"] = lambda name: "" if name == leader else tally(name, results)
        notes += [
            "+ / = / -: the problems on which it is significantly better than the leader, "
            "not told apart from it, or worse.",
            f"Friedman test over {len(results)} problems: statistic {test['statistic']:.3g}, "
            f"{p_value(test['p'])}.",
        ]
    rows = [[cell(name) for cell in columns.values()] for name in means]
    return Table("Mean ranks", list(columns), rows, tuple(notes))


def best_points(summary: Summary) -> Table:
    """On users' own problems, where the answer matters as much as who found it."""
    rows = []
    for key, problem in summary["problems"].items():
        if problem["suite"] is None and (best := best_run(summary, key)):
            f, name, run = best
            x = ", ".join(_in_words(run["x"] or [], problem)[:_MOST_VARIABLES])
            more = ", ..." if problem["dim"] > _MOST_VARIABLES else ""
            rows.append([key, f"{name}, run {run['run']}", f"{f:.12g}", x + more])
    note = "The summary (de100 report --json) has every run's point in full."
    return Table("Best point found", ["Problem", "By", "Value", "Point"], rows, (note,))


def _in_words(x: list[float], problem: ProblemSummary) -> list[str]:
    if "variables" not in problem:
        return [f"{value:.8g}" for value in x]
    return [
        f"{each['name']} = {each['options'][int(value)] if each['options'] else f'{value:.8g}'}"
        for each, value in zip(problem["variables"], x, strict=True)
    ]


def best_run(summary: Summary, key: str) -> tuple[float, str, RunSummary] | None:
    """The least finite value of a feasible run, its algorithm's name, and the run."""
    feasible = [
        (run["f"], name, run)
        for name, entry in summary["algorithms"].items()
        if key in entry["functions"]
        for run in entry["functions"][key]["runs"]
        if run["feasible"] and run["f"] is not None
    ]
    return min(feasible, key=lambda found: found[0], default=None)


def comparisons(summary: Summary, first_column: str = "Problem") -> Table:
    rows = [
        [
            f"F{test['function']}" if isinstance(test["function"], int) else test["function"],
            *test["algorithms"],
            f"{test['evals']:,}{'' if test['final'] else ' (cut)'}",
            p_digits(test["p"]),
            p_digits(test["p_holm"]),
            test["better"] or "",
        ]
        for test in summary["comparisons"]
    ]
    header = [first_column, "A", "B", "Evaluations", "p", "Corrected p", "Better"]
    return Table("Rank-sum tests", header, rows)


def runs(summary: Summary) -> Table:
    fields = ["run", "seed", "status", "f", "violation", "evals", "error"]
    rows = [[name, key, *(run.get(f, "") for f in fields)] for name, key, run in all_runs(summary)]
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


def tally(name: str, results: Iterable[ProblemResult]) -> str:
    signs = [each["algorithms"][name]["sign"] for each in results if name in each["algorithms"]]
    return " / ".join(str(signs.count(sign)) for sign in "+=-")
