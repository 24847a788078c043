"""Each step of the searchers' interface, for all of them or for the one with the number k."""

import inspect
from collections import namedtuple
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._compiled.handle import field_reader
from ..._compiled.jit import CHECKED, inline
from ..._engine.state import State
from .findings import Findings
from .interface import Room, Setting, Turn
from .roster import NAMES, SEARCHERS

_States = namedtuple("_States", NAMES)  # type: ignore[misc]
_Step = Callable[[int, State, Any, Findings, Turn], Any]


def rooms(setting: Setting) -> list[Room]:
    return [searcher.room(setting) for searcher in SEARCHERS]


def allocate(setting: Setting) -> Any:
    return _States(*(searcher.allocate(setting) for searcher in SEARCHERS))


def _chain(steps: list[Any], number: int = 0) -> _Step:
    """A compiled `if k == 0: … elif k == 1: …`, as each searcher's state has its own type."""
    if number == len(steps):
        return _nobody
    step, own_of, rest = steps[number], field_reader(NAMES[number]), _chain(steps, number + 1)

    @inline
    def link(k: int, state: State, states: Any, findings: Findings, turn: Turn) -> Any:
        if k == number:
            return step(state, own_of(states), findings, turn) or 0
        return rest(k, state, states, findings, turn)

    return link


@inline
def _nobody(k: int, state: State, states: Any, findings: Findings, turn: Turn) -> int:
    if CHECKED:
        raise AssertionError("there is no searcher of this number")
    return 0


def _compiled(step: str) -> list[Any]:
    """This step of each searcher. Numba's own error for a plain function would not name it."""
    steps = [getattr(searcher, step) for searcher in SEARCHERS]
    for name, each in zip(NAMES, steps, strict=True):
        if inspect.isfunction(each):
            raise TypeError(f"the searcher {name} needs @routine or @inline on its {step}")
    return steps


def _with_contract(name: str, ask: Any) -> Any:
    too_many = f"the searcher {name} has asked for more points than its room"
    intruded = f"the searcher {name} has written to what is not its own"

    @inline
    def checked(state: State, own: Any, findings: Findings, turn: Turn) -> int:
        before = _checksum(state, turn)
        count = ask(state, own, findings, turn)
        assert 0 <= count <= turn.room, too_many
        assert _checksum(state, turn) == before, intruded
        return count

    return checked if CHECKED else ask


@inline
def _checksum(state: State, turn: Turn) -> int:
    """A sum over the bits of the batch before this turn, of the best point, and of the box."""
    total = turn.first + turn.room + turn.used + state.run.n_evals + state.best.rank[0]
    for points in state.trials.x[: turn.first], state.best.x, state.work.box:
        for number in points.flat:
            total ^= np.float64(number).view(np.int64)
    return total


ask = _chain(list(map(_with_contract, NAMES, _compiled("ask"))))
tell = _chain(_compiled("tell"))
