"""Whatever works with pymoo's own DE works with ours."""

import dataclasses
import inspect
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, default_config
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.variable import Integer, Real
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.repair.to_bound import ToBoundOutOfBoundsRepair
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.parallelization import DaskParallelization, JoblibParallelization, StarmapParallelization
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem
from pymoo.problems.static import StaticProblem

import de100_ext as de
import front_ends as fe
from de100_ext import algorithms
from de100_pymoo import CEC2019, JDE100, LSHADE, HyDEDF
from front_ends import BOX, Constrained, Spy, Wrapped, pymoo_outcome, sphere


def test_runs_as_typed():
    """Without a seed, so on a function that every run solves, and at the tenth digit."""
    result = minimize(CEC2019(6), LSHADE())
    assert de.correct_digits(de.cec2019(6)(result.X)) == 10
    assert result.algorithm.evaluator.n_eval < 2_000_000


def test_classes_spell_out_and_document_every_option(cls, algorithm):
    defaults = {f.name: f.default for f in dataclasses.fields(algorithms.find(algorithm).options)}
    parameters = inspect.signature(cls).parameters
    assert {name: p.default for name, p in parameters.items() if name != "kwargs"} == defaults
    assert issubclass(cls, Algorithm) and all(name in cls.__doc__ for name in defaults)


def test_problem():
    problem, f = CEC2019(3), de.cec2019(3)
    assert (problem.n_var, problem.xu[0], problem.pareto_front().item()) == (18, 4, 1)
    assert problem.evaluate(problem.pareto_set()).item() == f(f.x_opt)
    assert minimize(problem, DE(), ("n_gen", 2), seed=1).F[0] > 1


@pytest.mark.parametrize(
    "method", [JDE100(age_limit=20), HyDEDF(n_stagnant=2, stagnation="best"), LSHADE()]
)
def test_opt_is_the_best_ever_across_restarts_and_nan(method):
    spy = Spy(lambda x: np.nan if x[0] < 0 else sphere(x))

    def check(running):
        assert running.opt[0].f == np.nanmin(spy.values) == sphere(running.opt[0].X)

    minimize(Wrapped(spy), method, ("n_eval", 1500), callback=check, seed=1)


class TestConstructorAndDisplay:
    def test_constructor_arguments_hold(self, cls, capsys):
        seen = []
        method = cls(
            termination=("n_gen", 4), verbose=True, seed=5, callback=lambda a: seen.append(a.n_gen)
        )
        result = minimize(CEC2019(4), method)
        _, header, _, *lines = capsys.readouterr().out.splitlines()
        assert seen == [1, 2, 3, 4] and len(lines) == 4
        last = dict(
            zip(
                *([cell.strip() for cell in line.split("|")] for line in (header, lines[-1])),
                strict=True,
            )
        )
        assert int(last["n_pop"]) == len(result.pop) and last["digits"] == "0"
        assert 0 < float(last["mean_F"]) < 1 and 0 < float(last["mean_CR"]) < 1
        assert result.F == minimize(CEC2019(4), cls(), ("n_gen", 4), seed=5).F
        minimize(CEC2019(4), method, verbose=False)
        assert not capsys.readouterr().out

    @pytest.mark.parametrize("value", [np.inf, -np.inf, np.nan, 1e308])
    def test_the_table_takes_any_value(self, value, capsys):
        minimize(
            Wrapped(lambda x: value if x[0] > 0 else -value / 2 if x[1] > 0 else 1),
            LSHADE(),
            ("n_gen", 3),
            verbose=True,
        )
        assert "digits" not in capsys.readouterr().out

    def test_progress_bar_and_a_checkpoint_beneath_it(self):
        script = """
import pickle, pymoo.optimize, front_ends as fe
for cls in fe.CLASSES.values():
    pymoo.optimize.minimize(fe.Wrapped(), cls(), ("n_gen", 3), progress=True, callback=pickle.dumps)
pymoo.optimize.minimize(fe.Wrapped(), cls(progress=True), ("n_gen", 3))
"""
        assert fe.python("-c", script).count("100% in") >= 8


