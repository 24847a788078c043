"""Evaluate points again: to see whether they give the same, and if not, to find the truly best.

`repeats.py` probes the best point at the start, whenever the run has tripled, and near its end.
Once its results have differed, the probes run the races of `race.py`.
"""

from typing import NamedTuple

from ....._compiled.jit import inline, routine
from ....._engine.records import Record
from ....._engine.state import State, padded
from ....common.traits import FINEST_SPAN
from ...findings import Findings
from ...findings.contest import is_open
from ...findings.tallies import INCUMBENT, VALUE
from ...interface import Room, Setting, Turn
from . import race, repeats


class Batch(Record):
    challenges: int = 0  # its points at the challenger, which come first


class Probes(NamedTuple):
    repeats: repeats.Repeats
    batch: Batch


def room(setting: Setting) -> Room:
    return Room(race.MOST_POINTS + setting.batch_size)


def allocate(setting: Setting) -> Probes:
    return Probes(repeats.allocate(padded(setting.dim), setting.rows), Batch())


@inline
def is_at_target(state: State) -> bool:
    """Whether the run would stop, if it were sure of its best value."""
    f, run = state.best.f[0], state.run
    return (f <= run.target or f <= run.outer_target) and state.best.violation[0] == 0.0


@inline
def has_hit_to_check(state: State) -> bool:
    return is_at_target(state) and state.run.doubt > 0.0


@inline
def has_work(state: State, own: Probes, findings: Findings) -> bool:
    if has_hit_to_check(state):
        return True
    if not findings.traits.is_random:
        return repeats.is_due(state, own.repeats)
    is_new = findings.contest.tallies.counts[INCUMBENT, VALUE] < race.FEWEST_TRIES
    return is_new or is_open(findings.contest)


@routine
def ask(state: State, own: Probes, findings: Findings, turn: Turn) -> int:
    traits = findings.traits
    if not traits.is_random:
        return repeats.ask(state, own.repeats, turn.first, is_at_target(state), traits.has_ties)
    own.batch.challenges, count = race.ask(state, findings.contest, turn)
    return count


@routine
def tell(state: State, own: Probes, findings: Findings, turn: Turn) -> None:
    traits = findings.traits
    if not traits.is_random:
        traits.probed = True
        have_differed = repeats.tell(state, own.repeats, turn.first, turn.count)
        if not (have_differed or state.run.is_random):
            return
        traits.is_random, traits.span = True, FINEST_SPAN
    race.tell(state, findings.contest, turn, own.batch.challenges, traits)
