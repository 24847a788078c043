"""Descents on finite differences: what BFGS, SQP and Levenberg-Marquardt have in common.

Several run side by side. Descent k moves point k of `at`, in some of the continuous variables.
An iteration takes differences, and then tries steps. `Descents.method` is the state of one of the
three, and that one's file has these steps:

    read_base       take in the constraints or residuals of the descent's point
    read_column     take in one variable's differences; returns how much they bend
    choose_step     after the last one; returns whether there is a step to try
    judge_step      after a try; sets `gain`, and returns whether to try another
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._checks import NO_LIMIT
from ..._compiled.handle import module_of
from ..._compiled.jit import inline, routine
from ..._compiled.linalg import clear
from ..._engine.records import Record, repeated
from ..._engine.selection import copy_coordinates
from ..._engine.state import HIGH, INTEGER_STEP, LOW, State, padded
from .basics import ROUNDING, EvaluatedPoints, width
from .curvature import DIRECTION, S
from .traits import ProblemTraits

Stencil: TypeAlias = tuple[float, float, float, float]

DONE, DIFFERENCES, STEP = range(3)

# Rows of `vectors`, after those of curvature.py. DIRECTION and S are in units of SCALE.
ORIGIN = 5  # where the iteration began
SCALE = 6
SLOPE = 7  # of the objective
LENGTH = 8  # the problem's own scale: over this distance, a function bends by its own size
_SIDE = 9  # its sign is where a difference goes first; beyond ±1, the other side has no value
_OPEN = 10  # 1 while a variable waits for its differences
_ROWS = 11

_CHUNK = 64  # variables whose differences go into one batch
_MOST_PASSES = 5  # each can shorten a difference some 1e5-fold
_MOST_STAGES = 5

# Chosen on the odd-numbered functions of BBOB, and on CEC2019.
USUAL_LENGTH = 0.1  # in widths of the box, until it is measured
_LONGEST_DIFFERENCE = 0.01  # likewise
_MEASURING_STEP, _CENTRAL_STEP, _FINER_STEP = 200.0, 100.0, 0.01  # over the step before
_TOO_LONG = 300.0  # a difference this much longer than its own result asks for is taken again
_MOST_SHRINKAGE = 1e-3  # of a difference, as the value and its rounding fall
_SAME_VALUE = 1e-10  # relative; finding the record again is not worth finer differences


class Descent(Record):
    phase: int = DONE
    n: int = 0  # variables
    allowance: int = 0  # evaluations left
    rival: float = 0.0  # give up unless this value is within `patience` iterations at the last gain
    patience: float = 0.0
    record: float = 0.0  # likewise; and be thorough only below this value
    record_patience: float = 0.0
    roughness: float = 0.0  # from 0 to 1, as its rows show kinks, steps or no slope at all
    looks_ahead: bool = False  # whether a try brings the differences at its point along

    stage: int = 0  # forward differences; then central ones, ever finer
    stage_f: float = 0.0  # the value when the stage began
    measuring: bool = False  # whether these differences measure LENGTH
    needs_base: bool = False  # whether the start must be evaluated again, for its row
    next: int = 0  # the first variable that this pass has not come to
    passes: int = 0
    precision: float = 0.0  # of a value, relative to `size`
    size: float = 0.0  # of the terms that the value is made of
    measured_size: float = 0.0  # the same, when LENGTH was measured

    iterations: int = 0  # since SCALE was set
    origin_f: float = 0.0
    gain: float = 0.0  # of the last iteration; zero if it was only rounding
    slope: float = 0.0  # the change that the method predicts for a full step
    t: float = 0.0  # the next try is at ORIGIN + t·DIRECTION
    tries: int = 0


class Descents(NamedTuple):
    p: Sequence[Descent]
    variables: np.ndarray
    vectors: np.ndarray
    method: Any


def most_rows(dim: int) -> int:
    """Of one descent in one batch."""
    return 2 * min(dim, _CHUNK) + 1


def allocate(count: int, dim: int, method: Any) -> Descents:
    variables, vectors = np.zeros((count, dim), np.int64), np.zeros((count, _ROWS, padded(dim)))
    return Descents(repeated(Descent(), count), variables, vectors, method)


@routine
def begin(
    state: State,
    descents: Descents,
    at: EvaluatedPoints,
    k: int,
    variables: np.ndarray,
    traits: ProblemTraits,
    measuring: bool,
) -> None:
    """It is thorough and never gives up, until `allowance`, `rival` and `record` are set."""
    p, v, box, f = descents.p[k], descents.vectors[k], state.work.box, at.f[k]
    p.n = p.stage = p.iterations = 0
    p.size = p.measured_size = abs(f) if math.isfinite(f) else 0.0
    p.precision = traits.precision + (traits.noise / p.size if traits.noise < p.size else 0.0)
    # A value that is mostly a constant has few digits left for a difference.
    length = math.sqrt(p.size / traits.spread) / 2 if traits.spread > 0.0 else 0.0
    for row in range(_ROWS):
        clear(v, row, state.run.dim)
    for j in variables:
        if box[INTEGER_STEP, j] == 0.0:
            descents.variables[k, p.n], v[SCALE, p.n], v[_SIDE, p.n] = j, width(box, j), 1.0
            v[LENGTH, p.n] = max(length, USUAL_LENGTH) * width(box, j)
            p.n += 1
    p.allowance, p.rival, p.record, p.gain = NO_LIMIT, math.inf, math.inf, math.inf
    p.needs_base, p.measuring, p.roughness = state.work.rows.shape[1] > 0, measuring, 0.0
    p.phase = DIFFERENCES if p.n and (math.isfinite(f) or p.needs_base) else DONE
    open_all(p, v)


@routine
def ask(state: State, descents: Descents, at: EvaluatedPoints, k: int, first: int) -> int:
    p, v, variables = descents.p[k], descents.vectors[k], descents.variables[k]
    x, box, row = state.trials.x, state.work.box, first
    copy_coordinates(x, first, at.x, k)
    if p.phase == STEP:
        for c in range(p.n):
            j, point = variables[c], v[ORIGIN, c] + p.t * v[DIRECTION, c] * v[SCALE, c]
            x[first, j] = min(max(box[LOW, j], point), box[HIGH, j])
        if not p.looks_ahead:
            return 1
        open_all(p, v)
    centre, k_centre = (x, first) if p.phase == STEP else (at.x, k)
    row += p.needs_base or p.phase == STEP
    for c in range(p.next, min(p.n, p.next + _CHUNK)):
        if v[_OPEN, c]:
            j = variables[c]
            here, low, high = centre[k_centre, j], box[LOW, j], box[HIGH, j]
            h = min(difference_step(p, v[LENGTH, c]), _LONGEST_DIFFERENCE * (high - low))
            h = math.copysign(max(h, 4 * ROUNDING * abs(here)), v[_SIDE, c])
            h = h if low <= here + h <= high else -h
            for _ in range(1 + is_central(p)):
                copy_coordinates(x, row, centre, k_centre)
                x[row, j] += h
                h = -h if low <= here - h <= high and abs(v[_SIDE, c]) == 1.0 else 2 * h
                row += 1
    return row - first


@routine
def tell(
    state: State, descents: Descents, at: EvaluatedPoints, k: int, first: int, count: int
) -> None:
    p, method = descents.p[k], module_of(descents.method)
    p.allowance -= count
    if p.phase == STEP:
        p.tries, stage = p.tries + 1, p.stage
        tries_again = method.judge_step(state, descents, at, k, first)
        has_differences = count > 1 and is_at(at, k, state.trials.x[first])
        if tries_again and not (has_differences and state.work.rows.shape[1] == 0):
            return
        end_iteration(descents, at, k)
        if not (has_differences and p.phase == DIFFERENCES and p.stage == stage):
            return
        first += 1
    elif p.needs_base:
        method.read_base(state, descents, k, first)
        p.needs_base, first = False, first + 1
    read_differences(state, descents, at, k, first)
    if not find_open_variable(p, descents.vectors[k]):
        begin_steps(state, descents, at, k)


@inline
def is_at(at: EvaluatedPoints, k: int, x: np.ndarray) -> bool:
    same = True
    for j in range(len(x)):
        same &= at.x[k, j] == x[j]
    return same


@inline
def open_all(p: Descent, v: np.ndarray) -> None:
    p.next = p.passes = 0
    for c in range(p.n):
        v[_OPEN, c] = 1.0


@inline
def look_ahead_if_idle(p: Descent, batch_size: int) -> None:
    """With more workers than variables, a batch has room for a speculative gradient."""
    p.looks_ahead = p.n < min(batch_size, _CHUNK)


@inline
def is_central(p: Descent) -> bool:
    return p.measuring or p.stage > 0


@inline
def difference_step(p: Descent, length: float) -> float:
    """It balances rounding against curvature: section 8.1 of Nocedal and Wright (2006)."""
    step = 2 * math.sqrt(p.precision) * length
    if p.measuring:
        return step * _MEASURING_STEP
    if p.size < p.measured_size:
        step *= max(math.sqrt(p.size / p.measured_size), _MOST_SHRINKAGE)
    for stage in range(p.stage):
        step *= _FINER_STEP if stage else _CENTRAL_STEP
    return step


@inline
def read_differences(
    state: State, descents: Descents, at: EvaluatedPoints, k: int, row: int
) -> None:
    """They use the points as evaluated. Where there is no value, the other side is tried."""
    p, v, x, f = descents.p[k], descents.vectors[k], state.trials.x, state.trials.f
    method, f0, stop = module_of(descents.method), at.f[k], min(p.n, p.next + _CHUNK)
    for c in range(p.next, stop):
        if not v[_OPEN, c]:
            continue
        j, a, b = descents.variables[k, c], row, row + is_central(p)
        here, row = at.x[k, j], b + 1
        has_a, has_b = math.isfinite(f[a]), math.isfinite(f[b])
        if math.isfinite(f0) and not (has_a and has_b):
            is_two_sided = abs(v[_SIDE, c]) == 1.0
            side = x[a if has_a else b, j] - here if has_a or has_b else -v[_SIDE, c]
            v[_SIDE, c], v[SLOPE, c] = math.copysign(2.0 if has_a or has_b else 1.0, side), 0.0
            if p.measuring and not ((has_a or has_b) and is_two_sided):
                v[LENGTH, c] /= _TOO_LONG
            v[_OPEN, c] = p.measuring or p.passes == 0
            continue
        stencil = parabola(x[a, j] - here, x[b, j] - here)
        slope = stencil[0] * (f[a] - f0) + stencil[1] * (f[b] - f0)
        v[SLOPE, c], v[_OPEN, c] = slope if math.isfinite(slope) else 0.0, 0.0
        bend = method.read_column(state, descents, at, k, c, a, b, stencil)
        if p.measuring:
            h, steepness = abs(x[a, j] - here), abs(v[SLOPE, c])
            size = abs(f0) + steepness * (abs(here) + h)
            bend = max(bend, relative_bend(p, stencil, f[a] - f0, f[b] - f0, size))
            bend = max(bend, steepness / width(state.work.box, j) / size)  # a line ends at a bound
            v[LENGTH, c] = 1 / math.sqrt(bend) if 0.0 < bend < math.inf else v[LENGTH, c]
            v[_OPEN, c] = h > _TOO_LONG * difference_step(p, v[LENGTH, c])
    p.next = stop


@inline
def parabola(a: float, b: float) -> Stencil:
    """The weights of the changes at offsets a and b, in a slope and then in a curvature."""
    if a == 0.0 or b == 0.0 or a == b:
        return 1 / a if a else 0.0, 0.0, 0.0, 0.0
    return b / a / (b - a), a / b / (a - b), 2 / a / (a - b), 2 / b / (b - a)


@inline
def relative_bend(p: Descent, stencil: Stencil, at_a: float, at_b: float, size: float) -> float:
    """A function's curvature over its size, or zero if some 30 roundings could account for it."""
    bend = abs(stencil[2] * at_a + stencil[3] * at_b) / size
    return bend if 30 * p.precision * abs(stencil[2]) < bend < math.inf else 0.0


