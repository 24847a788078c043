"""How much of the budget each searcher gets, from what is left and what has been found.

The numbers were chosen on the odd-numbered functions of BBOB and CEC2017, and on CEC2019.
"""

import math
from typing import Any

from ..._compiled.jit import inline, routine
from ..._engine.budget import evals_ahead, gens_ahead
from ..._engine.convergence import CALLED
from ..._engine.state import Record, State, record
from ..searchers import cma_run, evolution, finish, groups
from .turns import CMA, DE, DESCENT, GROUPS, HOP, PROBES

# The weights of hop, CMA-ES and DE, and the share of the budget by which DE is to be done.
_SHORT = 0.15, 0.35, 0.0, 0.88  # too short for DE to converge
_USUAL = 0.15, 0.35, 0.5, 0.88
_LONG = 0.6, 0.2, 0.2, 0.88  # the others have had their chance, and hops go on gaining
_NOISY = 0.0, 0.1, 0.9, 1.0
_CONSTRAINED = 0.02, 0.1, 0.88, 0.99
_INTEGER = 0.15, 0.05, 0.8, 0.97
_SHORT_UP_TO, _LONG_FROM = 2000, 30_000  # evaluations for each variable
_HOP_WITH_GROUPS = 6.0  # times its weight
_LEADING_CMA = 2.0


def allocate(left_out: int) -> Record:
    return record(
        left_out=left_out,
        total=0.0,  # evaluations that the run can expect
        left=0.0,  # of those
        by_batches=False,  # whether batches are scarcer than evaluations
        next_descent=0,  # the evaluation from which BFGS may start again
        hop_left=0.0,  # evaluations that each can still expect
        cma_left=0.0,
        de_left=0.0,
        walkers=0,
        greed=0.0,
        least_samples=0,
        careful=False,  # whether DE should be L-SHADE
    )


@routine
def divide(state: State, own: Any) -> None:
    p, turns, found = own.plan, own.turns, own.found
    look_ahead(state, p)
    divide_among_searches(state, own)
    turns[DESCENT].share = share_of_descent(state, own)
    turns[PROBES].share = not found.probed
    can_group = not (found.noisy or found.constrained) and own.groups.p.phase != groups.DONE
    is_cheap = max(turns[GROUPS].used, 4 * state.run.dim) < 0.04 * p.total
    turns[GROUPS].share = can_group and is_cheap and found.probed and p.left_out != GROUPS
    if not found.probed:  # a search would begin with the wrong settings
        turns[HOP].share = turns[CMA].share = turns[DE].share = 0.0
    elif turns[GROUPS].share and own.groups.p.phase != groups.PAIRS:
        turns[HOP].share = 0.0


@inline
def look_ahead(state: State, p: Record) -> None:
    run = state.run
    by_evals, by_batches = evals_ahead(run), gens_ahead(run) * 20.0 * max(run.dim, 2)
    p.left, p.by_batches = min(by_evals, by_batches), by_batches < by_evals
    p.total = p.left + (run.n_evals - run.start_evals)


@inline
def weights(state: State, own: Any) -> tuple[float, float, float, float]:
    """Differences mislead under noise, constraints and integers, so DE gets most there."""
    if own.found.noisy:
        return _NOISY
    if own.found.constrained:
        return _CONSTRAINED
    per_variable = own.plan.total / state.run.dim
    if per_variable >= _LONG_FROM:
        return _LONG
    if state.run.has_integers:
        return _INTEGER
    return _SHORT if per_variable <= _SHORT_UP_TO and not own.plan.by_batches else _USUAL


@inline
def divide_among_searches(state: State, own: Any) -> None:
    p, turns, dim = own.plan, own.turns, state.run.dim
    hop, cma, de, de_end = weights(state, own)
    if own.groups.p.count > 1:
        many = min(max(dim / 10 - 1, 1.0), 2.0)  # one trial of DE works on all groups at once
        hop, cma, de = hop * _HOP_WITH_GROUPS, cma / many, de * many
    hop *= p.left_out != HOP
    cma *= p.left_out != CMA or hop == 0.0
    de = min(de / (hop + cma + de) / de_end, 0.97) * (p.left_out != DE)
    p.de_left = de * (p.left - (1 - de_end) * p.total)
    if p.by_batches:
        p.de_left = de_end * gens_ahead(state.run) * evolution.usual_batch(own.laps) * (de > 0.0)
    if p.de_left < 60 * dim and not own.laps.p.running:
        de = 0.0
    if own.cma.p.running and cma_run.is_leading(state, own.cma):
        cma *= _LEADING_CMA
    hop, cma = (1 - de) * hop / (hop + cma), (1 - de) * cma / (hop + cma)
    turns[HOP].share, turns[CMA].share, turns[DE].share = hop, cma, de

    p.hop_left, p.cma_left = hop * p.left, cma * p.left
    p.walkers = 1 + int(min(hop * p.total * math.sqrt(own.groups.p.count) / (30 * dim), 64.0))
    p.greed = 0.2 + (1 - p.left / p.total) * (1 - p.left / p.total)
    p.least_samples = int(24.0 if p.by_batches else min(p.total / (40 * dim), 24.0))
    p.careful = own.found.noisy or own.found.constrained or state.run.has_integers


@inline
def share_of_descent(state: State, own: Any) -> float:
    """Beside a sum of 1 for the other searches. It starts again whenever the run has doubled."""
    p, run = own.plan, state.run
    closing = p.left < max(0.01 * p.total, min(0.2 * p.total, 30.0 * run.dim))
    closing |= run.finish == CALLED or gens_ahead(run) < min(0.25 * run.n_gen, 30)
    if (closing or run.n_evals >= p.next_descent) and p.left_out != DESCENT:
        finish.descend(state, own.finish, own.found)
        p.next_descent = 2 * max(run.n_evals, 100 * run.dim)
    opening = own.turns[DESCENT].used < min(0.6 * p.total, 300 * run.dim) and not p.careful
    if closing or not opening:
        finish.give_up_if_overtaken(state, own.finish, own.found)
    if not finish.is_descending(own.finish):
        return 0.0
    if closing and finish.is_near_best(state, own.finish):
        return 20.0
    return 3.0 if opening else 0.1 if p.careful else 0.3
