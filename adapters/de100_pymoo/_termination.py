"""A termination on a value, and the limits that other terminations hold."""

import math
from typing import Any, TypeAlias

from pymoo.core.termination import Termination

from de100_ext import Optimizer
from de100_ext.run import real_number

Limits: TypeAlias = list[tuple[str, float]]  # (one of UNITS, its limit)
EVALS, GENS, SECONDS = UNITS = "n_max_evals", "n_max_gen", "max_time"  # pymoo's attributes


class Target(Termination):
    """Stop when a feasible point has this value or less. It works with any pymoo algorithm.

    Alone, it never ends a run that cannot reach the value: combine it with a limit in
    `TerminateIfAny`. With `AutoDE`, a value that may be low only by noise does not meet it.

    Args:
        value: Any number but NaN. pymoo's own `("fmin", value)` takes only positive ones.

    Example:
        >>> from pymoo.optimize import minimize
        >>> from pymoo.problems import get_problem
        >>> from de100_pymoo import LSHADE, Target
        >>> result = minimize(get_problem("g6"), LSHADE(), Target(-6900), seed=1)
        >>> print(-6962 < result.F[0] <= -6900)
        True
    """

    def __init__(self, value: float) -> None:
        super().__init__()
        self.value = real_number(value, "the target")

    def _update(self, algorithm: Any) -> float:
        best = () if algorithm.opt is None else algorithm.opt.tolist()
        is_met = any(each.f <= self.value and each.feas for each in best)
        run = getattr(algorithm, "optimizer", None)
        if isinstance(run, Optimizer):
            run.driver.stops.expect_target(self.value)
            is_met = is_met and not run.driver.stops.doubts(self.value)
        return float(is_met)


def criteria_of(termination: Any) -> list[Termination]:
    """A termination and all those nested within it."""
    found = [termination]
    nested = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    for each in (*nested, getattr(termination, "termination", None)):
        if isinstance(each, Termination):
            found += criteria_of(each)
    return found


def find_limits(criteria: list[Termination], max_time: float | None) -> Limits:
    """All their finite limits, and the algorithm's own on time."""
    limits = [(unit, getattr(each, unit, None)) for each in criteria for unit in UNITS]
    limits.append((SECONDS, max_time))
    return [(unit, limit) for unit, limit in limits if limit is not None and limit != math.inf]
