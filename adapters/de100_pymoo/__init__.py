"""The algorithms and functions of de100-ext as pymoo's `Algorithm` and `Problem`."""

from ._algorithm import AdaptiveDE, interrupted_algorithm
from ._classes import JDE, JDE100, JSO, LSHADE, LSRTDE, MLSHADE, SHADE, AutoDE, HyDEDF, LiteSHADE
from ._designs import _Design
from ._output import AdaptiveDEOutput
from ._problem import BBOB, CEC2014, CEC2017, CEC2019, BBOBConstrained, BBOBMixint
from ._termination import Target

__all__ = [
    "BBOB",
    "CEC2014",
    "CEC2017",
    "CEC2019",
    "JDE",
    "JDE100",
    "JSO",
    "LSHADE",
    "LSRTDE",
    "MLSHADE",
    "SHADE",
    "AdaptiveDE",
    "AdaptiveDEOutput",
    "AutoDE",
    "BBOBConstrained",
    "BBOBMixint",
    "HyDEDF",
    "LiteSHADE",
    "Target",
    "interrupted_algorithm",
]

# Checkpoints name these classes, so the names must outlive the files.
for _name in *__all__, _Design.__name__:
    globals()[_name].__module__ = __name__
