"""One run of one algorithm: ask and tell, stops, constraints, saving and the compiled loop.

The names here are what an adapter for a framework stands on. `Driver` is the interface to a run;
the rest checks users' input as the other front ends do.
"""

from .._checks import (
    NO_LIMIT,
    as_floats,
    one_per_point,
    one_value,
    real_number,
    unknown,
    whole_number,
)
from .._engine.box import Box
from .._engine.metadata import Evaluation
from ._constraint_set import ConstraintSet
from ._driver import Driver
from ._mapping import map_keeping
from ._optimizer import History, Members, Optimizer, restore
from ._rows import constraint_rows, residual_rows, sum_of_squares
from ._saving import check_format
from ._start import checked_options, default_budget, optimizer
from ._stops import Ending, StopCriteria, Stops

__all__ = [
    "NO_LIMIT",
    "Box",
    "ConstraintSet",
    "Driver",
    "Ending",
    "Evaluation",
    "History",
    "Members",
    "Optimizer",
    "StopCriteria",
    "Stops",
    "as_floats",
    "check_format",
    "checked_options",
    "constraint_rows",
    "default_budget",
    "map_keeping",
    "one_per_point",
    "one_value",
    "optimizer",
    "real_number",
    "residual_rows",
    "restore",
    "sum_of_squares",
    "unknown",
    "whole_number",
]
