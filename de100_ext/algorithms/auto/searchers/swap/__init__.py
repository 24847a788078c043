"""Change the discrete variables, and let the continuous ones follow.

It is a best-first search among combinations of the integers and categories. The lead's neighbours
are tried with its continuous variables as they are, at one evaluation each (`changes.py`). Under
constraints, the last descent's model forecasts what each could reach. Once none looks better, a
descent lets the continuous variables follow (`follow.py`). Once that is done too, the evaluations
go to further changes, and to descents in the combinations that look next best. When it is stuck
or has run out of both, a new round begins from random points.
"""

import numpy as np

from ....._compiled.jit import inline, routine
from ....._engine.state import State
from ....common import discrete, ranges
from ....common.points import keep
from ....common.traits import has_rows
from ...findings import Findings, visited
from ...interface import Turn
from ...outlook import budget_of
from . import changes, follow, pool
from .pool import NEW, NOBODY, SETTLED
from .state import CHANGES, Swaps, allocate, room

__all__ = ["allocate", "ask", "room", "tell"]

# Chosen on the tuning half of benchmarks/mixed.py.
_CHANGES_A_BATCH = 4
_FOR_DESCENTS = 0.35  # of the evaluations, once the lead is settled and its neighbours are tried
_PATIENCE = 20  # evaluations without a new lead, for each neighbour that a point has
_NEIGHBOURS_OF_A_REAL = 3


@routine
def ask(state: State, own: Swaps, findings: Findings, turn: Turn) -> int:
    if not state.run.has_integers:
        return 0
    if own.search.phase == CHANGES:
        renew_pools(state, own)
    wanted = max(turn.batch_size, _CHANGES_A_BATCH)
    wanted = turn.room if budget_of(state.run).by_batches else min(wanted, turn.room)
    while own.search.phase == CHANGES:  # a pass without points settles a member or ends the round
        count = change_or_follow(state, own, findings, state.trials.x[turn.first :][:wanted])
        if count:
            return count
    return follow.ask(state, own, turn)


@inline
def change_or_follow(state: State, own: Swaps, findings: Findings, points: np.ndarray) -> int:
    """Write some of the points and count them. Otherwise begin a descent, or a new round."""
    search, candidates = own.search, own.candidates
    lead, count, own.parents[:] = pool.lead_of(candidates), 0, 0
    if not pool.is_taken(candidates, lead):
        for x in points:
            ranges.scatter(state, x, findings.grouping.order)
            visited.claim(state, findings.visited, x)
        return len(points)
    is_settled = candidates.stages[lead] == SETTLED or not findings.traits.has_continuous
    can_judge = is_settled or search.has_model or not has_rows(state)
    for x in points:
        if can_judge and changes.write_neighbour(state, findings, candidates, lead, x):
            own.parents[count], count = candidates.combinations[lead], count + 1
    if count:
        return count
    member = next_to_follow(own, findings) if is_settled else lead
    if is_settled and (member == NOBODY or search.credit < 0.0):
        while count < len(points) and changes.write_further(state, own, findings, points[count]):
            count += 1
        search.credit = min(search.credit, 0.0) + _FOR_DESCENTS * count if count else 0.0
    if count == 0 and member == NOBODY:
        begin_round(own)
    elif count == 0:
        follow.begin(state, own, findings, member)
    return count


@inline
def next_to_follow(own: Swaps, findings: Findings) -> int:
    if not findings.traits.has_continuous:
        return NOBODY
    adjacent = pool.best_new(own.candidates, True)
    return pool.best_new(own.candidates, False) if adjacent == NOBODY else adjacent


@routine
def tell(state: State, own: Swaps, findings: Findings, turn: Turn) -> None:
    search = own.search
    search.evals += turn.count
    if search.phase == CHANGES:
        for k in range(turn.count):
            changes.take_in(state, own, findings, turn.first + k, own.parents[k])
        return
    if search.member != pool.lead_of(own.candidates):
        search.credit -= (1 - _FOR_DESCENTS) * turn.count
    follow.tell(state, own, findings, turn)


@inline
def renew_pools(state: State, own: Swaps) -> None:
    """Start afresh when the search is stuck, and take in each new best point of the run."""
    search, candidates = own.search, own.candidates
    idle = search.evals - search.evals_at_lead
    patience = _PATIENCE * count_neighbours(state.work.box, state.run.dim)
    if idle > max(patience, search.evals_at_lead):
        begin_round(own)
    if search.adopted != state.best.eval_index[0]:
        search.adopted = state.best.eval_index[0]
        keep(own.newcomer, 0, state.best, 0)
        pool.admit(state, candidates, own.newcomer, NEW, 0)
    lead = candidates.combinations[pool.lead_of(candidates)]
    if lead != search.lead:
        search.lead, search.evals_at_lead = lead, search.evals
        pool.clear(own.bargains)


@inline
def begin_round(own: Swaps) -> None:
    pool.clear(own.candidates)
    own.search.round += 1
    own.search.evals, own.search.evals_at_lead, own.search.has_model = 0, 0, False


@inline
def count_neighbours(box: np.ndarray, dim: int) -> float:
    count = 0.0
    for j in range(dim):
        if discrete.is_discrete(box, j):
            count += discrete.count_neighbours(box, j)
        else:
            count += _NEIGHBOURS_OF_A_REAL
    return count
