"""What the values so far show of the problem: its scale, its noise and any constraints."""

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.ranking import INFEASIBLE, find_best, sort_found
from ..._engine.records import Record
from ..._engine.state import INTEGER_STEP, State
from .scalars import ROUNDING


class ProblemTraits(Record):
    # These come from the first population.
    spread: float = 0.0  # of its values, from its best to its median
    precision: float = 0.0  # of a value, relative to it
    has_continuous: bool = False  # whether any variable is not an integer

    # These come from the probes of `auto`.
    probed: bool = False
    noise: float = 0.0  # a value's error beyond `precision`
    noisy: bool = False  # whether that is too much for finite differences
    has_noisy_rows: bool = False  # the same for the constraints

    constrained: bool = False  # whether it has constraints as rows, or any point has broken one
    roughness: float = 0.0  # a fading mean of the descents' own


@inline
def has_noise(traits: ProblemTraits) -> bool:
    return traits.noisy or traits.has_noisy_rows


@inline
def has_rows(state: State) -> bool:
    """Whether the searchers are told each point's constraints or residuals."""
    return state.work.rows.shape[1] > 0


@routine
def read_population(state: State, traits: ProblemTraits) -> None:
    """Take the traits that the first population shows. Later calls do nothing."""
    if traits.precision:
        return
    f, order, size = state.pop.f, state.work.order, state.run.size
    finite, single = 0, True
    for i in range(size):
        finite += state.pop.rank[i] < INFEASIBLE
        single &= not abs(np.float32(f[i]) - f[i]) > 0.0
        traits.constrained |= state.pop.violation[i] > 0.0
    for j in range(state.run.dim):
        traits.has_continuous |= state.work.box[INTEGER_STEP, j] == 0.0
    find_best(state.work, state.pop.rank, size, size)
    sort_found(state.work, size)
    traits.spread = f[order[finite // 2]] - f[order[0]] if finite else 0.0
    traits.precision = 2.0**-23 if single and traits.spread > 0.0 else ROUNDING


@inline
def read_violations(state: State, traits: ProblemTraits, count: int) -> None:
    for i in range(count):
        traits.constrained |= state.trials.violation[i] > 0.0
