"""Minimise ½·xᵀBx + gᵀx subject to aⱼ·x ≤ bⱼ, by Goldfarb and Idnani's dual method (1983).

It starts at the unconstrained minimum, and takes in the most violated constraint until none is
left. The symbols are the paper's. With N the active normals, JJᵀ = B⁻¹ and JᵀN = [R; 0]. Both J and
R are stored by columns, so that all work is on whole vectors.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._compiled.jit import CHECKED, inline, routine
from ..._compiled.lanes import LANES
from ..._compiled.linalg import assign, cholesky, clear, combine, dot, mix
from ..._engine.state import padded

_SLACK = 1e-12  # a violation that is only rounding, relative to b and x
_DEPENDENT = 1e-20  # below this squared sine with the active normals, another lies in their span
_STEPS_A_CONSTRAINT = 10  # far more than are ever needed; only rounding could make it cycle


class Program(NamedTuple):
    # The caller fills these, and gives B to `factorise`.
    gradient: np.ndarray  # g
    normals: np.ndarray  # each of length 1, or 0
    limits: np.ndarray  # b

    # `solve` leaves its answer in these.
    x: np.ndarray
    multipliers: np.ndarray

    inverse_factor: np.ndarray  # J while no constraint is active
    basis: np.ndarray  # J
    triangle: np.ndarray  # R
    active: np.ndarray  # the numbers of the active constraints
    u: np.ndarray  # their multipliers
    d: np.ndarray
    r: np.ndarray
    z: np.ndarray


def allocate(dim: int, constraints: int) -> Program:
    """The program holds the bounds too, after these constraints."""
    count = constraints + 2 * dim
    vector = functools.partial(np.zeros, padded(dim) + LANES)
    matrix = functools.partial(np.zeros, (dim, padded(dim)))
    return Program(
        gradient=vector(),
        normals=np.zeros((count, padded(dim))),
        limits=np.zeros(count),
        x=vector(),
        multipliers=np.zeros(count),
        inverse_factor=matrix(),
        basis=matrix(),
        triangle=matrix(),
        active=np.zeros(dim, np.int64),
        u=vector(),
        d=vector(),
        r=vector(),
        z=vector(),
    )


@inline
def set_bounds(qp: Program, first: int, c: int, n: int, low: float, high: float) -> None:
    """Bound variable c. The bounds of all variables are the constraints from `first` on."""
    for j, sign, limit in (first + 2 * c, 1.0, high), (first + 2 * c + 1, -1.0, -low):
        clear(qp.normals[j], n)
        qp.normals[j, c], qp.limits[j] = sign, limit


@routine
def factorise(qp: Program, matrix: np.ndarray, n: int) -> bool:
    """Take this matrix as B. Return False unless it is safely positive definite."""
    upper, inverse = qp.triangle, qp.inverse_factor
    if not cholesky(upper, matrix, n):
        return False
    for i in range(n):
        for k in range(i):
            qp.d[k] = -upper[k, i] / upper[i, i]
        combine(inverse[i], qp.d, inverse, i, n)
        inverse[i, i] = 1 / upper[i, i]
    return True


@routine
def solve(qp: Program, n: int, count: int) -> bool:
    """Solve it under the first `count` constraints. Return False if they contradict each other."""
    q = 0  # active constraints
    for i in range(n):
        assign(qp.basis[i], qp.inverse_factor[i], 1.0, n)
    for _ in range(_STEPS_A_CONSTRAINT * count):
        find_minimum(qp, n, q)
        p, violation = most_violated(qp, n, count, q)  # step 1
        if p < 0:
            qp.multipliers[:] = 0.0
            for k in range(q):
                qp.multipliers[qp.active[k]] = max(qp.u[k], 0.0)
            return True
        q = take_in(qp, n, q, p, violation)
        if CHECKED:
            check_active(qp, n, q)
        if q < 0:
            break
    return False


@inline
def check_active(qp: Program, n: int, q: int) -> None:
    assert q <= n, "a quadratic program has more active constraints than variables"
    for k in range(q):
        for i in range(k):
            assert qp.active[i] != qp.active[k], "a constraint is active twice"


@inline
def find_minimum(qp: Program, n: int, q: int) -> None:
    """Set x to the minimum on the active constraints: anew, as steps would add up rounding."""
    d, triangle = qp.d, qp.triangle
    for k in range(q):
        rest = qp.limits[qp.active[k]]
        for i in range(k):
            rest -= triangle[k, i] * d[i]
        d[k] = rest / triangle[k, k]
    for k in range(q, n):
        d[k] = -dot(qp.basis[k], qp.gradient, n)
    combine(qp.x, d, qp.basis, n, n)


@inline
def most_violated(qp: Program, n: int, count: int, q: int) -> tuple[int, float]:
    """The number of that constraint, or −1 if x meets them all, and its violation."""
    x, excess = qp.x, qp.multipliers  # the multipliers are written last
    length = math.sqrt(dot(x, x, n))
    for j in range(count):
        excess[j] = dot(qp.normals[j], x, n) - qp.limits[j]
    for k in range(q):
        excess[qp.active[k]] = 0.0
    p, violation = -1, 0.0
    for j in range(count):
        if excess[j] > max(violation, _SLACK * (abs(qp.limits[j]) + length)):
            p, violation = j, excess[j]
    return p, violation


@inline
def take_in(qp: Program, n: int, q: int, p: int, violation: float) -> int:
    """Step 2. Return how many constraints are then active, or −1 if p cannot be met."""
    r, u, triangle, multiplier = qp.r, qp.u, qp.triangle, 0.0
    while True:
        within = beyond = 0.0  # the squares of d = Jᵀa, in the active columns and in the others
        for k in range(n):
            d = qp.d[k] = r[k] = dot(qp.basis[k], qp.normals[p], n)
            within, beyond = (within + d * d, beyond) if k < q else (within, beyond + d * d)
        partial, blocking = math.inf, -1
        for k in range(q - 1, -1, -1):  # r = R⁻¹d, and the step that takes a multiplier to zero
            r[k] /= triangle[k, k]
            for i in range(k):
                r[i] -= triangle[k, i] * r[k]
            if r[k] > 0.0 and u[k] / r[k] < partial:
                partial, blocking = u[k] / r[k], k
        full = violation / beyond if beyond > _DEPENDENT * within else math.inf
        t = min(partial, full)
        if not t < math.inf:
            return -1
        for k in range(q):
            u[k] -= t * r[k]
        multiplier, violation = multiplier + t, violation - t * beyond
        if blocking < 0 or full <= partial:
            add(qp, n, q, math.sqrt(beyond))
            qp.active[q], u[q] = p, multiplier
            return q + 1
        drop(qp, n, q, blocking)
        q -= 1


@inline
def add(qp: Program, n: int, q: int, norm: float) -> None:
    """One Householder reflection turns the free columns of J so that only the first meets d."""
    d = qp.d
    for i in range(q):
        qp.triangle[q, i] = d[i]
    norm = math.copysign(norm, d[q])
    qp.triangle[q, q] = -norm
    d[q] += norm
    combine(qp.z, d[q:], qp.basis[q:], n - q, n)
    for k in range(q, n):
        mix(qp.basis[k], 1.0, qp.z, -d[k] / norm / d[q], n)


@inline
def drop(qp: Program, n: int, q: int, leaving: int) -> None:
    """Close the gap in R, and make it a triangle again by Givens rotations."""
    triangle = qp.triangle
    for k in range(leaving, q - 1):
        assign(triangle[k], triangle[k + 1], 1.0, n)
        qp.active[k], qp.u[k] = qp.active[k + 1], qp.u[k + 1]
    for k in range(leaving, q - 1):
        a, b = triangle[k, k], triangle[k, k + 1]
        cos, sin = a / math.sqrt(a * a + b * b), b / math.sqrt(a * a + b * b)
        for column in range(k, q - 1):
            a, b = triangle[column, k], triangle[column, k + 1]
            triangle[column, k], triangle[column, k + 1] = cos * a + sin * b, cos * b - sin * a
        left, right = qp.basis[k], qp.basis[k + 1]
        assign(qp.z, left, 1.0, n)
        mix(left, cos, right, sin, n)
        mix(right, cos, qp.z, -sin, n)
