"""The user's starting point, and the problem's own scale there.

Bounds such as (0, 1e9) may only stand for "positive". Steps in proportion to them are then of no
use, so some searches stay within the reach that the first descent has measured.
"""

from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._compiled.random import fill_normal
from ..._engine.records import Record
from ..._engine.state import State
from .ranges import spans_decades, width
from .scalars import log_uniform, scalar_exp

# Chosen on NIST's fits.
_LENGTHS_IN_REACH = 3.0
_NARROW = 0.03  # of a range
_LEAST_KICK, _WIDEST_KICK = 0.1, 0.3  # of the reach, and of a range
_LOG_KICK, _COMMON_LOG_KICK, _WIDEST_LOG_KICK = 2.0, 6.0, 5.0  # where a range spans decades


class Scale(Record):
    is_measured: bool = False
    is_narrow: bool = False  # whether some variable's reach is far less than its range


class Guess(NamedTuple):
    scale: Scale
    x: np.ndarray
    reach: np.ndarray  # in widths of the box, up to 1


def allocate(dim: int) -> Guess:
    return Guess(Scale(), np.zeros(dim), np.ones(dim))


@inline
def set_reach(box: np.ndarray, guess: Guess, j: int, length: float) -> None:
    """Take in the length over which variable j changes the value by its own size."""
    reach = _LENGTHS_IN_REACH * length / width(box, j)
    guess.reach[j] = reach if 0.0 < reach < 1.0 else 1.0
    guess.scale.is_narrow |= guess.reach[j] < _NARROW


@routine
def draw_near(state: State, guess: Guess, x: np.ndarray) -> None:
    box, normal = state.work.box, state.work.numbers
    size = log_uniform(state.rng, _LEAST_KICK, 1.0)
    fill_normal(state.rng, normal, state.run.dim + 1)
    common = size * normal[state.run.dim]  # a guess is often off in many variables at once
    for j in range(state.run.dim):
        step = size * normal[j]
        x[j] = guess.x[j] + step * min(guess.reach[j], _WIDEST_KICK) * width(box, j)
        if spans_decades(box, j) and guess.x[j]:
            x[j] = guess.x[j] * scalar_exp(
                min(_LOG_KICK * step + _COMMON_LOG_KICK * common, _WIDEST_LOG_KICK)
            )
