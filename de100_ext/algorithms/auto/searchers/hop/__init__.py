"""Differential evolution among local minima: basin hopping with a population.

The ideas are those of Wales and Doye (1997) and of Grosso, Locatelli and Schoen (2007). A walker
leaves a minimum (`departure.py`), searches locally from there (`local_search.py`), and replaces
that minimum if it ends lower (`arrival.py`). Many walk side by side. Where the variables fall into
groups, a hop stays within one, and what it gains is grafted onto the leading minimum too.
"""

import math

from ....._compiled.jit import inline, routine
from ....._compiled.linalg import copy
from ....._engine.state import State
from ....common.points import keep
from ....descent import loop
from ....descent.state import Reason, end
from ...findings import Findings, minima, returns, visited
from ...findings.grouping import has_groups
from ...interface import Turn
from ...outlook import budget_of
from . import arrival, departure, golden, local_search
from .state import DESCENT, GRAFT, IDLE, LINE, START, Hops, Walker, allocate, room

__all__ = ["allocate", "ask", "room", "tell"]

# Chosen on CEC2019, and on the odd-numbered functions of BBOB and CEC2017.
_MINIMUM_BUDGET = 150  # evaluations for each variable, for each of the first minima
_FIRST_MINIMA = 2.0, 8.0
_LEAST_GREED = 0.2  # the chance to start from the leader, which grows through the run


@routine
def ask(state: State, hops: Hops, findings: Findings, turn: Turn) -> int:
    budget, place = budget_of(state.run), turn.first
    renew_minima(state, hops, findings, turn.evals_left)
    evals = turn.planned_share * budget.total * math.sqrt(findings.grouping.size.count)
    for_workers = 2 * turn.planned_share * turn.batch_size / budget.dim
    wanted = evals / (hops.style.walker_budget * budget.dim)
    if returns.are_wanted(state, findings.returns, findings.grouping.order):
        wanted = min(wanted, returns.ENOUGH - 1.0)  # more would only delay the stop
    wanted = max(wanted, for_workers)
    walking = 1 + int(min(wanted, len(hops.walkers)))
    spent = 1 - budget.left / budget.total
    for k in range(len(hops.walkers)):
        walker = hops.walkers[k]
        if walker.trip.phase == IDLE and k < walking:
            departure.set_out(state, hops, findings, walker, _LEAST_GREED + spent * spent)
            if state.run.has_integers:
                visited.claim(state, findings.visited, walker.descent.at.x[0])
        walker.trip.count = ask_walker(state, walker, place)
        place += walker.trip.count
    return place - turn.first


@routine
def tell(state: State, hops: Hops, findings: Findings, turn: Turn) -> None:
    place = turn.first
    for k in range(len(hops.walkers)):
        walker = hops.walkers[k]
        trip, has_arrived = walker.trip, False
        trip.cost += trip.count
        findings.minima.counts.idle += trip.count
        if trip.phase == START:
            keep(walker.descent.at, 0, state.trials, place)
            has_arrived = not local_search.begin(state, hops, findings, walker, turn.evals_left)
        elif trip.phase == DESCENT:
            has_arrived = not local_search.tell_descent(state, findings, walker, place)
        elif trip.phase == LINE:
            has_arrived = not golden.tell(state, walker.line, walker.descent.at, place)
        elif trip.phase == GRAFT:
            keep(walker.descent.at, 0, state.trials, place)
            arrival.settle(state, findings, walker)
        if has_arrived:
            arrival.arrive(state, hops, findings, walker)
        place += trip.count


@inline
def renew_minima(state: State, hops: Hops, findings: Findings, evals_left: float) -> None:
    """Begin with the best point at the first turn, and begin again whenever the hops are stuck."""
    counts = findings.minima.counts
    if counts.wanted == 0.0:
        wanted = evals_left / (_MINIMUM_BUDGET * state.run.dim)
        counts.wanted, counts.begun = min(max(wanted, _FIRST_MINIMA[0]), _FIRST_MINIMA[1]), 1
        minima.admit(findings.minima, state.best, 0)
    elif minima.is_stuck(findings.minima, state.run.dim):
        keep_lead = has_groups(findings.grouping)  # it may be right in some of them
        minima.start_afresh(findings.minima, keep_lead)
        for k in range(len(hops.walkers)):
            hops.walkers[k].trip.phase = IDLE
            end(hops.walkers[k].descent.progress, Reason.DROPPED)


@inline
def ask_walker(state: State, walker: Walker, place: int) -> int:
    if walker.trip.phase == IDLE:
        return 0
    if walker.trip.phase == DESCENT:
        return loop.ask(state, walker.descent, place)
    if walker.trip.phase == LINE:
        golden.ask(state, walker.line, place)
    else:
        copy(state.trials.x[place], walker.descent.at.x[0])
    return 1
