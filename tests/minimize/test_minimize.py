"""Plain Python: results, callbacks, constraints, workers and compiled objectives."""

import math
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from scipy import optimize

import de100_ext as de
import front_ends as fe
from de100_ext.run._loop import Loop
from front_ends import BOX, sphere


@numba.njit
def weighted(x, weights, offset):
    if offset < 0 and x[0] > 4.9:
        raise ArithmeticError("too far")
    x -= offset
    return (weights * x * x).sum()


@numba.njit
def first_column(rows, missing):
    return rows[missing:, 0] ** 2


def test_defaults_and_result():
    result = de.minimize(sphere, BOX[:2], seed=1)
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.nfev, result.success, result.message) == (20_000, True, "spent the budget")
    assert result.optimizer.algorithm == "lshade" and result.nit == result.optimizer.n_gen
    assert result.x == pytest.approx([1, 1]) and result.fun == min(result.population_energies)


def test_target(algorithm):
    settings = {"algorithm": algorithm, "max_evals": 50_000, "seed": 1}
    result = de.minimize(de.cec2019(5), target=3, **settings)
    assert result.success and result.fun <= 3 and result.nfev < 50_000
    assert de.minimize(de.cec2019(5), target=3, callback=id, **settings).nfev == result.nfev
    missed = de.minimize(de.cec2019(5), target=0, **settings)
    assert not missed.success and "without reaching" in missed.message


@pytest.mark.parametrize("stop", [lambda: True, lambda: next(iter(()))])
def test_callback_sees_each_batch_and_can_stop_the_run(stop):
    seen = []

    def callback(result):
        seen.append((result.nit, result.fun))
        return stop() if result.nit == 7 else 1

    f = de.cec2019(4)
    result = de.minimize(f, max_evals=9000, seed=1, callback=callback)
    assert [nit for nit, _ in seen] == list(range(1, 8)) and seen[-1][1] == result.fun
    assert (result.success, result.message) == (False, "stopped by the callback")
    assert de.resume(result.optimizer, f).fun == de.minimize(f, max_evals=9000, seed=1).fun


@pytest.mark.parametrize("terminal", ["0", "1"])
def test_progress(capsys, monkeypatch, terminal):
    monkeypatch.setenv("TTY_COMPATIBLE", terminal)
    de.minimize(sphere, BOX, max_evals=1000, progress=True, callback=lambda _: print(end="."))
    shown = capsys.readouterr()
    assert "1,000 evaluations" in shown.err and set(shown.out) == {"."}


def test_compiled_objective_with_args_runs_in_the_compiled_loop(monkeypatch):
    settings = {"args": (np.arange(1.0, 4), 2.0), "max_evals": 5000, "seed": 1}
    expected = fe.by_minimize("lshade", lambda x, *args: weighted(x, *args), BOX, **settings)
    monkeypatch.setattr(de.Optimizer, "tell", None)
    assert fe.by_minimize("lshade", weighted, BOX, **settings) == expected
    assert expected.x == pytest.approx([2, 2, 2], abs=1e-4)


@pytest.mark.parametrize("bounds", [BOX, [(2, 2), *BOX[1:]]])
def test_the_compiled_loop_follows_a_callback_that_extends_the_run(bounds):
    def solve(fun):
        def extend(intermediate_result):
            if intermediate_result.nit == 12:
                intermediate_result.optimizer.driver.extend(max_evals=6000, tol=1e-3)

        settings = {"args": (np.arange(1.0, 4), 2.0), "max_evals": 300, "seed": 1}
        result = de.minimize(fun, bounds, callback=extend, **settings)
        return result.nfev, result.x.tolist()

    expected = solve(lambda x, *args: weighted(x, *args))
    assert solve(weighted) == expected and expected[0] > 300


