"""What a descent asks of its method."""

import enum
from typing import Any, Protocol

import numpy as np

from ..._engine.state import State
from .state import Descent
from .stencil import Signal, Stencil


class Verdict(enum.IntEnum):
    """What is to follow a try."""

    TRY_AGAIN = 0  # at the new `t` and `direction`
    END_ITERATION = 1  # `gain` says what it has brought
    NEW_AIM = 2  # the iteration has gained nothing, but the next has another aim: it is no stall
    START_OVER = 3  # the point has a value for the first time, so the next iteration is the first


class Method(Protocol):
    """A module with these functions, of which all but `allocate` are kernels.

    Its state is `descent.method`. It may write to that, and to what its steps name below. It reads
    the batch, but never writes to it. It keeps `progress.roughness`, which at 1 ends the descent.
    Where it knows better, it may set `scale`, `length` and `progress.measured_size`. To start over,
    it may clear `step`, `progress.iterations` and `progress.stage`. It never sets the phase.
    It may cap each difference by `longest`. One that reads and writes points only through
    coordinates.py may set `spell.may_alternate`.
    """

    __name__: str

    def allocate(self, dim: int, row_length: int) -> Any:
        """A named tuple of records and arrays."""

    def begin(self, descent: Descent[Any], dim: int) -> None:
        """Forget the last descent, which may have had more variables. Set how noise is met."""

    def read_base(self, state: State, descent: Descent[Any], place: int) -> None:
        """Take in the row of the descent's start, from this place of the batch."""

    def read_noise(self, descent: Descent[Any]) -> None:
        """It may correct the `levels` that have just been measured, before they are used."""

    def read_column(self, state: State, descent: Descent[Any], c: int, stencil: Stencil) -> float:
        """Take in the rows' differences in variable c. Return the most that any of them bends."""

    def read_signal(self, state: State, descent: Descent[Any], c: int, stencil: Stencil) -> Signal:
        """Under noise, say how far the difference in variable c stands out of it."""

    def choose_step(self, state: State, descent: Descent[Any]) -> bool:
        """Set `direction`, `promise` and `t`, from a whole gradient. Return whether to try it.

        It calls `trust.weigh_try`, and a try within the `slack` that this sets is good enough.
        """

    def forecast(self, state: State, descent: Descent[Any], place: int, x: np.ndarray) -> float:
        """Return the feasible value that a descent from this place of the batch may reach, or inf.

        This is for a descent that has ended, at other values of the discrete variables. x is a copy
        of the point, which it may move to where it expects that value.
        """

    def noise_of_gain(self, descent: Descent[Any]) -> float:
        """The noise of what it judges a try by, in the unit of `gain`."""

    def judge_step(self, state: State, descent: Descent[Any], place: int) -> Verdict:
        """Move `at` to the try at this place of the batch if that is good enough. Set `gain`."""


STEPS = [name for name in vars(Method) if not name.startswith("_") and name != "allocate"]
