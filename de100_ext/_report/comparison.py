"""A comparison's report: its page, tables and pictures."""

import html
import textwrap

from . import formats, means_table, page, tables
from .files import Files
from .latex_tables import as_latex
from .schema import Summary
from .verdict import counted

_COLUMNS = 3  # of algorithms, that fit a terminal


def as_text(summary: Summary, with_results: bool) -> str:
    verdict, shown = summary["verdict"], []
    paragraphs = [verdict["headline"], " ".join(verdict["evidence"]), *verdict["caveats"]]
    if summary["standings"]["leader"]:
        means = means_table.for_readers(summary).narrowed(_COLUMNS) if with_results else []
        shown = [tables.ranks(summary), *means]
    parts = [f"{_filled(text)}\n" for text in paragraphs if text]
    parts += [formats.as_text(t._replace(notes=tuple(map(_filled, t.notes)))) for t in shown]
    return "\n".join(parts)


def files(summary: Summary) -> Files:
    from . import plots  # matplotlib is slow to import

    made: Files = {}
    sections = [_verdict(summary)]
    if summary["standings"]["leader"]:
        ranks, means = tables.ranks(summary), means_table.for_readers(summary)
        made["tables.tex"] = as_latex([ranks, means])
        sections += [formats.as_html(ranks), formats.as_html(means)]
        for name, plot in ("convergence", plots.convergence), ("targets", plots.targets):
            if (drawn := plot(summary)).subplots:
                section, made[f"{name}.png"] = drawn.rendered()
                sections.append(section)
    last = tables.best_points(summary), tables.settings(summary)
    sections += [formats.as_html(table) for table in last if table.rows]
    return made | {
        "report.html": page.page(_title(summary), _subtitle(summary), sections),
        "results.csv": formats.as_csv(means_table.for_spreadsheets(summary)),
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