class TestAskTell:
    @pytest.mark.parametrize("static", [False, True])
    def test_evaluations_made_elsewhere_are_counted(self, cls, algorithm, static):
        method = cls().setup(Wrapped(), termination=("n_eval", 333), seed=1)
        while method.has_next():
            batch = method.ask()
            values = np.array([[sphere(x)] for x in batch.get("X")])
            Evaluator().eval(
                StaticProblem(Problem(n_var=3), F=values) if static else Wrapped(), batch
            )
            method.tell(infills=batch[::-1])
        result = method.result()
        result.algorithm = method
        assert pymoo_outcome(result) == fe.by_ask_tell(
            algorithm, sphere, BOX, max_evals=333, seed=1
        )

    def test_a_partial_or_unevaluated_batch_is_refused(self, cls):
        method = cls().setup(Wrapped())
        batch = method.ask()
        with pytest.raises(ValueError, match="1 value in each"):
            method.tell(infills=batch)
        Evaluator().eval(Wrapped(), batch)
        with pytest.raises(ValueError, match=f"expected {len(batch)} individuals, got 2"):
            method.tell(infills=batch[:2])
        assert method.tell(infills=batch)[0].f == batch.get("f").min()
        with pytest.raises(AttributeError, match="sampling="):
            method.pop = batch


class TestSamplingAndRepair:
    def test_operators_get_our_generator(self, cls):
        class Jitter(Repair):
            def _do(self, problem, X, random_state=None, **kwargs):
                return X * random_state.uniform(0.99, 1)

        def run(seed):
            spy = Spy()
            minimize(Wrapped(spy), cls(sampling=LHS(), repair=Jitter()), ("n_eval", 300), seed=seed)
            return np.array(spy.points)

        assert (run(1) == run(1)).all() and (run(1) != run(2)).all()

    def test_a_sampling_operator_fills_the_whole_population(self, cls):
        result = minimize(Wrapped(), cls(sampling=LHS()), ("n_gen", 1), seed=1)
        strata = np.floor((result.pop.get("X")[:, 0] + 5) / 10 * len(result.pop))
        assert sorted(strata) == list(range(len(result.pop)))

    @pytest.mark.parametrize("evaluated", [0, 5, 12])
    def test_an_initial_population_is_evaluated_once(self, cls, evaluated):
        points = [*np.random.default_rng(0).uniform(-5, 5, (11, 3)), [1, 1, 1]]
        spy, start = Spy(), Population.new(X=np.array(points))
        Evaluator().eval(Wrapped(), start[12 - evaluated :])
        result = minimize(Wrapped(spy), cls(sampling=start), ("n_eval", 200), seed=1)
        assert result.F[0] == 0 and result.algorithm.evaluator.n_eval == len(spy.points) == 200
        first = [tuple(point) for point in spy.points[:12]]
        assert sum(tuple(x) in first for x in start.get("X")) == 12 - evaluated

    @pytest.mark.parametrize("jitter", [0, 1e-9])
    @pytest.mark.parametrize("form", ["array", "evaluated", "operator"])
    def test_a_start_of_identical_points_moves(self, cls, form, jitter):
        def huddle(problem=None, count=20, **kwargs):
            return Population.new(X=3 + jitter * np.random.default_rng(0).random((count, 3)))

        forms = {"array": huddle().get("X"), "evaluated": Evaluator().eval(Wrapped(), huddle())}
        spy, method = Spy(), cls(sampling=forms.get(form, huddle))
        assert minimize(Wrapped(spy), method, ("n_eval", 2000), seed=1).F[0] < 1e-2
        assert len(spy.points) == 2000

    def test_the_best_of_an_evaluated_huddle_is_kept(self):
        start = Evaluator().eval(Wrapped(), Population.new(X=np.linspace([1.01] * 3, [1] * 3, 20)))
        result = minimize(Wrapped(), LSHADE(pop_size=20, sampling=start), ("n_eval", 30))
        assert result.F[0] == 0 and result.algorithm.evaluator.n_eval == 30

    def test_an_array_of_the_wrong_shape_or_out_of_bounds_is_refused(self, cls):
        for sampling, message in (
            (np.zeros((9, 2)), "3 numbers"),
            (np.full((9, 3), 6), "out of bounds"),
        ):
            with pytest.raises(ValueError, match=message):
                cls(sampling=sampling).setup(Wrapped())

    @pytest.mark.parametrize(
        "how",
        [
            {"sampling": IntegerRandomSampling(), "repair": RoundingRepair()},
            {},
            {"sampling": LHS()},
        ],
    )
    def test_integer_problem(self, cls, how):
        def fun(x):
            assert x.dtype.kind == "i"
            return sphere(x)

        result = minimize(Wrapped(fun, vtype=int), cls(**how), ("n_eval", 1500), seed=1)
        assert result.X.tolist() == [1, 1, 1] and result.pop.get("X").dtype.kind == "i"
        members = result.algorithm._search.run.population.x
        np.testing.assert_array_equal(members, result.pop.get("X"))

    def test_a_repair_sees_to_samples_out_of_bounds(self, cls):
        spy, method = Spy(), cls(sampling=np.full((9, 3), 6.0), repair=ToBoundOutOfBoundsRepair())
        minimize(Wrapped(spy), method, ("n_eval", 9))
        assert np.array_equal(spy.points, np.full((9, 3), 5))

    def test_a_problem_may_repair_through_out_x(self, cls):
        class Snapping(Wrapped):
            def _evaluate(self, x, out, *args, **kwargs):
                out["X"], out["F"] = x.round(1), sphere(x.round(1))

        quick, plain = (
            minimize(Snapping(), cls(evaluator=e), ("n_eval", 400), seed=1)
            for e in (None, Evaluator(callback=len))
        )
        assert pymoo_outcome(quick) == pymoo_outcome(plain) and (quick.X.round(1) == quick.X).all()


