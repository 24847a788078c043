"""The challenge's section of a report: scores, digits and the organisers' result files."""

from .. import formats, page
from ..files import Files, stems
from ..latex_tables import as_latex
from ..schema import Summary
from . import tables

_SUBTITLE = (
    "A function's score is the mean number of correct digits in the better half of its runs."
)


def as_text(summary: Summary, with_digits: bool) -> str:
    summary = _scored(summary)
    digits = [tables.digits(*item) for item in summary["algorithms"].items()] if with_digits else []
    return "\n".join(map(formats.as_text, [*digits, tables.scores(summary)]))


def files(summary: Summary) -> Files:
    from . import plots  # matplotlib is slow to import

    summary = _scored(summary)
    entries = summary["algorithms"]
    scores, tests = tables.scores(summary), tables.comparisons(summary)
    digits = [tables.digits(*item) for item in entries.items()]
    curves, png = plots.convergence(summary).rendered()
    sections = [formats.as_html(scores), curves, plots.evals_per_digit(summary).rendered()[0]]
    sections.append("<h2>Each algorithm</h2>\n")
    for table, item in zip(digits, entries.items(), strict=True):
        sections += [formats.as_html(t, "h3") for t in (table, tables.evals_per_digit(*item))]
    sections += [formats.as_html(each) for each in (tests, tables.settings(summary)) if each.rows]
    noted = [[*row, tables.score_note(entries[row[0]])] for row in scores.rows]
    made: Files = {
        "report.html": page.page("100-Digit Challenge report", _SUBTITLE, sections),
        "convergence.png": png,
        "scores.csv": formats.as_csv(scores._replace(header=[*scores.header, "Note"], rows=noted)),
        "runs.csv": formats.as_csv(tables.runs(summary)),
        "comparisons.csv": formats.as_csv(tests),
        "tables.tex": as_latex([scores, *digits]),
    }
    for table, (name, stem) in zip(digits, stems(entries).items(), strict=True):
        made[f"digits_{stem}.csv"] = formats.as_csv(table)
        for n, series in entries[name]["functions"].items():
            if series["complete"]:
                made[f"results/{stem}_{n}_{series['dim']}.txt"] = tables.organisers_file(series)
    return made


def _scored(summary: Summary) -> Summary:
    """Without the problems that have no score."""
    entries = {}
    for name, entry in summary["algorithms"].items():
        if own := {n: each for n, each in entry["functions"].items() if each["score"] is not None}:
            complete = all(each["complete"] for each in own.values())
            entries[name] = entry | {"functions": own, "complete": complete}
    tests = [test for test in summary["comparisons"] if isinstance(test["function"], int)]
    return summary | {"algorithms": entries, "comparisons": tests}
