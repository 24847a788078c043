"""Evaluate points again: to see whether they give the same, and if not, to find the truly best.

The best point is probed at the start, and whenever the run has tripled. Once its results have
differed, the probes run the races of `race.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from ....._compiled.jit import inline, routine
from ....._compiled.linalg import copy
from ....._engine.records import Record
from ....._engine.state import State
from ....common.ranges import avoid_given_point
from ....common.traits import FINEST_SPAN
from ...findings import Findings
from ...findings.contest import is_open
from ...findings.tallies import INCUMBENT, VALUE
from ...interface import Room, Setting, Turn
from . import race

_REPEATS = 2
_PAUSE = 3  # the run grows by this factor between two probes

# Sums in another order differ by rounding: of the result, or of the terms that cancel in it.
_ROUNDING, _ROUNDING_OF_TERMS = 1e-12, 1e-14


class Schedule(Record):
    next: int = 0  # the evaluation from which the best point is probed again
    challenges: int = 0  # of the points in this batch, those at the challenger: they come first


class Probes(NamedTuple):
    schedule: Schedule
    sizes: (
        np.ndarray
    )  # the largest that a probe has seen, of the value, the violation and each constraint


def room(setting: Setting) -> Room:
    return Room(race.MOST_POINTS + setting.batch_size)


def allocate(setting: Setting) -> Probes:
    rows = setting.rows
    return Probes(Schedule(), np.zeros(2 + (rows.length if rows.kind == "constraints" else 0)))


@inline
def has_work(state: State, own: Probes, findings: Findings) -> bool:
    if not findings.traits.is_random:
        return state.run.n_evals >= own.schedule.next
    may_meet_target = state.best.f[0] <= state.run.target
    is_new = findings.contest.tallies.counts[INCUMBENT, VALUE] < race.FEWEST_TRIES
    return is_open(findings.contest) or may_meet_target or is_new


@routine
def ask(state: State, own: Probes, findings: Findings, turn: Turn) -> int:
    if findings.traits.is_random:
        own.schedule.challenges, count = race.ask(state, findings.contest, turn)
        return count
    for place in range(turn.first, turn.first + _REPEATS):
        copy(state.trials.x[place], state.best.x[0])
        avoid_given_point(state, state.trials.x[place])
    return _REPEATS


@routine
def tell(state: State, own: Probes, findings: Findings, turn: Turn) -> None:
    traits = findings.traits
    if not traits.is_random:
        own.schedule.next, traits.probed = _PAUSE * state.run.n_evals, True
        if not (state.run.is_random or have_differed(state, own, turn.first)):
            return
        traits.is_random, traits.span = True, FINEST_SPAN
    race.tell(state, findings.contest, turn, own.schedule.challenges)


@inline
def have_differed(state: State, own: Probes, first: int) -> bool:
    """Whether the points at this place and the next gave different results, and are the same."""
    trials, rows, differ = state.trials, state.work.rows, False
    for j in range(len(own.sizes)):
        if j < 2:
            numbers = trials.violation if j else trials.f
            a, b = numbers[first], numbers[first + 1]
        else:
            a, b = rows[first, j - 2], rows[first + 1, j - 2]
        if math.isfinite(a - b) and not (j == 1 and len(own.sizes) > 2):  # the rows say more
            own.sizes[j] = max(own.sizes[j], abs(a))
            differ |= abs(a - b) > _ROUNDING * abs(a) + _ROUNDING_OF_TERMS * own.sizes[j]
    for j in range(state.run.dim):
        differ &= trials.x[first, j] == trials.x[first + 1, j]  # a repair may be random
    return differ
