"""A population that shrinks over the budget."""

import math

from ..._compiled.jit import inline
from ..._engine.ranking import find_best
from ..._engine.records import Record
from ..._engine.selection import copy_point
from ..._engine.state import State


class Sizes(Record):
    initial_size: int
    min_size: int


def check_sizes(pop_size: int | None, min_pop_size: int) -> None:
    if pop_size is not None and pop_size < min_pop_size:
        raise ValueError(f"pop_size {pop_size} is below min_pop_size {min_pop_size}")


@inline
def rounded(x: float) -> int:
    """Round to a whole number, with halves going up as in the authors' C++."""
    return math.floor(x + 0.5)


@inline
def linear_size(p: Sizes, progress: float) -> float:
    """The size falls from `p.initial_size` to `p.min_size`. Algorithms round it differently."""
    return (p.min_size - p.initial_size) * progress + p.initial_size


@inline
def drop_worst(state: State, size: int) -> None:
    """Keep the best `size` members."""
    run, pop, order = state.run, state.pop, state.work.order
    find_best(state.work, pop.rank, run.size, size)
    dropped = size
    for k in range(size):
        if order[k] >= size:  # a survivor beyond the new end moves to a dropped member's place
            while order[dropped] >= size:
                dropped += 1
            copy_point(pop, order[dropped], pop, order[k])
            dropped += 1
    run.size = size
