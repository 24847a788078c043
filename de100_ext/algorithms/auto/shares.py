"""How much of the budget each searcher gets, from what is left and what has been found.

Budgets are in evaluations for each variable. Unless a comment says otherwise, the numbers were
chosen on the odd-numbered functions of BBOB and CEC2017, and on CEC2019.
"""

import math
from typing import Any

from ..._compiled.jit import inline, routine
from ..._engine.budget import evals_ahead, gens_ahead
from ..._engine.records import Record
from ..._engine.state import State
from ..searchers import cma_run, evolution, finish, groups, moves, surrogate, traits
from .turns import CMA, DE, DESCENT, GROUPS, HOP, PROBES

# The weights of hop, CMA-ES and DE, and the share of the budget by which DE is to be done.
_SHORT = 0.02, 0.35, 0.0, 0.88  # too short for DE to converge
_FEW_VARIABLES = 0.02, 0.35, 4.0, 0.88  # there it can; chosen on classic functions with many minima
_USUAL = 0.15, 0.35, 0.5, 0.88
_LONG = 0.6, 0.2, 0.2, 0.88  # the others have had their chance, and hops go on gaining
_NOISY = 0.0, 0.1, 0.9, 1.0
_INTEGER = 0.15, 0.05, 0.8, 0.97
_ROUGH_CONSTRAINTS = 0.02, 0.1, 0.88, 0.99
_SHORT_WITH_ROWS = 0.95, 0.05, 0.0, 0.9  # these two were chosen on the odd-numbered G problems
_WITH_ROWS = 0.3, 0.05, 0.65, 0.9
_SHORT_UP_TO, _SHORT_WITH_ROWS_UP_TO, _LONG_FROM = 2000, 1000, 30_000
_FEW, _FEW_FROM = 3, 200
_ROUGH = 0.45  # of `ProblemTraits.roughness`

_HOP_WITH_GROUPS, _LEAST_HOP_WITH_GROUPS = 6.0, 0.9  # a factor, and a weight
_HOP_BY_DECADES, _DE_BY_DECADES = 1.5, 0.3  # a weight, and a factor; chosen on NIST's fits
_LEADING_CMA = 2.0  # times its weight
_MOST_DE, _SHORTEST_DE = 0.97, 60  # a share, and a budget
_MOST_FOR_GROUPS = 0.04  # of the whole budget
_BATCH = 20  # evaluations for each variable that a batch is worth, under a limit on batches
_MOST_LEAST_SAMPLES, _GENERATIONS_A_VARIABLE = 24.0, 40  # of CMA-ES
_LEAST_GREED = 0.2

# The descent's share, beside a sum of 1 for the other searches.
_OPENING, _LEADING, _CLOSING, _ASIDE, _UNSURE = 30.0, 3.0, 20.0, 0.3, 0.1
_OPENING_SHARE, _OPENING_UP_TO = 0.6, 300
_CLOSING_SHARES, _CLOSING_BUDGET = (0.01, 0.2), 30.0
_CLOSING_SHARE_OF_BATCHES, _CLOSING_BATCHES = 0.25, 30
_LAST_DIGITS = 1e-6  # a relative gain; these can wait for the end
_FIRST_PAUSE = 100  # it starts again whenever the run has doubled, and from this budget on

MODEL = -2  # for `left_out`: it is no searcher of its own


class Plan(Record):
    left_out: int
    batch_size: int
    total: float = 0.0  # evaluations that the run can expect
    left: float = 0.0  # of those
    by_batches: bool = False  # whether batches are scarcer than evaluations
    has_converged: bool = False  # as `tol` asks, but for the last descent
    next_descent: int = 0  # the evaluation from which the descent may start again
    de_left: float = 0.0  # evaluations that it can still expect
    use_lshade: bool = False
    use_model: bool = False


@routine
def divide(state: State, own: Any) -> None:
    p, turns, found = own.plan, own.turns, own.traits
    look_ahead(state, p)
    divide_among_searches(state, own)
    set_up_searches(state, own)
    turns[DESCENT].share = share_of_descent(state, own)
    turns[PROBES].share = not found.probed
    can_group = not (found.noisy or found.constrained) and own.groups.p.phase != groups.DONE
    is_cheap = max(turns[GROUPS].used, 4 * state.run.dim) < _MOST_FOR_GROUPS * p.total
    turns[GROUPS].share = can_group and is_cheap and found.probed and p.left_out != GROUPS
    if not found.probed or finish.is_measuring_guess(state, own.finish):
        turns[HOP].share = turns[CMA].share = turns[DE].share = 0.0  # their settings may be wrong
    elif turns[GROUPS].share and own.groups.p.phase != groups.PAIRS:
        turns[HOP].share = 0.0


@inline
def look_ahead(state: State, p: Plan) -> None:
    run = state.run
    by_evals, by_batches = evals_ahead(run), gens_ahead(run) * _BATCH * max(run.dim, 2)
    p.left, p.by_batches = min(by_evals, by_batches), by_batches < by_evals
    p.total = p.left + (run.n_evals - run.start_evals)


