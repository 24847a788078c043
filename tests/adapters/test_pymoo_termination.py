"""pymoo's terminations, and the schedule that follows from them."""

import time
import warnings

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination, TerminateIfAll, TerminateIfAny
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination as limit
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultSingleObjectiveTermination
from pymoo.termination.ftol import SingleObjectiveSpaceTermination
from pymoo.termination.robust import RobustTermination
from pymoo.termination.xtol import DesignSpaceTermination

import de100_ext as de
import front_ends as fe
from de100_pymoo import CEC2019, LSHADE, MLSHADE, Target
from front_ends import BOX, Constrained, Spy, Wrapped, pymoo_outcome, slow_for, sphere


class Spent(NoTermination):
    """A limit that the algorithm cannot see."""

    def __init__(self, evals):
        super().__init__()
        self.evals = evals

    def _update(self, algorithm):
        return algorithm.evaluator.n_eval / self.evals


class TestTermination:
    def test_the_default_is_the_budget_even_when_stalled(self, cls):
        result = minimize(Wrapped(lambda x: 1.0, BOX[:1]), cls())
        assert result.algorithm.evaluator.n_eval == 10_000
        assert minimize(Wrapped(), cls(max_evals=123)).algorithm.evaluator.n_eval == 123

    def test_the_default_on_cec2019_is_ten_digits_or_2e6(self, cls):
        method = cls(x0=de.cec2019(6).x_opt).setup(CEC2019(6))
        assert method._search.run._engine.run["max_evals"] == 2_000_000
        method.next()
        if cls.__name__ == "AutoDE":  # it checks a first hit, which could be luck
            method.next()
        assert not method.has_next()

    @pytest.mark.parametrize(
        "nested",
        [
            lambda inner: inner,
            lambda inner: TerminateIfAny(Target(-1), limit("n_eval", 10**6), inner),
            lambda inner: TerminationCollection(NoTermination(), TerminateIfAll(inner)),
            lambda inner: RobustTermination(inner, period=1),
        ],
    )
    def test_an_evaluation_limit_is_found_wherever_it_sits(self, cls, algorithm, nested):
        result = minimize(Wrapped(), cls(max_evals=50), nested(limit("n_eval", 777)), seed=1)
        assert pymoo_outcome(result) == fe.by_ask_tell(
            algorithm, sphere, BOX, max_evals=777, seed=1
        )

    def test_a_generation_limit_is_scheduled_on(self, cls, algorithm):
        expected = fe.by_ask_tell(algorithm, sphere, BOX, max_gens=12, seed=1)
        for termination in (
            ("n_gen", 12),
            DefaultSingleObjectiveTermination(n_max_gen=12, n_max_evals=None),
        ):
            assert pymoo_outcome(minimize(Wrapped(), cls(), termination, seed=1)) == expected

    @pytest.mark.parametrize("shrinking", [LSHADE, MLSHADE])
    @pytest.mark.parametrize("termination", [("n_gen", 60), ("time", 60), ("time", "00:01:00")])
    def test_population_reaches_its_minimum_at_the_end(self, shrinking, termination, monkeypatch):
        sizes = []
        monkeypatch.setattr(time, "time", lambda: float(len(sizes)))  # a generation takes 1 s
        minimize(CEC2019(4), shrinking(), termination, callback=lambda a: sizes.append(len(a.pop)))
        assert sizes[0] == 180 and sizes[-1] == 4 and sizes[-2] > 4
        assert sizes[30] == pytest.approx(92, abs=4)

    def test_with_no_limit_it_keeps_searching_past_its_budget(self, cls, algorithm):
        spy = Spy(slow_for(algorithm))
        result = minimize(Wrapped(spy), cls(max_evals=100), Target(1e-9), seed=1)
        assert result.F[0] == min(spy.values) <= 1e-9
        assert result.algorithm.evaluator.n_eval == len(spy.values) > 100

    def test_laps_leave_a_local_minimum(self, cls):
        either = TerminateIfAny(Target(1e-4), Spent(300_000))
        assert (
            minimize(get_problem("rastrigin", n_var=5), cls(max_evals=200), either, seed=1).F[0]
            <= 1e-4
        )

    def test_what_a_callback_evaluates_counts_towards_the_schedule(self):
        def local_search(running):
            if running.n_gen < 10:
                running.evaluator.eval(running.problem, Population.new(X=np.zeros((50, 3))))

        spy = Spy()
        result = minimize(Wrapped(spy), LSHADE(), ("n_eval", 2000), callback=local_search)
        assert (len(spy.points), result.algorithm.evaluator.n_eval, len(result.pop)) == (
            2000,
            2000,
            4,
        )

    def test_a_later_limit_is_met_exactly_too(self, cls):
        both = TerminateIfAll(limit("n_eval", 300), limit("n_eval", 1001))
        assert minimize(Wrapped(), cls(), both).algorithm.evaluator.n_eval == 1001

    @pytest.mark.parametrize("generations", [3, 10**6])
    def test_a_run_can_be_given_a_new_limit(self, cls, algorithm, generations):
        method = cls().setup(Wrapped(slow_for(algorithm)), termination=("n_eval", 400), seed=1)
        while method.has_next() and (method.n_gen or 0) < generations:
            method.next()
        before = method.opt[0].f
        method.termination = limit("n_eval", 1500)
        result = minimize(method.problem, method)
        assert result.algorithm.evaluator.n_eval == 1500 and result.F[0] < before

    @pytest.mark.parametrize("value", [-10, 0, 10])
    def test_target_of_any_sign(self, cls, value):
        problem = Wrapped(lambda x: sphere(x) + value - 0.1)
        result = minimize(
            problem, cls(), TerminateIfAny(Target(value), limit("n_eval", 9000)), seed=1
        )
        assert result.F[0] <= value and result.algorithm.evaluator.n_eval < 9000

    def test_target_waits_for_a_feasible_point_with_any_algorithm(self):
        result = minimize(Constrained(4.9, equality=False), DE(pop_size=20), Target(1e9), seed=1)
        assert result.CV[0] == 0 and result.algorithm.n_gen > 2

    def test_a_callback_can_end_the_run(self, cls):
        result = minimize(Wrapped(), cls(), callback=lambda a: a.termination.terminate())
        assert result.algorithm.n_gen == 3


