"""All that one descent holds, and the reasons for which it ends."""

import enum
import functools
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..._compiled.jit import inline
from ..._engine.records import Record
from ..._engine.state import padded
from ..common.points import KeptPoints, allocate_points

if TYPE_CHECKING:
    from .interface import Method

MethodState = TypeVar("MethodState")

USUAL_LENGTH = 0.1  # in widths of the box, until `length` is measured; chosen on BBOB and CEC2019


class Phase(enum.IntEnum):
    """What the descent's next points are for."""

    ENDED = 0
    DIFFERENCES = 1
    STEP = 2
    NOISE = 3  # a table that measures it


class Reason(enum.IntEnum):
    """Why a descent has ended."""

    NONE = 0  # it has not: it is under way, or was never begun

    NO_VARIABLES = enum.auto()  # all that it was given are integers
    NO_VALUE = enum.auto()  # its point has no finite value, and no rows lead it to one
    CONVERGED = enum.auto()  # more exact differences gained nothing
    FINEST_DIFFERENCES = enum.auto()  # it has stalled on the finest that there are
    STALLED_BEHIND = enum.auto()  # it has stalled above a known value, so no next stage would pay
    TOO_SLOW = enum.auto()  # at its last gain, it would not reach a known value within its patience
    ALLOWANCE_SPENT = enum.auto()
    ROUGH = enum.auto()  # its rows have kinks, steps or no slope at all
    BLOCKED = enum.auto()  # its discrete variables leave no way to meet the constraints
    UNBOUNDED = enum.auto()  # it has found −inf
    NOISE = enum.auto()  # its last iterations have gained no more than the noise

    # Whoever began the descent ends it for these.
    OVERTAKEN = enum.auto()  # another searcher has a point that it is too slow to reach
    SLID_BACK = enum.auto()  # a hop is on its way back to the minimum that it left
    DROPPED = enum.auto()  # the hops have started afresh
    DECIDED = enum.auto()  # a swap knows whether its combination is better than the rival's


class Limits(Record):
    """A descent gives up at these limits. `loop.begin` lifts them, and its caller may set them."""

    allowance: int = 0  # evaluations left
    rival: float = 0.0  # a value to reach, within `patience` iterations at the last gain
    patience: float = 0.0
    best_known: float = 0.0  # a second such value
    patience_for_best: float = 0.0

    # `loop.begin` sets these for a quick descent, and a thorough one raises them; see stalls.py.
    idle: int = 0  # iterations in a row that may gain no more than the noise
    may_check_flat: bool = False  # whether to look for noise when there is no slope
    may_check_failure: bool = False  # likewise, when a step has failed badly
    may_widen: bool = False  # whether to look again after that, on a wide table, before the end


class Noise(Record):
    """Standard deviations at the descent's point, in which mere rounding counts as zero."""

    value: float = 0.0
    rows: float = 0.0  # the norm over the constraints or residuals
    is_random: bool = False  # whether the same point gives different results
    is_suspected: bool = False  # whether the functions were exact on a short table
    # SQP sets this, as its differences must suit the rows too, and cannot grow with a constant.
    may_be_offset: bool = False  # whether a large constant's rounding counts as noise
    shown_at: float = 0.0  # the span of the last table that showed any

    measured: float = 0.0  # `value`, when it was last measured
    measured_at: float = 0.0  # the value there
    power: float = 0.0  # of the value, that its noise is in proportion to

    # These say how the differences are taken.
    bend: float = 0.0  # the second difference to aim at, in multiples of the noise
    first_bend: float = 0.0  # the same, until the descent has settled; the method sets it
    is_forward: bool = False
    is_tilted: bool = False


class Table(Record):
    """The measurement of noise that is under way."""

    span: float = 0.0  # of its line, as a share of each variable's size
    lever: float = 0.0  # the most that any variable's size is, over its part of the line
    is_longest: bool = False  # whether a function that is flat on it has a plateau
    is_aside: bool = False  # whether it begins some way off, and not at the descent's point
    retries: int = 0
    needs_value: bool = False  # whether a flat value is worth a longer line
    flat_rows: int = 0  # how many rows may be flat without that; the method sets it
    is_last_resort: bool = False  # whether the descent has stalled, unless this shows more noise


