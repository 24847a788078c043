"""BFGS's estimate H of the inverse Hessian. Equations are Nocedal and Wright's (2006).

Up to `MOST_FULL` variables, H is a matrix. Beyond, it is the latest pairs (s, y), as in L-BFGS.
"""

from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline
from ..._compiled.linalg import assign, combine, dot, mix, set_diagonal
from ..._engine.state import padded

MOST_FULL = 100
_PAIRS = 30

# BFGS soon mends an H that is too large, and is slow to mend one that is too small. So H starts
# above Eq. (6.20), and is self-scaling: up, never down, to beyond the size that a step shows.
# Chosen on the odd-numbered functions of BBOB.
_FIRST_GROWTH, _OVERSHOOT, _MOST_GROWTH = 10.0, 2.0, 1e3


class Work(NamedTuple):
    vector: np.ndarray
    alpha: np.ndarray


class Curvature(NamedTuple):
    matrix: np.ndarray
    steps: np.ndarray  # s, of each pair
    changes: np.ndarray  # y
    rho: np.ndarray  # 1/(s·y)
    work: Work


def allocate(dim: int) -> Curvature:
    """A descent in a group has fewer variables than `dim`, so it may need the matrix."""
    full, pairs = min(dim, MOST_FULL), _PAIRS if dim > MOST_FULL else 0
    return Curvature(
        matrix=np.zeros((full, padded(full))),
        steps=np.zeros((pairs, padded(dim))),
        changes=np.zeros((pairs, padded(dim))),
        rho=np.zeros(pairs),
        work=Work(np.zeros(padded(dim)), np.zeros(pairs)),
    )


@inline
def learn(h: Curvature, s: np.ndarray, y: np.ndarray, n: int, pairs: int, is_sized: bool) -> bool:
    """Take in the step s and the gradient's change y, unless they show no positive curvature.

    An H that `is_sized` by second differences need not overshoot.
    """
    sy, yy = dot(s, y, n), dot(y, y, n)
    if not (sy > 0.0 and sy * sy > 1e-24 * dot(s, s, n) * yy):
        return False
    if n > MOST_FULL:
        k = pairs % _PAIRS
        assign(h.steps[k], s, 1.0, n)
        assign(h.changes[k], y, 1.0, n)
        h.rho[k] = 1 / sy
        return True
    matrix, w = h.matrix, h.work.vector
    if pairs == 0:
        set_diagonal(matrix, _FIRST_GROWTH * sy / yy, n)
    # Eq. (6.17) is H + s·wᵀ + w·sᵀ, with w = ((1 + yᵀHy/sy)·s/2 − Hy)/sy.
    combine(w, y, matrix, n, n)
    yhy = dot(y, w, n)
    growth = min(max((1.0 if is_sized else _OVERSHOOT) * sy / yhy, 1.0), _MOST_GROWTH)
    mix(w, -growth / sy, s, (1 + growth * yhy / sy) / (2 * sy), n)
    for i in range(n):
        h_i = matrix[i]
        mix(h_i, growth, w, s[i], n)
        mix(h_i, 1.0, s, w[i], n)
    return True


@inline
def newton_direction(
    h: Curvature, direction: np.ndarray, gradient: np.ndarray, n: int, pairs: int
) -> None:
    """direction ← −H·gradient, after one pair or more."""
    q, alpha = h.work.vector, h.work.alpha
    assign(q, gradient, -1.0, n)
    if n <= MOST_FULL:
        combine(direction, q, h.matrix, n, n)
        return
    oldest = max(0, pairs - _PAIRS)
    for pair in range(pairs - 1, oldest - 1, -1):  # Algorithm 7.4
        k = pair % _PAIRS
        alpha[k] = h.rho[k] * dot(h.steps[k], q, n)
        mix(q, 1.0, h.changes[k], -alpha[k], n)
    k = (pairs - 1) % _PAIRS
    y = h.changes[k]
    assign(direction, q, 1 / (h.rho[k] * dot(y, y, n)), n)  # Eq. (7.20)
    for pair in range(oldest, pairs):
        k = pair % _PAIRS
        beta = h.rho[k] * dot(h.changes[k], direction, n)
        mix(direction, 1.0, h.steps[k], alpha[k] - beta, n)
