"""Small dense linear algebra on rows, with the same bits on every processor, which BLAS lacks.

Rows are padded to a multiple of eight numbers, and hold zeros from `n` up to there.
"""

import math

import numpy as np

from .jit import inline
from .lanes import LANES, count_from, fma, lane, load, splat, store, where


@inline
def clear(a: np.ndarray, i: int, n: int) -> None:
    for j in range(0, n, LANES):
        store(a, (i, j), splat(0.0))


@inline
def dot(a: np.ndarray, i: int, b: np.ndarray, k: int, n: int) -> float:
    """a[i]·b[k]."""
    s = splat(0.0)
    for j in range(0, n, LANES):
        s = fma(load(a, (i, j)), load(b, (k, j)), s)
    left = (lane(s, 0) + lane(s, 4)) + (lane(s, 2) + lane(s, 6))
    return left + ((lane(s, 1) + lane(s, 5)) + (lane(s, 3) + lane(s, 7)))


@inline
def mix(a: np.ndarray, i: int, keep: float, b: np.ndarray, k: int, add: float, n: int) -> None:
    """a[i] ← keep·a[i] + add·b[k]."""
    for j in range(0, n, LANES):
        store(a, (i, j), fma(load(b, (k, j)), add, load(a, (i, j)) * keep))


@inline
def assign(a: np.ndarray, i: int, b: np.ndarray, k: int, factor: float, n: int) -> None:
    """a[i] ← factor·b[k]."""
    for j in range(0, n, LANES):
        store(a, (i, j), load(b, (k, j)) * factor)


@inline
def combine(
    out: np.ndarray, i: int, weights: np.ndarray, rows: np.ndarray, count: int, n: int
) -> None:
    """out[i] ← Σ weights[k]·rows[k], over the first `count` rows."""
    for j in range(0, n, LANES):
        total = splat(0.0)
        for k in range(count):
            total = fma(load(rows, (k, j)), weights[k], total)
        store(out, (i, j), total)


@inline
def set_diagonal(matrix: np.ndarray, value: float, n: int) -> None:
    """matrix ← value·I."""
    for i in range(n):
        for j in range(0, n, LANES):
            store(matrix, (i, j), where(count_from(j) == i, value, 0.0))


@inline
def cholesky(upper: np.ndarray, matrix: np.ndarray, n: int) -> bool:
    """Find the upper triangle U with UᵀU = matrix. False unless it is safely positive definite."""
    for i in range(n):
        for j in range(0, n, LANES):
            rest = load(matrix, (i, j))
            for k in range(i):
                rest = fma(load(upper, (k, j)), -upper[k, i], rest)
            store(upper, (i, j), where(count_from(j) >= i, rest, 0.0))
        if not upper[i, i] > 1e-15 * matrix[i, i]:
            return False
        assign(upper, i, upper, i, 1 / math.sqrt(upper[i, i]), n)
    return True
