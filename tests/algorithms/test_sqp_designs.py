"""SQP where constraints bar the objective, and where a log scale bends them."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import de100_ext as de
from designs import DESIGNS

FINISHES = [{"algorithm": "auto"}, {"algorithm": "lshade", "polish": True}]


def solve_barred(design, seed, evals=250, **settings):
    def fun(x):
        rule = design.rule(x)
        assert np.max(abs(rule) if design.is_equality else rule) <= 1e-4 * design.is_equality
        return design.fun(x)

    return de.minimize(
        fun,
        design.bounds,
        constraints=design.constraint(keep_feasible=True),
        max_evals=evals * len(design.bounds),
        seed=seed,
        **{"algorithm": "auto"} | settings,
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", DESIGNS)
def test_keep_feasible_costs_nothing_of_the_answer(name, seed):
    assert solve_barred(DESIGNS[name], seed).fun == pytest.approx(DESIGNS[name].least, rel=2e-4)


@pytest.mark.parametrize(
    "settings", [FINISHES[1], {"batch_size": 16}, {"log_scale": True}], ids=str
)
@pytest.mark.parametrize("name", ["a stepped beam", "a can of volume one"])
def test_nor_with_other_settings(name, settings):
    result = solve_barred(DESIGNS[name], 1, evals=1500, **settings)
    assert result.fun == pytest.approx(DESIGNS[name].least, rel=2e-4)


@pytest.mark.parametrize("noise", ["printed", "random"])
def test_nor_where_the_objective_is_inexact(noise):
    design, rng = DESIGNS["a stepped beam"], np.random.default_rng(1)

    def spoilt(x):
        return float(f"{x.sum():.6g}") if noise == "printed" else x.sum() + 1e-4 * rng.normal()

    result = solve_barred(design._replace(fun=spoilt), 1, evals=500)
    assert result.x.sum() == pytest.approx(design.least, rel=1e-3)


@pytest.mark.parametrize(("count", "highest"), [(4, 3), (8, 7), (6, 20)])
def test_an_equilibrium_by_decades(count, highest):
    """One run in some hundreds leaves a trace at its bound. Which one depends on numpy's `log`."""
    energies, solved = np.linspace(0, highest, count), 0
    for seed in range(20):
        result = de.minimize(
            lambda x: x @ (energies + np.log(x)),
            [(1e-12, 1)] * count,
            constraints=LinearConstraint(np.ones(count), 1, 1),
            eq_tolerance=1e-8,
            log_scale=True,
            algorithm="auto",
            max_evals=300 * count,
            seed=seed,
        )
        solved += result.success and abs(result.fun + np.log(np.exp(-energies).sum())) <= 1e-6
    assert solved >= 19


@pytest.mark.parametrize("settings", FINISHES, ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_a_budget_shared_by_decades(seed, settings):
    """By Lagrange's rule, each share is in proportion to the root of its cost."""
    costs = np.array([1e-4, 1e-2, 1, 5, 30])
    result = de.minimize(
        lambda x: (costs / x).sum(),
        [(1e-8, 1e3)] * 5,
        constraints=LinearConstraint(np.ones(5), ub=10),
        log_scale=True,
        max_evals=4000,
        seed=seed,
        **settings,
    )
    assert result.x == pytest.approx(10 * costs**0.5 / (costs**0.5).sum(), rel=1e-3)


def test_a_product_of_powers_is_still_quick_by_decades():
    volume = NonlinearConstraint(lambda x: np.log(x).sum(), np.log(8), np.inf)
    result = de.minimize(
        lambda x: x @ np.roll(x, 1),
        [(1e-6, 1e6)] * 3,
        constraints=volume,
        log_scale=True,
        algorithm="auto",
        max_evals=500,
        seed=1,
    )
    assert result.x == pytest.approx(2, rel=1e-4)
