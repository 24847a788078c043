"""Differential evolution in laps, each a whole run of L-SRTDE or of L-SHADE as a member.

The two take turns. A lap is three times as long as the one before, and the last takes what is left.
"""

from typing import NamedTuple

from ..._compiled.jit import inline, routine
from ..._engine import members
from ..._engine.ranking import worst_of
from ..._engine.state import CR, F, Record, Shape, State, record
from ..._engine.state import allocate as allocate_state
from .. import lshade, lsrtde
from .basics import LAST_BITS, feasible_value, is_far_behind

_ask_shade, _tell_shade = members.as_member(lshade.LSHADE)
_ask_srtde, _tell_srtde = members.as_member(lsrtde.LSRTDE)
_FIRST_LAP = 10_000.0  # evaluations for each variable
_SHADE_EVALS, _SRTDE_EVALS = 220, 150  # of a lap, for each initial member


class Laps(NamedTuple):
    p: Record
    member: State
    shade: lshade.History
    srtde: lsrtde.LSRTDEState


def most_members(dim: int) -> int:
    return min(20 * dim, 1000, max(100, 300_000 // dim))


def allocate(dim: int) -> Laps:
    size = most_members(dim)
    for_shade = lshade.LShadeOptions(pop_size=size, terminal_value=False)
    for_srtde = lsrtde.LSRTDEOptions(pop_size=size)
    shade_shape, srtde_shape = lshade.plan(for_shade, dim, 1), lsrtde.plan(for_srtde, dim, 1)
    return Laps(
        record(running=False, laps=0, length=_FIRST_LAP * dim, limit=0.0, by_shade=False),
        allocate_state(Shape(size, srtde_shape.controls, shade_shape.archive), dim),
        lshade.start(for_shade, shade_shape, dim),
        lsrtde.start(for_srtde, srtde_shape, dim),
    )


@inline
def usual_batch(laps: Laps) -> int:
    return laps.member.run.size if laps.p.running else len(laps.member.trials.x) // 2


@routine
def begin_lap(state: State, laps: Laps, left: float, careful: bool) -> None:
    """`left` is the evaluations that all further laps can expect. A careful lap is L-SHADE's."""
    p = laps.p
    p.limit = 2 * p.length if left < 2 * p.length else p.length
    evals, by_shade = min(left, p.limit), careful or p.laps % 2 == 1
    size = evals / (_SHADE_EVALS if by_shade else _SRTDE_EVALS)
    size *= 2 if state.run.has_integers else 1  # there are fewer digits to find
    size = max(size, 8, min(evals / 40, 2 * state.run.dim + 10))
    size = int(min(size, len(laps.member.trials.x)))
    p.running, p.by_shade, p.laps = True, by_shade, p.laps + 1
    p.length = min(3 * p.length, 2.0**60)
    members.restart(laps.member, state, size, int(evals) + 1)
    lshade.restart(laps.shade, size)
    lsrtde.restart(laps.srtde, size)


@routine
def ask(state: State, laps: Laps, first: int) -> int:
    member = laps.member
    if laps.p.by_shade:
        rows = _ask_shade(member, laps.shade, state, first)
    else:
        rows = _ask_srtde(member, laps.srtde, state, first)
    for control in (F, CR):  # for those who watch: the other searchers have neither
        state.trials.controls[control] = member.trials.controls[control, :rows].mean()
    return rows


@routine
def tell(state: State, laps: Laps, first: int, left: float) -> None:
    member, run = laps.member, laps.member.run
    if laps.p.by_shade:
        _tell_shade(member, laps.shade, state, first)
    else:
        _tell_srtde(member, laps.srtde, state, first)
    run.max_evals = int(min(laps.p.limit, run.n_evals + left))  # `left` is only an estimate
    worst, f = worst_of(member.pop.rank, 0, run.size), feasible_value(member.best, 0)
    flat = member.pop.rank[worst] <= member.best.rank[0] + LAST_BITS
    behind = is_far_behind(state, f, feasible_value(member.pop, worst))
    laps.p.running = run.n_evals < run.max_evals and not (flat or behind)
