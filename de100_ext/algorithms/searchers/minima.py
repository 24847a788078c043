"""The population of local minima that the hops keep."""

from typing import Any, NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.ranking import best_of, worst_of
from ..._engine.state import UNEVALUATED, Record, padded, record
from .basics import LAST_BITS, gap, keep

_MOST = 40
_SAME_PLACE = 1e-4  # in widths of the box


class Minima(NamedTuple):
    p: Record
    x: np.ndarray
    f: np.ndarray
    rank: np.ndarray


def allocate(dim: int) -> Minima:
    p = record(
        size=0,
        wanted=0.0,
        begun=0,  # descents towards new members
        lead=0,  # the best one
        idle=0,  # evaluations since that was clearly beaten
    )
    return Minima(p, np.zeros((_MOST, padded(dim))), np.zeros(_MOST), np.full(_MOST, UNEVALUATED))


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
def is_stuck(minima: Minima, dim: int) -> bool:
    return minima.p.idle > 200 * minima.p.wanted * dim * dim


@inline
def start_afresh(minima: Minima, keep_lead: bool) -> None:
    """With more members than before."""
    p = minima.p
    keep(minima, 0, minima, p.lead)
    p.size, p.wanted = keep_lead, min(1.3 * p.wanted, _MOST)
    p.begun = p.lead = p.idle = 0
