"""The best point's value against evaluations, in a fixed size however long the run."""

import numpy as np

from .._compiled.jit import inline
from .._compiled.lanes import lane, reinterpret, splat
from .state import Points

_FRACTION_BITS = 3  # each doubling of the evaluations has 2³ slots
_SLOTS = 40 << _FRACTION_BITS  # from 2⁴⁰ evaluations on, the last one serves


def allocate() -> np.ndarray:
    """Make each slot's evaluations, value and violation. A slot with no evaluations is empty."""
    return np.zeros((3, _SLOTS))


@inline
def note_best(history: np.ndarray, best: Points) -> None:
    """Write a new best point to its slot, which keeps the last one of its stretch of the run."""
    evals = best.eval_index[0] + 1.0
    logarithm = lane(reinterpret(splat(evals)), 0) >> (52 - _FRACTION_BITS)  # from a float's bits
    slot = min(logarithm - (1023 << _FRACTION_BITS), _SLOTS - 1)
    history[0, slot], history[1, slot], history[2, slot] = evals, best.f[0], best.violation[0]
