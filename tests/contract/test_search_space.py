"""Fixed variables, small grids and starts that huddle, in every front end."""

import itertools

import numba
import numpy as np
import pymoo.optimize
import pytest
from pymoo.core.sampling import Sampling

import de100_ext as de
import front_ends as fe
from front_ends import BOX, Spy, sphere

PADDED = [(7, 7), BOX[0], (0.1, 0.1), (1.5, 2.5), BOX[1], BOX[2], (-3, -3)]
FREE, WHOLE = [1, 4, 5], [0, 0, 0, 1, 0, 0, 1]
NOISE = np.random.default_rng(0).uniform(-1, 1, (20, 3))
HUDDLES = {
    "identical": np.full((20, 3), 3.0),
    "nearly": 3 + 1e-9 * NOISE,
    "in one variable": NOISE * [0, 5, 5] + [3, 0, 0],
    "all but one": np.vstack([3 + 1e-9 * NOISE[1:], [4, 4, 4]]),
}


@pytest.mark.parametrize("run", fe.MAIN)
def test_fixed_variables_leave_the_search_as_it_was(algorithm, run):
    spy, settings = Spy(lambda x: sphere(np.take(x, FREE))), {"max_evals": 300, "seed": 1}
    padded = run(algorithm, spy, PADDED, integrality=WHOLE, **settings)
    alone = run(algorithm, sphere, BOX, **settings)
    assert (np.take(padded.x, FREE).tolist(), padded.f) == (alone.x, alone.f)
    assert {tuple(np.delete(x, FREE)) for x in [*spy.points, padded.x]} == {(7, 0.1, 2, -3)}


def test_fixed_variables_in_the_compiled_loop():
    f = de.cec2019(4)
    bounds = np.where(np.arange(10)[:, None] % 3, f.bounds, f.x_opt[:, None])
    for fun in f, numba.njit(lambda x: x[0] * x[1] + x[8] * x[9]):
        expected = fe.by_ask_tell("lshade", fun, bounds, max_evals=900, seed=1)
        assert fe.by_minimize("lshade", fun, bounds, max_evals=900, seed=1) == expected


def test_the_default_budget_counts_only_free_variables():
    assert de.optimizer("lshade", PADDED, integrality=WHOLE).driver.stops.max_evals == 30_000


def test_a_repair_may_move_a_fixed_variable():
    run, told = de.optimizer("lshade", [(-5, 5), (2, 2)], max_evals=200, seed=1), {}
    while not run.done:
        points = run.ask()
        points[:, 1] += points[:, 0]
        told.update((tuple(x), sphere(x)) for x in points)
        run.tell(list(map(sphere, points)), points=points)
        run = de.restore(run.to_bytes())
        assert [told[tuple(x)] for x in run.population.x] == run.population.f.tolist()
    assert sphere(run.best_x) == run.best_f == min(told.values())


@pytest.mark.parametrize("run", [fe.by_minimize, fe.by_deap])
@pytest.mark.parametrize("sides", [[[2], [5]], [[0, 1]] * 3, [range(10), [4], range(-2, 5)]])
def test_a_small_grid_is_evaluated_once(algorithm, run, sides):
    spy, bounds = Spy(), [(side[0], side[-1]) for side in sides]
    outcome = run(algorithm, spy, bounds, integrality=True, x0=[side[-1] for side in sides])
    assert sorted(map(tuple, spy.points)) == list(itertools.product(*sides))
    assert spy.points[0].tolist() == [side[-1] for side in sides]
    assert outcome.f == min(spy.values)


def test_a_sweep_is_named_and_a_given_budget_is_still_spent():
    result = de.minimize(sphere, [(0.5, 0.5)] * 2)
    assert (result.nfev, result.success, result.fun) == (1, True, 0.5)
    assert result.message == "evaluated every point of the box"
    assert de.minimize(sphere, [(0, 3)] * 2, integrality=True, max_evals=70).nfev == 70


@pytest.mark.parametrize("x0", HUDDLES.values(), ids=HUDDLES)
@pytest.mark.parametrize("size", [{}, {"pop_size": 20}], ids=["", "given size"])
def test_a_start_that_huddles_still_moves(algorithm, x0, size):
    settings = {"algorithm": algorithm, "max_evals": 5000, "seed": 1, **size}
    result = de.minimize(lambda x: ((x - 1) ** 2).sum(1), BOX, x0=x0, vectorized=True, **settings)
    assert result.fun < 1e-3


@pytest.mark.parametrize("run", fe.MAIN)
def test_the_distinct_points_of_such_a_start_are_all_evaluated(run):
    for x0 in HUDDLES.values():
        spy, distinct = Spy(), set(map(tuple, x0))
        run("lshade", spy, BOX, x0=x0, max_evals=60, seed=1)
        assert set(map(tuple, spy.points[: len(distinct)])) == distinct
        assert np.ptp(spy.points[:40], axis=0).min() > 5


class OneGuess(Sampling):
    def _do(self, problem, count, **kwargs):
        return np.full((count, 3), 3.0)


@pytest.mark.parametrize("sampling", [HUDDLES["identical"], OneGuess()])
def test_pymoos_sampling_may_huddle_too(sampling):
    method = fe.CLASSES["lshade"](sampling=sampling, pop_size=20)
    assert pymoo.optimize.minimize(fe.Wrapped(), method, ("n_eval", 1500), seed=1).F[0] < 1e-3


def test_bounds_in_a_data_frame():
    import pandas

    frame = pandas.DataFrame({"low": [-5, 2], "high": [0.5, 5]}, index=["a", "b"])
    box = de.optimizer("lshade", frame).driver.box
    assert (box.low.tolist(), box.high.tolist()) == ([-5, 2], [0.5, 5])
