"""A comparison's report: its page, tables and pictures."""

import html
import textwrap
from typing import Any

from . import formats, page, results, tables
from .files import Files
from .latex_tables import as_latex
from .summary import Summary
from .verdict import counted

_COLUMNS = 3  # of algorithms, that fit a terminal


def as_text(summary: Summary, with_results: bool) -> str:
    verdict, shown = summary["verdict"], []
    paragraphs = [verdict["headline"], " ".join(verdict["evidence"]), *verdict["caveats"]]
    if summary["standings"]["leader"]:
        means = results.for_readers(summary).narrowed(_COLUMNS) if with_results else []
        shown = [tables.ranks(summary), *means]
    parts = [f"{_filled(text)}\n" for text in paragraphs if text]
    parts += [formats.as_text(t._replace(notes=tuple(map(_filled, t.notes)))) for t in shown]
    return "\n".join(parts)


def files(summary: Summary) -> Files:
    made: Files = {}
    sections = [_verdict(summary)]
    if summary["standings"]["leader"]:
        ranks, means = tables.ranks(summary), results.for_readers(summary)
        made["tables.tex"] = as_latex([ranks, means])
        sections += [formats.as_html(ranks), formats.as_html(means)]
        for name, (section, png) in _pictures(summary).items():
            sections.append(section)
            made[f"{name}.png"] = png
    last = tables.best_points(summary), tables.settings(summary)
    sections += [formats.as_html(table) for table in last if table.rows]
    return made | {
        "report.html": page.page(_title(summary), _subtitle(summary), sections),
        "results.csv": formats.as_csv(results.for_spreadsheets(summary)),
        "comparisons.csv": formats.as_csv(tables.comparisons(summary)),
        "runs.csv": formats.as_csv(tables.runs(summary)),
    }


def _filled(text: str) -> str:
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)


def _title(summary: Summary) -> str:
    labels = list(dict.fromkeys(problem["label"] for problem in summary["problems"].values()))
    where = labels[0] if len(labels) == 1 else counted(len(labels), "problem")
    return f"{counted(len(summary['algorithms']), 'algorithm')} on {where}"


def _subtitle(summary: Summary) -> str:
    series = [s for entry in summary["algorithms"].values() for s in entry["functions"].values()]
    problems = summary["problems"].values()
    instances = len({problem["instance"] for problem in problems} - {None})
    facts = [f"Variables: {tables.span(problem['dim'] for problem in problems)}"]
    if any(constraints := [each["inequalities"] + each["equalities"] for each in problems]):
        facts.append(f"Constraints: {tables.span(constraints)}")
    facts.append(f"Budget: {tables.span(each['max_evals'] for each in series)} evaluations")
    runs = f"Runs: {tables.span(len(each['runs']) for each in series)}"
    facts.append(runs + (f" on each of {instances} instances" if instances > 1 else ""))
    return " · ".join(facts)


def _verdict(summary: Summary) -> str:
    verdict = summary["verdict"]
    caveats = "".join(f"<li>{html.escape(each)}</li>" for each in verdict["caveats"])
    return (
        f'<section class="verdict{" decided" if summary["standings"]["decided"] else ""}">\n'
        f"{page.paragraph(verdict['headline'], 'headline')}"
        f"{''.join(map(page.paragraph, verdict['evidence']))}"
        f"{caveats and f'<ul>{caveats}</ul>'}</section>\n"
    )


def _pictures(summary: Summary) -> dict[str, tuple[str, bytes]]:
    """Each as a section of the page, and as a PNG file."""
    from . import panels, plots  # matplotlib is slow to import

    problems = summary["problems"].values()
    band = ", with its quartiles" if len(summary["algorithms"]) <= plots.MOST_BANDS else ""
    of_curves = (
        f"The median run's best value so far{band}. Lower is better, and the floor stands for zero."
    )
    if any(each["inequalities"] + each["equalities"] for each in problems):
        of_curves += " A line starts when half of the runs have a feasible point."
    of_targets = "Each run has 51 targets for its error, from 100 down to 1e-8. Higher is better."
    if any(each["suite"] == "cec2019" for each in problems):
        of_targets += " On CEC2019 the targets are the ten digits."
    wanted: dict[str, Any] = {
        "convergence": ("Convergence", plots.convergence(summary), of_curves),
        "targets": ("Targets hit", plots.targets(summary), of_targets),
    }
    made = {}
    for name, (title, picture, note) in wanted.items():
        if picture.panels:
            svg, png = panels.rendered(picture, "svg", "png")
            made[name] = page.picture(title, svg, note), png
    return made
