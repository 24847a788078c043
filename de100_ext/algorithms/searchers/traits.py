"""What the first values show of the problem: its scale, its noise and any constraints."""

import math

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.ranking import INFEASIBLE, find_best, sort_found
from ..._engine.records import Record
from ..._engine.selection import copy_coordinates
from ..._engine.state import HIGH, INTEGER_STEP, State
from .basics import ROUNDING, width

_NEAR_PROBES = 4
_PROBE_STEP = 64 * ROUNDING
_HARMLESS_NOISE = 1e-9  # of a function's spread: finite differences still work


class ProblemTraits(Record):
    spread: float = 0.0  # of the first population's values, from its best to its median
    precision: float = 0.0  # of a value, relative to it
    noise: float = 0.0  # its error beyond that
    has_continuous: bool = False  # variables
    probed: bool = False
    noisy: bool = False
    constrained: bool = False
    roughness: float = 0.0  # a fading mean of the descents'
    has_noisy_rows: bool = False  # in its constraints


@inline
def has_noise(traits: ProblemTraits) -> bool:
    return traits.noisy or traits.has_noisy_rows


@routine
def read_population(state: State, traits: ProblemTraits) -> None:
    """Only the first one counts."""
    if traits.precision:
        return
    f, order, size = state.pop.f, state.work.order, state.run.size
    finite, single = 0, True
    for i in range(size):
        finite += state.pop.rank[i] < INFEASIBLE
        single &= not abs(np.float32(f[i]) - f[i]) > 0.0
        traits.constrained |= state.pop.violation[i] > 0.0
    for j in range(state.run.dim):
        traits.has_continuous |= state.work.box[INTEGER_STEP, j] == 0.0
    find_best(state.work, state.pop.rank, size, size)
    sort_found(state.work, size)
    traits.spread = f[order[finite // 2]] - f[order[0]] if finite else 0.0
    traits.precision = 2.0**-23 if single and traits.spread > 0.0 else ROUNDING


@inline
def read_violations(state: State, traits: ProblemTraits, count: int) -> None:
    for i in range(count):
        traits.constrained |= state.trials.violation[i] > 0.0


@routine
def ask_probes(state: State, first: int) -> int:
    """Evenly spaced points, so near to the best that only noise can bend their values.

    With rows, one more from afar shows how much each of them varies.
    """
    x, box = state.trials.x, state.work.box
    for k in range(_NEAR_PROBES + 1):
        copy_coordinates(x, first + k, state.best.x, 0)
    for j in range(state.run.dim):
        best, span = state.best.x[0, j], width(box, j)
        step = max(_PROBE_STEP * min(abs(best) + 1e-9 * span, span), ROUNDING * abs(best))
        step *= box[INTEGER_STEP, j] == 0.0
        step = (best + (step if best + _NEAR_PROBES * step <= box[HIGH, j] else -step)) - best
        for k in range(_NEAR_PROBES):
            x[first + k, j] += (k + 1) * step
        x[first + _NEAR_PROBES, j] += span / 3 if best + span / 3 <= box[HIGH, j] else -span / 3
    return _NEAR_PROBES + (state.work.rows.shape[1] > 0)


@routine
def tell_probes(state: State, traits: ProblemTraits, first: int) -> None:
    f, rows = state.trials.f[first:], state.work.rows[first:]
    bend = _bend(f[0], f[1], f[2], f[3])
    spread = traits.spread if traits.spread > 0.0 else abs(f[0])
    if 100 * traits.precision * abs(f[0]) + 1e-3 * _HARMLESS_NOISE * spread < bend < math.inf:
        traits.noise, traits.noisy = bend, bend > _HARMLESS_NOISE * spread
    for j in range(rows.shape[1]):
        bend = _bend(rows[0, j], rows[1, j], rows[2, j], rows[3, j])
        spread = abs(rows[0, j]) + abs(rows[_NEAR_PROBES, j])
        traits.has_noisy_rows |= traits.constrained and _HARMLESS_NOISE * spread < bend < math.inf
    traits.probed = True


@inline
def _bend(a: float, b: float, c: float, d: float) -> float:
    return max(abs((a - b) - (b - c)), abs((b - c) - (c - d)))