@inline
def has_smooth_rows(state: State, own: Any) -> bool:
    is_smooth = not traits.has_noise(own.traits) and own.traits.roughness < _ROUGH
    return is_smooth and own.traits.has_continuous and state.work.rows.shape[1] > 0


@inline
def weights(state: State, own: Any) -> tuple[float, float, float, float]:
    """Differences mislead under noise, rough constraints and integers, so DE gets most there."""
    budget = own.plan.total / state.run.dim
    if own.traits.noisy:
        return _NOISY
    if has_smooth_rows(state, own):
        is_short = budget <= _SHORT_WITH_ROWS_UP_TO and not state.run.has_integers
        return _SHORT_WITH_ROWS if is_short else _WITH_ROWS
    if own.traits.constrained:
        return _ROUGH_CONSTRAINTS
    if budget >= _LONG_FROM:
        return _LONG
    if state.run.has_integers:
        return _INTEGER
    if budget > _SHORT_UP_TO or own.plan.by_batches:
        return _USUAL
    return _FEW_VARIABLES if state.run.dim <= _FEW and budget >= _FEW_FROM else _SHORT


@inline
def divide_among_searches(state: State, own: Any) -> None:
    p, turns, dim = own.plan, own.turns, state.run.dim
    hop, cma, de, de_end = weights(state, own)
    is_plain = not (own.traits.noisy or own.traits.constrained)
    if is_plain and (own.finish.guess.p.is_narrow or moves.is_best_in_low_decades(state)):
        hop, de = max(hop, _HOP_BY_DECADES), de * _DE_BY_DECADES
    if own.groups.p.count > 1:
        many = min(max(dim / 10 - 1, 1.0), 2.0)  # one trial of DE works on all groups at once
        hop, cma, de = max(hop * _HOP_WITH_GROUPS, _LEAST_HOP_WITH_GROUPS), cma / many, de * many
    hop *= p.left_out != HOP
    cma *= p.left_out != CMA or hop == 0.0
    de = min(de / (hop + cma + de) / de_end, _MOST_DE) * (p.left_out != DE)
    p.de_left = de * (p.left - (1 - de_end) * p.total)
    if p.by_batches:
        p.de_left = de_end * gens_ahead(state.run) * evolution.usual_batch(own.de) * (de > 0.0)
    if p.de_left < _SHORTEST_DE * dim and not own.de.p.running:
        de = 0.0
    if own.cma.p.running and cma_run.is_leading(state, own.cma):
        cma *= _LEADING_CMA
    hop, cma = (1 - de) * hop / (hop + cma), (1 - de) * cma / (hop + cma)
    turns[HOP].share, turns[CMA].share, turns[DE].share = hop, cma, de


@inline
def set_up_searches(state: State, own: Any) -> None:
    """What follows from their shares."""
    p, hops, dim, spent = own.plan, own.hops.p, state.run.dim, 1 - own.plan.left / own.plan.total
    hop = own.turns[HOP].share
    walkers = hop * p.total * math.sqrt(own.groups.p.count) / (hops.walker_budget * dim)
    hops.pace = 1 + int(min(max(walkers, 2 * hop * p.batch_size / dim), len(own.hops.walkers)))
    hops.left, hops.greed = hop * p.left, _LEAST_GREED + spent * spent

    least = p.total / (_GENERATIONS_A_VARIABLE * dim)
    own.bipop.least = int(_MOST_LEAST_SAMPLES if p.by_batches else min(least, _MOST_LEAST_SAMPLES))
    own.bipop.left = own.turns[CMA].share * p.left
    p.use_model = surrogate.is_affordable(dim, p.total) and p.left_out != MODEL
    p.use_model &= not own.traits.constrained
    p.use_lshade = own.traits.noisy or own.traits.constrained or state.run.has_integers


@inline
def share_of_descent(state: State, own: Any) -> float:
    p, run = own.plan, state.run
    last = min(_CLOSING_SHARES[1] * p.total, _CLOSING_BUDGET * run.dim)
    closing = p.has_converged or p.left < max(_CLOSING_SHARES[0] * p.total, last)
    closing |= gens_ahead(run) < min(_CLOSING_SHARE_OF_BATCHES * run.n_gen, _CLOSING_BATCHES)
    if (closing or run.n_evals >= p.next_descent) and p.left_out != DESCENT:
        finish.descend(state, own.finish, own.traits)
        p.next_descent = 2 * max(run.n_evals, _FIRST_PAUSE * run.dim)
    is_sure = not p.use_lshade or has_smooth_rows(state, own)
    first_part = min(_OPENING_SHARE * p.total, _OPENING_UP_TO * run.dim)
    opening = is_sure and own.turns[DESCENT].used < first_part
    if traits.has_noise(own.traits):
        finish.give_up(own.finish)
    elif closing or not opening:
        finish.give_up_if_overtaken(state, own.finish)
    if not finish.is_descending(own.finish):
        return 0.0
    is_leading = finish.is_near_best(state, own.finish)
    if closing and is_leading:
        return _CLOSING
    if not is_sure:
        return _UNSURE
    descent = own.finish.descent.p[0]
    if descent.stage > 0 and descent.gain < _LAST_DIGITS * descent.size:
        return _ASIDE
    return _OPENING if opening else _LEADING if is_leading else _ASIDE
