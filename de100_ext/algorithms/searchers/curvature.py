"""BFGS's estimate H of the inverse Hessian. Equations are Nocedal and Wright's (2006).

Up to `MOST_ROWS` variables, `memory` is H. Beyond, it holds the latest pairs (s, y), as in L-BFGS.
"""

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.linalg import assign, combine, dot, mix, set_diagonal

MOST_ROWS = 100
_PAIRS = 30
_NOTES = 2 * _PAIRS  # the row with each pair's 1/(s·y), and then its α

# BFGS soon mends an H that is too large, and is slow to mend one that is too small. So H starts
# above Eq. (6.20), and is self-scaling: up, never down, to beyond the size that a step shows.
# Chosen on the odd-numbered functions of BBOB.
_FIRST_GROWTH, _OVERSHOOT, _MOST_GROWTH = 10.0, 2.0, 1e3

# Rows of a descent's vectors
GRADIENT, DIRECTION, S, Y, SPARE = range(5)


@inline
def learn(memory: np.ndarray, v: np.ndarray, n: int, pairs: int) -> bool:
    """Take in the step s and the gradient's change y, unless they show no positive curvature."""
    sy, yy = dot(v, S, v, Y, n), dot(v, Y, v, Y, n)
    if not (sy > 0.0 and sy * sy > 1e-24 * dot(v, S, v, S, n) * yy):
        return False
    if n > MOST_ROWS:
        k = pairs % _PAIRS
        assign(memory, 2 * k, v, S, 1.0, n)
        assign(memory, 2 * k + 1, v, Y, 1.0, n)
        memory[_NOTES, k] = 1 / sy
        return True
    if pairs == 0:
        set_diagonal(memory, _FIRST_GROWTH * sy / yy, n)
    # Eq. (6.17) is H + s·wᵀ + w·sᵀ, with w = ((1 + yᵀHy/sy)·s/2 − Hy)/sy.
    combine(v, SPARE, v[Y], memory, n, n)
    yhy = dot(v, Y, v, SPARE, n)
    growth = min(max(_OVERSHOOT * sy / yhy, 1.0), _MOST_GROWTH)
    mix(v, SPARE, -growth / sy, v, S, (1 + growth * yhy / sy) / (2 * sy), n)
    for i in range(n):
        mix(memory, i, growth, v, SPARE, v[S, i], n)
        mix(memory, i, 1.0, v, S, v[SPARE, i], n)
    return True


@inline
def newton_direction(memory: np.ndarray, v: np.ndarray, n: int, pairs: int) -> None:
    """−H·g, after one pair or more."""
    assign(v, SPARE, v, GRADIENT, -1.0, n)
    if n <= MOST_ROWS:
        combine(v, DIRECTION, v[SPARE], memory, n, n)
        return
    oldest, notes = max(0, pairs - _PAIRS), memory[_NOTES]
    for pair in range(pairs - 1, oldest - 1, -1):  # Algorithm 7.4
        k = pair % _PAIRS
        notes[_PAIRS + k] = notes[k] * dot(memory, 2 * k, v, SPARE, n)
        mix(v, SPARE, 1.0, memory, 2 * k + 1, -notes[_PAIRS + k], n)
    k = (pairs - 1) % _PAIRS
    gamma = 1 / (notes[k] * dot(memory, 2 * k + 1, memory, 2 * k + 1, n))  # Eq. (7.20)
    assign(v, DIRECTION, v, SPARE, gamma, n)
    for pair in range(oldest, pairs):
        k = pair % _PAIRS
        beta = notes[k] * dot(memory, 2 * k + 1, v, DIRECTION, n)
        mix(v, DIRECTION, 1.0, memory, 2 * k, notes[_PAIRS + k] - beta, n)
