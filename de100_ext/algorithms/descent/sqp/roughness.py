"""How SQP notices constraints with kinks or steps, on which its differences mislead."""

import math

import numpy as np

from ...._compiled.jit import inline
from ..state import Descent, Progress, is_noisy
from .state import Sqp

# A step that is cut to below _SHORT and still bends as before has met a kink. A sharp bend looks
# the same, so `roughness` only rises by _KINK, and falls by _NO_KINK after a longer step.
# Chosen on the odd-numbered G problems and functions of bbob-constrained.
_SHORT, _SAME_BEND, _KINK, _NO_KINK = 0.03, 0.7, 0.15, 0.15
_SLIGHT_PROMISE = 1e-6  # of the value: the error of differences would look like a kink too


@inline
def look_for_steps(descent: Descent[Sqp], values: np.ndarray) -> None:
    """A broken constraint that has changed, though it had no slope, ends the descent."""
    table = descent.method.constraints
    for j, value in enumerate(values):
        if value > 0.0 and value != table.at_origin[j] and table.norm[j] == 0.0:
            descent.progress.roughness = 1.0


@inline
def look_for_kink(descent: Descent[Sqp], f: float, bend: float) -> None:
    """Judge a failed try, with the value f, at which the merit has this bend."""
    progress, search, t = descent.progress, descent.method.search, descent.progress.t
    surprise = f - progress.origin_f  # the objective's part in the bend: its kinks do not count
    for c in range(progress.n):
        surprise -= t * descent.slope[c] * descent.scale[c] * descent.direction[c]
    gain = -progress.promise * search.unit
    is_constraints = gain > _SLIGHT_PROMISE * progress.size and abs(surprise) < bend * gain * t / 2
    is_constraints &= not is_noisy(descent)  # noise looks like a kink too
    if is_constraints and t < _SHORT and _SAME_BEND * search.bend < bend < math.inf:
        progress.roughness = min(progress.roughness + _KINK, 1.0)
    search.bend = bend


@inline
def fade(progress: Progress) -> None:
    """An iteration that ends with a long step speaks against a kink."""
    if progress.t >= _SHORT and progress.roughness < 1.0:
        progress.roughness = max(progress.roughness - _NO_KINK, 0.0)
