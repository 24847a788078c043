"""Promising combinations of the discrete variables, each with its best point."""

from typing import NamedTuple

import numpy as np

from ....._compiled.jit import inline, routine
from ....._engine.ranking import best_of
from ....._engine.state import UNEVALUATED, State
from ....common import discrete
from ....common.points import KeptPoints, allocate_points, keep
from ....common.ranges import width
from ...findings import visited

NOBODY = -1

# How far a point's continuous variables have followed: not yet, from another start, or from here.
NEW, KNOWN, SETTLED = range(3)

# Chosen on the tuning half of benchmarks/mixed.py.
MOST_NEIGHBOURS = 200  # that are tried of one point
_NEAR = 1e-3  # in widths of the box: the neighbours of so slight a change are not tried again


class Pool(NamedTuple):
    """A place with the rank UNEVALUATED is free. A value and its rank may be a forecast."""

    points: KeptPoints
    combinations: np.ndarray  # as hashes
    parents: np.ndarray  # the combination that each was last reached from, by one change
    stages: np.ndarray
    untried: np.ndarray  # at most so many of its neighbours are


def allocate(size: int, dim: int) -> Pool:
    return Pool(allocate_points(size, dim), *(np.zeros(size, np.int64) for _ in range(4)))


@inline
def clear(pool: Pool) -> None:
    pool.points.rank[:] = UNEVALUATED


@inline
def lead_of(pool: Pool) -> int:
    return best_of(pool.points.rank, 0, len(pool.stages))


@inline
def is_taken(pool: Pool, i: int) -> bool:
    return pool.points.rank[i] != UNEVALUATED


@routine
def admit(state: State, pool: Pool, new: KeptPoints, stage: int, parent: int) -> None:
    """Take in this one point, unless its combination has a better one, or all the others are."""
    points, combination = pool.points, visited.hash_of_combination(state, new.x[0])
    for i in range(len(pool.stages)):
        if pool.combinations[i] == combination and is_taken(pool, i):
            pool.parents[i] = parent or pool.parents[i]
            if new.rank[0] < points.rank[i]:
                if not is_near(state, new.x[0], points.x[i]):
                    pool.stages[i], pool.untried[i] = stage, MOST_NEIGHBOURS
                keep(points, i, new, 0)
            return
    lead = lead_of(pool)
    i = most_dispensable(pool, lead)
    is_neighbour = parent == pool.combinations[lead]
    replaces_neighbour = pool.parents[i] == pool.combinations[lead]
    if new.rank[0] < points.rank[i] or (is_neighbour and not replaces_neighbour):
        keep(points, i, new, 0)
        pool.combinations[i], pool.parents[i] = combination, parent
        pool.stages[i], pool.untried[i] = stage, MOST_NEIGHBOURS


@inline
def most_dispensable(pool: Pool, lead: int) -> int:
    """The lead's neighbours go last: one may look bad only until its variables have followed."""
    found, worst = NOBODY, (False, -UNEVALUATED)
    for i, rank in enumerate(pool.points.rank):
        key = pool.parents[i] != pool.combinations[lead] or rank == UNEVALUATED, rank
        if i != lead and key >= worst:
            found, worst = i, key
    return found


@inline
def is_near(state: State, a: np.ndarray, b: np.ndarray) -> bool:
    box, near = state.work.box, True
    for j in range(state.run.dim):
        near &= discrete.is_discrete(box, j) or abs(a[j] - b[j]) <= _NEAR * width(box, j)
    return near


@routine
def best_with_untried(pool: Pool) -> int:
    found, least = NOBODY, UNEVALUATED
    for i, rank in enumerate(pool.points.rank):
        if pool.untried[i] > 0 and rank < least:
            found, least = i, rank
    return found


@routine
def best_new(pool: Pool, only_adjacent: bool) -> int:
    """The best combination that no descent has begun in, of all or of the lead's neighbours."""
    found, least, parent = NOBODY, UNEVALUATED, pool.combinations[lead_of(pool)]
    for i, rank in enumerate(pool.points.rank):
        is_eligible = pool.stages[i] == NEW and (pool.parents[i] == parent or not only_adjacent)
        if is_eligible and rank < least:
            found, least = i, rank
    return found
