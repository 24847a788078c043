"""scipy's test for a population that has converged, and the local finish that may follow it."""

import math

import numpy as np

from .._compiled.jit import inline
from .ranking import INFEASIBLE
from .state import Points, Run

# The values of `Run.finish`. An algorithm that ends with a local finish owes it from its first
# batch on. Once the members agree it is called to it, and the run has converged when it is made.
NO_FINISH, OWED, CALLED, MADE = range(4)

# On a plateau, such as a penalty where a model fails, agreement says nothing. The search gets this
# many evaluations for each variable to get off it, which is a quarter of the default budget.
EVALS_ON_A_PLATEAU = 2500
_SLIGHT = 1e-3  # of the value: a penalty that is added to the objective leaves such a slope


@inline
def has_converged(run: Run, f: np.ndarray, rank: np.ndarray) -> bool:
    """Whether the members agree or, if the algorithm has a finish, whether that is made."""
    if run.finish == NO_FINISH:
        return _members_agree(run, f, rank)
    return run.finish == MADE


@inline
def call_finish(run: Run, f: np.ndarray, rank: np.ndarray) -> None:
    """Call for the finish if the members agree. A run with tolerances does so before each `ask`."""
    if run.finish == OWED and not run.pending and _members_agree(run, f, rank):
        run.finish = CALLED


@inline
def owe_finish(run: Run) -> None:
    """An algorithm that has a finish says so before each batch. A call for it stands."""
    run.finish = CALLED if run.finish == CALLED else OWED


@inline
def note_finish(run: Run) -> None:
    run.finish = MADE if run.finish == CALLED else run.finish


@inline
def note_contrast(run: Run, trials: Points, count: int, best: Points) -> None:
    """Compare a batch's feasible values with each other, and with the best one before it."""
    known = best.f[0] if best.rank[0] < INFEASIBLE else math.nan
    for i in range(count):
        if trials.rank[i] < INFEASIBLE:
            known = trials.f[i] if math.isnan(known) else known
            gap = abs(trials.f[i] - known)
            run.contrast = math.inf if gap > _SLIGHT * abs(known) else max(run.contrast, gap)


@inline
def has_positive_tolerance(run: Run) -> bool:
    return run.tol + run.atol > 0.0


@inline
def tolerance_at(run: Run, value: float) -> float:
    """Return atol + tol·|value|. Near zero, `tol` could never be met without the resolution."""
    return run.atol + (run.resolution if run.tol > 0.0 else 0.0) + run.tol * abs(value)


@inline
def _members_agree(run: Run, f: np.ndarray, rank: np.ndarray) -> bool:
    """Whether all members are feasible, and std(f) ≤ atol + tol·|mean(f)|."""
    size = run.size
    # A tolerance of zero asks for a plateau.
    is_plateau = has_positive_tolerance(run) and run.contrast <= tolerance_at(run, f[0])
    if is_plateau and run.n_evals < EVALS_ON_A_PLATEAU * run.dim:
        return False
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
    return scale * math.sqrt(squares / size) <= tolerance_at(run, f[0] + shift)
