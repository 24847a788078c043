"""The algorithms and functions of de100-ext for DEAP's toolbox."""

from ._evaluator import CEC2019Evaluator, register_cec2019
from ._loop import ea_until_done
from ._strategy import Strategy, register

__all__ = ["CEC2019Evaluator", "Strategy", "ea_until_done", "register", "register_cec2019"]

for _class in CEC2019Evaluator, Strategy:  # checkpoints name them, so the names must stay
    _class.__module__ = __name__
