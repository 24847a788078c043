"""A descent's finite differences: how long each is, and the slopes that they give.

A pass goes through the open variables, in as many batches as that takes. A variable stays open for
another pass if a side had no value, or if its difference has proved far too long. The lengths
here are for exact functions; under noise they come from `noise/intervals.py`.
"""

import math
from typing import Any

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.linalg import copy
from ..._engine.state import State
from ..common.scalars import ROUNDING
from . import coordinates
from .noise import intervals, tilt
from .state import Descent, Progress, is_noisy
from .stencil import relative_bend, through

CHUNK = 64  # variables whose differences go into one batch
_MOST_PASSES = 5  # each can shorten a difference some 1e5-fold

# Chosen on the odd-numbered functions of BBOB, and on CEC2019.
_LONGEST_DIFFERENCE = 0.01  # in widths of the box
_MEASURING_STEP, _CENTRAL_STEP, _FINER_STEP = 200.0, 100.0, 0.01  # over the step before
_TOO_LONG = 300.0  # a difference this much longer than its own result asks for is taken again
_MOST_SHRINKAGE = 1e-3  # of a difference, as the value and its rounding fall
_SHORTER_UNDER_NOISE = 4.0  # where a difference meets no value


@inline
def open_all(descent: Descent[Any]) -> None:
    progress = descent.progress
    progress.next = progress.passes = 0
    for c in range(progress.n):
        descent.is_open[c] = True
        descent.is_one_sided[c] &= not is_noisy(descent)  # that would triple the slope's noise


@inline
def go_to_open_variable(descent: Descent[Any]) -> bool:
    """Move `progress.next` on to a variable that waits. Return whether there is one."""
    progress = descent.progress
    while progress.passes < _MOST_PASSES:
        while progress.next < progress.n:
            if descent.is_open[progress.next]:
                return True
            progress.next += 1
        progress.next, progress.passes = 0, progress.passes + 1
    return False


@inline
def ask(state: State, descent: Descent[Any], centre: np.ndarray, place: int) -> int:
    """Write the next chunk's points round the centre, from this place on. Return where they end."""
    progress, x = descent.progress, state.trials.x
    for c in range(progress.next, min(progress.n, progress.next + CHUNK)):
        if descent.is_open[c]:
            here = coordinates.read(state, descent, centre, c)
            low, high = coordinates.bounds(state, descent, c)
            h = min(best_offset(progress, descent.length[c]), _LONGEST_DIFFERENCE * (high - low))
            h = intervals.offset(state, descent, c) if is_noisy(descent) else h
            h = min(h, descent.longest[c])
            h = math.copysign(max(h, 4 * ROUNDING * abs(here)), descent.side[c])
            h = h if low <= here + h <= high else -h
            if descent.noise.is_tilted:
                h = tilt.keep_in_box(state, descent, centre, c, h)
            for _ in range(1 + is_central(descent)):
                copy(x[place], centre)
                coordinates.write(state, descent, x[place], c, here + h)
                for i in range(c + 1, progress.n if descent.noise.is_tilted else 0):
                    x[place, descent.variables[i]] += h * descent.tilt[c, i]
                h = -h if low <= here - h <= high and not descent.is_one_sided[c] else 2 * h
                place += 1
    return place


@inline
def tell(state: State, descent: Descent[Any], place: int) -> None:
    """Read the chunk that starts at this place. The offsets are those of the points evaluated."""
    progress, x, f, f0 = descent.progress, state.trials.x, state.trials.f, descent.at.f[0]
    stop = min(progress.n, progress.next + CHUNK)
    for c in range(progress.next, stop):
        if not descent.is_open[c]:
            continue
        a, b = place, place + is_central(descent)
        here, place = coordinates.read(state, descent, descent.at.x[0], c), b + 1
        h_a = coordinates.read(state, descent, x[a], c) - here
        h_b = coordinates.read(state, descent, x[b], c) - here
        stencil, bend = through(a, b, h_a, h_b), 0.0
        has_a, has_b = math.isfinite(f[a]), math.isfinite(f[b])
        has_failed = math.isfinite(f0) and not (has_a and has_b)
        # Where a constraint bars the objective, the constraints still have their values.
        if not has_failed or state.trials.violation[a] + state.trials.violation[b] > 0.0:
            bend = descent.kernels.read_column(state, descent, c, stencil)
        if has_failed:
            change_side(descent, c, has_a or has_b, h_a if has_a else h_b)
            continue
        slope = stencil.slope_a * (f[a] - f0) + stencil.slope_b * (f[b] - f0)
        slope = slope if math.isfinite(slope) else 0.0
        descent.slope[c], descent.is_open[c] = slope, False
        if progress.measuring:
            h, length = stencil.h, descent.length
            size = abs(f0) + abs(slope) * (abs(here) + h)
            bend = max(
                bend, relative_bend(stencil, f[a] - f0, f[b] - f0, size, descent.noise.value)
            )
            span = coordinates.span(state, descent, c)
            bend = max(bend, abs(slope) / span / size)  # a line ends at a bound
            length[c] = 1 / math.sqrt(bend) if 0.0 < bend < math.inf else length[c]
            descent.is_open[c] = h > _TOO_LONG * best_offset(progress, length[c])
        if is_noisy(descent) and not descent.noise.is_forward:
            signal = descent.kernels.read_signal(state, descent, c, stencil)
            descent.is_open[c] = intervals.adapt(state, descent, c, stencil.h, signal)
    progress.next = stop


@inline
def change_side(descent: Descent[Any], c: int, has_value: bool, offset: float) -> None:
    """A difference has met no value. Keep to the offset that has one, or else turn round."""
    progress = descent.progress
    if progress.measuring and (descent.is_one_sided[c] or not has_value):
        descent.length[c] /= _TOO_LONG
    if is_noisy(descent) and progress.passes:  # one failure may be chance
        descent.interval[c] = abs(offset) / _SHORTER_UNDER_NOISE
    descent.side[c] = math.copysign(1.0, offset) if has_value else -descent.side[c]
    descent.is_one_sided[c], descent.slope[c] = has_value, 0.0
    descent.is_open[c] = progress.measuring or progress.passes == 0 or is_noisy(descent)


@inline
def is_central(descent: Descent[Any]) -> bool:
    if is_noisy(descent):
        return not descent.noise.is_forward
    return descent.progress.measuring or descent.progress.stage > 0


@inline
def best_offset(progress: Progress, length: float) -> float:
    """The offset that balances rounding against curvature: Nocedal and Wright (2006), 8.1."""
    h = 2 * math.sqrt(ROUNDING) * length
    if progress.measuring:
        return h * _MEASURING_STEP
    if progress.size < progress.measured_size:
        h *= max(math.sqrt(progress.size / progress.measured_size), _MOST_SHRINKAGE)
    for stage in range(progress.stage):
        h *= _FINER_STEP if stage else _CENTRAL_STEP
    return h
