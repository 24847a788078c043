"""The quadratic program of SQP and Levenberg-Marquardt, against scipy."""

import numba
import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from de100_ext._engine.state import padded
from de100_ext.algorithms.descent import quadratic_program


@numba.njit
def _solve(program, matrix, n, count):
    return quadratic_program.factorise(program, matrix, n) and quadratic_program.solve(
        program, n, count
    )


def solve(hessian, gradient, normals, limits):
    """x and the multipliers, or None."""
    (count, n), program = normals.shape, quadratic_program.allocate(len(gradient), len(limits))
    matrix = np.zeros((n, padded(n)))
    matrix[:, :n], program.gradient[:n] = hessian, gradient
    program.normals[:count, :n], program.limits[:count] = normals, limits
    if not _solve(program, matrix, n, count):
        return None
    return program.x[:n], program.multipliers[:count]


def random_program(rng, kind):
    n, count = rng.integers(1, 12), rng.integers(1, 30)
    root, normals = rng.normal(size=(n, n)), rng.normal(size=(count, n))
    slack = rng.random(count)
    if kind == "one vertex":  # more constraints than variables meet there
        slack[: n + 3] = 0.0
    elif kind == "repeated":
        normals, slack = np.vstack([normals, normals]), np.tile(slack * (slack > 0.5), 2)
    elif kind == "equalities":
        normals, slack = (
            np.vstack([normals, -normals[: n // 2]]),
            np.zeros(count + min(n // 2, count)),
        )
        slack[n // 2 : count] = 1.0
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    limits = normals @ rng.normal(size=n) + slack - (kind == "often infeasible")
    return root @ root.T + 0.1 * np.eye(n), 10 * rng.normal(size=n), normals, limits


@pytest.mark.parametrize("kind", ["random", "one vertex", "repeated", "equalities"])
def test_the_minimum_is_scipys(kind):
    rng, agreed = np.random.default_rng(1), 0
    for _ in range(60):
        hessian, gradient, normals, limits = program = random_program(rng, kind)
        x, multipliers = solve(*program)
        slack = limits - normals @ x
        assert slack.min() > -1e-9 and multipliers.min() >= 0 and abs(slack @ multipliers) < 1e-7
        np.testing.assert_allclose(hessian @ x + gradient, -multipliers @ normals, atol=1e-7)
        theirs = minimize(
            lambda x, b=hessian, g=gradient: (x @ b @ x / 2 + g @ x, b @ x + g),
            np.zeros(len(x)),
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": lambda x, a=normals, b=limits: b - a @ x},
            options={"ftol": 1e-10, "maxiter": 500},
        )
        if theirs.success and (normals @ theirs.x - limits).max() < 1e-9:
            assert x @ hessian @ x / 2 + gradient @ x < theirs.fun + 1e-6
            agreed += np.allclose(x, theirs.x, atol=1e-3)
    assert agreed > 40  # at a degenerate vertex, scipy may stop short


def test_it_is_infeasible_just_where_scipys_linear_program_is():
    rng, outcomes = np.random.default_rng(2), []
    for _ in range(100):
        program = _, gradient, normals, limits = random_program(rng, "often infeasible")
        outcomes.append(linprog(0 * gradient, normals, limits, bounds=(None, None)).success)
        assert (solve(*program) is not None) == outcomes[-1]
    assert 10 < sum(outcomes) < 90
