"""Adaptive differential evolution, an optimizer with no settings to choose, and benchmark studies.

Start with `minimize`, or `least_squares` for a fit. `plot` shows a run, and `compare` tells which
algorithm is best on a problem. `de100_pymoo` and `de100_deap` serve those frameworks.
"""

import importlib as _importlib
import typing as _typing

from ._version import __version__
from .algorithms import REGISTRY as _REGISTRY
from .functions import CEC2019Function, cec2019
from .functions._scoring import correct_digits, score
from .run import Optimizer, optimizer, restore

if _typing.TYPE_CHECKING:
    from ._compare import compare
    from ._minimize.front import minimize, resume
    from ._minimize.least_squares import least_squares
    from ._plot import plot
    from ._report import report, summary
    from ._study.entries import Entry
    from ._study.errors import StudyError
    from ._study.suites import SuiteFunction, bbob, bbob_constrained, bbob_mixint, cec2014, cec2017

#: The algorithms' names, such as "auto" and "lshade".
ALGORITHMS = tuple(_REGISTRY)

# A run need not wait for what other front ends, studies and pictures import.
_IMPORTED_ON_USE = {
    **dict.fromkeys(["least_squares", "minimize", "resume"], "._minimize"),
    "compare": "._compare",
    "plot": "._plot",
    "Entry": "._study.entries",
    "StudyError": "._study.errors",
    **dict.fromkeys(["SuiteFunction", "bbob", "cec2014", "cec2017"], "._study.suites"),
    **dict.fromkeys(["bbob_constrained", "bbob_mixint"], "._study.suites"),
    **dict.fromkeys(["report", "summary"], "._report"),
}

__all__ = [
    "ALGORITHMS",
    "CEC2019Function",
    "Entry",
    "Optimizer",
    "StudyError",
    "SuiteFunction",
    "__version__",
    "bbob",
    "bbob_constrained",
    "bbob_mixint",
    "cec2014",
    "cec2017",
    "cec2019",
    "compare",
    "correct_digits",
    "least_squares",
    "minimize",
    "optimizer",
    "plot",
    "report",
    "restore",
    "resume",
    "score",
    "summary",
]


def __getattr__(name: str) -> _typing.Any:
    if name not in _IMPORTED_ON_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _importlib.import_module(_IMPORTED_ON_USE[name], __name__)
    return globals().setdefault(name, getattr(module, name))


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
