"""Put many points in order of rank, quickly enough to do it in every generation."""

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.lanes import LANES, count_from, lane, load, splat, where
from ..._engine.ranking import sort_found
from ..._engine.state import Scratch

_BLOCK = 32  # up to here, comparing all pairs in lanes beats splitting further


@inline
def sort_members(work: Scratch, rank: np.ndarray, size: int, out: np.ndarray) -> None:
    """Write the numbers below `size` to `out`, best first."""
    for i in range(size):
        work.order[i] = i
    sort_listed(work, rank, size, out)


@inline
def sort_listed(work: Scratch, rank: np.ndarray, count: int, out: np.ndarray) -> None:
    """Write the first `count` numbers of `work.order` to `out`, best first."""
    for i in range(count):
        work.keys[i] = rank[work.order[i]]
    sort_found(work, count, _BLOCK)
    for start in range(0, count, _BLOCK):
        _sort_block(work, start, min(start + _BLOCK, count), out)


@inline
def _sort_block(work: Scratch, start: int, stop: int, out: np.ndarray) -> None:
    """A key's place is the number of smaller keys, and of equal ones before it."""
    for i in range(start, stop, LANES):
        keys, place = load(work.keys, i), splat(start)
        end = min(i + LANES, stop)
        for j in range(start, i):
            place += where(work.keys[np.uint64(j)] <= keys, 1, 0)
        for j in range(i, end):
            other = work.keys[np.uint64(j)] - where(count_from(i) > j, 1, 0)
            place += where(other < keys, 1, 0)
        for j in range(end, stop):
            place += where(work.keys[np.uint64(j)] < keys, 1, 0)
        for k in range(end - i):
            out[np.uint64(lane(place, k))] = work.order[np.uint64(i + k)]
