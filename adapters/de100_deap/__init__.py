"""The algorithms and functions of de100-ext for DEAP's toolbox."""

from ._evaluator import (
    CEC2019Evaluator,
    SuiteEvaluator,
    register_bbob,
    register_cec2014,
    register_cec2017,
    register_cec2019,
)
from ._loop import ea_until_done
from ._strategy import Strategy, register

__all__ = [
    "CEC2019Evaluator",
    "Strategy",
    "SuiteEvaluator",
    "ea_until_done",
    "register",
    "register_bbob",
    "register_cec2014",
    "register_cec2017",
    "register_cec2019",
]

# Checkpoints name these, so the names must stay.
for _class in CEC2019Evaluator, Strategy, SuiteEvaluator:
    _class.__module__ = __name__
