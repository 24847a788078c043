"""`stderr` through a noisy or rounded model, against that from the exact model's slopes."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import de100_ext as de
from de100_ext._minimize import jacobian
from de100_ext._minimize.smoothed_slope import smoothed_slope

T = np.linspace(0, 10, 40)
MODELS = {
    "saturation": (lambda p: p[0] * T / (p[1] + T), [10, 2], [(1, 100), (0.01, 50)]),
    "damped cosine": (
        lambda p: p[0] * np.exp(-p[1] * T) * np.cos(p[2] * T),
        [2e-3, 0.4, 1.8],
        [(0, 1e-2), (0, 4), (0.2, 6)],
    ),
    "two decays": (
        lambda p: p[0] * np.exp(-p[1] * T) + p[2] * np.exp(-p[3] * T),
        [5, 2, 3, 0.2],
        [(0, 50), (0.8, 9), (0, 50), (0, 0.7)],
    ),
    "product": (lambda p: p[0] * np.exp(-p[1] * p[2] * T), [5, 0.5, 0.8], [(0.1, 9)] * 3),
    "sum": (lambda p: p[0] * np.exp(-((T - p[1] - p[2]) ** 2) / 4), [5, 2, 3], [(0, 9)] * 3),
}
ERRORS = {
    "noise": lambda output, size, rng: output + rng.normal(0, size, len(T)),
    "rounding": lambda output, size, rng: np.round(output / (3 * size)) * 3 * size,
}


def fit(name, error, share, seed, wrap=lambda p, output: output, bounds=None):
    model, truth, usual = MODELS[name]
    rng, height = np.random.default_rng(seed), np.abs(model(truth)).max()
    data = model(truth) + rng.normal(0, 0.01 * height, len(T))

    def residuals(p):
        return wrap(p, ERRORS[error](model(p), share * height, rng)) - data

    return de.least_squares(residuals, bounds or usual, x0=truth, max_evals=600, seed=seed)


def share_of_right_errors(name, result, count=None):
    """For the first `count` parameters, with the others held."""
    slopes = approx_fprime(result.x, MODELS[name][0], 1e-7 * result.x)[:, :count]
    variance = 2 * result.cost / (len(T) - slopes.shape[1])
    return result.stderr[:count] / np.sqrt(variance * np.diag(np.linalg.inv(slopes.T @ slopes)))


each_error = pytest.mark.parametrize("error", ERRORS)
each_seed = pytest.mark.parametrize("seed", range(3))


@each_error
@each_seed
@pytest.mark.parametrize("name", ["saturation", "damped cosine"])
def test_an_error_of_one_percent_leaves_them_right(name, error, seed):
    result = fit(name, error, 0.01, seed)
    assert share_of_right_errors(name, result) == pytest.approx(1, abs=0.15)


@each_error
def test_an_ok_error_is_not_far_too_small_beside_one_that_the_noise_hides(error):
    results = [fit("two decays", error, 0.03, seed) for seed in range(6)]
    assert any(set(each.stderr_status) == {"ok", "undetermined"} for each in results)
    assert min(share_of_right_errors("two decays", each).min() for each in results) > 0.65


@each_error
@each_seed
@pytest.mark.parametrize("name", ["product", "sum"])
def test_noise_does_not_tell_apart_what_counts_only_together(name, error, seed):
    result = fit(name, error, 0.02, seed)
    assert result.stderr_status == ["ok", "undetermined", "undetermined"]
    assert share_of_right_errors(name, result, 2)[0] == pytest.approx(1, abs=0.2)


@each_seed
@pytest.mark.parametrize("failure", [np.nan, 1e6])
@pytest.mark.parametrize("edge", [2.5, 3.0, 4.0])
def test_a_region_where_the_model_fails_spoils_no_number(edge, failure, seed):
    result = fit("saturation", "noise", 0.01, seed, lambda p, y: y if p[1] < edge else y + failure)
    shares = share_of_right_errors("saturation", result)
    assert all(share == np.inf or 0.65 < share < 1.4 for share in shares)
    if edge == 4 and np.isnan(failure):  # a penalty cannot be told from a value
        assert result.stderr_status == ["ok", "ok"]


@pytest.mark.parametrize("share", [0.005, 0.01, 0.02])
def test_bounds_that_hold_few_steps_of_a_rounded_model_give_no_tiny_error(share):
    narrow = [(9.6, 10.4), (1.9, 2.1)]
    results = [fit("saturation", "rounding", share, seed, bounds=narrow) for seed in range(12)]
    assert min(share_of_right_errors("saturation", each).min() for each in results) > 0.3


@pytest.mark.parametrize("step", [0.02, 8], ids=["too short", "too long"])
def test_the_interval_of_a_polynomial_suits_the_model(step):
    rng = np.random.default_rng(1)

    def rows_at(offsets):
        return np.sin(np.outer(offsets, T / 10)) + rng.normal(0, 0.02, (len(offsets), len(T)))

    found = smoothed_slope(rows_at, step, -99, 99)
    error = np.linalg.norm(found.column - T / 10) / np.linalg.norm(T / 10)
    assert error < 0.06 and found.error == pytest.approx(error, rel=0.6)


def test_very_many_residuals_get_no_polynomial(monkeypatch):
    monkeypatch.setattr(jacobian, "_MOST_TO_SMOOTH", len(T) - 1)
    calls = []
    result = fit("saturation", "noise", 0.01, 1, lambda p, y: calls.append(p) or y)
    assert len(calls) - result.nfev < 2 * 32
