"""Look for noise, once: evenly spaced points, so near to the best that only noise can bend them.

With rows, one more point from afar shows how much each of them varies.
"""

import math

from ...._compiled.jit import inline, routine
from ...._compiled.linalg import copy
from ...._engine.records import Record
from ...._engine.state import HIGH, INTEGER_STEP, State
from ...common.ranges import width
from ...common.scalars import ROUNDING
from ...common.traits import has_rows
from ..findings import Findings
from ..interface import Room, Setting, Turn

_NEAR_PROBES = 4
_PROBE_STEP = 64 * ROUNDING
_HARMLESS_NOISE = 1e-9  # of a function's spread: finite differences still work


class Probes(Record):
    """The probes hold nothing: what they find goes into the traits."""


def room(setting: Setting) -> Room:
    return Room(_NEAR_PROBES + 1)


def allocate(setting: Setting) -> Probes:
    return Probes()


@routine
def ask(state: State, own: Probes, findings: Findings, turn: Turn) -> int:
    x, box, first = state.trials.x, state.work.box, turn.first
    for k in range(_NEAR_PROBES + 1):
        copy(x[first + k], state.best.x[0])
    for j in range(state.run.dim):
        best, span = state.best.x[0, j], width(box, j)
        step = max(_PROBE_STEP * min(abs(best) + 1e-9 * span, span), ROUNDING * abs(best))
        step *= box[INTEGER_STEP, j] == 0.0
        step = (best + (step if best + _NEAR_PROBES * step <= box[HIGH, j] else -step)) - best
        for k in range(_NEAR_PROBES):
            x[first + k, j] += (k + 1) * step
        x[first + _NEAR_PROBES, j] += span / 3 if best + span / 3 <= box[HIGH, j] else -span / 3
    return _NEAR_PROBES + has_rows(state)


@routine
def tell(state: State, own: Probes, findings: Findings, turn: Turn) -> None:
    f, rows, traits = state.trials.f[turn.first :], state.work.rows[turn.first :], findings.traits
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
