"""Descend from the best point: at the start, whenever the run has doubled, and at the end."""

from typing import NamedTuple

from ...._checks import NO_LIMIT
from ...._compiled.jit import inline
from ...._engine.records import Record
from ...._engine.state import State
from ...descent import from_best, loop
from ..findings import Findings, minima
from ..interface import Room, Setting, Turn
from ..policy import Period

# Chosen on the odd-numbered functions of BBOB and CEC2017, and on CEC2019.
_FIRST_PAUSE = 100  # evaluations for each variable: a younger run counts as this old
_LAST_DIGITS = 1e-6  # a relative gain
_IDLE = 2  # iterations whose gain is lost in the rounding


class Pause(Record):
    until: int = 0  # the evaluation from which a descent may begin again


class Descents(NamedTuple):
    pause: Pause
    from_best: from_best.FromBest


def room(setting: Setting) -> Room:
    points = loop.most_points(setting.dim)
    return Room(points, points)


def allocate(setting: Setting) -> Descents:
    return Descents(Pause(), from_best.allocate(setting.dim, setting.rows))


@inline
def ask(state: State, own: Descents, findings: Findings, turn: Turn) -> int:
    loop.look_ahead_if_idle(own.from_best.descent.progress, turn.batch_size)
    return loop.ask(state, own.from_best.descent, turn.first)


@inline
def tell(state: State, own: Descents, findings: Findings, turn: Turn) -> None:
    from_best.tell(state, own.from_best, findings.traits, findings.guess, turn.first, turn.count)
    if not is_descending(own):
        minima.admit(findings.minima, own.from_best.descent.at, 0)


@inline
def begin_or_end(state: State, own: Descents, findings: Findings, period: Period) -> None:
    """`auto` calls this before it asks the policy, which gives a turn only to a running descent."""
    run = state.run
    if period.is_closing or run.n_evals >= own.pause.until:
        from_best.begin_if_new(state, own.from_best, findings.traits)
        own.pause.until = 2 * max(run.n_evals, _FIRST_PAUSE * run.dim)
    if period.is_closing and findings.traits.is_random:  # it averages its steps to the end
        own.from_best.descent.limits.idle = NO_LIMIT
    if period.is_closing or not period.is_opening:
        from_best.end_if_overtaken(state, own.from_best, findings.guess)


@inline
def is_descending(own: Descents) -> bool:
    return from_best.is_descending(own.from_best)


@inline
def has_made_steps(own: Descents) -> bool:
    """Whether a descent is under way, and has left its start."""
    return is_descending(own) and own.from_best.descent.progress.iterations > 0


@inline
def has_best(state: State, own: Descents, findings: Findings) -> bool:
    return from_best.is_near_best(state, own.from_best, findings.guess)


@inline
def is_at_last_digits(own: Descents) -> bool:
    progress = own.from_best.descent.progress
    if progress.idle >= _IDLE and not own.from_best.descent.noise.is_random:
        return True
    return progress.stage > 0 and progress.gain < _LAST_DIGITS * progress.size
