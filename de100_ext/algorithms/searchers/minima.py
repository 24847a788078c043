"""The population of local minima that the hops keep."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.ranking import best_of, worst_of
from ..._engine.records import Record
from ..._engine.state import State
from .basics import LAST_BITS, allocate_points, feasible_value, gap, keep

_MOST = 40
_SAME_PLACE = 1e-4  # in widths of the box
_SAME_VALUE = 1e-6  # relative

# Chosen on CEC2019.
_PATIENCE = 200  # evaluations without a gain, for each member and each variable squared
_GROWTH = 1.3


class Counts(Record):
    size: int = 0
    wanted: float = 0.0
    begun: int = 0  # descents towards new members
    lead: int = 0  # the best one
    idle: int = 0  # evaluations since that was clearly beaten
    returns: int = 0  # descents from afar that have come to it, and found nothing better


class Minima(NamedTuple):
    p: Counts
    x: np.ndarray
    f: np.ndarray
    rank: np.ndarray


def allocate(dim: int) -> Minima:
    return Minima(Counts(), *allocate_points(_MOST, dim))


@routine
def admit(minima: Minima, points: Any, k: int) -> None:
    """A new member. In a full population it must beat the worst, and takes its place."""
    p = minima.p
    place = p.size if p.size < max(2, int(p.wanted)) else worst_of(minima.rank, 0, p.size)
    if place == p.size or points.rank[k] < minima.rank[place]:
        keep(minima, place, points, k)
        p.size = max(p.size, place + 1)
        p.lead = best_of(minima.rank, 0, p.size)


@inline
def replace(minima: Minima, member: int, points: Any, k: int) -> bool:
    """Returns whether the point was better than that member."""
    p, rank = minima.p, points.rank[k]
    if rank >= minima.rank[member]:
        return False
    if rank + LAST_BITS < minima.rank[p.lead]:
        p.idle = 0
    p.lead = member if rank < minima.rank[p.lead] else p.lead
    keep(minima, member, points, k)
    return True


@inline
def has_copy(
    box: np.ndarray, minima: Minima, but: int, variables: np.ndarray, x: np.ndarray
) -> bool:
    """Whether another member is at x, in these variables. Copies would end the search."""
    for i in range(minima.p.size):
        if i != but and gap(box, variables, x, minima.x[i]) < _SAME_PLACE:
            return True
    return False


@inline
def count_return(state: State, minima: Minima, variables: np.ndarray, at: Any, k: int) -> None:
    """After a descent from afar. Values near zero never agree, so the place counts too."""
    p, lead = minima.p, minima.p.lead
    f, least = feasible_value(at, k), feasible_value(minima, lead)
    is_there = (
        f < math.inf and gap(state.work.box, variables, at.x[k], minima.x[lead]) < _SAME_PLACE
    )
    if abs(f - least) < _SAME_VALUE * abs(f) or is_there:
        p.returns += 1
    elif f < least:
        p.returns = 0


@inline
def is_stuck(minima: Minima, dim: int) -> bool:
    return minima.p.idle > _PATIENCE * minima.p.wanted * dim * dim


@inline
def start_afresh(minima: Minima, keep_lead: bool) -> None:
    """With more members than before."""
    p = minima.p
    keep(minima, 0, minima, p.lead)
    p.size, p.wanted = keep_lead, min(_GROWTH * p.wanted, _MOST)
    p.begun = p.lead = p.idle = p.returns = 0
