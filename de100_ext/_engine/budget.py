"""How far a run has come, for the algorithms that follow a schedule."""

from .._compiled.jit import inline
from .state import Record


@inline
def spent(run: Record) -> float:
    """The share of the budget that is gone, by whichever limit is nearest."""
    evals = (run.n_evals - run.start_evals) / (run.max_evals - run.start_evals)
    gens = (run.n_gen - run.start_gens) / (run.max_gens - run.start_gens)
    return min(1.0, max(evals, gens, run.clock))
