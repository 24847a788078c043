"""Run the 100-Digit Challenge, keep it as a study and report on it: the `de100` command's work."""

from .._report import report, summary
from .._study.entries import Entry
from .._study.errors import StudyError
from ._run import run
from ._solve import solve

__all__ = ["Entry", "StudyError", "report", "run", "solve", "summary"]