def test_an_error_in_a_compiled_objective_reaches_the_caller():
    with pytest.raises(ArithmeticError, match="too far") as caught:
        de.minimize(weighted, [(4.8, 5)] * 3, args=(np.ones(3), -9.0), seed=1)
    assert de.resume(caught.value.de100_optimizer, weighted, args=(np.ones(3), 0.0)).success


def test_vectorized_compiled_objective():
    assert de.minimize(first_column, BOX, args=0, vectorized=True, seed=1).fun < 1e-20
    with pytest.raises(ValueError, match=r"expected 54.*got 53"):
        de.minimize(first_column, BOX, args=1, vectorized=True)


def test_a_compiled_objective_that_the_loop_cannot_take_is_called_from_python():
    assert de.minimize(numba.njit(lambda x: (x[0],)), BOX, max_evals=3000, seed=1).fun < -4.99


def test_ctrl_c_ends_the_compiled_loop_and_slices_do_not_matter(monkeypatch):
    f, advance, slices = de.cec2019(9), Loop.advance, iter(range(10**9))

    def interrupted(loop):
        if next(slices) == 2:
            threading.Timer(0.01, os.kill, (os.getpid(), signal.SIGINT)).start()
        advance(loop)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as caught:
        patch.setattr(Loop, "advance", interrupted)
        de.minimize(f, algorithm="jde", max_evals=1e12, seed=1)
    run = caught.value.de100_optimizer
    assert de.minimize(f, algorithm="jde", max_evals=run.n_evals, seed=1).fun == run.best_f


def test_threads_share_nothing():
    def run(seed):
        return de.minimize(de.cec2019(7), max_evals=2e5, seed=seed % 2).x.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(4))) == [run(0), run(1)] * 2


def test_workers_give_the_serial_result():
    parent, rule = os.getpid(), optimize.LinearConstraint([[1, 1, 1]], ub=2)
    settings = {"max_evals": 300, "seed": 1, "constraints": rule}
    serial = fe.by_minimize("mlshade", sphere, BOX, **settings)

    def elsewhere(x):
        assert os.getpid() != parent
        return math.fsum((value - 1.0) ** 2 for value in x)

    assert fe.by_minimize("mlshade", elsewhere, BOX, workers=2, **settings) == serial
    with ThreadPoolExecutor(2) as pool:
        assert fe.by_vectorized("mlshade", sphere, BOX, workers=pool.map, **settings) == serial
    with pytest.raises(ZeroDivisionError):
        de.minimize(lambda x: 1 / 0, BOX, workers=2)


@pytest.mark.parametrize(
    ("constraints", "optimum"),
    [
        (optimize.LinearConstraint([[1, 1, 1]], ub=0), [0, 0, 0]),
        (optimize.NonlinearConstraint(lambda x: x @ x, 12, np.inf), [2, 2, 2]),
        (optimize.NonlinearConstraint(lambda x: x[:2], [2, -np.inf], [3, 0]), [2, 0, 1]),
        (
            [
                optimize.Bounds(-5, [0, 5, 5]),
                {"type": "ineq", "fun": lambda x, a: x[2] - a, "args": (3,)},
            ],
            [0, 1, 3],
        ),
        ({"type": "eq", "fun": lambda x: x[0] - 3}, [3 - 1e-4, 1, 1]),
    ],
)
def test_scipy_style_constraints(constraints, optimum):
    result = de.minimize(sphere, BOX, constraints=constraints, max_evals=12_000, seed=1)
    assert result.success and result.constr_violation == 0
    assert result.x == pytest.approx(optimum, abs=1e-3)


def test_a_constraint_may_reuse_its_array_and_must_be_passed_to_resume():
    out = np.empty(1)
    rule = optimize.NonlinearConstraint(lambda x: np.add(x[:1], 0, out=out), 2, np.inf)
    result = de.minimize(
        sphere, BOX, constraints=rule, max_evals=5000, seed=1, callback=lambda _: True
    )
    run = de.restore(result.optimizer.to_bytes())
    with pytest.raises(ValueError, match="pass them to resume again"):
        de.resume(run, sphere)
    assert de.resume(run, sphere, constraints=rule).x == pytest.approx([2, 1, 1], abs=1e-3)


