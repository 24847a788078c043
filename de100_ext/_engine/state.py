"""The arrays that every algorithm works on.

A point's coordinates are padded with zeros to a multiple of eight. Arrays indexed by a point's
place have spare elements at the end, so that lanes can run past the last one. A "row" is always the
constraints or residuals that one evaluation gives.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .._compiled.jit import inline
from .._compiled.lanes import LANES, Lanes, load
from .records import Record, repeated

F, CR = 0, 1  # the first two control parameters in `Points.controls`
UNEVALUATED = np.iinfo(np.int64).max  # the rank of a member that has no value yet


class Run(Record):
    """The counts, limits and flags of a run."""

    dim: int
    size: int  # members of the population
    given: int = 0  # of the initial ones, those that the user gave: they come first
    pending: int = 0  # points asked and not yet told
    told: int = 0  # points in the last batch told
    n_evals: int = 0
    n_gen: int = 0  # batches told
    max_evals: int = 0
    max_gens: int = 0
    start_evals: int = 0  # where the schedule began: zero, until a run outlasts its budget
    start_gens: int = 0
    clock: float = 0.0  # the share of a time limit that is spent
    target: float = 0.0  # NaN for none
    tolerance: float = 0.0  # the violation that selection lets pass
    previous_best: float = 0.0  # the best value before the last batch
    improved: bool = False  # whether the last batch held a new best point
    seeded: bool = False  # whether the initial population has been told
    has_integers: bool = False
    has_logs: bool = False
    strayed: bool = False  # whether a user's repair has ever put a point outside the box
    horizon_evals: int = 0  # where the schedule ends, if that is beyond the limit
    horizon_gens: int = 0
    reserve: float = 0.0  # the share of the budget that the schedule leaves to a local finish
    finish: int = 0  # how far that is; see convergence.py
    tol: float = 0.0  # this and `atol` are zero too if the run has no tolerances
    atol: float = 0.0
    contrast: float = 0.0  # the most that feasible values have differed; inf once not slightly
    resolution: float = 0.0  # values this close differ only by the rounding of their points

    # An algorithm that sees one point give different results chooses `best` itself from then on.
    is_random: bool = False
    noise: float = 0.0  # the standard deviation of the value there
    doubt: float = 0.0  # how far the true value may lie above that of `best`
    outer_target: float = math.nan  # one that a framework stops at, so that doubt is cleared there
    has_mean_row: bool = False  # whether the last tell has left its constraints in `work.rows[0]`
    row_noise: float = 0.0  # the norm of the rows' noise, where a descent from `best` last saw any


class Account(Record):
    """What one searcher has asked for and found; see attribution.py."""

    first: int = 0  # the place of its points in the pending batch
    count: int = 0
    evals: int = 0  # all that have been told
    found: int = -1  # the number of its last evaluation that gave a new best point


class RowShape(NamedTuple):
    """The numbers that each evaluation gives beside its value."""

    kind: Literal["", "constraints", "residuals"] = ""
    length: int = 0  # zero until the first rows have been told


class Shape(NamedTuple):
    """The room that an algorithm needs."""

    size: int  # members of the initial population
    controls: tuple[float, ...]  # each member's initial F, CR and whatever else it adapts
    archive: int = 0  # more points in `pop.x`, after the members
    extra_trials: int = 0  # points that a batch may hold beyond `size`
    extra_numbers: int = 0  # in the algorithm's own arrays
    rows: RowShape = RowShape()  # those that the algorithm will read
    has_integers: bool = True  # until the engine has said otherwise


class Points(NamedTuple):
    x: np.ndarray
    f: np.ndarray
    violation: np.ndarray
    rank: np.ndarray  # lower is better; see ranking.py
    eval_index: np.ndarray  # how many evaluations came before this point's
    controls: np.ndarray  # by control parameter, and then by place


class Scratch(NamedTuple):
    """These arrays are rewritten within each ask or tell, and so are never saved."""

    box: np.ndarray  # by part (LOW and the rest), and then by variable
    donors: np.ndarray  # for each of three donors, its place in `pop` for each trial
    coins: np.ndarray  # a random number for each coordinate of each trial
    coin_words: np.ndarray  # the same memory, for filling it
    numbers: np.ndarray
    order: np.ndarray
    keys: np.ndarray
    rows: np.ndarray  # within a tell, each trial's constraints or residuals


# Parts of `box`. An integer variable is searched half a step beyond its first and last value.
# INTEGER_STEP is its shortest step in the search's units, and zero for any other variable.
_BOX_PARTS = range(8)
LOW, HIGH, INVERSE_WIDTH, INTEGER_STEP, IS_LOG, IS_CATEGORY, FIRST_VALUE, LAST_VALUE = _BOX_PARTS


class State(NamedTuple):
    run: Run
    rng: np.ndarray
    pop: Points
    trials: Points
    best: Points  # only the best point ever told
    shown: np.ndarray  # the trials as the objective sees them, in the user's units
    accounts: Sequence[Account]
    work: Scratch


@inline
def bounds_at(box: np.ndarray, j: int) -> tuple[Lanes, Lanes]:
    return load(box, (LOW, j)), load(box, (HIGH, j))


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def bytes_needed(shape: Shape, dim: int) -> int:
    """Estimate from above the memory that a run of this shape takes."""
    count = shape.size + shape.archive + 3 * (shape.size + shape.extra_trials)
    return 8 * (count * (padded(dim) + 8) + shape.extra_numbers)


def allocate(shape: Shape, dim: int, is_transformed: bool = False, accounts: int = 0) -> State:
    """Make a state whose box is yet to be filled. Transformed points get a `shown` of their own."""
    width, capacity = padded(dim), shape.size + shape.extra_trials
    length = capacity + 2 * LANES
    coin_words = _aligned((length * width // 4 + LANES,), np.int64)
    work = Scratch(
        box=_aligned((len(_BOX_PARTS), width)),
        donors=_aligned((3, length), np.uint32),
        coins=coin_words.view(np.int16)[: length * width].reshape(length, width),
        coin_words=coin_words,
        numbers=_aligned((max(length, LANES * (width + 2)),)),
        order=_aligned((length,), np.uint32),
        keys=_aligned((length,), np.int64),
        rows=np.zeros((0, 0)),
    )
    trials = allocate_points(capacity, 0, width, shape.controls)
    return State(
        run=Run(dim=dim, size=shape.size),
        rng=np.zeros(1, np.int64),
        pop=allocate_points(shape.size, shape.archive, width, shape.controls),
        trials=trials,
        best=allocate_points(1, 0, width, shape.controls),
        shown=_aligned(trials.x.shape) if is_transformed else trials.x,
        accounts=repeated(Account(), accounts),
        work=work,
    )


@functools.cache
def example_state() -> State:
    """Return a small state, which shows the compiler the types of any other."""
    return allocate(Shape(size=4, controls=(0.5, 0.5)), dim=2)


def allocate_points(count: int, archive: int, width: int, controls: tuple[float, ...]) -> Points:
    length = count + LANES
    return Points(
        x=_aligned((count + archive, width)),
        f=_aligned((length,), fill=math.nan),
        violation=_aligned((length,)),
        rank=_aligned((length,), np.int64, UNEVALUATED),
        eval_index=_aligned((length,), np.int64),
        controls=_aligned((len(controls), length), fill=np.array(controls)[:, None]),
    )


def _aligned(shape: tuple[int, ...], dtype: Any = np.float64, fill: Any = 0) -> np.ndarray:
    """Make an array that starts on a cache line, so that no load of lanes straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    array = memory[start : start + size].view(dtype).reshape(shape)
    array[...] = fill
    return array
