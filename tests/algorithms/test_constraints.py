"""`auto` and `polish` when they are told each constraint."""

import numpy as np
import pymoo.optimize
import pytest
from pymoo.core.repair import Repair
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog

import de100_ext as de
import spoilt
from de100_pymoo import LSHADE, AutoDE

BOX = [(-5, 5)] * 4
BALL = NonlinearConstraint(lambda x: (x * x).sum(axis=-1), -np.inf, 4)  # the least sum is −4


def total(x):
    return x.sum(axis=-1)


def solve(fun=total, constraints=BALL, bounds=BOX, **settings):
    settings = {"algorithm": "auto", "max_evals": 600, "seed": 1, "vectorized": True} | settings
    return de.minimize(fun, bounds, constraints=constraints, **settings)


@pytest.mark.parametrize("name", ["g5", "g6", "g7", "g10", "g15", "g23"])
def test_the_published_optima_of_g_problems(name):
    problem = get_problem(name)
    optimum = problem.pareto_front().item()
    result = pymoo.optimize.minimize(problem, AutoDE(), ("n_eval", 2500), seed=1)
    assert result.CV[0] == 0 and result.F[0] <= optimum + 1e-6 * abs(optimum)


def test_polish_meets_an_equality_that_the_search_alone_does_not():
    problem = get_problem("g15")
    alone, polished = (
        pymoo.optimize.minimize(problem, LSHADE(polish=each), ("n_eval", 1000), seed=1)
        for each in (False, True)
    )
    assert alone.F is None and polished.F[0] <= problem.pareto_front().item() + 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_a_linear_program_with_many_constraints_of_any_scale(seed):
    rng = np.random.default_rng(seed)
    prices, matrix, limits = rng.normal(size=4), rng.normal(size=(30, 4)), 0.1 + rng.random(30)
    scales = 10 ** rng.uniform(-6, 6, 30)
    scaled = LinearConstraint(matrix * scales[:, None], -np.inf, limits * scales)
    result = solve(lambda x: x @ prices, scaled, max_evals=150, seed=seed)
    assert result.success
    assert result.fun == pytest.approx(linprog(prices, matrix, limits, bounds=BOX).fun, abs=1e-9)


def test_equalities_that_repeat_each_other():
    twice = LinearConstraint([[1, 1, 0, 0], [1, 1, 0, 0], [3, 3, 0, 0]], [1, 1, 3], [1, 1, 3])
    result = solve(lambda x: total((x - 2) ** 2), twice, eq_tolerance=1e-9)
    assert result.success
    np.testing.assert_allclose(result.x, [0.5, 0.5, 2, 2], atol=1e-6)


def test_equalities_that_contradict_each_other():
    result = solve(constraints=LinearConstraint([[1, 1, 0, 0]] * 2, [1, 2], [1, 2]))
    assert not result.success and "breaks" in result.message
    assert 0.999 < result.x[0] + result.x[1] < 2.001


def test_keep_feasible_hides_the_outside_from_the_objective():
    def inside_only(x):
        assert (BALL.fun(x) <= 4).all()
        return total(x)

    strict = NonlinearConstraint(BALL.fun, -np.inf, 4, keep_feasible=True)
    assert solve(inside_only, strict, max_evals=1500).fun == pytest.approx(-4, abs=1e-6)


def test_nan_in_part_of_the_box():
    holed = NonlinearConstraint(lambda x: np.where(x[:, 1] > 0, np.nan, BALL.fun(x)), -np.inf, 4)
    result = solve(lambda x: np.where(x[:, 0] > -0.9, np.nan, total(x)), holed, max_evals=1500)
    assert result.fun == pytest.approx(-4, abs=1e-8)


def test_an_integer_beside_continuous_variables():
    ball = NonlinearConstraint(BALL.fun, 6.25, 6.25)
    result = solve(constraints=ball, integrality=[1, 0, 0, 0], max_evals=2500, eq_tolerance=1e-8)
    assert result.success and result.fun == pytest.approx(-1 - np.sqrt(3 * 5.25), abs=1e-6)


def test_a_repair_is_honoured():
    class Halves(Repair):
        def _do(self, problem, x, **kwargs):
            return np.column_stack([np.round(2 * x[:, 0]) / 2, x[:, 1:]])

    problem = FunctionalProblem(4, sum, constr_ieq=[lambda x: x @ x - 4], xl=-5, xu=5)
    result = pymoo.optimize.minimize(problem, AutoDE(repair=Halves()), ("n_eval", 1000), seed=1)
    assert result.X[0] == -1 and result.F[0] == pytest.approx(-4, abs=1e-8)


