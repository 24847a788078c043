"""What the first values show of the objective: its scale, its noise and any constraints."""

import math

import numpy as np

from ..._compiled.jit import inline, routine
from ..._engine.ranking import INFEASIBLE, find_best, sort_found
from ..._engine.selection import copy_row
from ..._engine.state import HIGH, INTEGER_STEP, Record, State, record
from .basics import ROUNDING, width

PROBES = 4


def allocate() -> Record:
    return record(
        spread=0.0,  # of the first population's values, from its best to its median
        precision=0.0,  # of a value, relative to it
        noise=0.0,  # its error beyond that
        probed=False,
        noisy=False,
        constrained=False,
    )


@routine
def read_population(state: State, found: Record) -> None:
    """Only the first one counts."""
    if found.precision:
        return
    f, order, size = state.pop.f, state.work.order, state.run.size
    finite, single = 0, True
    for i in range(size):
        finite += state.pop.rank[i] < INFEASIBLE
        single &= not abs(np.float32(f[i]) - f[i]) > 0.0
        found.constrained |= state.pop.violation[i] > 0.0
    find_best(state.work, state.pop.rank, size, size)
    sort_found(state.work, size)
    found.spread = f[order[finite // 2]] - f[order[0]] if finite else 0.0
    found.precision = 2.0**-23 if single else ROUNDING


@inline
def read_violations(state: State, found: Record, count: int) -> None:
    for i in range(count):
        found.constrained |= state.trials.violation[i] > 0.0


@routine
def ask_probes(state: State, first: int) -> int:
    """Evenly spaced points, so near to the best that only noise can bend their values."""
    x, box = state.trials.x, state.work.box
    for k in range(PROBES):
        copy_row(x, first + k, state.best.x, 0)
    for j in range(state.run.dim):
        best = state.best.x[0, j]
        step = 0.0 if box[INTEGER_STEP, j] else max(2.0**-46 * width(box, j), ROUNDING * abs(best))
        step = (best + (step if best + PROBES * step <= box[HIGH, j] else -step)) - best
        for k in range(PROBES):
            x[first + k, j] += (k + 1) * step
    return PROBES


@routine
def tell_probes(state: State, found: Record, first: int) -> None:
    f = state.trials.f[first:]
    bend = max(abs((f[0] - f[1]) - (f[1] - f[2])), abs((f[1] - f[2]) - (f[2] - f[3])))
    if 100 * found.precision * abs(f[0]) + 1e-12 * found.spread < bend < math.inf:
        found.noise, found.noisy = bend, bend > 1e-9 * found.spread
    found.probed = True
