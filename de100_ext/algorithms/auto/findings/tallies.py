"""The means and variances of what the same point has given, by Welford's method."""

import math
from typing import NamedTuple

import numpy as np

from ...._compiled.jit import inline, routine
from ...._engine.state import RowShape, State

# FRESH has only those values of the incumbent that have played no part in choosing it.
INCUMBENT, CHALLENGER, FRESH = _TALLIES = range(3)

# What a tally counts. Where the constraints come as one sum, SIGN stands for them: it is 1 for a
# violation and −1 for none, so its mean is above zero if most evaluations have broken one.
VALUE, VIOLATION, SIGN, FIRST_CONSTRAINT = range(4)


class Tallies(NamedTuple):
    """By tally, and then by what it counts."""

    counts: np.ndarray
    mean: np.ndarray
    root: np.ndarray  # of the sum of squared deviations, which itself could overflow


def allocate(rows: RowShape) -> Tallies:
    shape = len(_TALLIES), FIRST_CONSTRAINT + (rows.length if rows.kind == "constraints" else 0)
    return Tallies(np.zeros(shape), np.zeros(shape), np.zeros(shape))


@inline
def constraints(tallies: Tallies) -> int:
    """How many are counted one by one."""
    return tallies.mean.shape[1] - FIRST_CONSTRAINT


@routine
def take_in(state: State, tallies: Tallies, k: int, place: int) -> None:
    """Add this place of the batch to tally k. NaN and +inf are failures, and are left out."""
    violation = state.trials.violation[place]
    sign = -1.0 if violation == 0.0 else 1.0 if violation > 0.0 else math.nan
    first_three = state.trials.f[place], violation, sign
    for j in range(tallies.mean.shape[1]):
        is_constraint = j >= FIRST_CONSTRAINT
        number = state.work.rows[place, j - FIRST_CONSTRAINT] if is_constraint else first_three[j]
        if not number < math.inf:
            continue
        count = tallies.counts[k, j] = tallies.counts[k, j] + 1
        if number == -math.inf or tallies.mean[k, j] == -math.inf:
            tallies.mean[k, j], tallies.root[k, j] = -math.inf, 0.0
            continue
        change = number - tallies.mean[k, j]
        tallies.mean[k, j] += change / count
        tallies.root[k, j] = norm_of(tallies.root[k, j], abs(change) * math.sqrt(1 - 1 / count))


@routine
def clear(tallies: Tallies, k: int) -> None:
    for j in range(tallies.mean.shape[1]):
        tallies.counts[k, j] = tallies.mean[k, j] = tallies.root[k, j] = 0.0


@inline
def promote_challenger(tallies: Tallies) -> None:
    for part in tallies.counts, tallies.mean, tallies.root:
        for j in range(part.shape[1]):
            part[INCUMBENT, j] = part[CHALLENGER, j]


@inline
def deviation(tallies: Tallies, k: int, j: int) -> float:
    return tallies.root[k, j] / math.sqrt(max(tallies.counts[k, j] - 1, 1.0))


@inline
def norm_of(a: float, b: float) -> float:
    """Like `math.hypot` for a, b ≥ 0, but with the same bits on every system."""
    larger, smaller = max(a, b), min(a, b)
    return larger * math.sqrt(1 + (smaller / larger) * (smaller / larger)) if smaller else larger
