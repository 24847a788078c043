"""Write a study's report. The challenge's has scores, digits and the organisers' result files."""

import os
from pathlib import Path
from typing import Any

from .._report import comparison, files, formats, page
from .._report.iohanalyzer import export
from .._report.latex_tables import as_latex
from .._report.summary import Summary
from .._study import store
from .._study.study import Study
from . import _tables
from ._summary import summarise

_SUBTITLE = (
    "A function's score is the mean number of correct digits in the better half of its runs."
)


def report(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    iohanalyzer: str | os.PathLike[str] | None = None,
) -> Path:
    """Write the report of the study in `folder`, there or into `out`. Returns the page's path.

    `iohanalyzer` names a folder to export the runs into, for IOHanalyzer and iohinspector.
    """
    study = store.read(folder)
    if iohanalyzer is not None:
        export(study, Path(folder), Path(iohanalyzer))
    return write_report(study, summarise(study), Path(folder if out is None else out))


def write_report(study: Study, summary: Summary, out: Path) -> Path:
    """Where both commands have worked on a study, the challenge's report has a folder to itself."""
    made = comparison.files(summary) if "compare" in study.commands else {}
    if "challenge" in study.commands:
        own = "challenge/" if made else ""
        made |= {own + name: content for name, content in _files(challenge_part(summary)).items()}
    files.write(made, out, ".de100-report")
    return out / "report.html"


def challenge_part(summary: Summary) -> Summary:
    """Without the problems that have no score."""
    entries: dict[str, Any] = {}
    for name, entry in summary["algorithms"].items():
        if own := {n: each for n, each in entry["functions"].items() if each["score"] is not None}:
            complete = all(each["complete"] for each in own.values())
            entries[name] = entry | {"functions": own, "complete": complete}
    tests = [test for test in summary["comparisons"] if isinstance(test["function"], int)]
    return summary | {"algorithms": entries, "comparisons": tests}


def _files(summary: Summary) -> files.Files:
    from .._report.panels import rendered  # matplotlib is slow to import
    from . import _plots

    entries = summary["algorithms"]
    scores, tests = _tables.scores(summary), _tables.comparisons(summary)
    digits = [_tables.digits(*item) for item in entries.items()]
    curves_svg, curves_png = rendered(_plots.convergence(summary), "svg", "png")
    (digits_svg,) = rendered(_plots.evals_per_digit(summary), "svg")
    sections = [
        formats.as_html(scores),
        page.picture("Convergence", curves_svg),
        page.picture("Evaluations per digit", digits_svg),
        "<h2>Each algorithm</h2>\n",
    ]
    for table, item in zip(digits, entries.items(), strict=True):
        sections += [formats.as_html(t, "h3") for t in (table, _tables.evals_per_digit(*item))]
    sections += [formats.as_html(each) for each in (tests, _tables.settings(summary)) if each.rows]
    noted = [[*row, _tables.standing(entries[row[0]])] for row in scores.rows]
    made: files.Files = {
        "report.html": page.page("100-Digit Challenge report", _SUBTITLE, sections),
        "convergence.png": curves_png,
        "scores.csv": formats.as_csv(scores._replace(header=[*scores.header, "Note"], rows=noted)),
        "runs.csv": formats.as_csv(_tables.runs(summary)),
        "comparisons.csv": formats.as_csv(tests),
        "tables.tex": as_latex([scores, *digits]),
    }
    for table, (name, stem) in zip(digits, files.stems(entries).items(), strict=True):
        made[f"digits_{stem}.csv"] = formats.as_csv(table)
        for number, series in entries[name]["functions"].items():
            if series["complete"]:
                made[f"results/{stem}_{number}_{series['dim']}.txt"] = _tables.organisers_file(
                    series
                )
    return made
