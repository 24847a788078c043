"""scipy's test for a population that has converged."""

import math

import numpy as np

from .._compiled.jit import kernel
from .ranking import INFEASIBLE


@kernel
def values_agree(f: np.ndarray, rank: np.ndarray, size: int, tol: float, atol: float) -> bool:
    """Whether all members are feasible, and std(f) ≤ atol + tol·|mean(f)|."""
    shift = scale = 0.0  # measured from the first value, so that equal values agree exactly
    for i in range(size):
        if rank[i] >= INFEASIBLE:
            return False
        shift += (f[i] - f[0]) / size
        scale = max(scale, abs(f[i] - f[0]))
    squares = 0.0
    if scale > 0.0:
        for i in range(size):
            deviation = (f[i] - f[0] - shift) / scale  # scaled, or its square could overflow
            squares += deviation * deviation
    return scale * math.sqrt(squares / size) <= atol + tol * abs(f[0] + shift)
