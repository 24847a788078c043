"""Small dense linear algebra, with the same bits on every processor, which BLAS lacks.

A vector of n numbers is padded to a multiple of eight, and holds zeros from n up to there. A matrix
is an array of such vectors.
"""

import math

import numpy as np

from .jit import inline
from .lanes import LANES, count_from, fma, lane, load, splat, store, where


@inline
def clear(a: np.ndarray, n: int) -> None:
    for j in range(0, n, LANES):
        store(a, j, splat(0.0))


@inline
def copy(a: np.ndarray, b: np.ndarray) -> None:
    """a ← b, over the whole length of a."""
    for j in range(0, len(a), LANES):
        store(a, j, load(b, j))


@inline
def dot(a: np.ndarray, b: np.ndarray, n: int) -> float:
    s = splat(0.0)
    for j in range(0, n, LANES):
        s = fma(load(a, j), load(b, j), s)
    left = (lane(s, 0) + lane(s, 4)) + (lane(s, 2) + lane(s, 6))
    return left + ((lane(s, 1) + lane(s, 5)) + (lane(s, 3) + lane(s, 7)))


@inline
def mix(a: np.ndarray, keep: float, b: np.ndarray, add: float, n: int) -> None:
    """a ← keep·a + add·b."""
    for j in range(0, n, LANES):
        store(a, j, fma(load(b, j), add, load(a, j) * keep))


@inline
def assign(a: np.ndarray, b: np.ndarray, factor: float, n: int) -> None:
    """a ← factor·b."""
    for j in range(0, n, LANES):
        store(a, j, load(b, j) * factor)


@inline
def combine(out: np.ndarray, weights: np.ndarray, vectors: np.ndarray, count: int, n: int) -> None:
    """out ← Σ weights[k]·vectors[k], over the first `count` vectors."""
    for j in range(0, n, LANES):
        total = splat(0.0)
        for k in range(count):
            total = fma(load(vectors, (k, j)), weights[k], total)
        store(out, j, total)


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
        vector = upper[i]
        assign(vector, vector, 1 / math.sqrt(upper[i, i]), n)
    return True
