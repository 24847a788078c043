"""Descents on functions with rounding or noise. Each answer is judged by the exact function."""

import math

import numba
import numpy as np
import pytest
from scipy import optimize, stats
from scipy.integrate import odeint
from scipy.optimize import NonlinearConstraint

import de100_ext as de
import spoilt
from de100_ext.algorithms.descent.noise import table
from de100_ext.algorithms.descent.state import Table

SEEDS = range(4)
TIMES = np.linspace(0, 5, 40)
TRUTH, BOUNDS, GUESS = np.array([3, 0.7, 0.5]), [(0, 10), (0, 5), (-2, 2)], [1.5, 2, 1]
kinds = pytest.mark.parametrize("kind", spoilt.KINDS)


def decay(p):
    return p[:, :1] * np.exp(-p[:, 1:2] * TIMES) + p[:, 2:]


DATA = decay(TRUTH[None])[0] + np.random.default_rng(1).normal(0, 0.02, len(TIMES))
EXACT_FIT = optimize.least_squares(lambda p: decay(p[None])[0] - DATA, TRUTH, jac="3-point")


def excess(p):
    return np.sum((decay(p[None])[0] - DATA) ** 2) / 2 / EXACT_FIT.cost - 1


def residuals_with(spoil):
    return lambda p: spoil(decay(p), p) - DATA


@numba.njit
def level_of(work, record):
    return table.level_of(work, record, 0.0, False)


def level(values):
    return level_of(np.concatenate([values, np.zeros(72)]), Table(lever=1.0))


class TestTable:
    CUBIC = np.polyval([0.3, -2, 5, 70], table._NODES)

    @pytest.mark.parametrize("size", [1e-200, 1e-3, 1e200])
    @pytest.mark.parametrize("missing", [0, 2])
    def test_its_variance_is_unbiased(self, size, missing):
        tables = size * (self.CUBIC + np.random.default_rng(0).normal(0, 1e-4, (4000, 8)))
        tables[:, 3 : 3 + missing] = np.nan
        variance = np.mean([(level(each) / size) ** 2 for each in tables])
        assert variance == pytest.approx(1e-8, rel=0.05)

    def test_rounding_has_the_deviation_of_a_uniform_error(self):
        slopes = np.random.default_rng(0).uniform(20, 200, 2000)
        variance = np.mean([level(np.round(each * (table._NODES + 7))) ** 2 for each in slopes])
        assert variance == pytest.approx(1 / 12, rel=0.1)

    def test_what_is_no_noise(self):
        assert level(self.CUBIC) == level(np.exp(table._NODES / 10)) == 0
        assert level(np.floor(2 * table._NODES)) == table.FLAT
        assert math.isnan(level(np.where(table._NODES < 0.6, self.CUBIC, np.inf)))


@kinds
@pytest.mark.parametrize("x0", [None, GUESS])
def test_a_fit_comes_as_close_as_its_model_allows(kind, x0):
    for seed in SEEDS:
        spoil, size = spoilt.errors(seed)[kind]
        settings = {"x0": x0, "max_evals": 300, "vectorized": True, "seed": seed}
        assert excess(de.least_squares(residuals_with(spoil), BOUNDS, **settings).x) < 100 * size


@kinds
def test_so_does_a_search_that_sees_only_the_sum(kind):
    for seed in SEEDS:
        spoil, size = spoilt.errors(seed)[kind]
        result = de.minimize(
            lambda p, spoil=spoil: (residuals_with(spoil)(p) ** 2).sum(axis=1),
            BOUNDS,
            algorithm="auto",
            x0=GUESS,
            max_evals=400,
            vectorized=True,
            seed=seed,
        )
        assert excess(result.x) < 200 * size
        assert (result.noise > 0) == (kind == "random")


@kinds
def test_polish_meets_the_noise_too(kind):
    spoil, size = spoilt.errors()[kind]
    settings = {"algorithm": "lshade", "max_evals": 400, "vectorized": True, "seed": 1}
    plain, polished = (
        excess(de.least_squares(residuals_with(spoil), BOUNDS, polish=polish, **settings).x)
        for polish in (False, True)
    )
    assert polished < 100 * size < plain


@kinds
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_jacobian_gives_the_errors_of_the_exact_model(kind, unit):
    spoil, size = spoilt.errors()[kind]
    bounds, settings = np.multiply(BOUNDS, unit), {"max_evals": 400, "vectorized": True, "seed": 1}
    fit = de.least_squares(lambda p: residuals_with(spoil)(p / unit), bounds, **settings)
    found, exact = (np.diag(np.linalg.inv(j.T @ j)) for j in (fit.jac * unit, EXACT_FIT.jac))
    np.testing.assert_allclose(found**0.5, exact**0.5, rtol=30 * size ** (2 / 3))


