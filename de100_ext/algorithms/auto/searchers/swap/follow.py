"""Let the continuous variables follow one combination of the discrete ones, by a descent."""

import math

import numpy as np

from ....._compiled.jit import inline, routine
from ....._compiled.linalg import copy
from ....._engine.ranking import INFEASIBLE
from ....._engine.state import State
from ....common.points import feasible_value, is_same_point, keep
from ....common.traits import has_rows
from ....descent import loop
from ....descent.state import Phase, Reason, end, is_running
from ...findings import Findings, visited
from ...interface import Turn
from .pool import MOST_NEIGHBOURS, SETTLED, lead_of
from .state import CHANGES, DESCENT, START, Swaps

# Chosen on the tuning half of benchmarks/mixed.py.
_PATIENCE = 5.0  # see the descent's `Limits`
_ITERATIONS = 30  # of which each takes about two evaluations more than there are variables
_DECIDED = 1e-3  # a gain, as a share of the distance to the rival


@inline
def is_known(state: State, own: Swaps, findings: Findings, x: np.ndarray) -> bool:
    """Whether the combination of x has had a descent in this round."""
    return visited.has(findings.visited, visited.hash_of_combination(state, x) ^ own.search.round)


@routine
def begin(state: State, own: Swaps, findings: Findings, member: int) -> None:
    """With rows, the member is evaluated first: a forecast may have moved it."""
    own.search.member, own.search.phase = member, START
    keep(own.descent.at, 0, own.candidates.points, member)
    if not has_rows(state):
        begin_descent(state, own, findings)


@routine
def begin_descent(state: State, own: Swaps, findings: Findings) -> None:
    """The lead gets a fresh one, so that a model that has gone wrong does not last."""
    search, candidates, descent = own.search, own.candidates, own.descent
    search.phase, search.start_f, limits = DESCENT, descent.at.f[0], descent.limits
    if search.member != lead_of(candidates) and search.has_model and math.isfinite(search.start_f):
        loop.resume(state, descent)
    else:
        loop.begin(state, descent, findings.grouping.order, findings.traits, False)
    search.has_model, limits.rival = False, math.inf
    limits.allowance, limits.patience = _ITERATIONS * (descent.progress.n + 2), _PATIENCE
    for i, stage in enumerate(candidates.stages):
        if stage == SETTLED and i != search.member:
            limits.rival = min(limits.rival, feasible_value(candidates.points, i))
    if not is_running(descent.progress):
        settle(state, own, findings)


@inline
def ask(state: State, own: Swaps, turn: Turn) -> int:
    if own.search.phase == START:
        copy(state.trials.x[turn.first], own.descent.at.x[0])
        return 1
    loop.look_ahead_if_idle(own.descent.progress, turn.batch_size)
    return loop.ask(state, own.descent, turn.first)


@routine
def tell(state: State, own: Swaps, findings: Findings, turn: Turn) -> None:
    descent, progress = own.descent, own.descent.progress
    if own.search.phase == START:
        keep(descent.at, 0, state.trials, turn.first)
        begin_descent(state, own, findings)
        loop.take_base(state, descent, turn.first)
        return
    iterations = progress.iterations
    loop.tell(state, descent, findings.traits, turn.first, turn.count)
    own.search.has_model |= progress.phase == Phase.STEP or progress.stage > 0
    if progress.stage > 0 or (progress.iterations > iterations and is_decided(own)):
        end(progress, Reason.DECIDED)
    if not is_running(progress):
        settle(state, own, findings)


@inline
def is_decided(own: Swaps) -> bool:
    """Whether it is clear which combination is better. The last digits are left to `descent`."""
    at, rival = own.descent.at, own.descent.limits.rival
    distance = abs((rival if rival < math.inf else own.search.start_f) - at.f[0])
    return at.rank[0] < INFEASIBLE and own.descent.progress.gain < _DECIDED * distance


@routine
def settle(state: State, own: Swaps, findings: Findings) -> None:
    candidates, at, i = own.candidates, own.descent.at, own.search.member
    if not is_same_point(candidates.points.x[i], at.x[0]):
        candidates.untried[i] = MOST_NEIGHBOURS
    keep(candidates.points, i, at, 0)
    candidates.stages[i], own.search.phase = SETTLED, CHANGES
    visited.add(findings.visited, candidates.combinations[i] ^ own.search.round)
