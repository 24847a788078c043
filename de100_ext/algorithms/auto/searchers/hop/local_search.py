"""A walker's search from its start, by a descent or along one line, and which of them pays."""

import math

from ....._compiled.jit import inline
from ....._compiled.linalg import clear
from ....._engine.state import State
from ....common import discrete
from ....common.points import feasible_value
from ....common.ranges import gap
from ....descent import loop
from ....descent.state import Reason, end, is_running
from ...findings import Findings
from . import golden, moves
from .state import DESCENT, LINE, NO_PARENT, Hops, Trip, Walker

# Chosen on CEC2019, and on the odd-numbered functions of BBOB and CEC2017. Steps are in widths of
# the box, and budgets in evaluations for each variable.
_DESCENT_BUDGET, _DESCENT_BUDGET_A_VARIABLE = 100, 10
_HOPES, _MOST_PATIENCE = 10, 1e4  # to beat the leader, a walker may take a tenth of what is left
_HOME = 0.1  # of the distance from the parent at which the walker set out
_VOTE = 0.2  # of a descent, on whether the rows are rough
_FADING, _LEAST_CHANCE = 0.99, 0.05  # in the choice between the descent and the line search
_SIGMA_RANGE, _RENEWED_SIGMA = (1e-9, 0.3), 0.05
_SIGMA_UP, _SIGMA_DOWN = 1.5, 0.95


@inline
def begin(state: State, hops: Hops, findings: Findings, walker: Walker, evals_left: float) -> bool:
    """Begin at the start, which has been evaluated. Return whether there is a search to make."""
    minima, trip, descent, n = findings.minima, walker.trip, walker.descent, walker.trip.n
    group, is_new, limits = walker.variables[:n], trip.parent == NO_PARENT, descent.limits
    rival = math.inf if is_new else feasible_value(minima.points, trip.parent)
    trip.phase = LINE if trip.by_line else DESCENT
    if trip.by_line:
        clear(walker.line.direction, state.run.dim)
        moves.kick(state, walker.line.direction, group, trip.step, 1.0)
        for j in group:
            walker.line.direction[j] *= not discrete.is_discrete(state.work.box, j)
        golden.begin(walker.line, descent.at, rival)
        return True
    loop.begin(state, descent, group, findings.traits, bool(trip.measures))
    limits.allowance = n * (_DESCENT_BUDGET + (0 if is_new else _DESCENT_BUDGET_A_VARIABLE * n))
    limits.rival, limits.patience = rival, hops.style.patience
    if minima.counts.size:
        limits.best_known = feasible_value(minima.points, minima.counts.lead)
        limits.patience_for_best = min(evals_left / (_HOPES * n), _MOST_PATIENCE)
    if not is_new:
        is_sure_of_scale = hops.style.takes_short_steps and not trip.measures
        has_home = is_sure_of_scale or not trip.is_fresh
        trip.home = _HOME * gap_to_parent(state, findings, walker) * has_home
    return is_running(descent.progress)


@inline
def tell_descent(state: State, findings: Findings, walker: Walker, place: int) -> bool:
    """Return whether the descent goes on."""
    trip, progress, traits = walker.trip, walker.descent.progress, findings.traits
    loop.tell(state, walker.descent, traits, place, trip.count)
    if not is_running(progress):
        traits.roughness += _VOTE * (progress.roughness - traits.roughness)
    is_behind = trip.parent != NO_PARENT and walker.descent.at.rank[0] > trip.parent_rank
    if trip.count == 1 and is_behind and gap_to_parent(state, findings, walker) < trip.home:
        end(progress, Reason.SLID_BACK)
    return is_running(progress)


@inline
def gap_to_parent(state: State, findings: Findings, walker: Walker) -> float:
    group, parent = walker.variables[: walker.trip.n], findings.minima.points.x[walker.trip.parent]
    return gap(state.work.box, group, walker.descent.at.x[0], parent)


@inline
def chance_of_line(hops: Hops) -> float:
    odds = (hops.by_line.wins / hops.by_line.cost) / (hops.by_descent.wins / hops.by_descent.cost)
    return min(max(odds / (1 + odds), _LEAST_CHANCE), 1 - _LEAST_CHANCE)


@inline
def learn(hops: Hops, trip: Trip, won: bool) -> None:
    """Note which search wins more for its evaluations, and how far to step from the leader."""
    tally, sigma = hops.by_line if trip.by_line else hops.by_descent, hops.step_size.sigma
    tally.wins = _FADING * tally.wins + won + 1e-3  # never zero, so that each keeps a chance
    tally.cost = _FADING * tally.cost + trip.cost
    if trip.adapts:
        longer = _SIGMA_UP * trip.step
        sigma = longer if won and longer > sigma else _SIGMA_DOWN * sigma
        hops.step_size.sigma = (
            sigma if _SIGMA_RANGE[0] < sigma < _SIGMA_RANGE[1] else _RENEWED_SIGMA
        )
