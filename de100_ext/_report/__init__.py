"""From a study to a summary, and from that to tables, plots and the page."""

import os
from pathlib import Path

from .._study import store
from . import challenge, comparison, files
from .iohanalyzer import export
from .schema import Summary
from .summarising import summarise


def summary(folder: str | os.PathLike[str]) -> Summary:
    """All results of the study in `folder`, as `de100 report --json` prints them."""
    return summarise(store.read(folder))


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
    return write_report(summarise(study), study.commands, Path(folder if out is None else out))


def write_report(summary: Summary, commands: set[str], out: Path) -> Path:
    """Where both commands have worked on a study, the challenge's section has its own folder."""
    made = comparison.files(summary) if "compare" in commands else {}
    if "challenge" in commands:
        own = "challenge/" if made else ""
        made |= {own + name: content for name, content in challenge.files(summary).items()}
    files.write(made, out, ".de100-report")
    return out / "report.html"