@inline
def find_open_variable(p: Descent, v: np.ndarray) -> bool:
    while p.passes < _MOST_PASSES:
        while p.next < p.n:
            if v[_OPEN, p.next]:
                return True
            p.next += 1
        p.next, p.passes = 0, p.passes + 1
    return False


@inline
def begin_steps(state: State, descents: Descents, at: EvaluatedPoints, k: int) -> None:
    p, v = descents.p[k], descents.vectors[k]
    p.size = abs(at.f[k]) if math.isfinite(at.f[k]) else 0.0
    for c in range(p.n):
        v[ORIGIN, c] = at.x[k, descents.variables[k, c]]
        p.size += abs(v[SLOPE, c] * v[ORIGIN, c]) / p.n
    p.phase, p.origin_f, p.t, p.tries = STEP, at.f[k], 1.0, 0
    has_step = module_of(descents.method).choose_step(state, descents, at, k)
    if p.measuring:
        p.measuring, p.measured_size = False, p.size
    if not has_step:
        refine_or_end(p, v, at.f[k])


@inline
def end_iteration(descents: Descents, at: EvaluatedPoints, k: int) -> None:
    p, v, f = descents.p[k], descents.vectors[k], at.f[k]
    for c in range(p.n):
        v[S, c] = (at.x[k, descents.variables[k, c]] - v[ORIGIN, c]) / v[SCALE, c]
    hopeless = p.patience * p.gain < f - p.rival or p.record_patience * p.gain < f - p.record
    hopeless &= p.iterations > 0  # the first step is a guess
    p.iterations += 1
    p.phase = DIFFERENCES
    open_all(p, v)
    if (hopeless and f < math.inf) or p.allowance <= 0 or p.roughness == 1.0 or f == -math.inf:
        p.phase = DONE
    elif not p.gain > 0.0:
        refine_or_end(p, v, f)


@routine
def refine_or_end(p: Descent, v: np.ndarray, f: float) -> None:
    """The differences are too coarse. Take better ones, for as long as that helps."""
    is_best = f + _SAME_VALUE * abs(f) < min(p.rival, p.record)
    if not is_best or (p.stage > 1 and f >= p.stage_f) or p.stage == _MOST_STAGES:
        p.phase = DONE
        return
    p.stage, p.stage_f, p.measuring = p.stage + 1, f, p.stage == 0
    clear(v, S, p.n)
    p.phase = DIFFERENCES
    open_all(p, v)
