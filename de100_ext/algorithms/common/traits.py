"""What the values so far show of the problem: its scale, its noise and any constraints."""

from ..._compiled.jit import inline, routine
from ..._engine.ranking import INFEASIBLE, find_best, sort_found
from ..._engine.records import Record
from ..._engine.state import State
from .discrete import is_discrete

FINEST_SPAN = 1e-11  # of a table of noise, as a share of each variable's size


class ProblemTraits(Record):
    # These come from the first population.
    spread: float = 0.0  # of its values, from its best to its median
    has_ties: bool = False  # whether two of its values are equal
    is_read: bool = False
    has_continuous: bool = False  # whether any variable is not an integer

    # These come from the probes of `auto`.
    probed: bool = False
    is_random: bool = False  # whether the same point gives different results

    # These come from the first descent that measures the noise; see descent/noise/.
    is_measured: bool = False
    has_plateau: bool = False  # whether a table has been flat throughout, which says nothing
    span: float = 0.0  # of a table that shows it; zero while none is known beyond mere rounding
    flat_rows: int = 0  # how many showed no change on any table
    noise: float = 0.0  # of the value, where it was last measured
    noise_at: float = 0.0  # the value there

    constrained: bool = False  # whether it has constraints as rows, or any point has broken one
    roughness: float = 0.0  # a fading mean of the descents' own


@inline
def has_rows(state: State) -> bool:
    """Whether the searchers are told each point's constraints or residuals."""
    return state.work.rows.shape[1] > 0


@routine
def read_population(state: State, traits: ProblemTraits) -> None:
    """Take the traits that the first population shows. Later calls do nothing."""
    if traits.is_read:
        return
    f, order, size = state.pop.f, state.work.order, state.run.size
    finite, traits.is_read = 0, True
    for i in range(size):
        finite += state.pop.rank[i] < INFEASIBLE
        traits.constrained |= state.pop.violation[i] > 0.0
    for j in range(state.run.dim):
        traits.has_continuous |= not is_discrete(state.work.box, j)
    find_best(state.work, state.pop.rank, size, size)
    sort_found(state.work, size)
    for i in range(1, size):
        traits.has_ties |= f[order[i]] == f[order[i - 1]]
    traits.spread = f[order[finite // 2]] - f[order[0]] if finite else 0.0


@inline
def read_violations(state: State, traits: ProblemTraits, count: int) -> None:
    for i in range(count):
        traits.constrained |= state.trials.violation[i] > 0.0
