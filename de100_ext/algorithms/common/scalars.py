"""Single random numbers and elementary functions, with the same bits on every processor."""

import numpy as np

from ..._compiled.elementary import exp, log
from ..._compiled.jit import inline
from ..._compiled.lanes import lane, splat
from ..._compiled.random import uniform

ROUNDING = 2.0**-52


@inline
def chance(rng: np.ndarray) -> float:
    return lane(uniform(rng), 0)


@inline
def scalar_exp(x: float) -> float:
    return lane(exp(splat(x)), 0)


@inline
def scalar_log(x: float) -> float:
    return lane(log(splat(x)), 0)


@inline
def log_uniform(rng: np.ndarray, low: float, high: float) -> float:
    return low * scalar_exp(chance(rng) * scalar_log(high / low))
