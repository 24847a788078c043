"""scipy's test for a population that has converged, and the local finish that may follow it."""

import math

import numpy as np

from .._compiled.jit import inline, kernel
from .ranking import INFEASIBLE
from .state import Run

NO_FINISH, OWED, CALLED, MADE = range(4)


@kernel
def has_converged(run: Run, f: np.ndarray, rank: np.ndarray, tol: float, atol: float) -> bool:
    """An algorithm that owes a finish is called to it first, and has converged once it is made."""
    floor = run.resolution if tol > 0.0 else 0.0  # or values near zero would never agree
    agree = _values_agree(f, rank, run.size, tol, atol + floor)
    if agree and run.finish == OWED:
        run.finish = CALLED
    return agree if run.finish == NO_FINISH else run.finish == MADE


@inline
def owe_finish(run: Run) -> None:
    """Before each batch of an algorithm that has one."""
    run.finish = CALLED if run.finish == CALLED else OWED


@inline
def note_finish(run: Run) -> None:
    run.finish = MADE if run.finish == CALLED else run.finish


@inline
def _values_agree(f: np.ndarray, rank: np.ndarray, size: int, tol: float, atol: float) -> bool:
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