def test_a_guess_in_very_wide_bounds():
    result = solve(bounds=[(-1e9, 1e9)] * 4, x0=[0.3, 0.5, -0.2, 3.0])
    assert result.fun == pytest.approx(-4, abs=1e-8)


def test_no_descent_takes_a_printed_constraint_for_rough():
    """Hops begin beside the first descent, before it has measured the noise."""
    printed = NonlinearConstraint(lambda x: spoilt.printed("%.5g")(BALL.fun(x), x), -np.inf, 4)
    for seed in range(12):
        result = solve(constraints=printed, max_evals=4000, seed=seed)
        assert result.optimizer.evals_by_searcher["de"] < 2000


@pytest.mark.parametrize("kind", ["smooth", "rounded", "noisy", "kinked"])
def test_the_descents_give_way_where_differences_mislead(kind):
    noise = np.random.default_rng(0)
    rough = {
        "smooth": BALL.fun,
        "rounded": lambda x: np.round(BALL.fun(x), 1),
        "noisy": lambda x: BALL.fun(x) + 1e-3 * noise.normal(size=len(x)),
        "kinked": lambda x: 4 * np.abs(x).max(axis=1),
    }
    result = solve(constraints=NonlinearConstraint(rough[kind], -np.inf, 4), max_evals=4000)
    by_de = result.optimizer.evals_by_searcher["de"]
    assert result.fun < -3.99
    if kind != "rounded":  # steps this coarse pass for noise in some runs, and for kinks in others
        assert (by_de > 2000) == (kind == "kinked")


def drive(run, told, restore_every=0):
    while not run.done:
        x = run.ask()
        if restore_every and run.n_gen % restore_every == 0:
            run = de.restore(run.to_bytes())
        run.tell(total(x), told(x, run))
    return run


def test_rows_through_tell_and_a_saved_run_give_the_result_of_minimize():
    run = de.optimizer("auto", BOX, max_evals=600, seed=1)
    run = drive(run, lambda x, run: BALL.fun(x)[:, None] - 4, restore_every=3)
    assert run.best_x.tolist() == solve().x.tolist()
    assert run.best_f == pytest.approx(-4, abs=1e-10)


def test_rows_that_change_in_length_are_only_summed():
    run = de.optimizer("auto", BOX, max_evals=3000, seed=1)
    drive(run, lambda x, run: np.tile(BALL.fun(x)[:, None] - 4, 1 + run.n_gen % 2))
    assert not run._engine.reads_rows and run.best_f < -3.9


def test_beyond_the_limit_the_rows_are_only_summed():
    def told(x, run):
        return np.tile(BALL.fun(x)[:, None] - 4, 70_000)

    run = drive(de.optimizer("auto", BOX, max_evals=60, seed=1), told)
    summed = de.optimizer("auto", BOX, max_evals=60, seed=1)
    drive(summed, lambda x, run: np.maximum(told(x, run), 0).sum(axis=1))
    assert run.best_x.tolist() == summed.best_x.tolist()


@pytest.mark.parametrize("kind", ["constraints", "residuals"])
@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("discrete", [None, "integrality", "categorical"])
def test_any_rows_keep_the_points_in_the_box(kind, seed, discrete):
    rng = np.random.default_rng(seed)
    dim, length, odd_share = rng.integers(1, 12), rng.integers(1, 20), rng.choice([0, 0.02, 0.5])
    low = rng.choice([0, -1e-200, -3, -1e200], dim)
    high = low + rng.choice([1e-200, 1, 1e9, 1e200], dim)
    matrix = rng.normal(size=(dim, length)) * 10.0 ** rng.integers(-150, 150, length)
    bounds, batch_size = np.column_stack([low, high]), rng.choice([1, 16])
    flags = {discrete: (high >= low + 1) & (low > -9) & (high < 1e10)} if discrete else {}
    run = de.optimizer("auto", bounds, max_evals=500, seed=seed, batch_size=batch_size, **flags)
    run.driver.expect_rows(kind)
    while not run.done:
        x = run.ask()
        assert ((low <= x) & (x <= high)).all()
        with np.errstate(all="ignore"):
            rows = np.sin(x / (high - low + 1e-300)) @ matrix
            odd = rng.choice([np.nan, np.inf, -np.inf, 0, 1e308], rows.shape)
            rows = np.where(rng.random(rows.shape) < odd_share, odd, rows)
            if kind == "constraints":
                run.tell(rows[:, 0], rows)
            else:
                run.driver.tell(total(rows * rows), residuals=rows)
    assert run.n_evals == 500