class Patience(NoTermination):
    """A stall criterion that the algorithm cannot see."""

    best, since = np.inf, 0

    def _update(self, algorithm):
        self.since = 0 if algorithm.opt[0].f < self.best else self.since + 1
        self.best = algorithm.opt[0].f
        return self.since / 15


class TestStalls:
    def test_pymoos_default_ends_where_its_limits_alone_would(self, cls):
        problem = get_problem("rastrigin", n_var=6)
        limits = TerminateIfAny(limit("n_gen", 400), limit("n_eval", 100_000))
        default = DefaultSingleObjectiveTermination(period=10, n_max_gen=400)
        stalled, whole = (minimize(problem, cls(), each, seed=1) for each in (default, limits))
        assert stalled.F[0] == pytest.approx(whole.F[0], abs=1e-4)

    @pytest.mark.parametrize("kind", [SingleObjectiveSpaceTermination, DesignSpaceTermination])
    @pytest.mark.parametrize("fun", [sphere, lambda x: 1.0, lambda x: float(int(sphere(x)))])
    def test_they_still_end_a_run_that_has_converged(self, kind, fun):
        result = minimize(Wrapped(fun), LSHADE(), RobustTermination(kind(1e-6), period=5), seed=1)
        assert result.algorithm.evaluator.n_eval < 10_000 and result.F[0] < fun([1, 1, 1]) + 1e-6

    @pytest.mark.parametrize("budget", [300, 10**6])
    def test_and_one_on_noise_with_a_limit_or_without(self, budget):
        noise = np.random.default_rng(0)
        stall = RobustTermination(SingleObjectiveSpaceTermination(), period=5)
        method = LSHADE(pop_size=10, max_evals=budget)
        result = minimize(Wrapped(lambda x: noise.normal()), method, stall, seed=1)
        assert result.algorithm.evaluator.n_eval < 10_000

    def test_one_of_the_users_own_gets_a_warning_only_if_it_came_too_soon(self):
        with pytest.warns(UserWarning, match="still exploring"):
            minimize(get_problem("rastrigin", n_var=10), LSHADE(), Patience(), seed=1)
        with warnings.catch_warnings(action="error"):
            assert minimize(Wrapped(), LSHADE(), Patience(), seed=1).F[0] < 1e-9

    def test_a_checkpoint_of_format_1_ends_as_it_would_have(self):
        method = LSHADE(termination=DefaultSingleObjectiveTermination(), seed=1)
        state = method.setup(get_problem("rastrigin", n_var=10)).__getstate__()
        state["_search"]["format"] = 1
        method.__setstate__(state)
        assert method.run().F[0] > 1


