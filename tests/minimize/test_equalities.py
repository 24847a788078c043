"""An equality's tolerance suits its own size, and `maxcv` is the true violation."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import de100_ext as de

VOLUME = 3.3e-4  # of a tin, in cubic metres
LEAST_AREA = 3 * (2 * np.pi * VOLUME**2) ** (1 / 3)
TIN = [(0.001, 0.2)] * 2


def area(x):
    return 2 * np.pi * x[0] * (x[0] + x[1])


def volume(x):
    return np.pi * x[0] ** 2 * x[1]


AS_A_TARGET = NonlinearConstraint(volume, VOLUME, VOLUME)
AS_A_DIFFERENCE = {"type": "eq", "fun": lambda x: volume(x) - VOLUME}


def solve(constraints, fun=area, bounds=TIN, **settings):
    settings = {"algorithm": "auto", "max_evals": 1500, "seed": 1} | settings
    return de.minimize(fun, bounds, constraints=constraints, **settings)


@pytest.mark.parametrize("rule", [AS_A_TARGET, AS_A_DIFFERENCE])
@pytest.mark.parametrize(("high", "log_scale"), [(0.2, False), (10, False), (1e3, True)])
def test_a_tin_in_metres_holds_its_volume(rule, high, log_scale):
    result = solve(rule, bounds=[(0.001, high)] * 2, log_scale=log_scale)
    assert result.success and result.fun == pytest.approx(LEAST_AREA, rel=1e-4)
    assert result.maxcv == pytest.approx(abs(volume(result.x) - VOLUME), rel=1e-6)
    assert result.constr_violation == 0


@pytest.mark.parametrize("seed", range(5))
def test_so_it_does_with_the_default_algorithm(seed):
    result = de.minimize(area, TIN, constraints=AS_A_TARGET, seed=seed)
    assert result.success and result.fun == pytest.approx(LEAST_AREA, rel=1e-3)


@pytest.mark.parametrize(("wanted", "high"), [(VOLUME, 300), (VOLUME, 1e4), (1e-12, 1)])
def test_so_it_does_in_a_far_larger_box(wanted, high):
    rule = {"type": "eq", "fun": lambda x: volume(x) - wanted}
    result = solve(rule, bounds=[(0, high)] * 2, max_evals=5000)
    assert result.success and volume(result.x) == pytest.approx(wanted, rel=2e-4, abs=0)


@pytest.mark.parametrize(("target", "high"), [(1e-14, 10), (1e-18, 1)])
def test_a_tiny_product_is_not_taken_for_zero(target, high):
    result = solve(NonlinearConstraint(np.prod, target, target), sum, [(0, high)] * 2)
    assert not result.success or np.prod(result.x) == pytest.approx(target, rel=2e-4, abs=0)


def test_a_small_equality_that_is_flat_in_most_of_the_box():
    rule = {"type": "eq", "fun": lambda x: 1e-6 * (min(1.0, 10 * x.sum()) - 0.5)}
    result = solve(rule, lambda x: x @ x, [(0, 1)] * 2, max_evals=3000)
    assert result.x == pytest.approx(0.025, rel=1e-3)


def test_nor_is_one_swallowed_that_varies_only_in_a_corner():
    rule = {"type": "eq", "fun": lambda x: 1e-6 * (min(1.0, 100 * x.sum()) - 0.5)}
    result = solve(rule, lambda x: x @ x, [(0, 1)] * 2)
    assert not result.success or result.x.sum() == pytest.approx(0.005, rel=1e-3)


def log_mean(x):
    a, b = x.tolist()
    return (a - b) / math.log(a / b) - 0.03


def sine_of_a_link(x):
    ax, ay, bx, by = x.tolist()
    return 1e-3 * ((by - ay) / math.hypot(bx - ax, by - ay) - 0.5)


@pytest.mark.parametrize(("rule", "dim"), [(log_mean, 2), (sine_of_a_link, 4)])
def test_the_size_is_never_measured_at_equal_coordinates(rule, dim):
    settings = {"algorithm": "lshade", "max_gens": 1}
    assert solve({"type": "eq", "fun": rule}, sum, [(0.001, 0.1)] * dim, **settings).nit == 1


@pytest.mark.parametrize("shares", [(0.7, 0.2, 0.1), (0.33333,) * 3])
def test_an_equality_of_fixed_variables_has_no_size(shares):
    rule = {"type": "eq", "fun": lambda x: x[0] + x[1] + x[2] - 1}
    result = solve(rule, lambda x: x[3], [*zip(shares, shares, strict=True), (1, 2)])
    assert result.success and result.fun == 1 and result.maxcv > 0


def test_a_failure_names_the_tighter_tolerance():
    rule = NonlinearConstraint(lambda x: round(x[0] - x[1], 4), 1 / 30, 1 / 30)
    assert "eq_tolerance" in solve(rule).message and solve(rule, eq_tolerance=1e-4).success


def test_a_broken_inequality_is_not_blamed_on_that_tolerance():
    met = {"type": "eq", "fun": lambda x: 1e-3 * (x[0] - x[1])}
    result = solve([met, {"type": "ineq", "fun": lambda x: -1.0}])
    assert "breaks constraint 1" in result.message and "eq_tolerance" not in result.message


@pytest.mark.parametrize("keep_feasible", [False, True])
def test_the_number_of_values_may_change(keep_feasible):
    def uneven(x):
        return [1e-3 * (x[0] - 1), x[1] - 1, x[0] - x[1]][: 2 + int(x[1] < 0)]

    rule = NonlinearConstraint(uneven, 0, 0, keep_feasible=keep_feasible)
    result = solve(rule, sum, [(-3, 3)] * 2, algorithm="lshade", max_evals=5000)
    assert result.success and result.x == pytest.approx(1, abs=3e-3)


def test_a_given_tolerance_is_absolute():
    result = solve(AS_A_TARGET, eq_tolerance=1e-4)
    assert volume(result.x) == pytest.approx(VOLUME - 1e-4)
    assert result.success and result.maxcv == pytest.approx(1e-4)


def test_maxcv_is_true_where_the_equality_cannot_be_met():
    result = solve(AS_A_TARGET, bounds=[(0.001, 0.04)] * 2, max_evals=300)
    assert not result.success and result.maxcv == pytest.approx(VOLUME - volume(result.x))


def test_maxcv_is_true_under_noise():
    rng = np.random.default_rng(1)
    result = solve(AS_A_TARGET, lambda x: area(x) + 1e-5 * rng.normal(), eq_tolerance=1e-4)
    assert result.noise > 0 and result.maxcv == pytest.approx(abs(volume(result.x) - VOLUME))


def test_each_value_of_a_constraint_has_its_own_tolerance():
    def three(x):
        return [1e-7 * (x[0] - 1), x[1] - 1, 1e-7 * (x[2] - 1)]

    rule = NonlinearConstraint(three, 0, [0, 0, np.inf])
    result = solve(rule, lambda x: x.sum(), [(-2, 3)] * 3)
    assert 1 - result.x == pytest.approx([6e-5, 1e-4, 0], abs=1e-9)


def test_a_small_sphere_is_found_in_a_wide_box():
    rule = {"type": "eq", "fun": lambda x: 1e-4 * ((x - 7) @ (x - 7) - 1)}
    result = solve(rule, lambda x: x.sum(), [(-100, 100)] * 6, max_evals=3000)
    assert result.fun == pytest.approx(42 - math.sqrt(6), abs=1e-3)


@pytest.mark.parametrize(
    "rule",
    [
        LinearConstraint([1, 1, 1], 0.5, 0.5),
        LinearConstraint([1, -1, 0], 0.1 + 0.2 - 0.3, 0.1 + 0.2 - 0.3),
        {"type": "eq", "fun": lambda x: x.sum() - 1},
        {"type": "eq", "fun": lambda x: x[1] - x[0] ** 2},
        {"type": "eq", "fun": lambda x: x[0] * x[1]},
        {"type": "eq", "fun": lambda x: math.log(x[0]) + 9},
    ],
)
def test_an_equality_of_ordinary_size_keeps_the_usual_tolerance(rule):
    settings = {"bounds": [(0, 1)] * 3, "algorithm": "lshade", "max_gens": 1}
    runs = [solve(rule, eq_tolerance=each, **settings).optimizer for each in (None, 1e-4, 1e-5)]
    default, usual, tighter = (run.population.violation.tolist() for run in runs)
    assert default == usual != tighter


def test_the_size_is_measured_at_points_that_the_run_could_ask_for():
    seen = []
    rule = {"type": "eq", "fun": lambda x: seen.append(x.copy()) or 1e-6 * (x.sum() - 5.001)}
    result = solve(rule, bounds=[(0, 1), (0, 9), (5, 5)], integrality=[0, 1, 0], max_evals=50)
    x = np.array(seen)
    assert 50 == result.nfev < len(x) <= 50 + 16 + 3 * 2
    assert (x[:, 1] % 1 == 0).all() and (x[:, 2] == 5).all() and 0 <= x.min() <= x[:, 0].max() <= 1


def test_workers_checkpoints_and_resuming_keep_the_tolerance(tmp_path):
    whole = solve(AS_A_DIFFERENCE, max_evals=400)
    settings = {"max_evals": 400, "checkpoint": tmp_path / "run"}
    part = solve(AS_A_DIFFERENCE, callback=lambda so_far: so_far.nfev > 60, **settings)
    restored = de.restore(part.optimizer.to_bytes())
    for result in (
        solve(AS_A_DIFFERENCE, workers=map, **settings),
        solve(AS_A_DIFFERENCE, **settings),
        de.resume(restored, area, constraints=AS_A_DIFFERENCE),
    ):
        assert (result.fun, result.maxcv) == (whole.fun, whole.maxcv) and whole.maxcv > 0


def test_a_run_that_began_with_the_usual_tolerance_goes_on_with_it(tmp_path):
    solve(AS_A_TARGET, max_evals=200, eq_tolerance=1e-4, checkpoint=tmp_path / "run")
    assert solve(AS_A_TARGET, checkpoint=tmp_path / "run").maxcv == pytest.approx(1e-4)
