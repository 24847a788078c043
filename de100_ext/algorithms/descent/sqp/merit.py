"""The merit function, by which SQP judges a step: the value, plus a price for each violation."""

import math

import numpy as np

from ...._compiled.jit import CHECKED, inline
from ...._compiled.linalg import dot
from ..state import Descent
from .state import Sqp
from .subproblem import linear_change

# Chosen on the odd-numbered G problems and functions of bbob-constrained.
_WEIGHT_OVER_MULTIPLIER = 1.1


@inline
def take_multipliers(own: Sqp) -> None:
    """Take those of the subproblem just solved, and let the weights follow by Powell's rule."""
    table = own.constraints
    for j in range(len(table.weight)):
        multiplier = own.work.program.multipliers[j]
        table.multiplier[j] = multiplier / table.norm[j] if multiplier else 0.0
        weight = _WEIGHT_OVER_MULTIPLIER * table.multiplier[j]
        table.weight[j] = max(weight, (table.weight[j] + weight) / 2)
        if CHECKED:
            assert not table.multiplier[j] < 0.0, "a constraint has a negative multiplier"
            assert not table.weight[j] < table.multiplier[j], "a violation is too cheap"


@inline
def of(descent: Descent[Sqp], f: float, values: np.ndarray) -> float:
    """Eq. (18.27), with a weight for each constraint. If the origin has no value, f is left out."""
    table, unit = descent.method.constraints, descent.method.search.unit
    total = f / unit if math.isfinite(descent.progress.origin_f) else 0.0
    for j, value in enumerate(values):
        if not value + table.margin[j] <= 0.0:
            total += table.weight[j] * (value + table.margin[j])
    return total


@inline
def predicted_change(descent: Descent[Sqp]) -> float:
    """How much the plain step changes the merit, by the linear models."""
    own, table = descent.method, descent.method.constraints
    change = dot(own.work.program.gradient, own.plain_step, descent.progress.n)
    for j in range(len(table.weight)):
        if table.weight[j]:
            before = table.at_origin[j] + table.margin[j]
            after = before + linear_change(descent, own.plain_step, j)
            change += table.weight[j] * (max(after, 0.0) - max(before, 0.0))
    return change


@inline
def is_outside(values: np.ndarray) -> bool:
    """Whether any of these constraints is broken, or NaN."""
    outside = False
    for value in values:
        outside |= not value <= 0.0
    return outside
