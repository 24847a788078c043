"""Each constraint's value reaches the run from every front end, and the message names them."""

import pickle
import threading

import numpy as np
import pymoo.optimize
import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import de100_ext as de
from de100_ext.run import Driver
from de100_pymoo import LSHADE, AutoDE
from front_ends import BOX, FailingOnce, Spy, by_deap, by_deaps_own_loop, elsewhere, sphere
from studies import runs_of

SETTINGS = {"max_evals": 120, "seed": 1}


def g(x):
    return np.stack([1 - x[..., 0], x[..., 0] * x[..., 1] - 2], axis=-1)


def h(x):
    return x[..., 2] + x[..., 1]


def expected_rows(points):
    x = np.array(points)
    return np.column_stack([g(x), h(x) - 1e-4, -h(x) - 1e-4])


RULES = [NonlinearConstraint(g, -np.inf, 0), {"type": "eq", "fun": h}]


class Ruled(Problem):
    def __init__(self, fun=sphere, shift=0):
        super().__init__(n_var=3, n_ieq_constr=2, n_eq_constr=1, xl=-5, xu=5)
        self.fun, self.shift = fun, shift

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.array(list(map(self.fun, x)))
        out["G"], out["H"] = g(x) - [0, self.shift], h(x) - 2 * self.shift


@pytest.fixture
def told(monkeypatch):
    """The rows that reach a run which asks for them."""
    rows, tell = [], Driver.tell

    def spying(self, *args, constraints=None):
        rows.extend([] if constraints is None else constraints.tolist())
        return tell(self, *args, constraints=constraints)

    monkeypatch.setattr(Driver, "tell", spying)
    monkeypatch.setattr(Driver, "uses_rows", True)
    return rows


def vectorized(rows):
    return list(map(sphere, rows))


@pytest.mark.parametrize("workers", [1, map, elsewhere])
@pytest.mark.parametrize("fun", [sphere, vectorized])
def test_from_minimize(told, fun, workers):
    de.minimize(spy := Spy(), BOX, constraints=RULES, **SETTINGS)
    told.clear()
    settings = {"vectorized": fun is vectorized, "workers": workers, **SETTINGS}
    de.minimize(fun, BOX, constraints=RULES, **settings)
    np.testing.assert_array_equal(told, expected_rows(spy.points))


def test_after_an_interruption(told):
    fun = FailingOnce(OSError, at=45)
    with pytest.raises(OSError) as caught:
        de.minimize(fun, BOX, constraints=RULES, **SETTINGS)
    de.resume(de.restore(caught.value.de100_optimizer.to_bytes()), fun, constraints=RULES)
    np.testing.assert_array_equal(told, expected_rows(fun.points))


def test_each_finite_bound_gives_one_number(told):
    rules = [Bounds([-np.inf, 0, -1], [np.inf, np.inf, 2]), LinearConstraint([[1, 0, 0]], ub=3)]
    de.minimize(sphere, BOX, constraints=rules, x0=[1, 2, 4], max_evals=1)
    assert told == [[-2, 2, -5, -2]]


@pytest.mark.parametrize(
    "make",
    [
        LSHADE,
        lambda: LSHADE(evaluator=Evaluator(callback=len)),
        lambda: AdaptiveEpsilonConstraintHandling(LSHADE()),
    ],
    ids=["arrays", "individuals", "epsilon"],
)
def test_from_pymoo(told, make):
    pymoo.optimize.minimize(Ruled(spy := Spy()), make(), ("n_eval", 120), seed=1)
    np.testing.assert_array_equal(told, expected_rows(spy.points))


@pytest.mark.parametrize("evaluator", [None, Evaluator(callback=len)])
def test_a_penalty_leaves_no_constraints(told, evaluator):
    problem = ConstraintsAsPenalty(Ruled(), 9.0)
    result = pymoo.optimize.minimize(problem, LSHADE(evaluator=evaluator), ("n_eval", 120))
    assert result.success and not told


@pytest.mark.filterwarnings("ignore:lshade found no feasible")
@pytest.mark.parametrize("front_end", [by_deap, by_deaps_own_loop])
def test_from_deap(told, front_end):
    front_end("lshade", spy := Spy(), BOX, constraints=RULES, **SETTINGS)
    np.testing.assert_array_equal(told, expected_rows(spy.points))


def test_from_a_study(told, tmp_path):
    problem = Ruled(spy := Spy())
    problem.lock = threading.Lock()  # which keeps it in this process
    de.compare("lshade", problem, tmp_path, runs=1, max_evals=120, jobs=1)
    np.testing.assert_array_equal(told, expected_rows(spy.points[-120:]))


