"""Run the 100-Digit Challenge, keep it as a study and report on it: the `de100` command's work."""

from .._study.entries import Entry
from .._study.errors import StudyError
from ._report import report
from ._run import run
from ._solve import solve
from ._summary import summary

__all__ = ["Entry", "StudyError", "report", "run", "solve", "summary"]
