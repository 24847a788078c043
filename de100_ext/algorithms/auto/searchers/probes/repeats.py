"""Whether the best point gives the same again. Once it has not, the races take over."""

import math
from typing import NamedTuple

import numpy as np

from ....._compiled.jit import inline, routine
from ....._compiled.linalg import copy
from ....._engine.budget import evals_ahead
from ....._engine.ranking import best_of
from ....._engine.records import Record
from ....._engine.state import RowShape, State
from ....common.ranges import avoid_given_point
from ....common.traits import ProblemTraits

# A count may come again by chance, so a whole number is asked for more often. So is a hit where the
# first sample has ties, as the values may be shares of a count.
_REPEATS, _OF_A_COUNT, _OF_A_COUNT_AT_THE_TARGET = 2, 4, 16
_PAUSE, _PAUSE_AFTER_FAILURE = 3.0, 1.2  # the run grows by such a factor between two probes
_LAST_PROBE = 0.85  # of the budget, which leaves time for the races

# Sums in another order differ by rounding: of the result, or of the terms that cancel in it.
_ROUNDING, _ROUNDING_OF_TERMS = 1e-13, 1e-14
_FINE_ENOUGH = 0.01  # of a target, for such noise not to matter


class Schedule(Record):
    first: int = 0  # the evaluation at which the probes began
    next: int = 0  # the evaluation from which the best point is probed again
    checked: int = -1  # the number of the last best point that has given the same again
    checked_value: float = math.nan  # its value, or NaN if it is infeasible
    unseen: float = 0.0  # noise that would have passed for rounding there
    asked: int = -1  # that of the one that is being probed
    value: float = 0.0  # its value on record, or NaN if that may not be its own
    violation: float = 0.0
    plateau: float = math.nan  # the first sample's best value, if it is shared as a penalty may be
    is_on_plateau: bool = False  # whether that is the last value probed
    is_double: bool = False  # whether any value has had more digits than single precision


class Repeats(NamedTuple):
    schedule: Schedule
    x: np.ndarray
    sizes: np.ndarray  # the largest that were probed: the value, the violation, each constraint


def allocate(width: int, rows: RowShape) -> Repeats:
    constraints = rows.length if rows.kind == "constraints" else 0
    return Repeats(Schedule(), np.zeros(width), np.zeros(2 + constraints))


@inline
def is_due(state: State, own: Repeats) -> bool:
    """A plateau has no noise, so the first best point below it is probed at once."""
    schedule = own.schedule
    has_left_plateau = schedule.is_on_plateau and state.best.f[0] < schedule.plateau
    is_new = schedule.asked != state.best.eval_index[0]
    return state.run.n_evals >= schedule.next or (has_left_plateau and is_new)


@inline
def has_doubts(state: State, own: Repeats, traits: ProblemTraits) -> bool:
    """Whether the best value could be luck, which a probe of its point would show.

    One checked hit is enough: a descent may have found a better point during each check.
    """
    checked, value = own.schedule.checked, own.schedule.checked_value
    if value <= state.run.target or value <= state.run.outer_target:
        return False
    is_suspect = checked < 0 or is_count(state) or traits.span > 0.0
    is_suspect |= traits.has_ties  # the probes may have met a plateau, or have agreed by chance
    for target in state.run.target, state.run.outer_target:
        is_suspect |= own.schedule.unseen > _FINE_ENOUGH * abs(target)
    return is_suspect and checked != state.best.eval_index[0]


@inline
def is_count(state: State) -> bool:
    return abs(state.best.f[0]) < 1e9 and state.best.f[0] == int(state.best.f[0])


