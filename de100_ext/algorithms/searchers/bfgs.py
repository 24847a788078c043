"""Projected BFGS on finite differences, after Algorithm 6.1 of Nocedal and Wright (2006).

Several descents run side by side. Descent k moves site k, in some of the continuous variables, and
only ever to a point of a better rank. Lengths are in widths of the box, and values in units of the
first gradient, so that the scale of neither matters.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._compiled.linalg import assign, clear, dot
from ..._engine.ranking import INFEASIBLE
from ..._engine.selection import copy_row
from ..._engine.state import HIGH, INTEGER_STEP, LOW, Record, State, padded, record
from . import curvature
from .basics import ROUNDING, Sites, feasible_value, keep, records, width
from .curvature import DIRECTION, GRADIENT, S, Y

DONE, DIFFERENCES, STEP = range(3)
_ORIGIN = 5  # a row of the vectors: where the line search began
_CHUNK = 64  # variables whose differences go into one batch
_FORWARD_STEP, _FIRST_STEP = 3e-9, 0.02
_MOST_TRIES = 10


class Descents(NamedTuple):
    p: np.ndarray
    variables: np.ndarray
    vectors: np.ndarray
    memory: np.ndarray


def most_rows(dim: int) -> int:
    """Of one descent in one batch."""
    return 2 * min(dim, _CHUNK)


def allocate(count: int, dim: int) -> Descents:
    p = record(
        phase=DONE,
        n=0,  # variables
        allowance=0,  # evaluations left
        rival=0.0,  # give up when this value is out of reach
        record=0.0,  # be thorough only below this value
        h=0.0,
        stage=0,  # forward differences; then central ones, ever finer
        stage_f=0.0,  # the value when the stage began
        next=0,  # the first variable without a difference
        unit=0.0,
        pairs=0,  # that the curvature has taken in
        stepped=False,  # whether S holds a step since the last gradient
        origin_f=0.0,
        slope=0.0,
        gain=0.0,  # of the last iteration
        t=0.0,
        tries=0,
    )
    room = padded(dim)
    memory = np.zeros((count, min(dim, curvature.MOST_ROWS), room))
    variables = np.zeros((count, dim), np.int64)
    return Descents(records(count, p), variables, np.zeros((count, 6, room)), memory)


@routine
def begin(
    box: np.ndarray,
    descents: Descents,
    at: Sites,
    k: int,
    variables: np.ndarray,
    findings: Record,
    allowance: int,
) -> None:
    """A descent that is thorough and never gives up, until `rival` and `record` are set."""
    p = descents.p[k]
    p.n = p.stage = p.next = p.pairs = p.stepped = 0
    for j in variables:
        descents.variables[k, p.n] = j
        p.n += box[INTEGER_STEP, j] == 0.0
    for row in range(_ORIGIN):
        clear(descents.vectors[k], row, p.n)
    # The step that balances a value's error against a curvature as in the first sample.
    error = findings.precision * abs(at.f[k]) + findings.noise
    balanced = math.sqrt(error / findings.spread) if findings.spread > error else 0.0
    p.h, p.unit = min(max(_FORWARD_STEP, balanced), 1e-3), 0.0
    p.allowance, p.rival, p.record, p.gain = allowance, math.inf, math.inf, math.inf
    p.phase = DIFFERENCES if p.n and at.rank[k] < INFEASIBLE and math.isfinite(at.f[k]) else DONE


@routine
def ask(state: State, descents: Descents, at: Sites, k: int, first: int) -> int:
    p, v, variables = descents.p[k], descents.vectors[k], descents.variables[k]
    x, box, row = state.trials.x, state.work.box, first
    if p.phase == STEP:
        copy_row(x, row, at.x, k)
        for c in range(p.n):
            j = variables[c]
            x[row, j] = v[_ORIGIN, c] + p.t * v[DIRECTION, c] * width(box, j)
        return 1
    for j in variables[p.next : min(p.n, p.next + _CHUNK)]:
        h = max(p.h * width(box, j), 4 * ROUNDING * abs(at.x[k, j]))
        h = h if at.x[k, j] + h <= box[HIGH, j] else -h
        for side in range(1 + (p.stage > 0)):
            copy_row(x, row, at.x, k)
            x[row, j] += -h if side else h
            row += 1
    return row - first


@routine
def tell(state: State, descents: Descents, at: Sites, k: int, first: int, count: int) -> None:
    p = descents.p[k]
    p.allowance -= count
    if p.phase == DIFFERENCES:
        read_differences(state, descents, at, k, first)
        if p.next == p.n and not choose_direction(state.work.box, descents, at, k):
            refine_or_end(p, at.f[k])
    elif not go_on_along_line(state, p, at, k, first):
        end_iteration(state.work.box, descents, at, k)


@inline
def read_differences(state: State, descents: Descents, at: Sites, k: int, row: int) -> None:
    """Into row Y. They use the points as evaluated; a side with no finite value is left out."""
    p, x, f = descents.p[k], state.trials.x, state.trials.f
    for j in descents.variables[k, p.next : min(p.n, p.next + _CHUNK)]:
        rise = run = 0.0
        for _ in range(1 + (p.stage > 0)):
            if math.isfinite(f[row]):
                rise, run = (f[row] - at.f[k]) - rise, (x[row, j] - at.x[k, j]) - run
            row += 1
        descents.vectors[k, Y, p.next] = rise * (width(state.work.box, j) / run) if run else 0.0
        p.next += 1


@inline
def choose_direction(box: np.ndarray, descents: Descents, at: Sites, k: int) -> bool:
    """Returns whether there is one. Variables that press against a bound stay there."""
    p, v, n = descents.p[k], descents.vectors[k], descents.p[k].n
    if p.unit == 0.0:
        for c in range(n):
            p.unit = max(p.unit, abs(v[Y, c]))
    for c in range(n):
        j, g = descents.variables[k, c], v[Y, c] / p.unit
        v[_ORIGIN, c] = at.x[k, j]
        held = at.x[k, j] <= box[LOW, j] if g > 0.0 else at.x[k, j] >= box[HIGH, j]
        v[Y, c], v[GRADIENT, c] = (0.0, 0.0) if held else (g - v[GRADIENT, c], g)
    if p.stepped:
        p.pairs += curvature.learn(descents.memory[k], v, n, p.pairs)
    if p.pairs:
        curvature.newton_direction(descents.memory[k], v, n, p.pairs)
        for c in range(n):
            v[DIRECTION, c] = v[DIRECTION, c] if v[GRADIENT, c] else 0.0
    if not (p.pairs and dot(v, GRADIENT, v, DIRECTION, n) < 0.0):
        length, p.pairs = math.sqrt(dot(v, GRADIENT, v, GRADIENT, n)), 0
        assign(v, DIRECTION, v, GRADIENT, -_FIRST_STEP / length, n)
    p.slope, p.origin_f = dot(v, GRADIENT, v, DIRECTION, n) * p.unit, at.f[k]
    p.phase, p.t, p.tries = STEP, 1.0, 0
    return -math.inf < p.slope < 0.0


@inline
def go_on_along_line(state: State, p: Record, at: Sites, k: int, row: int) -> bool:
    """Go to the lowest point of a parabola, as a gradient costs far more than another try."""
    f, had_gained = feasible_value(state.trials, row), at.f[k] < p.origin_f
    bend = (f - p.origin_f) / (-p.slope * p.t) + 1.0
    factor = 0.5 / bend if bend > 0.1 else 5.0
    p.tries += 1
    if f < at.f[k]:
        keep(at, k, state.trials, row)
        worthwhile = factor > 1.5 or (factor < 0.7 and p.tries == 1)
    else:
        worthwhile = not had_gained and -p.slope * p.t > ROUNDING * abs(p.origin_f)
        factor = min(max(factor, 0.05), 0.5) if f < math.inf else 0.3
    p.t *= factor
    return worthwhile and p.tries < _MOST_TRIES


@inline
def end_iteration(box: np.ndarray, descents: Descents, at: Sites, k: int) -> None:
    p, v, f = descents.p[k], descents.vectors[k], at.f[k]
    for c in range(p.n):
        j = descents.variables[k, c]
        v[S, c] = (at.x[k, j] - v[_ORIGIN, c]) / width(box, j)
    gain = p.gain = p.origin_f - f
    hopeless = (30 * gain < f - p.rival and p.pairs > 0) or 1e4 * gain < f - p.record
    p.phase, p.next, p.stepped = DIFFERENCES, 0, True
    if hopeless or p.allowance <= 0 or f == -math.inf:
        p.phase = DONE
    elif gain <= 4 * ROUNDING * abs(f):
        refine_or_end(p, f)


@inline
def refine_or_end(p: Record, f: float) -> None:
    """The differences are too coarse. Take better ones, for as long as that helps."""
    if f >= min(p.rival, p.record) or (p.stage > 1 and f >= p.stage_f) or p.stage > 4:
        p.phase = DONE
        return
    p.h *= 100.0 if p.stage == 0 else 0.01
    p.phase, p.stage, p.stage_f, p.next, p.stepped = DIFFERENCES, p.stage + 1, f, 0, False
