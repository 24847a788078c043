"""The searchers' arithmetic, against numpy, scipy and Hansen's own CMA-ES."""

import numba
import numpy as np
import pytest
from cma import CMAEvolutionStrategy
from scipy.optimize import LbfgsInvHessProduct

import de100_ext as de
from de100_ext._compiled import linalg
from de100_ext._engine.state import padded
from de100_ext.algorithms.descent import curvature


@numba.njit
def factorise(upper, matrix, n):
    return linalg.cholesky(upper, matrix, n)


@numba.njit
def learn_and_direct(h, s, y, gradient, direction, n, pairs):
    curvature.learn(h, s, y, n, pairs, False)
    curvature.newton_direction(h, direction, gradient, n, pairs + 1)


def positive_definite(rng, n):
    root = rng.normal(size=(n, n))
    return root @ root.T + np.eye(n)


@pytest.mark.parametrize("n", [1, 7, 8, 19])
def test_cholesky(n):
    matrix, upper = np.zeros((2, n, padded(n)))
    matrix[:, :n] = positive_definite(np.random.default_rng(n), n)
    assert factorise(upper, matrix, n)
    np.testing.assert_allclose(upper[:, :n], np.linalg.cholesky(matrix[:, :n]).T, atol=1e-12)
    assert not factorise(upper, -matrix, n)


def inverse_hessian(steps, changes):
    """By scipy, which starts from I: so the problem is scaled, and each growth of H counts too."""
    s, y = steps[0], changes[0]
    if steps.shape[1] > curvature.MOST_FULL:
        gamma = steps[-1] @ changes[-1] / (changes[-1] @ changes[-1])
        return gamma * LbfgsInvHessProduct(steps, gamma * changes).todense()
    inverse = curvature._FIRST_GROWTH * (s @ y) / (y @ y) * np.eye(len(s))
    for s, y in zip(steps, changes, strict=True):
        root = np.linalg.cholesky(inverse * max(1, 2 * (s @ y) / (y @ inverse @ y)))
        step, change = np.linalg.solve(root, s), y @ root
        inverse = root @ LbfgsInvHessProduct(step[None], change[None]).todense() @ root.T
    return inverse


@pytest.mark.parametrize("n", [5, 101])
def test_the_quasi_newton_direction_is_scipys(n):
    rng = np.random.default_rng(n)
    steps, gradient = rng.normal(size=(4, n)), rng.normal(size=n)
    changes = steps @ positive_definite(rng, n)
    h, direction, room = curvature.allocate(n), np.zeros(padded(n)), (0, padded(n) - n)
    for pairs, pair in enumerate(zip(steps, changes, strict=True)):
        learn_and_direct(h, *(np.pad(v, room) for v in (*pair, gradient)), direction, n, pairs)
    expected = -inverse_hessian(steps, changes) @ gradient
    np.testing.assert_allclose(direction[:n], expected, rtol=1e-9)


def test_cma_es_learns_a_metric_about_as_quickly_as_hansens():
    """The budget is just beyond those that have a model."""

    def ellipsoid(x):
        return (np.cumsum(np.subtract(x, 1), axis=-1) ** 2 * np.logspace(0, 4, 8)).sum(axis=-1)

    ours, theirs = [], []
    for seed in range(1, 4):
        settings = {"algorithm": "auto", "without": "bfgs", "max_evals": 16_001, "target": 1e-8}
        run = de.minimize(ellipsoid, [(-5, 5)] * 8, vectorized=True, seed=seed, **settings)
        first_run = run.optimizer._engine.own.searchers.cma.run.es.parameters
        ours.append(first_run["generation"])
        options = {"popsize": first_run["samples"], "ftarget": 1e-8, "seed": seed, "verbose": -9}
        theirs.append(CMAEvolutionStrategy([0] * 8, 2.5, options).optimize(ellipsoid).countiter)
    assert 0.7 < np.mean(ours) / np.mean(theirs) < 1.4