@inline
def ask(state: State, own: Repeats, first: int, is_at_target: bool, has_ties: bool) -> int:
    schedule, best = own.schedule, state.best
    schedule.asked = best.eval_index[0]
    schedule.value, schedule.violation = best.f[0], best.violation[0]
    if schedule.checked < 0 or schedule.asked < state.run.given:  # the record may not be this run's
        schedule.value = schedule.violation = math.nan
    schedule.first = schedule.first or state.run.n_evals
    if schedule.asked < schedule.first:  # the searchers start afresh when the constraints change
        schedule.violation = math.nan
    copy(own.x, best.x[0])
    avoid_given_point(state, own.x)
    count = _OF_A_COUNT if is_at_target and has_ties else _REPEATS
    if is_count(state):
        count = _OF_A_COUNT_AT_THE_TARGET if is_at_target else _OF_A_COUNT
    for place in range(first, first + count):
        copy(state.trials.x[place], own.x)
    return count


@inline
def tell(state: State, own: Repeats, first: int, count: int) -> bool:
    """Return whether the results have differed."""
    schedule, trials, run = own.schedule, state.trials, state.run
    is_same, compared, differ = True, 0, False
    if schedule.checked < 0:
        schedule.plateau = shared_best(state)
    for value in state.pop.f[: run.size]:
        schedule.is_double |= math.isfinite(value) and np.float32(value) != value
    for j in range(run.dim):  # a repair may have moved it, and even at random
        is_same &= trials.x[first, j] == own.x[j]
        for place in range(first + 1, first + count):
            count = count if trials.x[place, j] == trials.x[first, j] else 0
    for j in range(len(own.sizes)):
        known = (schedule.violation if j else schedule.value) if j < 2 and is_same else math.nan
        for place in range(first, first + count):
            number = result_of(state, place, j)
            if math.isnan(trials.f[place]):  # nothing that a failed call gives is reliable
                continue
            if math.isfinite(number - known):
                compared += j == 0 or trials.violation[place] > 0.0
                differ |= are_apart(own, j, known, number)
            compared += j == 0 and number == known == -math.inf  # it has no finite gap
            known = known if math.isfinite(known) else number
    schedule.is_on_plateau = trials.f[first] == schedule.plateau
    if schedule.is_on_plateau:  # its height says nothing of other values' terms
        own.sizes[0] = 0.0
    if compared or not count:
        size = abs(trials.f[first]) if math.isfinite(trials.f[first]) else 0.0
        schedule.checked, schedule.unseen = schedule.asked, _ROUNDING * size
        schedule.checked_value = trials.f[first] if trials.violation[first] == 0.0 else math.nan
    last = _LAST_PROBE * (run.n_evals + evals_ahead(run))
    next_probe = (_PAUSE if compared or not count else _PAUSE_AFTER_FAILURE) * run.n_evals
    schedule.next = int(min(next_probe, last) if run.n_evals < _LAST_PROBE * last else next_probe)
    return differ


@inline
def shared_best(state: State) -> float:
    """The population's best value if another point has it too, or else NaN."""
    best, count = state.pop.f[best_of(state.pop.rank, 0, state.run.size)], 0
    for value in state.pop.f[: state.run.size]:
        count += value == best
    return best if count > 1 else math.nan


@inline
def result_of(state: State, place: int, j: int) -> float:
    """The value for j = 0, the violation for 1, and then each constraint."""
    if j >= 2:
        return state.work.rows[place, j - 2]
    return state.trials.violation[place] if j else state.trials.f[place]


@routine
def are_apart(own: Repeats, j: int, a: float, b: float) -> bool:
    """Whether two results differ by more than rounding.

    The terms of a value may be as large as any value has been. That hides real noise in a wide box,
    so it counts only where the difference has as few bits as is left when such terms cancel. In
    single precision, every difference has few bits.
    """
    size = own.sizes[j] = max(own.sizes[j], abs(a))
    gap, least = abs(a - b), _ROUNDING_OF_TERMS * _ROUNDING_OF_TERMS * size
    terms = math.sqrt(size) * math.sqrt(abs(a) + least)  # as in a sum of squares
    has_cancelled = np.float32(gap) == gap and own.schedule.is_double
    if j > 0 or (has_cancelled and gap != int(min(gap, 1e9))):
        terms = size
    return gap > _ROUNDING * abs(a) + _ROUNDING_OF_TERMS * terms
