"""Write a study's report: one page, tables for papers, and the organisers' result files."""

import base64
import os
from pathlib import Path

from .._report import formats as _formats
from .._study.errors import StudyError
from . import _tables
from ._summary import summary
from ._tables import Summary

_PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>100-Digit Challenge report</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 72rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2.2rem; }
img { max-width: 100%; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin-bottom: .6rem; }
th, td { padding: .2rem .65rem; text-align: right; border-bottom: 1px solid #e3e3e3; }
th { border-bottom-color: #555; }
th:first-child, td:first-child { text-align: left; }
.scroll { overflow-x: auto; }
.zero { color: #999; }
.note { color: #555; font-size: .9em; margin: .15rem 0; }
</style>
<h1>100-Digit Challenge report</h1>
<p>A function's score is the mean number of correct digits in the better half of its runs.</p>
"""


def report(folder: str | os.PathLike[str], out: str | os.PathLike[str] | None = None) -> Path:
    """Write the report of the study in `folder`, there or into `out`. Returns the page's path."""
    return write_report(summary(folder), Path(folder if out is None else out))


def write_report(study: Summary, out: Path) -> Path:
    try:
        for name, content in _files(study).items():
            _replace(out / name, content)
    except OSError as error:
        raise StudyError(f"cannot write the report into {out}: {error}") from None
    return out / "report.html"


def _replace(path: Path, content: str | bytes | None) -> None:
    """A full disk leaves the old file whole. No content removes it."""
    if content is None:
        path.unlink(missing_ok=True)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _files(study: Summary) -> dict[str, str | bytes | None]:
    from . import _plots  # matplotlib is slow to import

    entries = study["algorithms"]
    scores, tests = _tables.scores(study), _tables.comparisons(study)
    digits = [_tables.digits(*item) for item in entries.items()]
    curves_svg, curves_png = _plots.rendered(_plots.convergence, study, "svg", "png")
    (digits_svg,) = _plots.rendered(_plots.evals_per_digit, study, "svg")
    page = [
        _PAGE,
        _formats.as_html(scores),
        _picture("Convergence", curves_svg),
        _picture("Evaluations per digit", digits_svg),
        "<h2>Each algorithm</h2>\n",
    ]
    for table, item in zip(digits, entries.items(), strict=True):
        page += [_formats.as_html(each, "h3") for each in (table, _tables.evals_per_digit(*item))]
    page += [_formats.as_html(each) for each in (tests, _tables.settings(study)) if each.rows]
    noted = [[*row, _tables.standing(entries[row[0]])] for row in scores.rows]
    files: dict[str, str | bytes | None] = {
        "report.html": "".join(page) + "</html>\n",
        "convergence.png": curves_png,
        "scores.csv": _formats.as_csv(scores._replace(header=[*scores.header, "Note"], rows=noted)),
        "runs.csv": _formats.as_csv(_tables.runs(study)),
        "comparisons.csv": _formats.as_csv(tests),
        "tables.tex": "\n".join(map(_formats.as_latex, [scores, *digits])),
    }
    for table, (name, stem) in zip(digits, _formats.file_stems(entries).items(), strict=True):
        files[f"digits_{stem}.csv"] = _formats.as_csv(table)
        for number, series in entries[name]["functions"].items():
            lines = (" ".join(map(str, row)) + "\n" for row in _tables.organisers_matrix(series))
            text = "".join(lines) if series["complete"] else None
            files[f"results/{stem}_{number}_{series['dim']}.txt"] = text
    return files


def _picture(title: str, svg: bytes) -> str:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    return f'<h2>{title}</h2>\n<img alt="{title}, for each function" src="{source}">\n'
