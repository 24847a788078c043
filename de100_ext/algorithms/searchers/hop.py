"""Differential evolution among local minima: basin hopping with a population.

The ideas are those of Wales and Doye (1997) and of Grosso, Locatelli and Schoen (2007). A walker
moves away from a minimum, searches locally from there, and replaces that minimum if it ends lower.
Many walk side by side. Where the variables fall into groups, a hop stays within one, and what it
gains is grafted onto the leading minimum too.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._compiled.random import index_below
from ..._engine.selection import copy_row
from ..._engine.state import Record, State, record
from . import bfgs, golden, minima, moves
from .basics import (
    LAST_BITS,
    Sites,
    allocate_sites,
    chance,
    feasible_value,
    gap,
    keep,
    log_uniform,
    records,
)
from .groups import Groups, pick

IDLE, START, DESCENT, LINE, GRAFT = range(5)
_NEW = -1  # the parent of a walker that fills the population
_STEP, _KICK, _DIFFERENCE, _CROSS = 0.17, 0.55, 0.75, 0.92  # the moves' chances, summed


class Hops(NamedTuple):
    p: Record
    minima: minima.Minima
    local: np.ndarray  # for BFGS and for the line search: fading sums of wins and of evaluations
    walkers: np.ndarray
    at: Sites  # where each walker is
    variables: np.ndarray  # the group that each walks in
    descents: bfgs.Descents
    lines: golden.Lines


def most_walkers(dim: int) -> int:
    return 32 if dim <= 16 else 16


def allocate(dim: int) -> Hops:
    count = most_walkers(dim)
    walker = record(
        phase=IDLE,
        rows=0,  # in the batch
        n=0,  # variables
        parent=0,
        parent_rank=0,
        by_line=False,
        adapts=False,  # whether its step had the size `sigma`
        step=0.0,
        cost=0,
        home=0.0,  # this near to its parent, it is only sliding back
    )
    return Hops(
        record(sigma=0.02),  # of a step from the leader
        minima.allocate(dim),
        records(2, record(wins=1.0, cost=100.0)),
        records(count, walker),
        allocate_sites(count, dim),
        np.zeros((count, dim), np.int64),
        bfgs.allocate(count, dim),
        golden.allocate(count, dim),
    )


@routine
def ask(
    state: State, hops: Hops, groups: Groups, first: int, left: float, pace: int, greed: float
) -> int:
    """Hops can expect `left` evaluations; `pace` may walk at once; `greed` favours the leader."""
    members, row = hops.minima, first
    if members.p.wanted == 0.0:
        members.p.wanted, members.p.begun = min(max(left / (150 * state.run.dim), 2.0), 8.0), 1
        adopt(hops, state.best, 0)
    elif minima.is_stuck(members, state.run.dim):
        minima.start_afresh(members, groups.p.count > 1)  # the leader may be right in some groups
        for walker in hops.walkers:
            walker.phase = IDLE
    for k, walker in enumerate(hops.walkers):
        if walker.phase == IDLE and k < pace:
            set_out(state, hops, groups, k, greed)
        walker.rows = 0
        if walker.phase == DESCENT:
            walker.rows = bfgs.ask(state, hops.descents, hops.at, k, row)
        elif walker.phase == LINE:
            walker.rows = golden.ask(state, hops.lines, k, row)
        elif walker.phase != IDLE:
            copy_row(state.trials.x, row, hops.at.x, k)
            walker.rows = 1
        row += walker.rows
    return row - first


@routine
def tell(state: State, hops: Hops, groups: Groups, found: Record, row: int) -> None:
    for k, walker in enumerate(hops.walkers):
        walker.cost += walker.rows
        hops.minima.p.idle += walker.rows
        arrived = False
        if walker.phase == START:
            keep(hops.at, k, state.trials, row)
            begin_local_search(state, hops, found, k)
        elif walker.phase == DESCENT:
            bfgs.tell(state, hops.descents, hops.at, k, row, walker.rows)
            if walker.rows == 1 and walker.parent != _NEW and hops.at.rank[k] > walker.parent_rank:
                arrived = gap_to_parent(state, hops, k) < walker.home
        elif walker.phase == LINE:
            arrived = not golden.tell(state, hops.lines, hops.at, k, row)
        elif walker.phase == GRAFT:
            keep(hops.at, k, state.trials, row)
            settle(hops, groups, k)
        if arrived or (walker.phase == DESCENT and hops.descents.p[k].phase == bfgs.DONE):
            arrive(state, hops, groups, k)
        row += walker.rows


@inline
def adopt(hops: Hops, points: Any, k: int) -> None:
    minima.admit(hops.minima, points, k)


@routine
def set_out(state: State, hops: Hops, groups: Groups, k: int, greed: float) -> None:
    members, walker, rng = hops.minima, hops.walkers[k], state.rng
    filling = members.p.begun < int(members.p.wanted) or members.p.size == 0
    start, stop = (0, state.run.dim) if filling else pick(rng, groups)
    walker.phase, walker.n, walker.cost = START, stop - start, 0
    for c in range(walker.n):
        hops.variables[k, c] = groups.order[start + c]
    if filling:
        walker.parent, walker.by_line = _NEW, False
        members.p.begun += 1
        moves.scatter(state, hops.at.x[k], groups.order)
        return
    u = chance(rng)
    walker.adapts = u < _STEP
    walker.step = hops.p.sigma if walker.adapts else log_uniform(rng, 3e-3, 0.5)
    from_lead = walker.adapts or chance(rng) < greed
    walker.parent = members.p.lead if from_lead else index_below(rng, members.p.size)
    walker.parent_rank = members.rank[walker.parent]
    move(state, hops, k, u)
    by_descent, by_line = hops.local[0], hops.local[1]
    odds = (by_line.wins / by_line.cost) / (by_descent.wins / by_descent.cost)
    walker.by_line = chance(rng) < min(max(odds / (1 + odds), 0.05), 0.95)


@inline
def move(state: State, hops: Hops, k: int, u: float) -> None:
    members, walker, size = hops.minima, hops.walkers[k], hops.minima.p.size
    x, variables = hops.at.x[k], hops.variables[k, : walker.n]
    copy_row(hops.at.x, k, members.x, walker.parent)
    if u < _KICK or size < 2:
        share = 1.0 if walker.adapts or chance(state.rng) < 0.5 else 1 / walker.n
        moves.kick(state, x, variables, walker.step, share)
    elif u < _DIFFERENCE:
        moves.add_difference(state, x, variables, members.x[:size])
    elif u < _CROSS:
        donor = (walker.parent + 1 + index_below(state.rng, size - 1)) % size
        moves.cross(state, x, variables, members.x[donor])
    else:
        moves.scatter(state, x, variables)


@inline
def begin_local_search(state: State, hops: Hops, found: Record, k: int) -> None:
    members, walker, n = hops.minima, hops.walkers[k], hops.walkers[k].n
    variables, is_new = hops.variables[k, :n], walker.parent == _NEW
    rival = math.inf if is_new else feasible_value(members, walker.parent)
    walker.phase = LINE if walker.by_line else DESCENT
    if walker.by_line:
        hops.lines.direction[k] = 0.0
        moves.kick(state, hops.lines.direction[k], variables, walker.step, 1.0)
        golden.begin(hops.lines, hops.at, k, rival)
        return
    allowance = 30 * n if is_new else 100 * n + 10 * n * n
    bfgs.begin(state.work.box, hops.descents, hops.at, k, variables, found, allowance)
    hops.descents.p[k].rival = rival
    if members.p.size:
        hops.descents.p[k].record = feasible_value(members, members.p.lead)
    if not is_new:
        walker.home = 0.1 * gap_to_parent(state, hops, k)


@routine
def arrive(state: State, hops: Hops, groups: Groups, k: int) -> None:
    """The local search has ended."""
    members, walker, rank = hops.minima, hops.walkers[k], hops.at.rank[k]
    walker.phase = IDLE
    if walker.parent == _NEW:
        adopt(hops, hops.at, k)
        return
    won = rank < walker.parent_rank
    if won and walker.parent != members.p.lead and rank + LAST_BITS >= members.rank[members.p.lead]:
        variables = hops.variables[k, : walker.n]
        won = not minima.has_copy(state.work.box, members, walker.parent, variables, hops.at.x[k])
    learn(hops, walker, won and rank + LAST_BITS < walker.parent_rank)
    if won and groups.p.count > 1 and members.rank[walker.parent] != walker.parent_rank:
        graft(hops, k, walker.parent)  # another walker has changed the parent meanwhile
    elif won:
        settle(hops, groups, k)


@inline
def learn(hops: Hops, walker: Record, won: bool) -> None:
    """Which local search wins more for its evaluations, and how far to step from the leader."""
    tally, p = hops.local[walker.by_line], hops.p
    tally.wins, tally.cost = 0.99 * tally.wins + won + 1e-3, 0.99 * tally.cost + walker.cost
    if walker.adapts:
        p.sigma = 1.5 * walker.step if won and 1.5 * walker.step > p.sigma else 0.95 * p.sigma
        p.sigma = p.sigma if 1e-9 < p.sigma < 0.3 else 0.05


@routine
def settle(hops: Hops, groups: Groups, k: int) -> None:
    """Replace the parent if the walker is lower, and offer the leader the same change."""
    walker, lead = hops.walkers[k], hops.minima.p.lead
    walker.phase = IDLE
    replaced = minima.replace(hops.minima, walker.parent, hops.at, k)
    if replaced and groups.p.count > 1 and walker.parent != lead:
        graft(hops, k, lead)


@inline
def graft(hops: Hops, k: int, onto: int) -> None:
    """The walker's next point: that minimum, with the walker's values in its group."""
    walker, spare = hops.walkers[k], hops.lines.origin
    copy_row(spare, k, hops.at.x, k)
    copy_row(hops.at.x, k, hops.minima.x, onto)
    for j in hops.variables[k, : walker.n]:
        hops.at.x[k, j] = spare[k, j]
    walker.phase, walker.parent = GRAFT, onto


@inline
def gap_to_parent(state: State, hops: Hops, k: int) -> float:
    walker = hops.walkers[k]
    variables = hops.variables[k, : walker.n]
    return gap(state.work.box, variables, hops.at.x[k], hops.minima.x[walker.parent])
