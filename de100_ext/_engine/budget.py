"""How far a run has come, for the algorithms that follow a schedule."""

from .._compiled.jit import inline
from .state import Run


@inline
def spent(run: Run) -> float:
    """The share of the budget that is gone, by whichever limit is nearest, less any reserve."""
    last_eval, last_gen = max(run.max_evals, run.horizon_evals), max(run.max_gens, run.horizon_gens)
    evals = (run.n_evals - run.start_evals) / (last_eval - run.start_evals)
    gens = (run.n_gen - run.start_gens) / (last_gen - run.start_gens)
    return min(1.0, max(evals, gens, run.clock) / (1.0 - run.reserve))


@inline
def evals_ahead(run: Run) -> float:
    """Estimate the evaluations left, from their limit or from the time left at this speed."""
    ahead = float(max(run.max_evals, run.horizon_evals) - run.n_evals)
    if run.clock > 0.0:
        ahead = min(ahead, (run.n_evals - run.start_evals) * (1.0 - run.clock) / run.clock)
    return max(ahead, 1.0)


@inline
def gens_ahead(run: Run) -> float:
    return max(float(max(run.max_gens, run.horizon_gens) - run.n_gen), 1.0)