class Progress(Record):
    phase: Phase = Phase.ENDED
    reason: Reason = Reason.NONE
    n: int = 0  # variables
    first_length: float = 0.0  # in their ranges, until `length` is measured
    roughness: float = 0.0  # from 0 to 1, as its rows show kinks, steps or no slope at all
    blocked: int = 0  # gradients in a row by which no step could meet the constraints
    looks_ahead: bool = False  # whether a try brings the differences at its point along

    stage: int = 0  # forward differences at 0; longer, central ones at 1; then ever shorter ones
    stage_f: float = 0.0  # the value when the stage began
    measuring: bool = False  # whether these differences measure `length`; such are central
    needs_base: bool = False  # whether the start must be evaluated again, for its row
    next: int = 0  # the first variable that this pass of differences has not come to
    passes: int = 0
    size: float = 0.0  # of the terms that the value is made of
    measured_size: float = 0.0  # the same, when `length` was measured

    iterations: int = 0  # since `scale` was set
    origin_f: float = 0.0  # the value at `origin`
    # What the tries since `origin` have gained, in the value or in SQP's merit. It is zero if that
    # is only rounding. Before an iteration's first try, BFGS keeps the last one, or infinity.
    gain: float = 0.0
    promise: float = 0.0  # the change that the method predicts for t = 1, in its own unit
    t: float = 0.0  # the next try is at origin + t·direction·scale
    tries: int = 0  # in this iteration
    expected_gain: float = 0.0  # of the first one

    slack: float = 0.0  # by how much a try may be worse, if it is taken on trust
    idle: int = 0  # under noise, the iterations since the value last fell clearly
    idle_f: float = 0.0  # the value then


class Spell(Record):
    """A descent's time in one kind of coordinates; see coordinates.py."""

    may_alternate: bool = False  # the method sets it, if it can move in the user's units
    is_in_user_units: bool = False
    patience: int = 0  # the effort at which it ends; zero if no other is to follow
    effort: int = 0  # its iterations, of which those with a short step count more
    gain: float = 0.0


class Descent(NamedTuple, Generic[MethodState]):
    """A descent moves n continuous variables. Element c of each vector is for `variables[c]`."""

    progress: Progress
    limits: Limits
    spell: Spell
    at: KeptPoints  # one whole point: where the descent is
    variables: np.ndarray

    origin: np.ndarray  # where the iteration began
    scale: np.ndarray  # the unit of `direction` and `step`
    direction: np.ndarray
    step: np.ndarray  # s, the move that the last iteration made

    slope: np.ndarray  # of the objective
    length: np.ndarray  # the problem's own scale: over this distance, a function bends by its size
    longest: np.ndarray  # that a difference may be, where the method knows of a narrow passage
    side: np.ndarray  # 1 or −1, where a difference goes first
    is_one_sided: np.ndarray  # whether the other side has no value
    is_open: np.ndarray  # whether the variable waits for its differences

    noise: Noise
    table: Table
    levels: np.ndarray  # the noise of the value, and then of each constraint or residual
    is_unknown: np.ndarray  # whether the measurement has yet to show it
    interval: np.ndarray  # under noise, the length of a central difference; zero until it is known
    tilt: np.ndarray  # difference c moves each later variable i too, tilt[c, i] times as far

    kernels: "Method"  # a `Library` of the method's steps
    method: MethodState  # only they can see it, so all else is compiled once for every method


def allocate(
    dim: int, row_length: int, tilted: int, kernels: Any, method: MethodState
) -> Descent[MethodState]:
    """The differences can be tilted in a descent of up to `tilted` variables."""
    vector = functools.partial(np.zeros, padded(dim))
    return Descent(
        Progress(),
        Limits(),
        Spell(),
        at=allocate_points(1, dim),
        variables=np.zeros(dim, np.int64),
        origin=vector(),
        scale=vector(),
        direction=vector(),
        step=vector(),
        slope=vector(),
        length=vector(),
        longest=vector(),
        side=vector(),
        is_one_sided=np.zeros(dim, bool),
        is_open=np.zeros(dim, bool),
        noise=Noise(),
        table=Table(),
        levels=np.zeros(1 + row_length),
        is_unknown=np.zeros(1 + row_length, bool),
        interval=vector(),
        tilt=np.zeros((tilted, padded(tilted))),
        kernels=kernels,
        method=method,
    )


@inline
def is_running(progress: Progress) -> bool:
    return progress.phase != Phase.ENDED


@inline
def is_noisy(descent: Descent[Any]) -> bool:
    return descent.noise.value > 0.0 or descent.noise.rows > 0.0


@inline
def end(progress: Progress, reason: Reason) -> None:
    """Every descent ends here. One that has ended already keeps its first reason."""
    if is_running(progress):
        progress.phase, progress.reason = Phase.ENDED, reason
