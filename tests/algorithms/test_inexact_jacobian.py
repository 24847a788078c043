"""`fit.jac` of inexact models, against the derivatives of the exact ones by a complex step."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import de100_ext as de
import spoilt

TIMES = np.linspace(0, 5, 40)
BOUNDS = [(0, 10), (0, 5), (-2, 2)]
kinds = pytest.mark.parametrize("kind", spoilt.KINDS)


def decay(p):
    return p[:, :1] * np.exp(-p[:, 1:2] * TIMES) + p[:, 2:]


def dated_peak(p):
    return p[:, :1] * np.exp(-(((TIMES + 2000 - p[:, 1:2]) / p[:, 2:]) ** 2)) + 1


def worst_error(model, truth, bounds, spoil, seeds=range(10), **settings):
    """Of any column in any run, relative to that column."""
    data = model(np.array([truth]))[0]
    data, errors = data + np.random.default_rng(1).normal(0, 0.02, len(data)), []
    for seed in seeds:
        fit = de.least_squares(
            lambda p: spoil(model(p), p) - data,
            bounds,
            vectorized=True,
            max_evals=600,
            seed=seed,
            **settings,
        )
        exact = model(fit.x + 1e-30j * np.eye(len(truth))).imag.T / 1e-30
        errors.append(np.linalg.norm(fit.jac - exact, axis=0) / np.linalg.norm(exact, axis=0))
    return np.max(errors)


def limit(size):
    """The best central difference is off by about size^(2/3)."""
    return 30 * size ** (2 / 3)


@kinds
@pytest.mark.parametrize(
    ("offset", "bounds"), [(0.0, BOUNDS), (-0.1, [(0, 10), (0, 0.5), (0, 2)])], ids=["in", "bound"]
)
def test_a_parameter_at_zero(kind, offset, bounds):
    spoil, size = spoilt.errors()[kind]
    assert worst_error(decay, [3, 0.7, offset], bounds, spoil) < limit(size)


@kinds
@pytest.mark.parametrize(
    "settings",
    [{"algorithm": "lshade"}, {"constraints": NonlinearConstraint(lambda p: p[:, 0], -np.inf, 9)}],
    ids=["lshade", "constraints"],
)
def test_a_run_that_has_not_measured_the_residuals(kind, settings):
    """A short step is then kept if its two slopes agree, as rounded ones may by chance."""
    spoil, size = spoilt.errors()[kind]
    error = worst_error(decay, [3, 0.7, 0.5], BOUNDS, spoil, range(3), **settings)
    assert error < max(limit(size), 0.002)


@pytest.mark.parametrize(
    ("spoil", "size"), [(lambda y, x: y, 1e-9), spoilt.errors()["float32"]], ids=["exact", "single"]
)
@pytest.mark.parametrize("dates", [(2000, 2005), (1900, 2100)])
def test_a_parameter_that_is_far_larger_than_its_scale(spoil, size, dates):
    bounds, truth = [(0, 10), dates, (0.1, 2)], [3, 2002.5, 0.3]
    guess = None if dates == (2000, 2005) else [3, 2002.4, 0.4]
    assert worst_error(dated_peak, truth, bounds, spoil, range(20), x0=guess) < limit(size)


def test_outputs_of_different_sizes():
    def outputs(p):
        return np.hstack([100 * p[:, :1] * (1 + TIMES), np.exp(-p[:, 1:2] * TIMES) + p[:, 2:]])

    spoil, size = spoilt.errors()["printed"]
    assert worst_error(outputs, [3, 0.7, 0.5], BOUNDS, spoil) < limit(size)


@pytest.mark.parametrize("kind", ["float32", "solver"])
def test_a_step_in_a_trend(kind):
    """Long steps agree on the trend's slope, which is not the derivative."""

    def rise(p):
        return 0.5 * (TIMES + 2000 - p) + np.tanh(TIMES + 2000 - p)

    spoil, size = spoilt.errors()[kind]
    assert worst_error(rise, [2002.5], [(1000, 3000)], spoil) < limit(size)


@pytest.mark.parametrize("algorithm", ["auto", "lshade"])
def test_one_noisy_residual_and_a_parameter_without_effect(algorithm):
    for seed in range(20):
        draws = np.random.default_rng(seed)
        fit = de.least_squares(
            lambda p, draws=draws: draws.normal(p[:, :1] + 1, 1e-3),
            [(0, 10)] * 2,
            algorithm=algorithm,
            vectorized=True,
            max_evals=600,
            seed=seed,
        )
        np.testing.assert_allclose(fit.jac, [[1, 0]], atol=0.05)


@pytest.mark.parametrize("algorithm", ["auto", "lshade"])
@pytest.mark.parametrize("is_shared", [False, True], ids=["independent", "shared"])
def test_noise_so_strong_that_no_steps_agree_well(algorithm, is_shared):
    """The longest step is off by half. Noise that all residuals share often agrees by chance."""
    draws = np.random.default_rng(0)

    def spoil(y, x):
        return y + draws.normal(0, 0.02, (len(y), 1) if is_shared else y.shape)

    settings = {"bounds": BOUNDS, "spoil": spoil, "algorithm": algorithm}
    errors = [worst_error(decay, [3, 0.7, 0.5], seeds=[seed], **settings) for seed in range(40)]
    assert np.median(errors) < 0.15 and max(errors) < 1


@pytest.mark.parametrize("kind", ["exact", *spoilt.KINDS])
@pytest.mark.parametrize("edge", [0.69, 0.71])
@pytest.mark.parametrize("penalty", [1e3, 1e10])
def test_a_penalty_beside_the_answer_is_no_slope(kind, edge, penalty):
    spoil, size = spoilt.errors().get(kind, (lambda y, x: y, 1e-9))

    def walled(y, x):
        return np.where(x[:, 1:2] > edge, penalty, spoil(y, x))

    assert worst_error(decay, [3, 0.7, 0.5], BOUNDS, walled, range(5)) < limit(size)


@pytest.mark.parametrize(("pull", "weight"), [(1e-6, 100), (1e-4, 1000)])
def test_a_steep_kink_is_no_penalty(pull, weight):
    """The answer of a soft constraint lies just on its steep side."""
    fit = de.least_squares(
        lambda p: [p[0] - 1 - pull, weight * max(p[0] - 1, 0)], [(0, 2)], max_evals=1000, seed=1
    )
    assert fit.x[0] > 1
    np.testing.assert_allclose(fit.jac, [[1], [weight]], rtol=1e-3)


def test_a_fourth_power_on_a_bound_is_no_penalty():
    fit = de.least_squares(
        lambda p: TIMES * (p[0] - 1) ** 4, [(1, 2)], x0=[1], max_evals=60, seed=1
    )
    np.testing.assert_allclose(fit.jac, 0, atol=1e-9)
