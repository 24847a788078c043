"""The points that a run with integers has asked for, so that it need not ask for one again.

Only a hash of each is kept. In a long run, new ones take the place of old ones.
`swap` also notes here the combinations that have had a descent, each hashed with its round.
"""

from typing import NamedTuple

import numpy as np

from ...._compiled.jit import inline, routine
from ...._compiled.random import scrambled
from ...._engine.state import State
from ...common import discrete
from ...common.ranges import redraw

_SLOTS, _SLOTS_TRIED = 2**16, 8
_EMPTY = 0
_SHORT_STEPS, _LONGEST_WALK = 20, 40  # after the short ones, each step redraws a variable


class Visited(NamedTuple):
    hashes: np.ndarray


def allocate(has_integers: bool) -> Visited:
    return Visited(np.full(_SLOTS if has_integers else 1, _EMPTY))


@inline
def hash_of_value(j: int, value: float) -> int:
    """A point's hash is the exclusive or of these, so one value is soon changed."""
    return scrambled(scrambled(j + 1) ^ np.float64(value).view(np.int64))  # type: ignore[arg-type]


@routine
def hash_of_combination(state: State, x: np.ndarray) -> int:
    """The hash of the discrete variables alone."""
    box, total = state.work.box, 0
    for j in range(state.run.dim):
        if discrete.is_discrete(box, j):
            total ^= hash_of_value(j, discrete.value_of(box, x, j))
    return total


@routine
def hash_of(state: State, x: np.ndarray) -> int:
    total = hash_of_combination(state, x)
    for j in range(state.run.dim):
        if not discrete.is_discrete(state.work.box, j):
            total ^= hash_of_value(j, x[j])
    return total


@routine
def slot_of(visited: Visited, key: int) -> int:
    """Where this hash is, or else where it would go."""
    for k in range(_SLOTS_TRIED):
        slot = (key + k) & (_SLOTS - 1)
        if visited.hashes[slot] == key or visited.hashes[slot] == _EMPTY:
            return slot
    return key & (_SLOTS - 1)


@inline
def has(visited: Visited, key: int) -> bool:
    return visited.hashes[slot_of(visited, key)] == key


@inline
def add(visited: Visited, key: int) -> None:
    visited.hashes[slot_of(visited, key)] = key


@routine
def add_points(state: State, visited: Visited, points: np.ndarray) -> None:
    for x in points:
        add(visited, hash_of(state, x))


@routine
def claim(state: State, visited: Visited, x: np.ndarray) -> bool:
    """Walk x through its discrete variables until it is new, and add it. Say whether it is.

    Under random noise, every point counts as new.
    """
    key, steps = hash_of(state, x), 0
    while has(visited, key) and not state.run.is_random:
        if steps == _LONGEST_WALK:
            return False
        j = discrete.pick(state)
        if steps < _SHORT_STEPS:
            discrete.nudge(state, x, j)
        else:
            redraw(state, x, j)
        key, steps = hash_of(state, x), steps + 1
    add(visited, key)
    return True
