"""Adaptive differential evolution and the CEC2019 100-Digit Challenge functions."""

from ._minimize import minimize, resume
from ._version import __version__
from .algorithms import REGISTRY as _REGISTRY
from .functions import CEC2019Function, cec2019
from .functions._scoring import correct_digits, score
from .run import Optimizer, optimizer, restore

ALGORITHMS = tuple(_REGISTRY)

__all__ = [
    "ALGORITHMS",
    "CEC2019Function",
    "Optimizer",
    "__version__",
    "cec2019",
    "correct_digits",
    "minimize",
    "optimizer",
    "restore",
    "resume",
    "score",
]