def test_a_model_that_computes_in_single_precision():
    def peaks(p, x):
        return sum(a * np.exp(-(((x - c) / w) ** 2) / 2) for a, c, w in (p[:3], p[3:6])) + p[6]

    x, truth = np.linspace(-5, 5, 120), np.array([2, -0.6, 0.8, 1.2, 0.9, 1.1, 0.3])
    bounds = [(0, 5), (-3, 0), (0.2, 3), (0, 5), (0, 3), (0.2, 3), (0, 1)]
    y = peaks(truth, x) + np.random.default_rng(1).normal(0, 0.002, len(x))
    least = optimize.least_squares(lambda p: peaks(p, x) - y, truth).cost
    for seed in SEEDS:
        fit = de.least_squares(
            lambda p: peaks(np.float32(p), np.float32(x)) - np.float32(y),
            bounds,
            max_evals=300,
            seed=seed,
        )
        assert fit.cost / least < 1.002


@pytest.mark.parametrize(("rtol", "most"), [(1e-3, 0.02), (1e-5, 1e-4), (1.5e-8, 1e-5)])
def test_an_adaptive_solver(rtol, most):
    def slopes(y, t, uptake, top, half, leak):
        return [-uptake * y[0], uptake * y[0] - top * y[1] / (half + abs(y[1])) - leak * y[1]]

    def model(p, rtol=1e-11):
        times = np.linspace(0, 12, 25)
        return odeint(slopes, [10, 0], times, tuple(p), rtol=rtol, atol=rtol / 1000).ravel()

    truth, bounds = [1.1, 1.5, 2.0, 0.1], [(0.01, 5), (0.01, 5), (0.1, 10), (0, 1)]
    y = model(truth) + np.random.default_rng(0).normal(0, 0.02, 50)
    least = optimize.least_squares(lambda p: model(p) - y, truth, diff_step=1e-5).cost
    for seed in SEEDS:
        fit = de.least_squares(lambda p: model(p, rtol) - y, bounds, max_evals=400, seed=seed)
        assert np.sum((model(fit.x) - y) ** 2) / 2 / least < 1 + most


def test_exact_residuals_do_not_hide_printed_ones():
    def residuals(p):
        return np.hstack([residuals_with(spoilt.printed("%.5g"))(p), 1e-4 * (p - TRUTH)])

    for seed in SEEDS:
        fit = de.least_squares(residuals, BOUNDS, max_evals=300, vectorized=True, seed=seed)
        assert excess(fit.x) < 3e-3


def test_fixed_decimals_that_show_only_near_the_minimum():
    def valley(x):
        return 1e8 * optimize.rosen(x)

    for seed in SEEDS:
        settings = {"algorithm": "auto", "x0": [-2, 3, -2], "max_evals": 700, "seed": seed}
        assert valley(de.minimize(lambda x: round(valley(x), 2), [(-5, 5)] * 3, **settings).x) < 1


@kinds
def test_failures_do_not_hide_the_noise(kind):
    for seed in SEEDS:
        (spoil, size), draws = spoilt.errors(seed)[kind], np.random.default_rng(seed)

        def residuals(p, spoil=spoil, draws=draws):
            return np.where(draws.random((len(p), 1)) < 0.1, np.nan, residuals_with(spoil)(p))

        fit = de.least_squares(residuals, BOUNDS, max_evals=600, vectorized=True, seed=seed)
        assert excess(fit.x) < 100 * size and np.isfinite(fit.jac).all()


@kinds
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_linear_objective_on_an_inexact_ball(kind, unit):
    weights = 1.1 * np.arange(1, 7)
    for seed in SEEDS:
        spoil, size = spoilt.errors(seed)[kind]

        def ball(x, spoil=spoil):
            return unit * spoil((x * x).sum(axis=1, keepdims=True), x)

        result = de.minimize(
            lambda x: x @ weights,
            [(-2, 3)] * 6,
            constraints=NonlinearConstraint(ball, -np.inf, unit),
            algorithm="auto",
            max_evals=1000,
            vectorized=True,
            seed=seed,
        )
        assert result.success and result.fun / np.linalg.norm(weights) + 1 < 5 * size
        assert result.x @ result.x < (1 if kind == "random" else 1 + 5 * size)


def test_an_exact_function_pays_for_one_table():
    for seed in SEEDS:
        run = de.optimizer("auto", [(-5, 5)] * 3, max_evals=5000, seed=seed)
        while not run.done:
            run.tell(optimize.rosen(run.ask().T) + 3)
        traits = run._engine.own.findings.traits
        assert traits["is_measured"] and not (traits["span"] or run.noise)
        assert run.evals_by_searcher["probes"] <= 30


def test_a_very_short_run_has_no_time_for_a_table():
    result = de.minimize(
        lambda x: (x - 1) @ (x - 1), [(-5, 5)] * 4, algorithm="auto", max_gens=4, seed=1
    )
    assert result.fun < 1e-12


@pytest.mark.parametrize("failures", [0, 0.1])
def test_the_jacobian_with_four_digits(failures):
    def residuals(p):
        fails = spoilt.off_by(1)(np.ones((len(p), 1)), p) > stats.norm.isf(failures, 1)
        return np.where(fails, np.nan, residuals_with(spoilt.printed("%.4g"))(p))

    for seed in range(20):
        fit = de.least_squares(residuals, BOUNDS, max_evals=400, vectorized=True, seed=seed)
        errors = np.linalg.norm(fit.jac - EXACT_FIT.jac, axis=0)
        assert (errors < 0.03 * np.linalg.norm(EXACT_FIT.jac, axis=0)).all()