@pytest.mark.parametrize("vectorized", [False, True])
def test_masked_values_rank_last(vectorized):
    result = de.minimize(
        lambda x, a, b: np.ma.log(x[..., 0]) ** a + b,
        BOX,
        args=[2, 5],
        vectorized=vectorized,
        max_evals=900,
        seed=1,
    )
    assert result.fun == pytest.approx(5, abs=1e-3)


def test_vectorized_constraints(algorithm):
    settings = {"max_evals": 1000, "seed": 1}
    rule = optimize.NonlinearConstraint(lambda x: x[..., :2], 2, 3)
    expected = fe.by_minimize(algorithm, sphere, BOX, constraints=rule, **settings)
    assert fe.by_vectorized(algorithm, sphere, BOX, constraints=rule, **settings) == expected
    assert min(expected.x[:2]) >= 2


def test_with_nothing_feasible_the_least_violation_wins(algorithm):
    rule = {"type": "ineq", "fun": lambda x: x[0] - 6}
    result = de.minimize(
        sphere, BOX, algorithm=algorithm, constraints=rule, max_evals=3000, seed=1, target=1e9
    )
    assert not result.success and "no feasible point" in result.message
    assert result.constr_violation == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "constraints",
    [
        sphere,
        {"type": "less", "fun": sphere},
        {"type": "ineq", "fun": lambda x: x[0] > 2},
        optimize.LinearConstraint([[1, 1]], 0, 1),
        optimize.NonlinearConstraint(sphere, 1, 0),
        optimize.NonlinearConstraint(sphere, [0, 0], [1, 1]),
    ],
)
def test_bad_constraints(constraints):
    with pytest.raises((TypeError, ValueError), match=r"[cC]onstraint"):
        de.minimize(sphere, BOX, constraints=constraints)


def test_order_of_points(algorithm):
    best_first = [
        (-np.inf, 0),
        (-1, 0),
        (0, 0),
        (1e308, 0),
        (-9, 1e-9),
        (-99, 2),
        (np.inf, 0),
        (np.nan, 0),
    ]
    run = de.optimizer(algorithm, BOX, seed=1)
    for value, violation in reversed(best_first):
        count = len(run.ask())
        run.tell([np.nan] * (count - 1) + [value], [[5, -1]] * (count - 1) + [[violation, -1]])
        np.testing.assert_equal((run.best_f, run.best_violation), (value, violation))


def test_tolerance_moves_the_population_but_not_the_best():
    run = de.optimizer("jde", BOX, pop_size=4, seed=1)
    run.ask(), run.tell([5, 5, 5, 5])
    run.ask(), run.tell([1, 1, 9, 1], [0.1, 0.3, 0.1, 0.2], tolerance=0.2)
    assert (run.population.f.tolist(), run.best_f) == ([1, 5, 5, 1], 5)
    run.ask(), run.tell([7, 7, 7, 7])
    assert run.population.f.tolist() == [7, 5, 5, 7]


def test_a_repair_that_leaves_the_box_does_not_lead_later_points_out(algorithm):
    run = de.optimizer(algorithm, [(0.3, 2.7)] * 3, max_evals=500, seed=1)
    while not run.done:
        points = run.ask()
        assert points.min() >= 0.3 and points.max() <= 2.7
        run.tell(points.round().sum(axis=1), points=points.round())
    assert set(run.population.x.flat) <= {0, 1, 2, 3} and 0 in run.best_x


def test_the_core_imports_no_framework():
    script = "import sys, de100_ext._cli; print({'pymoo', 'deap', 'matplotlib'} & set(sys.modules))"
    assert fe.python("-c", script).strip() == "set()"
