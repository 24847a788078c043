"""Run the 100-Digit Challenge, keep it as a study and report on it: the `de100` command's work."""

from ._entries import Entry
from ._report import report
from ._runner import run
from ._solve import solve
from ._store import StudyError
from ._summary import summary

__all__ = ["Entry", "StudyError", "report", "run", "solve", "summary"]
