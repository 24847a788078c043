"""The challenge's tables."""

import statistics
from collections import Counter

from ..._study import challenge_protocol as protocol
from ...functions._scoring import MAX_DIGITS, better_half
from .. import tables as general
from ..formats import Table
from ..schema import EntrySummary, RunSummary, SeriesSummary, Summary
from ..verdict import early_ends

_NOT_FINAL = "stopped", "unfinished", "failed"
_DIGITS = range(1, MAX_DIGITS + 1)


def function_numbers(summary: Summary) -> list[str]:
    return sorted(
        {n for entry in summary["algorithms"].values() for n in entry["functions"]}, key=int
    )


def scores(summary: Summary) -> Table:
    numbers, rows, notes = function_numbers(summary), [], []
    for name, entry in summary["algorithms"].items():
        own = entry["functions"]
        cells = [own[n]["score"] if n in own else "" for n in numbers]
        rows.append([name, *cells, entry["total"]])
        notes.append(f"{name}: {score_note(entry)}")
    return Table("Scores", ["Algorithm", *(f"F{n}" for n in numbers), "Total"], rows, tuple(notes))


def score_note(entry: EntrySummary) -> str:
    """What a reader must know before quoting the entry's total."""
    series = entry["functions"].values()
    runs = general.span(len(each["runs"]) for each in series)
    budget = general.span(each["max_evals"] for each in series)
    parts = [f"{runs} run{'' if runs == '1' else 's'} of at most {budget} evaluations"]
    if quitters := early_ends(entry):
        parts.append(f"{quitters} gave up before the budget")
    if errors := [run["error"] for each in series for run in each["runs"] if "error" in run]:
        parts.append(f"{len(errors)} failed, the first with {errors[0]!r}")
    if len(entry["revisions"]) > 1:
        parts.append(f"pooled from revisions {' and '.join(map(str, entry['revisions']))}")
    place, entries = entry["place_2019"], len(protocol.TOTALS_2019)
    if not entry["complete"]:
        parts.append("incomplete, so its scores may still rise")
    elif place is None:
        parts.append("not the full protocol")
    else:
        rank = "behind all" if place > entries else f"with place {place} among the"
        parts.append(f"the full protocol, {rank} {entries} entries of 2019")
    return "; ".join(parts) + "."


def digits(name: str, entry: EntrySummary) -> Table:
    """The organisers' table: each run once, under its final digits."""
    tallies = {
        number: Counter(
            run["status"] if run["status"] in _NOT_FINAL else run["digits"]
            for run in series["runs"]
        )
        for number, series in entry["functions"].items()
    }
    others = [status for status in _NOT_FINAL if any(tally[status] for tally in tallies.values())]
    columns = [0, *_DIGITS, *others]
    rows = [
        [f"F{number}", *(tally[column] for column in columns), entry["functions"][number]["score"]]
        for number, tally in tallies.items()
    ]
    rows.append(["Total", *[""] * len(columns), entry["total"]])
    return Table(f"{name}: runs by correct digits", ["Function", *map(str, columns), "Score"], rows)


def median_digit_evals(series: SeriesSummary) -> list[int]:
    """The evaluations within which half of the runs had each digit, for those that half reached."""
    half = better_half(len(series["runs"]))
    by_digit = zip(*(run["digit_evals"] for run in series["runs"]), strict=True)
    reached = [sorted(filter(None, counts)) for counts in by_digit]
    return [counts[half - 1] for counts in reached if len(counts) >= half]


def evals_per_digit(name: str, entry: EntrySummary) -> Table:
    rows = []
    for number, series in entry["functions"].items():
        medians = [f"{count:.2e}" for count in median_digit_evals(series)]
        mean = f"{statistics.fmean(run['evals'] for run in _best_runs(series)):.2e}"
        rows.append([f"F{number}", *medians, *[""] * (MAX_DIGITS - len(medians)), mean])
    header = ["Function", *map(str, _DIGITS), "End"]
    note = "End: the mean evaluations of the better half."
    return Table(f"{name}: median evaluations to each digit", header, rows, (note,))


def comparisons(summary: Summary) -> Table:
    family = (
        "each function's pairs" if "verdict" in summary else f"all {len(summary['comparisons'])}"
    )
    notes = (
        f"Two-sided Wilcoxon rank-sum tests, with Holm's correction over {family}. The "
        "better algorithm is named where the corrected p is below 0.05.",
        "Solved runs rank first, by evaluations; the others follow, by value.",
        "Cut: budgets differ or a race stopped runs, so all are compared at this earlier point. "
        "For final results, use equal budgets and no race.",
    )
    return general.comparisons(summary, "Function")._replace(notes=notes)


def settings(summary: Summary) -> Table:
    rows = []
    for name, entry in summary["algorithms"].items():
        groups: dict[tuple[int, str], list[str]] = {}
        for number, series in entry["functions"].items():
            options = general.options_text(series["options"])
            groups.setdefault((series["max_evals"], options), []).append(number)
        for (budget, options), numbers in groups.items():
            rows.append([name, entry["algorithm"], ", ".join(numbers), f"{budget:,}", options])
    header = ["Name", "Algorithm", "Functions", "Budget", "Options"]
    return Table("Settings", header, rows, general.provenance(summary))


def runs(summary: Summary) -> Table:
    fields = ["run", "seed", "status", "digits", "f", "evals"]
    rows = [
        [name, int(number), *map(run.get, fields), *run["digit_evals"], run.get("error", "")]
        for name, number, run in general.all_runs(summary)
    ]
    header = ["algorithm", "function", *fields, *(f"digit_{k}" for k in _DIGITS), "error"]
    return Table("Runs", header, rows)


def organisers_file(series: SeriesSummary) -> str:
    """A column for each of the better half: evaluations at each digit, then at the end.

    A digit that was not reached has an empty cell. The best run is first, so those end their rows.
    """
    columns = [[*run["digit_evals"], run["evals"]] for run in _best_runs(series)]
    rows = zip(*columns, strict=True)
    return "".join(" ".join("" if n is None else str(n) for n in row) + "\n" for row in rows)


def _best_runs(series: SeriesSummary) -> list[RunSummary]:
    return [series["runs"][number - 1] for number in series["better_half"] or []]
