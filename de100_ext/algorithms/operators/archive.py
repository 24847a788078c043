"""Selection that keeps beaten parents as donors."""

from ..._compiled.jit import inline
from ..._compiled.random import index_below
from ..._engine.ranking import improvement
from ..._engine.selection import copy_coordinates, copy_point, find_winners
from ..._engine.state import State
from .reduction import Sizes, rounded


class Archive(Sizes):
    """The archive is the `archived` points of `pop.x` from place `initial_size` on."""

    archive_rate: float
    archived: int = 0


@inline
def archive_capacity(p: Archive, size: int) -> int:
    return rounded(p.archive_rate * size)


@inline
def select_and_archive(state: State, p: Archive, count: int) -> int:
    """A tie replaces the parent; a gain is also a success. Returns the number of successes.

    They are listed in `work.order`, and their gains in `work.numbers`.
    """
    pop, trials, work = state.pop, state.trials, state.work
    successes = 0
    for k in range(find_winners(state, 0, count, False)):
        i = work.order[k]
        if trials.rank[i] < pop.rank[i]:
            _archive_parent(state, p, i)
            work.order[successes] = i
            work.numbers[successes] = improvement(pop, i, trials, i)
            successes += 1
        copy_point(pop, i, trials, i)
    return successes


@inline
def _archive_parent(state: State, p: Archive, member: int) -> None:
    """In a full archive, the parent takes the place of a random entry."""
    capacity = archive_capacity(p, state.run.size)
    if capacity > 0:
        slot = p.archived if p.archived < capacity else index_below(state.rng, capacity)
        copy_coordinates(state.pop.x, p.initial_size + slot, state.pop.x, member)
        p.archived = min(p.archived + 1, capacity)
