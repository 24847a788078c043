"""Differential evolution as a searcher: whole runs of L-SRTDE and of L-SHADE.

The two take turns. A run is three times as long as the one before, and the last takes what is left.
"""

from typing import NamedTuple

from ..._compiled.jit import inline, routine
from ..._engine import nested
from ..._engine.options import SMALLEST_USEFUL_SIZE
from ..._engine.ranking import worst_of
from ..._engine.records import Record
from ..._engine.state import CR, F, Shape, State
from ..._engine.state import allocate as allocate_state
from .. import lshade, lsrtde
from .basics import LAST_BITS, feasible_value, is_far_behind

_ask_shade, _tell_shade = nested.nested_steps(lshade.LSHADE)
_ask_srtde, _tell_srtde = nested.nested_steps(lsrtde.LSRTDE)

# Chosen on the odd-numbered functions of BBOB and CEC2017.
_FEWEST_GENERATIONS = 40
_FEW_VARIABLES = 3  # up to these, L-SHADE goes first
_FIRST_RUN = 10_000.0  # evaluations for each variable
_SHADE_EVALS, _SRTDE_EVALS = 220, 150  # of a run, for each initial member


class Schedule(Record):
    running: bool = False
    runs: int = 0
    length: float  # of the next run, in evaluations
    limit: float = 0.0  # of this one
    by_shade: bool = False


class Evolution(NamedTuple):
    p: Schedule
    member: State
    shade: lshade.History
    srtde: lsrtde.LSRTDEState


def most_members(dim: int) -> int:
    return min(20 * dim, 1000, max(100, 300_000 // dim))


def allocate(dim: int, size: int) -> Evolution:
    for_shade = lshade.LShadeOptions(pop_size=size, terminal_value=False)
    for_srtde = lsrtde.LSRTDEOptions(pop_size=size)
    shade_shape, srtde_shape = lshade.plan(for_shade, dim, 1), lsrtde.plan(for_srtde, dim, 1)
    return Evolution(
        Schedule(length=_FIRST_RUN * dim),
        allocate_state(Shape(size, srtde_shape.controls, shade_shape.archive), dim),
        lshade.start(for_shade, shade_shape, dim),
        lsrtde.start(for_srtde, srtde_shape, dim),
    )


@inline
def usual_batch(de: Evolution) -> int:
    return de.member.run.size if de.p.running else len(de.member.trials.x) // 2


@routine
def begin_run(state: State, de: Evolution, left: float, use_lshade: bool) -> None:
    """`left` is the evaluations that all further runs can expect."""
    p = de.p
    p.limit = 2 * p.length if left < 2 * p.length else p.length
    is_turn = p.runs % 2 == (state.run.dim > _FEW_VARIABLES)
    evals, by_shade = min(left, p.limit), use_lshade or is_turn
    size = evals / (_SHADE_EVALS if by_shade else _SRTDE_EVALS)
    size *= 2 if state.run.has_integers else 1  # there are fewer digits to find
    size = max(size, SMALLEST_USEFUL_SIZE, min(evals / _FEWEST_GENERATIONS, 2 * state.run.dim + 10))
    size = int(min(size, len(de.member.trials.x)))
    p.running, p.by_shade, p.runs = True, by_shade, p.runs + 1
    p.length = min(3 * p.length, 2.0**60)
    nested.restart(de.member, state, size, int(evals) + 1)
    lshade.restart(de.shade, size)
    lsrtde.restart(de.srtde, size)


@routine
def ask(state: State, de: Evolution, first: int) -> int:
    member = de.member
    if de.p.by_shade:
        rows = _ask_shade(member, de.shade, state, first)
    else:
        rows = _ask_srtde(member, de.srtde, state, first)
    for control in (F, CR):  # for those who watch: the other searchers have neither
        state.trials.controls[control] = member.trials.controls[control, :rows].mean()
    return rows


@routine
def tell(state: State, de: Evolution, first: int, left: float) -> None:
    member, run = de.member, de.member.run
    if de.p.by_shade:
        _tell_shade(member, de.shade, state, first)
    else:
        _tell_srtde(member, de.srtde, state, first)
    run.max_evals = int(min(de.p.limit, run.n_evals + left))  # `left` is only an estimate
    worst, f = worst_of(member.pop.rank, 0, run.size), feasible_value(member.best, 0)
    flat = member.pop.rank[worst] <= member.best.rank[0] + LAST_BITS
    behind = is_far_behind(state, f, feasible_value(member.pop, worst))
    de.p.running = run.n_evals < run.max_evals and not (flat or behind)
