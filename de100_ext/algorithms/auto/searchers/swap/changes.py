"""Which combinations of the discrete variables to try, and what becomes of their results."""

import math

import numpy as np

from ....._compiled.jit import inline, routine
from ....._compiled.linalg import copy
from ....._engine.ranking import INFEASIBLE, INFINITE, rank_of_value
from ....._engine.state import State
from ....common import discrete
from ....common.points import feasible_value, keep
from ....common.scalars import chance
from ...findings import Findings, visited
from . import follow, pool
from .pool import KNOWN, NEW, NOBODY, Pool
from .state import Swaps

# Chosen on the tuning half of benchmarks/mixed.py.
_FROM_BARGAIN, _FROM_RUNNER_UP = 0.7, 0.5  # chances, in this order

_DRAWS_A_NEIGHBOUR, _MOST_DRAWS = 4, 2000  # the last untried one is then missed 2% of the time


@routine
def write_neighbour(state: State, findings: Findings, source: Pool, i: int, x: np.ndarray) -> bool:
    """Make x a new point that differs from member i in one variable. Return False if none is."""
    if source.untried[i] == 0:
        return False
    box, count, most = state.work.box, 0, 0
    copy(x, source.points.x[i])
    for j in range(state.run.dim):
        if discrete.is_discrete(box, j):
            count, most = count + 1, max(most, discrete.count_neighbours(box, j))
    of_member = visited.hash_of(state, x)
    for _ in range(min(_DRAWS_A_NEIGHBOUR * count * min(most, _MOST_DRAWS), _MOST_DRAWS)):
        j = discrete.pick(state)
        old = discrete.value_of(box, x, j)
        new = discrete.neighbour(state, j, old, discrete.count_strides(box, j))
        key = of_member ^ visited.hash_of_value(j, old) ^ visited.hash_of_value(j, new)
        if not visited.has(findings.visited, key):
            discrete.set_value(box, x, j, new)
            visited.add(findings.visited, key)
            source.untried[i] -= 1
            return True
    source.untried[i] = 0
    return False


@inline
def write_any_neighbour(state: State, findings: Findings, source: Pool, x: np.ndarray) -> bool:
    """Take it from the best member that has one left."""
    i = pool.best_with_untried(source)
    while i != NOBODY and not write_neighbour(state, findings, source, i, x):
        i = pool.best_with_untried(source)
    return i != NOBODY


@routine
def write_further(state: State, own: Swaps, findings: Findings, x: np.ndarray) -> bool:
    """No single change improves the lead. Go on from a bargain or a runner-up, or make two."""
    candidates, bargains, rng = own.candidates, own.bargains, state.rng
    if chance(rng) < _FROM_BARGAIN and write_any_neighbour(state, findings, bargains, x):
        return True
    if chance(rng) < _FROM_RUNNER_UP and write_any_neighbour(state, findings, candidates, x):
        return True
    copy(x, candidates.points.x[pool.lead_of(candidates)])
    for _ in range(2):
        discrete.nudge(state, x, discrete.pick(state))
    return visited.claim(state, findings.visited, x)


@routine
def take_in(state: State, own: Swaps, findings: Findings, place: int, parent: int) -> None:
    """Judge a point by what a descent would make of it, unless its combination has had one."""
    new, descent = own.newcomer, own.descent
    keep(new, 0, state.trials, place)
    is_known = follow.is_known(state, own, findings, new.x[0])
    if own.search.has_model and not is_known:
        f = descent.kernels.forecast(state, descent, place, new.x[0])
        if math.isfinite(f) and rank_of_value(f) < new.rank[0]:
            new.f[0], new.rank[0] = f, rank_of_value(f)
    pool.admit(state, own.candidates, new, KNOWN if is_known else NEW, parent)
    if INFEASIBLE <= new.rank[0] < INFINITE:
        offer_bargain(state, own, state.trials.violation[place])


@inline
def offer_bargain(state: State, own: Swaps, violation: float) -> None:
    """Where constraints tie discrete variables together, the way down leads through such points."""
    new, candidates = own.newcomer, own.candidates
    gain = feasible_value(candidates.points, pool.lead_of(candidates)) - new.f[0]
    if 0.0 < gain < math.inf:
        new.rank[0] = rank_of_value(violation / gain)
        pool.admit(state, own.bargains, new, NEW, 0)