class TestConstraints:
    def test_feasibility_rules(self, cls):
        result = minimize(Constrained(equality=False), cls(), ("n_eval", 20_000), seed=1)
        assert result.success and result.CV[0] == 0 and (result.G <= 0).all()
        assert result.F[0] == pytest.approx(2, abs=0.02)

    def test_equality_has_pymoos_tolerance(self):
        result = minimize(Constrained(), LSHADE(), ("n_eval", 30_000), seed=1)
        assert pytest.approx([2, 2, 1e-4], abs=1e-6) == result.X

    def test_a_changed_default_config_holds(self, monkeypatch):
        monkeypatch.setattr(
            Individual, "default_config", lambda: default_config() | {"cv_eps": 0.5}
        )
        result = minimize(Constrained(), LSHADE(), ("n_eval", 3000), seed=1)
        assert result.CV[0] == pytest.approx(0.5, abs=0.01) and result.opt[0].feas

    def test_nothing_feasible(self, cls):
        problem = Constrained(floor=6, equality=False)
        result = minimize(problem, cls(), ("n_eval", 4000), seed=1)
        assert result.X is None and not result.success and "no feasible point" in result.message
        result = minimize(problem, cls(return_least_infeasible=True), ("n_eval", 4000), seed=1)
        assert result.X[:2] == pytest.approx([5, 5], abs=0.05)

    def test_adaptive_epsilon_lets_infeasible_trials_win_at_first(self, cls):
        problem, shares = Constrained(floor=-3, equality=False), []
        problem._evaluate = lambda x, out: out.update(F=x[:, 0], G=np.tile(-3 - x[:, :1], 9) / 9)
        method = AdaptiveEpsilonConstraintHandling(cls(pop_size=20))
        result = minimize(
            problem,
            method,
            ("n_eval", 6000),  # enough for auto to run DE, which is what ε steers
            seed=1,
            callback=lambda a: shares.append(a.pop.get("feas").mean()),
        )
        assert min(shares) < shares[0]  # which the plain feasibility rules never allow
        assert result.CV[0] == 0 and result.algorithm.evaluator.n_eval == 6000

    def test_penalty(self, cls):
        problem = ConstraintsAsPenalty(Constrained(equality=False), penalty=100.0)
        result = minimize(problem, cls(), ("n_eval", 20_000), seed=1)
        assert pytest.approx([2, 2, 1], abs=0.1) == result.X


def test_functional_problem_and_parallel_runners_give_the_serial_result():
    import distributed

    cluster = {
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with ThreadPool(2) as pool, distributed.Client(**cluster) as client:
        runners = (
            StarmapParallelization(pool.starmap),
            JoblibParallelization(n_jobs=2, backend="threading"),
            DaskParallelization(client),
        )
        problems = [
            FunctionalProblem(3, sphere, xl=-5, xu=5),
            *(Wrapped(elementwise_runner=r) for r in runners),
        ]
        for name, cls in fe.CLASSES.items():
            serial = fe.by_ask_tell(name, sphere, BOX, max_evals=40, seed=1)
            for problem in problems:
                assert pymoo_outcome(minimize(problem, cls(), ("n_eval", 40), seed=1)) == serial


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (get_problem("zdt1"), "has 2; use pymoo's NSGA2"),
        (Problem(vars={"a": Real(bounds=(0, 1)), "b": Integer()}), "'b' needs both bounds"),
        (Problem(n_var=2), "variable 0 has no bounds"),
        (Problem(n_var=3, xl=np.zeros(2), xu=np.ones(2)), "2 bounds for 3 variables"),
    ],
)
def test_unfit_problems_are_refused_at_set_up(cls, problem, message):
    with pytest.raises(ValueError, match=message):
        cls().setup(problem)
