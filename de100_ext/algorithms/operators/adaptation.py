"""Ways to adapt F and CR."""

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.lanes import Lanes, fma, where
from ..._compiled.random import uniform_pair


@inline
def redraw_sometimes(
    rng: np.ndarray, value: Lanes, chance: float, low: float, span: float
) -> Lanes:
    """jDE's self-adaptation: with some chance, low + span·U takes the value's place."""
    decision, u = uniform_pair(rng)
    return where(decision < chance, fma(u, span, low), value)
