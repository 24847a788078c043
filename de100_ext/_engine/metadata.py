"""What a run remembers in Python, beside the arrays that its kernels work on."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np


class _Numbers(NamedTuple):
    value: float
    violation: float
    largest_violation: float


class Evaluation(_Numbers):
    """What one point gave: a tuple of three numbers, with `row` as an attribute beside them.

    `violation` is summed over the constraints. `row` has those constraints, each feasible up to
    zero, or else the point's residuals.

    Example:
        >>> from de100_ext import run
        >>> run.Evaluation(3.0).violation
        0.0
    """

    row: np.ndarray | None = None

    def __new__(
        cls,
        value: float,
        violation: float = 0.0,
        largest_violation: float = 0.0,
        row: np.ndarray | None = None,
    ) -> Self:
        self = tuple.__new__(cls, (value, violation, largest_violation))
        self.row = row
        return self


@dataclasses.dataclass
class RunMetadata:
    """The fields hold plain data, and are saved under their names."""

    origin: dict[str, Any] = dataclasses.field(default_factory=dict)  # the call that began the run
    max_time: float = math.inf
    seconds: float = 0.0  # counted only with a `max_time`
    start_seconds: float = 0.0  # where the schedule began
    tolerances: Sequence[float] = ()  # tol and atol, if the run is to stop on them
    sweeping: bool = False  # whether the first batch is every point of the box
    whole_box_laps: bool = False  # as a framework's run of format 1 would have gone on
    rows_vary: bool = False  # whether rows have changed in length, and so are of no use

    # These are keyed by the number of an evaluation, counted from 0.
    finished: dict[int, Evaluation] = dataclasses.field(default_factory=dict)  # evaluated, not told
    best: dict[int, Evaluation] = dataclasses.field(default_factory=dict)  # with its row
    exact_points: dict[int, list[float]] = dataclasses.field(default_factory=dict)  # see `Engine`
