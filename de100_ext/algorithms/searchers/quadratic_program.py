"""Minimise ½·xᵀBx + gᵀx subject to aⱼ·x ≤ bⱼ, by Goldfarb and Idnani's dual method (1983).

It starts at the unconstrained minimum, and takes in the most violated constraint until none is
left. The symbols are the paper's. With N the active normals, JJᵀ = B⁻¹ and JᵀN = [R; 0]. Both J and
R are stored by columns, so that all work is on whole rows.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import inline, routine
from ..._compiled.linalg import assign, cholesky, clear, combine, dot, mix
from ..._engine.state import padded

G, X, _D, _Z, _R, _U = range(6)  # rows of `vectors`
_SLACK = 1e-12  # a violation that is only rounding, relative to b and x
_DEPENDENT = (
    1e-20  # the squared sine between a normal and the active ones, below which it is theirs
)
_STEPS_A_CONSTRAINT = 10  # far more than are ever needed; only rounding could make it cycle


class Program(NamedTuple):
    normals: np.ndarray  # each of length 1, or 0
    limits: np.ndarray  # b
    multipliers: np.ndarray
    vectors: np.ndarray
    inverse_factor: np.ndarray  # J while no constraint is active
    basis: np.ndarray  # J
    triangle: np.ndarray  # R
    active: np.ndarray


def allocate(dim: int, constraints: int) -> Program:
    """With room for the bounds too."""
    count, room = constraints + 2 * dim, padded(dim)
    return Program(
        np.zeros((count, room)),
        np.zeros(count),
        np.zeros(count),
        np.zeros((6, room + 8)),
        np.zeros((dim, room)),
        np.zeros((dim, room)),
        np.zeros((dim, room)),
        np.zeros(dim, np.int64),
    )


@inline
def set_bounds(qp: Program, first: int, c: int, n: int, low: float, high: float) -> None:
    """Of variable c, among the constraints from `first` on."""
    for j, sign, limit in (first + 2 * c, 1.0, high), (first + 2 * c + 1, -1.0, -low):
        clear(qp.normals, j, n)
        qp.normals[j, c], qp.limits[j] = sign, limit


@routine
def factorise(qp: Program, matrix: np.ndarray, n: int) -> bool:
    """Take this as B. False unless it is safely positive definite."""
    upper, inverse = qp.triangle, qp.inverse_factor
    if not cholesky(upper, matrix, n):
        return False
    for i in range(n):
        for k in range(i):
            qp.vectors[_D, k] = -upper[k, i] / upper[i, i]
        combine(inverse, i, qp.vectors[_D], inverse, i, n)
        inverse[i, i] = 1 / upper[i, i]
    return True


@routine
def solve(qp: Program, n: int, count: int) -> bool:
    """Leaves x in row X, and the multipliers. False if the constraints contradict each other."""
    v, q = qp.vectors, 0  # q constraints are active
    for i in range(n):
        assign(qp.basis, i, qp.inverse_factor, i, 1.0, n)
    for _ in range(_STEPS_A_CONSTRAINT * count):
        find_minimum(qp, n, q)
        p, violation = most_violated(qp, n, count, q)  # step 1
        if p < 0:
            qp.multipliers[:] = 0.0
            for k in range(q):
                qp.multipliers[qp.active[k]] = max(v[_U, k], 0.0)
            return True
        q = take_in(qp, n, q, p, violation)
        if q < 0:
            break
    return False


@inline
def find_minimum(qp: Program, n: int, q: int) -> None:
    """On the active constraints. It is found anew, as the rounding of steps would add up."""
    v, r = qp.vectors, qp.triangle
    for k in range(q):
        rest = qp.limits[qp.active[k]]
        for i in range(k):
            rest -= r[k, i] * v[_D, i]
        v[_D, k] = rest / r[k, k]
    for k in range(q, n):
        v[_D, k] = -dot(qp.basis, k, v, G, n)
    combine(v, X, v[_D], qp.basis, n, n)


@inline
def most_violated(qp: Program, n: int, count: int, q: int) -> tuple[int, float]:
    v, excess = qp.vectors, qp.multipliers
    length = math.sqrt(dot(v, X, v, X, n))
    for j in range(count):
        excess[j] = dot(qp.normals, j, v, X, n) - qp.limits[j]
    for k in range(q):
        excess[qp.active[k]] = 0.0
    p, violation = -1, 0.0
    for j in range(count):
        if excess[j] > max(violation, _SLACK * (abs(qp.limits[j]) + length)):
            p, violation = j, excess[j]
    return p, violation


@inline
def take_in(qp: Program, n: int, q: int, p: int, violation: float) -> int:
    """Step 2. Returns how many constraints are then active, or −1 if p cannot be met."""
    v, r, multiplier = qp.vectors, qp.triangle, 0.0
    while True:
        within = beyond = 0.0  # the squares of d = Jᵀa, in the active columns and in the others
        for k in range(n):
            d = v[_D, k] = v[_R, k] = dot(qp.basis, k, qp.normals, p, n)
            within, beyond = (within + d * d, beyond) if k < q else (within, beyond + d * d)
        partial, blocking = math.inf, -1
        for k in range(q - 1, -1, -1):  # r = R⁻¹d, and the step that takes a multiplier to zero
            v[_R, k] /= r[k, k]
            for i in range(k):
                v[_R, i] -= r[k, i] * v[_R, k]
            if v[_R, k] > 0.0 and v[_U, k] / v[_R, k] < partial:
                partial, blocking = v[_U, k] / v[_R, k], k
        full = violation / beyond if beyond > _DEPENDENT * within else math.inf
        t = min(partial, full)
        if not t < math.inf:
            return -1
        for k in range(q):
            v[_U, k] -= t * v[_R, k]
        multiplier, violation = multiplier + t, violation - t * beyond
        if blocking < 0 or full <= partial:
            add(qp, n, q, math.sqrt(beyond))
            qp.active[q], v[_U, q] = p, multiplier
            return q + 1
        drop(qp, n, q, blocking)
        q -= 1


@inline
def add(qp: Program, n: int, q: int, norm: float) -> None:
    """One Householder reflection turns the free columns of J so that only the first meets d."""
    v = qp.vectors
    for i in range(q):
        qp.triangle[q, i] = v[_D, i]
    norm = math.copysign(norm, v[_D, q])
    qp.triangle[q, q] = -norm
    v[_D, q] += norm
    combine(v, _Z, v[_D, q:], qp.basis[q:], n - q, n)
    for k in range(q, n):
        mix(qp.basis, k, 1.0, v, _Z, -v[_D, k] / norm / v[_D, q], n)


@inline
def drop(qp: Program, n: int, q: int, leaving: int) -> None:
    """Close the gap in R, and make it a triangle again by Givens rotations."""
    v, r = qp.vectors, qp.triangle
    for k in range(leaving, q - 1):
        assign(r, k, r, k + 1, 1.0, n)
        qp.active[k], v[_U, k] = qp.active[k + 1], v[_U, k + 1]
    for k in range(leaving, q - 1):
        a, b = r[k, k], r[k, k + 1]
        cos, sin = a / math.sqrt(a * a + b * b), b / math.sqrt(a * a + b * b)
        for column in range(k, q - 1):
            a, b = r[column, k], r[column, k + 1]
            r[column, k], r[column, k + 1] = cos * a + sin * b, cos * b - sin * a
        assign(v, _Z, qp.basis, k, 1.0, n)
        mix(qp.basis, k, cos, qp.basis, k + 1, sin, n)
        mix(qp.basis, k + 1, cos, v, _Z, -sin, n)
