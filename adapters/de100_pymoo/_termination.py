"""A termination on a value, and the limits that other terminations hold."""

import math
from typing import Any, TypeAlias

from pymoo.core.termination import Termination

from de100_ext.run import real_number

Limits: TypeAlias = list[tuple[str, float]]  # (one of UNITS, its limit)
EVALS, GENS, SECONDS = UNITS = "n_max_evals", "n_max_gen", "max_time"  # pymoo's attributes


class Target(Termination):
    """Stop when a feasible point has this value or less. It works with any pymoo algorithm.

    Alone, it never ends a run that cannot reach the value: combine it with a limit in
    `TerminateIfAny`.
    """

    def __init__(self, value: float) -> None:
        super().__init__()
        self.value = real_number(value, "the target")

    def _update(self, algorithm: Any) -> float:
        best = () if algorithm.opt is None else algorithm.opt.tolist()
        return float(any(each.f <= self.value and each.feas for each in best))


def find_limits(termination: Any) -> Limits:
    """All finite limits in a termination and in those nested within it."""
    limits = []
    for unit in UNITS:
        limit = getattr(termination, unit, None)
        if limit is not None and limit != math.inf:
            limits.append((unit, limit))
    nested = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    for each in (*nested, getattr(termination, "termination", None)):
        if isinstance(each, Termination):
            limits += find_limits(each)
    return limits
