"""Differential evolution among local minima: basin hopping with a population.

The ideas are those of Wales and Doye (1997) and of Grosso, Locatelli and Schoen (2007). A walker
moves away from a minimum, searches locally from there, and replaces that minimum if it ends lower.
Many walk side by side. Where the variables fall into groups, a hop stays within one, and what it
gains is grafted onto the leading minimum too.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._compiled.random import index_below
from ..._engine.records import Record, repeated
from ..._engine.selection import copy_coordinates
from ..._engine.state import RowShape, State
from . import descent, golden, guess, methods, minima, moves
from .basics import (
    LAST_BITS,
    EvaluatedPoints,
    allocate_points,
    chance,
    feasible_value,
    gap,
    keep,
    log_uniform,
)
from .groups import Groups, pick
from .traits import ProblemTraits

IDLE, START, DESCENT, LINE, GRAFT = range(5)
_NEW = -1  # the parent of a walker that fills the population

# Chosen on CEC2019, and on the odd-numbered functions of BBOB and CEC2017. Steps are in widths of
# the box, and budgets in evaluations for each variable.
_STEP, _KICK, _DIFFERENCE, _CROSS = 0.17, 0.55, 0.75, 0.92  # the moves' chances, summed
_LONGEST_KICK = 0.5
_FIRST_SIGMA, _SIGMA_RANGE, _RENEWED_SIGMA = 0.02, (1e-9, 0.3), 0.05
_SIGMA_UP, _SIGMA_DOWN = 1.5, 0.95
_MEMBER_BUDGET, _FIRST_MEMBERS = 150, (2.0, 8.0)
_DESCENT_BUDGET, _DESCENT_BUDGET_A_VARIABLE = 100, 10
_RECORD_BUDGETS, _MOST_RECORD_PATIENCE = 10, 1e4  # a walker may hope for a tenth of what is left
_HOME = 0.1  # of the distance from the parent at which the walker set out
_FADING, _LEAST_CHANCE = 0.99, 0.05  # in the choice between the descent and the line search
_VOTE = 0.2  # of a descent, on whether the rows are rough

# Chosen on NIST's fits.
_BY_DECADES = 0.25, 0.5  # the chance, and that once the best point lies in the low decades
_SCATTER_BY_DECADES = 0.6  # the chance that such a hop is a fresh start
_NEAR_GUESS = 0.5


class Walker(Record):
    phase: int = IDLE
    rows: int = 0  # in the batch
    n: int = 0  # variables
    parent: int = 0
    parent_rank: int = 0
    by_line: bool = False
    is_fresh: bool = False  # whether its start owes nothing to a minimum
    measures: bool = False  # whether its start is where the box says little of the scale
    adapts: bool = False  # whether its step had the size `sigma`
    step: float = 0.0
    cost: int = 0
    home: float = 0.0  # this near to its parent, it is only sliding back


class Tally(Record):
    """Fading sums."""

    wins: float = 1.0
    cost: float = 100.0  # in evaluations


class Style(Record):
    """With rows, a descent is so much stronger that it pays to hop further, and let it finish."""

    scatter: float  # the chance of a uniform start, beside the moves' own
    shortest_kick: float
    takes_short_steps: bool  # and line searches
    patience: float  # see `Descent`
    walker_budget: float  # of the hops' whole share, for each that walks side by side

    # The host sets these.
    left: float = 0.0  # evaluations that the hops can expect
    pace: int = 0  # how many may walk at once
    greed: float = 0.0  # the chance to start from the leader

    sigma: float = _FIRST_SIGMA  # of a step from the leader


def _style(rows: RowShape) -> Style:
    if rows.kind:  # chosen on the odd-numbered G problems, and on some of NIST's fits
        return Style(
            scatter=0.5,
            shortest_kick=0.05,
            takes_short_steps=False,
            patience=100,
            walker_budget=300,
        )
    return Style(
        scatter=0, shortest_kick=3e-3, takes_short_steps=True, patience=30, walker_budget=30
    )


class Hops(NamedTuple):
    p: Style
    minima: minima.Minima
    local: Sequence[Tally]  # for the descent and for the line search
    walkers: Sequence[Walker]
    at: EvaluatedPoints  # where each walker is
    variables: np.ndarray  # the group that each walks in
    descents: descent.Descents
    lines: golden.Lines


def most_walkers(dim: int, rows: RowShape) -> int:
    return min(32 if dim <= 16 else 16, methods.most_descents(rows, dim))


def allocate(dim: int, rows: RowShape) -> Hops:
    count = most_walkers(dim, rows)
    return Hops(
        _style(rows),
        minima.allocate(dim),
        repeated(Tally(), 2),
        repeated(Walker(), count),
        allocate_points(count, dim),
        np.zeros((count, dim), np.int64),
        methods.allocate(count, dim, rows),
        golden.allocate(count, dim),
    )


@routine
def ask(state: State, hops: Hops, groups: Groups, start: guess.Guess, first: int) -> int:
    members, row = hops.minima, first
    if members.p.wanted == 0.0:
        wanted = hops.p.left / (_MEMBER_BUDGET * state.run.dim)
        members.p.wanted = min(max(wanted, _FIRST_MEMBERS[0]), _FIRST_MEMBERS[1])
        members.p.begun = 1
        adopt(hops, state.best, 0)
    elif minima.is_stuck(members, state.run.dim):
        minima.start_afresh(members, groups.p.count > 1)  # the leader may be right in some groups
        for walker in hops.walkers:
            walker.phase = IDLE
    for k, walker in enumerate(hops.walkers):
        if walker.phase == IDLE and k < hops.p.pace:
            set_out(state, hops, groups, start, k)
        walker.rows = 0
        if walker.phase == DESCENT:
            walker.rows = descent.ask(state, hops.descents, hops.at, k, row)
        elif walker.phase == LINE:
            walker.rows = golden.ask(state, hops.lines, k, row)
        elif walker.phase != IDLE:
            copy_coordinates(state.trials.x, row, hops.at.x, k)
            walker.rows = 1
        row += walker.rows
    return row - first


@routine
def tell(state: State, hops: Hops, groups: Groups, traits: ProblemTraits, row: int) -> None:
    for k, walker in enumerate(hops.walkers):
        walker.cost += walker.rows
        hops.minima.p.idle += walker.rows
        arrived = False
        if walker.phase == START:
            keep(hops.at, k, state.trials, row)
            begin_local_search(state, hops, traits, k)
        elif walker.phase == DESCENT:
            descent.tell(state, hops.descents, hops.at, k, row, walker.rows)
            if hops.descents.p[k].phase == descent.DONE:
                traits.roughness += _VOTE * (hops.descents.p[k].roughness - traits.roughness)
            if walker.rows == 1 and walker.parent != _NEW and hops.at.rank[k] > walker.parent_rank:
                arrived = gap_to_parent(state, hops, k) < walker.home
        elif walker.phase == LINE:
            arrived = not golden.tell(state, hops.lines, hops.at, k, row)
        elif walker.phase == GRAFT:
            keep(hops.at, k, state.trials, row)
            settle(hops, groups, k)
        if arrived or (walker.phase == DESCENT and hops.descents.p[k].phase == descent.DONE):
            arrive(state, hops, groups, k)
        row += walker.rows


@inline
def adopt(hops: Hops, points: Any, k: int) -> None:
    minima.admit(hops.minima, points, k)


@routine
def set_out(state: State, hops: Hops, groups: Groups, start: guess.Guess, k: int) -> None:
    members, walker, rng, p = hops.minima, hops.walkers[k], state.rng, hops.p
    near_guess = start.p.is_narrow and chance(rng) < _NEAR_GUESS
    is_new = near_guess or members.p.begun < int(members.p.wanted) or members.p.size == 0
    first, stop = (0, state.run.dim) if is_new else pick(rng, groups)
    walker.phase, walker.n, walker.cost, spans_decades = START, stop - first, 0, False
    for c in range(walker.n):
        j = hops.variables[k, c] = groups.order[first + c]
        spans_decades |= moves.spans_decades(state.work.box, j)
    by_decades = (
        spans_decades and chance(rng) < _BY_DECADES[int(moves.is_best_in_low_decades(state))]
    )
    walker.measures, walker.parent, walker.by_line = near_guess or by_decades, _NEW, False
    walker.is_fresh = is_new
    if near_guess:
        guess.draw_near(state, start, hops.at.x[k])
        return
    if is_new:
        members.p.begun += 1
        scatter(state, hops.at.x[k], groups.order, by_decades)
        return
    afar = max(p.scatter, _SCATTER_BY_DECADES * by_decades)
    u = 1.0 if afar and chance(rng) < afar else chance(rng)
    walker.is_fresh = u >= _CROSS and walker.n == state.run.dim
    walker.adapts = u < _STEP and p.takes_short_steps
    walker.step = p.sigma if walker.adapts else log_uniform(rng, p.shortest_kick, _LONGEST_KICK)
    from_lead = walker.adapts or chance(rng) < p.greed
    walker.parent = members.p.lead if from_lead else index_below(rng, members.p.size)
    walker.parent_rank = members.rank[walker.parent]
    move(state, hops, k, u, by_decades)
    by_descent, by_line = hops.local[0], hops.local[1]
    odds = (by_line.wins / by_line.cost) / (by_descent.wins / by_descent.cost)
    share = min(max(odds / (1 + odds), _LEAST_CHANCE), 1 - _LEAST_CHANCE)
    walker.by_line = chance(rng) < share and p.takes_short_steps


@inline
def move(state: State, hops: Hops, k: int, u: float, by_decades: bool) -> None:
    members, walker, size = hops.minima, hops.walkers[k], hops.minima.p.size
    x, variables = hops.at.x[k], hops.variables[k, : walker.n]
    copy_coordinates(hops.at.x, k, members.x, walker.parent)
    if u >= _CROSS:
        scatter(state, x, variables, by_decades)
    elif u < _KICK or size < 2:
        share = 1.0 if walker.adapts or chance(state.rng) < 0.5 else 1 / walker.n
        moves.kick(state, x, variables, walker.step, share)
        if by_decades:
            moves.kick_by_decades(state, x, members.x[walker.parent], variables)
    elif u < _DIFFERENCE:
        moves.add_difference(state, x, variables, members.x[:size])
    else:
        donor = (walker.parent + 1 + index_below(state.rng, size - 1)) % size
        moves.cross(state, x, variables, members.x[donor])


@inline
def scatter(state: State, x: np.ndarray, variables: np.ndarray, by_decades: bool) -> None:
    moves.scatter(state, x, variables)
    if by_decades:
        moves.scatter_by_decades(state, x, variables)


@inline
def begin_local_search(state: State, hops: Hops, traits: ProblemTraits, k: int) -> None:
    members, walker, n = hops.minima, hops.walkers[k], hops.walkers[k].n
    variables, is_new = hops.variables[k, :n], walker.parent == _NEW
    rival = math.inf if is_new else feasible_value(members, walker.parent)
    walker.phase = LINE if walker.by_line else DESCENT
    if walker.by_line:
        hops.lines.direction[k] = 0.0
        moves.kick(state, hops.lines.direction[k], variables, walker.step, 1.0)
        golden.begin(hops.lines, hops.at, k, rival)
        return
    descent.begin(state, hops.descents, hops.at, k, variables, traits, walker.measures)
    p = hops.descents.p[k]
    p.allowance = n * (_DESCENT_BUDGET + (0 if is_new else _DESCENT_BUDGET_A_VARIABLE * n))
    p.rival, p.patience = rival, hops.p.patience
    if members.p.size:
        p.record = feasible_value(members, members.p.lead)
        p.record_patience = min(hops.p.left / (_RECORD_BUDGETS * n), _MOST_RECORD_PATIENCE)
    if not is_new:
        is_sure_of_scale = hops.p.takes_short_steps and not walker.measures
        walker.home = (
            _HOME * gap_to_parent(state, hops, k) * (is_sure_of_scale or not walker.is_fresh)
        )


@routine
def arrive(state: State, hops: Hops, groups: Groups, k: int) -> None:
    """The local search has ended."""
    members, walker, rank = hops.minima, hops.walkers[k], hops.at.rank[k]
    walker.phase = IDLE
    if walker.is_fresh and members.p.size:
        minima.count_return(state, members, hops.variables[k, : walker.n], hops.at, k)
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
def learn(hops: Hops, walker: Walker, won: bool) -> None:
    """Which local search wins more for its evaluations, and how far to step from the leader."""
    tally, p = hops.local[walker.by_line], hops.p
    tally.wins = _FADING * tally.wins + won + 1e-3  # never zero, so that each keeps a chance
    tally.cost = _FADING * tally.cost + walker.cost
    if walker.adapts:
        longer = _SIGMA_UP * walker.step
        p.sigma = longer if won and longer > p.sigma else _SIGMA_DOWN * p.sigma
        p.sigma = p.sigma if _SIGMA_RANGE[0] < p.sigma < _SIGMA_RANGE[1] else _RENEWED_SIGMA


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
    copy_coordinates(spare, k, hops.at.x, k)
    copy_coordinates(hops.at.x, k, hops.minima.x, onto)
    for j in hops.variables[k, : walker.n]:
        hops.at.x[k, j] = spare[k, j]
    walker.phase, walker.parent = GRAFT, onto


@inline
def gap_to_parent(state: State, hops: Hops, k: int) -> float:
    walker = hops.walkers[k]
    variables = hops.variables[k, : walker.n]
    return gap(state.work.box, variables, hops.at.x[k], hops.minima.x[walker.parent])
