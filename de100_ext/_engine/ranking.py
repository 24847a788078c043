"""The one order on points, as an int64 rank where lower is better.

1. Feasible points, by value.
2. Infeasible points, by violation (Deb's feasibility rules), compared to 12 digits.
3. Points whose value is +inf, then those whose value or violation is NaN; each by violation.
"""

import math

import numpy as np

from .._compiled.jit import inline
from .._compiled.lanes import LANES, fabs, load, reinterpret, store, where
from .state import Points, Scratch

# Finite floats, read as integers, all lie below the first of these.
INFEASIBLE = 0x7FF0 << 48
INFINITE = 0x7FF8 << 48
NOT_A_NUMBER = 0x7FFC << 48
_MAGNITUDE = 2**63 - 1


@inline
def assign_ranks(points: Points, count: int, tolerance: float) -> None:
    for i in range(0, count, LANES):
        f, violation = load(points.f, i) + 0.0, load(points.violation, i)  # −0.0 + 0.0 is 0.0
        excess = reinterpret(fabs(violation))
        rank = where(f < 0.0, reinterpret(f) ^ _MAGNITUDE, reinterpret(f))
        rank = where(violation > tolerance, (excess >> 12) + INFEASIBLE, rank)
        rank = where(f == math.inf, (excess >> 14) + INFINITE, rank)
        rank = where((f == f) & (violation == violation), rank, (excess >> 14) + NOT_A_NUMBER)
        store(points.rank, i, rank)


@inline
def rank_of_value(f: float) -> int:
    """The rank that a feasible point with this finite value has."""
    bits = np.float64(f + 0.0).view(np.int64)
    return bits ^ _MAGNITUDE if f < 0.0 else bits  # type: ignore[return-value]


def sort_key(value: float, violation: float) -> tuple[int, float]:
    """Order points in Python as their ranks would, for those that have not been told yet."""
    if math.isnan(value) or math.isnan(violation):
        return 3, violation
    if value == math.inf:
        return 2, violation
    return (1, violation) if violation > 0.0 else (0, value)


@inline
def best_of(rank: np.ndarray, start: int, stop: int) -> int:
    """Return the place of the lowest rank from `start` up to `stop`; the first, if several tie."""
    best, lowest = start, rank[start]
    for i in range(start + 1, stop):
        if rank[np.uint64(i)] < lowest:
            best, lowest = i, rank[i]
    return best


@inline
def worst_of(rank: np.ndarray, start: int, stop: int) -> int:
    worst = start
    for i in range(start + 1, stop):
        worst = i if rank[i] > rank[worst] else worst
    return worst


@inline
def improvement(pop: Points, member: int, trials: Points, trial: int) -> float:
    """By how much a better trial beats a member: in value, or in violation. Positive and finite."""
    if INFEASIBLE <= pop.rank[member] < INFINITE:
        gain = pop.violation[member] - trials.violation[trial]
    else:
        gain = pop.f[member] - trials.f[trial]
    return max(gain, 5e-324) if gain < 1.7e308 else 1.7e308


@inline
def find_best(work: Scratch, rank: np.ndarray, size: int, count: int) -> None:
    """Put the `count` best of `size` members first in `work.order`, in no special order."""
    for i in range(size):
        work.order[i], work.keys[i] = i, rank[i]
    split_at(work.order, work.keys, 0, size, count)


@inline
def sort_found(work: Scratch, count: int, block: int = 1) -> None:
    """Sort what `find_best` found, best first, but not within blocks of this length."""
    span = block
    while span < count:
        span *= 2
    while span > block:
        for start in range(0, count, span):
            split_at(work.order, work.keys, start, min(start + span, count), start + span // 2)
        span //= 2


@inline
def split_at(order: np.ndarray, keys: np.ndarray, start: int, stop: int, split: int) -> None:
    """Quickselect: afterwards no key before `split` is greater than one from there on."""
    while start < split < stop:
        a, b, c = keys[start], keys[(start + stop) // 2], keys[stop - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        middle = _move_forward(order, keys, start, stop, pivot - 1)
        if middle == start:  # the pivot is the least key, so set its ties aside
            start = _move_forward(order, keys, start, stop, pivot)
        elif split <= middle:
            stop = middle
        else:
            start = middle


@inline
def _move_forward(order: np.ndarray, keys: np.ndarray, start: int, stop: int, limit: int) -> int:
    """Move the keys up to `limit` to the front, without a branch, and say where they end."""
    end = np.uint64(start)
    for i in range(np.uint64(start), np.uint64(stop)):
        key, place = keys[i], order[i]
        keys[i], order[i] = keys[end], order[end]
        keys[end], order[end] = key, place
        end += np.uint64(key <= limit)
    return np.int64(end)  # type: ignore[return-value]
