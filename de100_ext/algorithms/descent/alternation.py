"""When a descent changes between the search's coordinates and the user's; see coordinates.py.

A spell ends when it stalls, or when it has taken too long. Each may take twice as long as the last.
Once a spell has stalled without a gain, the search's coordinates have the rest.
"""

import math
from typing import Any

from ..._compiled.jit import inline, routine
from ..._compiled.linalg import clear
from ..._engine.state import IS_LOG, State
from . import coordinates, differences
from .state import Descent, Phase

# Chosen on chemical equilibria and allocations of five to twelve shares, searched by decades.
_FIRST_PATIENCE = 30
_SHORT_STEP, _EFFORT_OF_SHORT_STEP = 0.3, 8
_LEAST_GAIN = 1e-9  # of the value's size


@inline
def begin(state: State, descent: Descent[Any]) -> None:
    """The first spell is in the search's coordinates, and another follows whatever it gains."""
    spell, has_logs = descent.spell, False
    for j in descent.variables[: descent.progress.n]:
        has_logs |= state.work.box[IS_LOG, j] > 0.0
    spell.is_in_user_units = False
    start_afresh(state, descent)
    spell.patience, spell.gain = _FIRST_PATIENCE * (has_logs and spell.may_alternate), math.inf


@inline
def note_iteration(descent: Descent[Any]) -> None:
    descent.spell.gain += descent.progress.gain
    descent.spell.effort += _EFFORT_OF_SHORT_STEP if descent.progress.t < _SHORT_STEP else 1


@inline
def is_overdue(descent: Descent[Any]) -> bool:
    return 0 < descent.spell.patience <= descent.spell.effort


@inline
def after_stall(state: State, descent: Descent[Any]) -> bool:
    """Return whether the descent goes on in the other coordinates."""
    spell = descent.spell
    if not spell.gain > _LEAST_GAIN * descent.progress.size:
        spell.patience = 0
    if not (spell.patience or spell.is_in_user_units):
        return False
    take_next(state, descent)
    return True


@routine
def take_next(state: State, descent: Descent[Any]) -> None:
    spell, progress = descent.spell, descent.progress
    spell.is_in_user_units, spell.patience = not spell.is_in_user_units, 2 * spell.patience
    start_afresh(state, descent)
    progress.phase, progress.measuring, progress.roughness = Phase.DIFFERENCES, True, 0.0
    differences.open_all(descent)


@routine
def start_afresh(state: State, descent: Descent[Any]) -> None:
    """Forget all that was learnt in other coordinates, or at another point."""
    progress, f = descent.progress, descent.at.f[0]
    for c in range(progress.n):
        span = descent.scale[c] = coordinates.span(state, descent, c)
        descent.length[c], descent.longest[c] = progress.first_length * span, math.inf
        descent.slope[c], descent.side[c], descent.is_one_sided[c] = 0.0, 1.0, False
        descent.interval[c] = 0.0
    clear(descent.direction, state.run.dim)
    clear(descent.step, state.run.dim)
    descent.kernels.begin(descent, state.run.dim)
    progress.size = progress.measured_size = abs(f) if math.isfinite(f) else 0.0
    progress.stage, progress.iterations, progress.gain = 0, 0, math.inf
    progress.idle, progress.idle_f, descent.noise.bend = 0, f, descent.noise.first_bend
    descent.spell.effort, descent.spell.gain = 0, 0.0
