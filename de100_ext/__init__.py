"""Adaptive differential evolution and the CEC2019 100-Digit Challenge functions."""

from ._compare import compare
from ._minimize import minimize, resume
from ._study.entries import Entry
from ._study.errors import StudyError
from ._study.suites import SuiteFunction, bbob, cec2014, cec2017
from ._version import __version__
from .algorithms import REGISTRY as _REGISTRY
from .challenge import report, summary
from .functions import CEC2019Function, cec2019
from .functions._scoring import correct_digits, score
from .run import Optimizer, optimizer, restore

ALGORITHMS = tuple(_REGISTRY)

__all__ = [
    "ALGORITHMS",
    "CEC2019Function",
    "Entry",
    "Optimizer",
    "StudyError",
    "SuiteFunction",
    "__version__",
    "bbob",
    "cec2014",
    "cec2017",
    "cec2019",
    "compare",
    "correct_digits",
    "minimize",
    "optimizer",
    "report",
    "restore",
    "resume",
    "score",
    "summary",
]