def test_auto_gives_the_same_bits_in_every_front_end(tmp_path):
    problem, spies = Ruled(in_study := Spy()), (Spy(), Spy(), Spy(), Spy())
    problem.lock = threading.Lock()
    summary = de.compare("auto", {"p": problem}, tmp_path, runs=1, max_evals=300, jobs=1)
    seed = runs_of(summary, "auto", "p")[0]["seed"]
    de.minimize(spies[0], BOX, algorithm="auto", constraints=RULES, max_evals=300, seed=seed)
    by_deap("auto", spies[1], BOX, constraints=RULES, max_evals=300, seed=seed)
    for spy, evaluator in zip(spies[2:], [None, Evaluator(callback=len)], strict=True):
        pymoo.optimize.minimize(Ruled(spy), AutoDE(evaluator=evaluator), ("n_eval", 300), seed=seed)
    for spy in spies:
        np.testing.assert_array_equal(spy.points, in_study.points[-300:])


def test_an_evaluation_unpacks_to_three_numbers_and_its_copies_keep_its_row():
    run = de.optimizer("lshade", BOX, pop_size=5)
    run.ask(), run.tell([7] * 5, [[-1, 1, 2]] * 5)
    best = run.driver.best()
    for each in best, pickle.loads(pickle.dumps(best)), de.restore(run.to_bytes()).driver.best():
        assert each == (7, 3, 2) and each.row.tolist() == [-1, 1, 2]


class TestWithNothingFeasible:
    def test_minimize_names_them_also_from_workers_and_a_finished_checkpoint(self, tmp_path):
        rules = [
            NonlinearConstraint(lambda x: x[0], -9, 9),
            NonlinearConstraint(lambda x: [0, 7, x[0] / 9], -np.inf, 4),
            {"type": "eq", "fun": lambda x: -0.5001},
        ]
        ending = "; the best point breaks value 1 of constraint 1 by 3, constraint 2 by 0.5"
        path = tmp_path / "fit"
        result = de.minimize(sphere, BOX, constraints=rules, checkpoint=path, **SETTINGS)
        assert result.message.endswith(ending) and result.constr_violation == 3
        assert de.resume(path, sphere, constraints=rules).message.endswith(ending)
        rules = [NonlinearConstraint(np.abs, [0, 9, 0], 9)]
        result = de.minimize(sphere, BOX, constraints=rules, workers=elsewhere, **SETTINGS)
        assert f"breaks value 1 of constraint 0 by {9 - abs(result.x[1]):.3g}" in result.message

    def test_pymoo(self, cls):
        method = cls(return_least_infeasible=True)
        result = pymoo.optimize.minimize(Ruled(shift=-40), method, ("n_eval", 120), seed=1)
        assert (
            f"breaks H[0] by {result.H[0] - 1e-4:.3g}, G[1] by {result.G[1]:.3g}" in result.message
        )

    def test_ask_and_tell_names_the_worst_few(self):
        run = de.optimizer("lshade", BOX, pop_size=5)
        run.ask(), run.tell([0] * 5, [[-1, 1, 2, 3, 4, 5, 6, 7]] * 5)
        assert "breaks constraint 7 by 7, constraint 6 by 6, " in run.driver.shortcoming
        assert run.driver.shortcoming.endswith("constraint 3 by 3, and 2 more")


@pytest.mark.parametrize(
    "settings", [{"algorithm": "auto"}, {"algorithm": "lshade", "polish": True}]
)
@pytest.mark.parametrize("kind", ["constraints", "residuals", "long residuals"])
def test_a_cut_batch_leaves_nothing_that_a_saved_run_lacks(kind, settings):
    t = np.linspace(0, 5, 1013 if kind == "long residuals" else 13)
    rules = {"constraints": RULES} if kind == "constraints" else {}

    def fun(x):
        seen.append(x.copy())
        return sphere(x) if rules else np.sin(x[0] * t) + x[1:].sum() * np.exp(-t) - np.sin(3 * t)

    for budget in range(50, 66, 3):
        seen, paths = [], []
        solve = de.minimize if rules else de.least_squares
        run = solve(fun, BOX, max_evals=budget, seed=1, **rules, **settings).optimizer
        for each in de.restore(run.to_bytes()), run:
            paths.append(seen := [])
            de.resume(each, fun, max_evals=400, **rules)
        np.testing.assert_array_equal(*paths)
