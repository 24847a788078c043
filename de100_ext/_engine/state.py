"""The arrays that every algorithm works on.

A point is a row, padded with zeros to a multiple of eight numbers. Arrays indexed by member have
spare room at the end, so that lanes can run past the last one.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._compiled.jit import inline
from .._compiled.lanes import LANES, Lanes, load

Record: TypeAlias = Any  # an element of a structured array; kernels use its fields as attributes

F, CR = 0, 1  # the first two rows of `Points.controls`
UNEVALUATED = np.iinfo(np.int64).max  # the rank of a member that has no value yet

_RUN = np.dtype(
    [
        ("dim", "i8"),
        ("size", "i8"),  # members of the population
        ("pending", "i8"),  # points asked and not yet told
        ("told", "i8"),  # points in the last batch told
        ("n_evals", "i8"),
        ("n_gen", "i8"),  # batches told
        ("max_evals", "i8"),
        ("max_gens", "i8"),
        ("start_evals", "i8"),  # where the schedule began: zero, until a run outlasts its budget
        ("start_gens", "i8"),
        ("clock", "f8"),  # the share of a time limit that is spent
        ("target", "f8"),  # NaN for none
        ("tolerance", "f8"),  # the violation that selection lets pass
        ("previous_best", "f8"),  # the best value before the last batch
        ("improved", "i8"),  # whether the last batch held a new best point
        ("seeded", "i8"),  # whether the initial population has been told
        ("has_integers", "i8"),
        ("strayed", "i8"),  # whether a user's repair has ever put a point outside the box
        ("horizon_evals", "i8"),  # where the schedule ends, if that is beyond the limit
        ("horizon_gens", "i8"),
        ("reserve", "f8"),  # the share of the budget that the schedule leaves to a local finish
        ("finish", "i8"),  # how far that is; see convergence.py
    ]
)


class Shape(NamedTuple):
    """The room that an algorithm needs."""

    size: int  # members of the initial population
    controls: tuple[float, ...]  # each member's initial F, CR and whatever else it adapts
    archive: int = 0  # more rows of `pop.x`, after the members
    extra_trials: int = 0  # points that a batch may hold beyond `size`
    extra_numbers: int = 0  # in the algorithm's own arrays


class Points(NamedTuple):
    x: np.ndarray
    f: np.ndarray
    violation: np.ndarray
    rank: np.ndarray  # lower is better; see ranking.py
    eval_index: np.ndarray  # how many evaluations came before this point's
    controls: np.ndarray  # one row for each control parameter


class Scratch(NamedTuple):
    """Rewritten within each ask or tell, and so never saved."""

    box: np.ndarray  # rows: see LOW and the rest
    donors: np.ndarray  # three rows of member numbers
    coins: np.ndarray  # a random number for each coordinate of each trial
    coin_words: np.ndarray  # the same memory, for filling it
    numbers: np.ndarray
    order: np.ndarray
    keys: np.ndarray


# Rows of `box`. An integer variable is searched half a step beyond its first and last value.
LOW, HIGH, INVERSE_WIDTH, IS_INTEGER = range(4)


class State(NamedTuple):
    run: Record
    rng: np.ndarray
    pop: Points
    trials: Points
    best: Points  # one row: the best point ever told
    shown: np.ndarray  # the trials as the objective sees them, with integers rounded
    work: Scratch


@inline
def bounds_at(box: np.ndarray, j: int) -> tuple[Lanes, Lanes]:
    return load(box, (LOW, j)), load(box, (HIGH, j))


def record(**fields: float) -> Record:
    """A record with these fields: float64 for a float, int64 for an int or a bool."""
    # Numba would take a record that starts like a shorter one for that one, and warn.
    fields = {f"_of_{len(fields)}": 0, **fields}
    dtype = [(name, "f8" if isinstance(value, float) else "i8") for name, value in fields.items()]
    return np.array([tuple(fields.values())], dtype)[0]


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def bytes_needed(shape: Shape, dim: int) -> int:
    """An upper estimate."""
    rows = shape.size + shape.archive + 3 * (shape.size + shape.extra_trials)
    return 8 * (rows * (padded(dim) + 8) + shape.extra_numbers)


def allocate(shape: Shape, low: np.ndarray, high: np.ndarray, integer: np.ndarray) -> State:
    dim, width = len(low), padded(len(low))
    capacity = shape.size + shape.extra_trials
    room = capacity + 2 * LANES

    box = _aligned((4, width))
    box[LOW, :dim], box[HIGH, :dim], box[IS_INTEGER, :dim] = low, high, integer
    box[INVERSE_WIDTH, :dim] = 1 / np.maximum(high - low, 1e-300)
    coin_words = _aligned((room * width // 4 + LANES,), np.int64)
    work = Scratch(
        box=box,
        donors=_aligned((3, room), np.uint32),
        coins=coin_words.view(np.int16)[: room * width].reshape(room, width),
        coin_words=coin_words,
        numbers=_aligned((max(room, LANES * (width + 2)),)),
        order=_aligned((room,), np.uint32),
        keys=_aligned((room,), np.int64),
    )

    run = np.zeros(1, _RUN)[0]
    run["dim"], run["size"], run["has_integers"] = dim, shape.size, integer.any()
    trials = allocate_points(capacity, 0, width, shape.controls)
    return State(
        run=run,
        rng=np.zeros(1, np.int64),
        pop=allocate_points(shape.size, shape.archive, width, shape.controls),
        trials=trials,
        best=allocate_points(1, 0, width, shape.controls),
        shown=_aligned(trials.x.shape) if integer.any() else trials.x,
        work=work,
    )


def allocate_points(count: int, archive: int, width: int, controls: tuple[float, ...]) -> Points:
    room = count + LANES
    return Points(
        x=_aligned((count + archive, width)),
        f=_aligned((room,), fill=math.nan),
        violation=_aligned((room,)),
        rank=_aligned((room,), np.int64, UNEVALUATED),
        eval_index=_aligned((room,), np.int64),
        controls=_aligned((len(controls), room), fill=np.array(controls)[:, None]),
    )


def _aligned(shape: tuple[int, ...], dtype: Any = np.float64, fill: Any = 0) -> np.ndarray:
    """Starts on a cache line, so that no load of a row straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    array = memory[start : start + size].view(dtype).reshape(shape)
    array[...] = fill
    return array
