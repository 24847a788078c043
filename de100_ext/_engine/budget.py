"""How far a run has come, for the algorithms that follow a schedule."""

from .._compiled.jit import inline
from .state import Record


@inline
def spent(run: Record) -> float:
    """The share of the budget that is gone, by whichever limit is nearest."""
    last_eval, last_gen = max(run.max_evals, run.horizon_evals), max(run.max_gens, run.horizon_gens)
    evals = (run.n_evals - run.start_evals) / (last_eval - run.start_evals)
    gens = (run.n_gen - run.start_gens) / (last_gen - run.start_gens)
    return min(1.0, max(evals, gens, run.clock))
