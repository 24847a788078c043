"""The evaluations that a run can expect, whichever of its limits is the nearest."""

from ..._compiled.jit import inline
from ..._engine.budget import evals_ahead, gens_ahead
from ..._engine.state import Run
from .policy import Budget

# The evaluations for each variable that a batch is worth, under a limit on batches. Chosen on the
# odd-numbered functions of BBOB and CEC2017, and on CEC2019.
_BATCH = 20


@inline
def budget_of(run: Run) -> Budget:
    batches_left = gens_ahead(run)
    by_evals, by_batches = evals_ahead(run), batches_left * _BATCH * max(run.dim, 2)
    left = min(by_evals, by_batches)
    total = left + (run.n_evals - run.start_evals)
    return Budget(run.dim, total, left, run.n_gen, batches_left, by_batches < by_evals)
