"""Ways to adapt F and CR."""

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.lanes import Lanes, fma, where
from ..._compiled.random import uniform_pair
from ..._engine.state import F, State

NO_MEAN = -1.0


@inline
def redraw_sometimes(
    rng: np.ndarray, value: Lanes, chance: float, low: float, span: float
) -> Lanes:
    """jDE's self-adaptation: with some chance, low + span·U takes the value's place."""
    decision, u = uniform_pair(rng)
    return where(decision < chance, fma(u, span, low), value)


@inline
def lehmer_means(state: State, successes: int, cr_control: int) -> tuple[float, float]:
    """Return Σw·v² / Σw·v of F, and of `cr_control`, or `NO_MEAN` if all its w·v are zero.

    The successful trials are listed in `work.order`, and their gains w in `work.numbers`.
    """
    controls, successful, gains = state.trials.controls, state.work.order, state.work.numbers
    largest = 5e-324
    for k in range(successes):
        largest = max(largest, gains[k])
    sum_f = sum_ff = sum_cr = sum_crcr = 0.0
    for k in range(successes):
        weight = gains[k] / largest  # the factor cancels, and the sum of gains could overflow
        f, cr = controls[F, successful[k]], controls[cr_control, successful[k]]
        sum_f, sum_ff = sum_f + weight * f, sum_ff + weight * f * f
        sum_cr, sum_crcr = sum_cr + weight * cr, sum_crcr + weight * cr * cr
    return sum_ff / sum_f, (NO_MEAN if sum_cr == 0.0 else sum_crcr / sum_cr)
