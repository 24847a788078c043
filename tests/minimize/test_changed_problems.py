"""A checkpoint never answers for another problem, and takes noise for no change."""

import array
import collections
import math
import pickle
from unittest import mock

import numba
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import NonlinearConstraint

import de100_ext as de
from front_ends import BOX, FailingOnce, Spy, sphere

NOISES = {
    "slight": lambda f, rng: f + 1e-6 * rng.normal(),
    "strong": lambda f, rng: f + rng.normal(),
    "relative": lambda f, rng: f * (1 + 0.05 * rng.normal()),
    "heavy-tailed": lambda f, rng: f + 0.01 * rng.standard_cauchy(),
    "coin": lambda f, rng: f + rng.integers(2),
    "failing": lambda f, rng: math.nan if rng.random() < 0.3 else f,
}


@pytest.fixture
def fit(tmp_path):
    def fit(fun, *args, bounds=BOX, **settings):
        settings = {"max_evals": 600, "seed": 1, "checkpoint": tmp_path / "fit"} | settings
        return de.minimize(fun, bounds, args, **settings)

    return fit


def refused():
    return pytest.raises(ValueError, match=r"another problem.*resume\(path, fun\)")


def distance(x, centre):
    return ((x - centre) ** 2).sum()


@pytest.mark.parametrize(
    ("pack", "read"),
    [
        (lambda y: pd.DataFrame({"well": ["a", "b"], "y": y}), lambda frame: frame["y"].mean()),
        (lambda y: array.array("d", [y]), lambda data: data[-1]),
        (lambda y: collections.deque([y]), lambda data: data[-1]),
        (lambda y: [0.0] * 1000 + [y], lambda data: data[-1]),
    ],
)
def test_new_numbers_in_any_container(fit, pack, read):
    def misfit(x, data):
        return distance(x, read(data))

    assert fit(misfit, pack(1.0)).fun == fit(misfit, pack(1.0)).fun
    with refused():
        fit(misfit, pack(1.001))


@pytest.mark.parametrize("fails_at", [3, 150, 600])
def test_a_file_that_has_changed_at_any_stage(fit, tmp_path, fails_at):
    data, fun = tmp_path / "data", FailingOnce(OSError, fails_at)
    fun.fun = lambda x: distance(x, float(data.read_text()))
    data.write_text("1")
    with pytest.raises(OSError):
        fit(fun, max_evals=601)
    data.write_text("2")
    with refused():
        fit(fun, max_evals=601)


@pytest.mark.parametrize(
    ("fun", "settings"),
    [
        (lambda x, c: max(0.0, distance(x, c) - 30), {}),  # the old best still gives zero
        (lambda x, c: 9 + (3 - 2 * c) * x[0] ** 2 + sphere(x[1:]), {"integrality": True}),
        (lambda x, c: 2.5 + max(0.0, distance(x, c) - 30), {}),
        (lambda x, c: 3 + distance(x, 1) // (9 * c**3), {}),  # a count
        (lambda x, c: 1e-30 * distance(x, c), {}),
        (lambda x, c: 1e6 + distance(x, c), {}),
        (lambda x, c: -math.inf if x[0] > 4 else distance(x, c), {}),
        (lambda x, c: math.nan if c == 1 else distance(x, c), {}),
        (lambda x, c: distance(x, c) if c == 1 else math.nan, {}),
        (numba.njit(lambda x, c: max(0.0, abs(x[0] - c) - 2)), {}),
    ],
)
def test_a_best_value_that_says_little(fit, fun, settings):
    np.testing.assert_array_equal(fit(fun, 1.0, **settings).x, fit(fun, 1.0, **settings).x)
    with refused():
        fit(fun, 1.25, **settings)


def test_rounding_is_no_change(fit):
    first = fit(sphere, max_evals=6000)
    assert fit(lambda x: sphere(x) * (1 + 1e-13) + 1e-15, max_evals=6000).fun == first.fun < 1e-15


@pytest.mark.parametrize(
    "floors", [(2, 1), (2, 3), (9, 8)], ids=["looser", "tighter", "infeasible"]
)
def test_a_constraint_that_has_changed(fit, floors):
    def guarded(x):
        assert x[0] >= floor
        return sphere(x)

    rule = NonlinearConstraint(lambda x: x[0] - floor, 0, np.inf, keep_feasible=True)
    floor = floors[0]
    assert fit(guarded, constraints=rule).message == fit(guarded, constraints=rule).message
    floor = floors[1]
    with refused():
        fit(guarded, constraints=rule)


def test_a_looser_constraint_that_is_cut_off_at_zero(fit):
    def rule(floor):
        return NonlinearConstraint(lambda x: max(0, floor - x[0]), -np.inf, 0)

    assert fit(sphere, constraints=rule(2)).fun == fit(sphere, constraints=rule(2)).fun
    with refused():
        fit(sphere, constraints=rule(1))


def test_the_rounding_of_a_large_active_constraint_is_no_change(fit):
    def rule(error):
        return NonlinearConstraint(lambda x: 1e7 * x[0] * (1 + error), 2e7, np.inf)

    first = fit(sphere, constraints=rule(0), max_evals=6000)
    assert fit(sphere, constraints=rule(-2e-16), max_evals=6000).fun == first.fun
    with refused():
        fit(sphere, constraints=rule(1e-9), max_evals=6000)


@pytest.mark.parametrize("noise", NOISES)
def test_noise_is_no_change_and_hides_none(fit, noise):
    def noisy(x, centre):
        return NOISES[noise](distance(x, centre), rng)

    rng = np.random.default_rng(0)
    first = fit(noisy, 1.0, max_evals=1500)
    for _ in range(5):
        rng.random(99)
        assert fit(noisy, 1.0, max_evals=1500).fun == first.fun
    with refused():
        fit(noisy, -3.0, max_evals=1500)


@pytest.mark.parametrize("source", [np.random.RandomState(), np.random])
def test_the_check_takes_nothing_from_a_stream_of_noise(fit, source):
    def noisy(x):
        return spy(x) + source.normal()

    spy, _ = Spy(), source.seed(0)
    whole = fit(noisy, checkpoint=None)
    spy, _ = FailingOnce(OSError, 150), source.seed(0)
    with pytest.raises(OSError):
        fit(noisy)
    assert fit(noisy).fun == whole.fun and 602 < len(spy.points) < 610


def test_it_costs_one_evaluation_and_runs_where_the_others_do(fit):
    def elsewhere(task, items):
        counts.append(len(items))
        return [pickle.loads(pickle.dumps(task))(item) for item in items]

    counts, first = [], fit(sphere)
    assert fit(sphere, workers=elsewhere).nfev == first.nfev and counts == [1]


class Connected:
    def __init__(self):
        self.connection = mock.Mock(side_effect=sphere)  # which has any attribute asked of it

    def __call__(self, x):
        return self.connection(x)

    def __getstate__(self):
        del self.connection
        return vars(self)


def test_looking_for_generators_leaves_the_objective_as_it_is(fit):
    objective = Connected()
    assert fit(objective, max_evals=20).fun >= fit(objective, max_evals=40).fun
