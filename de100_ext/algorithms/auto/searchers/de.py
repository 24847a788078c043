"""Differential evolution: whole runs of L-SRTDE and of L-SHADE.

The two take turns. A run is three times as long as the one before, and the last takes what is left.
"""

import math
from typing import NamedTuple

from ...._compiled.jit import inline, routine
from ...._compiled.random import index_below
from ...._engine import nested
from ...._engine.options import SMALLEST_USEFUL_SIZE
from ...._engine.ranking import worst_of
from ...._engine.records import Record
from ...._engine.state import CR, F, Shape, State
from ...._engine.state import allocate as allocate_state
from ... import lshade, lsrtde
from ...common import discrete
from ...common.points import LAST_BITS, feasible_value, is_far_behind
from ...common.ranges import redraw
from ...common.scalars import chance
from ...common.traits import ProblemTraits
from ...descent import methods
from ..findings import Findings, minima
from ..findings.grouping import has_groups
from ..interface import Room, Setting, Turn

_ask_shade, _tell_shade = nested.nested_steps(lshade.LSHADE)
_ask_srtde, _tell_srtde = nested.nested_steps(lsrtde.LSRTDE)

# Chosen on the odd-numbered functions of BBOB and CEC2017.
_FEWEST_GENERATIONS = 40
_FEW_VARIABLES = 3  # up to these, L-SHADE goes first
_FIRST_RUN = 10_000.0  # evaluations for each variable
_SHADE_EVALS, _SRTDE_EVALS = 220, 150  # of a run, for each initial member

# Chosen on the tuning half of benchmarks/mixed.py. Otherwise a trial keeps its parent's option.
_DONORS_OPTION, _ANY_OPTION = 0.7, 0.15


class Schedule(Record):
    running: bool = False
    runs: int = 0
    length: float  # of the next run, in evaluations
    limit: float = 0.0  # of this one
    by_shade: bool = False
    best_before: float = math.inf  # the best feasible value when this run began


class Evolution(NamedTuple):
    schedule: Schedule
    inner: State  # of the nested algorithm
    shade: lshade.History
    srtde: lsrtde.LSRTDEState


def most_members(setting: Setting) -> int:
    dim = setting.dim
    return min(20 * dim, 1000, max(100, 300_000 // dim), methods.largest_population(setting.rows))


def room(setting: Setting) -> Room:
    return Room(most_members(setting), 8 * most_members(setting))


def allocate(setting: Setting) -> Evolution:
    dim, size = setting.dim, most_members(setting)
    for_shade = lshade.LShadeOptions(pop_size=size, terminal_value=False)
    for_srtde = lsrtde.LSRTDEOptions(pop_size=size)
    shade_shape, srtde_shape = lshade.plan(for_shade, dim, 1), lsrtde.plan(for_srtde, dim, 1)
    return Evolution(
        Schedule(length=_FIRST_RUN * dim),
        allocate_state(Shape(size, srtde_shape.controls, shade_shape.archive), dim),
        lshade.start(for_shade, shade_shape, dim),
        lsrtde.start(for_srtde, srtde_shape, dim),
    )


@routine
def ask(state: State, own: Evolution, findings: Findings, turn: Turn) -> int:
    inner = own.inner
    if not own.schedule.running:
        begin_run(state, own, findings.traits, turn.evals_left)
    if own.schedule.by_shade:
        count = _ask_shade(inner, own.shade, state, turn.first)
    else:
        count = _ask_srtde(inner, own.srtde, state, turn.first)
    if state.run.has_integers and inner.run.seeded:
        choose_options(state, inner, turn.first, count)
    for control in (F, CR):  # for those who watch: the other searchers have neither
        total = 0.0
        for i in range(count):
            total += inner.trials.controls[control, i]
        state.trials.controls[control] = total / count
    return count


@routine
def choose_options(state: State, inner: State, first: int, count: int) -> None:
    """A difference of labels means nothing, so a category that has moved is chosen again."""
    box, pop, rng, size = state.work.box, inner.pop, state.rng, inner.run.size
    for i in range(count):
        x, a, b = state.trials.x[first + i], index_below(rng, size), index_below(rng, size)
        donor = b if pop.rank[b] < pop.rank[a] else a
        for j in range(state.run.dim):
            if discrete.is_category(box, j) and x[j] != pop.x[i, j]:
                u = chance(rng)
                x[j] = pop.x[donor if u < _DONORS_OPTION else i, j]
                if u > 1 - _ANY_OPTION:
                    redraw(state, x, j)


@routine
def tell(state: State, own: Evolution, findings: Findings, turn: Turn) -> None:
    """A run that ends on the best point, or may be best in some group, gives it to the hops."""
    schedule, inner, run = own.schedule, own.inner, own.inner.run
    if schedule.by_shade:
        _tell_shade(inner, own.shade, state, turn.first)
    else:
        _tell_srtde(inner, own.srtde, state, turn.first)
    run.max_evals = int(min(schedule.limit, run.n_evals + turn.evals_left))  # only an estimate
    worst, f = worst_of(inner.pop.rank, 0, run.size), feasible_value(inner.best, 0)
    flat = inner.pop.rank[worst] <= inner.best.rank[0] + LAST_BITS
    behind = is_far_behind(state, f, feasible_value(inner.pop, worst))
    schedule.running = run.n_evals < run.max_evals and not (flat or behind)
    is_of_use = inner.best.rank[0] <= state.best.rank[0] or has_groups(findings.grouping)
    if is_of_use and not schedule.running:
        minima.admit(findings.minima, inner.best, 0)


@routine
def begin_run(state: State, own: Evolution, traits: ProblemTraits, left: float) -> None:
    """`left` is the evaluations that all further runs can expect."""
    schedule, dim = own.schedule, state.run.dim
    schedule.limit = 2 * schedule.length if left < 2 * schedule.length else schedule.length
    is_shades_turn = schedule.runs % 2 == (dim > _FEW_VARIABLES)
    by_shade = is_shades_turn or traits.is_random or traits.constrained or state.run.has_integers
    evals = min(left, schedule.limit)
    size = evals / (_SHADE_EVALS if by_shade else _SRTDE_EVALS)
    size *= 2 if state.run.has_integers else 1  # there are fewer digits to find
    size = max(size, SMALLEST_USEFUL_SIZE, min(evals / _FEWEST_GENERATIONS, 2 * dim + 10))
    members = int(min(size, len(own.inner.trials.x)))
    schedule.running, schedule.by_shade, schedule.runs = True, by_shade, schedule.runs + 1
    schedule.best_before = feasible_value(state.best, 0)
    schedule.length = min(3 * schedule.length, 2.0**60)
    nested.restart(own.inner, state, members, int(evals) + 1)
    lshade.restart(own.shade, members)
    lsrtde.restart(own.srtde, members)


@inline
def usual_batch(own: Evolution) -> int:
    return own.inner.run.size if own.schedule.running else len(own.inner.trials.x) // 2