def test_a_population_does_not_converge_ahead_of_pymoos_epsilon(cls):
    problem, method = get_problem("g6"), AdaptiveEpsilonConstraintHandling(cls())
    result = minimize(problem, method, ("n_eval", 8000), seed=1)
    assert result.F[0] == pytest.approx(problem.pareto_front().item(), rel=0.02)


class TestOwnStops:
    def test_tol_ends_the_run_as_in_plain_python(self, cls, algorithm):
        result = minimize(Wrapped(), cls(atol=1e-3, tol=0.1, max_evals=6000), seed=1)
        run = de.optimizer(algorithm, BOX, atol=1e-3, tol=0.1, max_evals=6000, seed=1)
        assert pymoo_outcome(result) == fe.finish(run, sphere)
        assert ("converged" in result.message) == (run.driver.stops.ended_by == "tol")

    @pytest.mark.parametrize("termination", [None, Target(-1), ("n_eval", 10**9), ("time", 99)])
    def test_max_time_sets_the_schedule_beside_any_termination(self, termination, monkeypatch):
        sizes = []
        monkeypatch.setattr(time, "time", lambda: float(len(sizes)))  # a generation takes 1 s
        method = LSHADE(max_time=60, callback=lambda a: sizes.append(len(a.pop)))
        result = minimize(Wrapped(), method, termination)
        assert len(sizes) == 61 and sizes[-1] == 4 < sizes[-2] and "time is up" in result.message

    @pytest.mark.parametrize("bad", [{"max_time": 0}, {"tol": -1}, {"atol": "1"}])
    def test_bad_stops_are_refused(self, bad):
        with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
            LSHADE(**bad)

    def test_a_small_grid_is_evaluated_once(self, cls):
        spy = Spy()
        result = minimize(Wrapped(spy, [(0, 9)] * 2, vtype=int), cls())
        assert len(spy.points) == len({*map(tuple, spy.points)}) == 100
        assert result.F[0] == 0 and "every point" in result.message

    def test_a_grid_made_by_a_repair_gets_a_small_budget(self):
        spy, method = Spy(), LSHADE(repair=RoundingRepair())
        assert minimize(Wrapped(spy, [(0, 9)] * 2, vtype=int), method, seed=1).F[0] == 0
        assert len(spy.points) == 1000

    def test_fixed_variables_cost_nothing(self, cls):
        alone, padded = (
            minimize(Wrapped(bounds=BOX + [(1, 1)] * n), cls(), Target(1e-3), seed=1)
            for n in (0, 20)
        )
        assert pymoo_outcome(padded)[1:] == pymoo_outcome(alone)[1:]
        assert minimize(Wrapped(bounds=[(2, 2)] * 2), cls()).algorithm.evaluator.n_eval == 1
