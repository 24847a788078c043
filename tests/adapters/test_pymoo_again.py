"""A pymoo run that is continued in steps, set up again, tuned, or resumed after an error."""

import copy
import pickle
import time
import tracemalloc
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.algorithms.hyperparameters import HyperparameterProblem, SingleObjectiveSingleRun, create
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.mixed import MixedVariableSampling
from pymoo.core.parameters import flatten, get_params
from pymoo.core.problem import Problem
from pymoo.core.variable import Real
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.problems import get_problem
from pymoo.termination import get_termination as limit

import de100_ext as de
import front_ends as fe
from de100_pymoo import CEC2019, LSHADE, AutoDE, Target, interrupted_algorithm
from front_ends import BOX, FailingOnce, Spy, Wrapped, pymoo_outcome, slow_for, sphere


def run_again(method, problem, **settings):
    method.setup(problem, **settings)
    return minimize(problem, method, copy_algorithm=False)


@pytest.mark.parametrize("through_setup", [False, True])
@pytest.mark.parametrize(("unit", "step"), [("n_gen", 15), ("n_eval", 600)])
def test_a_run_continued_in_ten_steps_converges(cls, unit, step, through_setup):
    problem = get_problem("ackley", n_var=5)
    result = minimize(problem, cls(), (unit, step), seed=1)
    for total in range(2 * step, 11 * step, step):
        before, method = result.F[0], result.algorithm
        if through_setup:
            method.setup(problem, termination=(unit, total))
        else:
            method.termination = limit(unit, total)
        result = minimize(problem, method, copy_algorithm=False)
        assert result.F[0] <= before
    assert (method.n_gen - 1 if unit == "n_gen" else method.evaluator.n_eval) == total
    assert result.F[0] < 1  # the nearest local minimum is at 1.6


class TestHistory:
    @pytest.fixture
    def whole(self, cls, algorithm):
        self.problem = Wrapped(Spy(slow_for(algorithm)))
        return minimize(self.problem, cls(), ("n_eval", 300), seed=1, save_history=True)

    def test_an_entry_goes_on_to_the_same_end(self, whole):
        entry, expected = whole.history[2], pymoo_outcome(whole)
        assert pymoo_outcome(minimize(self.problem, entry)) == expected
        assert pymoo_outcome(run_again(copy.deepcopy(entry), self.problem)) == expected
        assert pymoo_outcome(run_again(entry, entry.problem, seed=1)) == expected

    def test_other_seeds_fork_from_an_entry(self, whole):
        entry = whole.history[2]
        forks = [run_again(copy.deepcopy(entry), self.problem, seed=seed) for seed in (2, 3, 2)]
        assert (
            forks[0].F == forks[2].F and forks[0].pop.get("f").sum() != forks[1].pop.get("f").sum()
        )
        assert all(fork.F <= entry.opt[0].F and fork.history[0].n_gen == 4 for fork in forks)

    def test_a_late_entry_makes_use_of_a_longer_limit(self, whole):
        entry, before = whole.history[-2], len(self.problem.fun.points)
        spent = entry.evaluator.n_eval
        result = run_again(entry, self.problem, termination=("n_eval", 4000), save_history=False)
        assert len(self.problem.fun.points) - before == 4000 - spent + 1  # the best point again
        assert result.F[0] < min(whole.F[0], 1e-3)

    def test_an_entry_that_is_past_its_new_limit_starts_anew_with_its_best(self, whole):
        result = run_again(whole.history[-1], self.problem, termination=("n_eval", 50))
        assert result.F <= whole.F and result.algorithm.evaluator.n_eval == 50

    def test_an_entry_of_the_epsilon_wrapper_goes_on(self):
        problem, method = get_problem("g6"), AdaptiveEpsilonConstraintHandling(LSHADE(pop_size=12))
        whole = minimize(problem, method, ("n_gen", 12), seed=1, save_history=True)
        again = run_again(whole.history[4], problem)
        np.testing.assert_array_equal(again.pop.get("X"), whole.pop.get("X"))

    def test_time_at_rest_is_not_counted(self, monkeypatch):
        ticks = []
        monkeypatch.setattr(time, "time", lambda: float(len(ticks)))
        method = LSHADE(max_time=20, save_history=True, callback=ticks.append)
        whole = minimize(Wrapped(), method, seed=1)
        again = minimize(None, whole.history[5].setup(whole.problem, callback=ticks.append))
        assert again.algorithm.n_gen >= whole.algorithm.n_gen > 20


def test_a_history_is_small_also_after_it_has_been_read():
    problem, method = get_problem("rastrigin", n_var=10), AutoDE()
    minimize(problem, method, ("n_eval", 50))  # which loads the kernels
    tracemalloc.start()
    try:
        result = minimize(problem, method, ("n_eval", 1500), seed=1, save_history=True)
        history = copy.deepcopy(result.history[::10]) + result.history
        counts = [(each.evaluator.n_eval, each.opt[0].f, each.pop_size) for each in history]
        assert tracemalloc.get_traced_memory()[0] < 100_000 * len(history)
    finally:
        tracemalloc.stop()
    assert counts[-1] == (1500, result.F[0], 20)
    assert all(len(each.pop) == 20 and len(each.off) for each in history[::5])
    assert not any("_engine" in vars(each._search.run) for each in history)


class FromFiles(Wrapped):
    def __init__(self, folder, **numbers):
        super().__init__(n_ieq_constr=1)
        self.folder = folder
        for name, number in numbers.items():
            (folder / name).write_text(str(number))

    def _evaluate(self, x, out, *args, **kwargs):
        centre, floor = (float((self.folder / name).read_text()) for name in ("centre", "floor"))
        out["F"], out["G"] = ((x - centre) ** 2).sum(), floor - x[0]


class TestSecondSetup:
    def test_a_spent_run_starts_anew_with_its_whole_budget(self, cls):
        problem, method = Wrapped(), cls(max_evals=300)
        for seed in 1, 2:
            fresh = minimize(problem, cls(max_evals=300), seed=seed)
            assert pymoo_outcome(run_again(method, problem, seed=seed)) == pymoo_outcome(fresh)

    def test_so_does_one_that_met_its_target(self):
        problem, method = Wrapped(), LSHADE(termination=Target(0.1))
        first, second = (pymoo_outcome(run_again(method, problem, seed=1)) for _ in range(2))
        assert first == second

    @pytest.mark.parametrize("other", [CEC2019(5), CEC2019(3), Wrapped()])
    def test_another_problem_gets_a_new_run(self, cls, other):
        method = minimize(CEC2019(4), cls(), ("n_eval", 300), seed=1).algorithm
        fresh = minimize(other, cls(), ("n_eval", 6000), seed=1)
        again = run_again(method, other, termination=("n_eval", 6000))
        assert pymoo_outcome(again) == pymoo_outcome(fresh)
        assert method.pop_size == fresh.algorithm.pop_size

    @pytest.mark.parametrize("part", ["centre", "floor"])
    @pytest.mark.parametrize("stored", [False, True])
    def test_so_does_one_whose_data_has_changed(self, tmp_path, part, stored):
        problem = FromFiles(tmp_path, centre=1, floor=-3)  # a floor that binds nowhere near
        method = minimize(problem, LSHADE(), ("n_eval", 300), seed=1).algorithm
        method = pickle.loads(pickle.dumps(method)) if stored else method
        (tmp_path / part).write_text("-4")
        again = run_again(method, problem, termination=("n_eval", 600))
        assert pymoo_outcome(again) == pymoo_outcome(
            minimize(problem, LSHADE(), ("n_eval", 600), seed=1)
        )

    def test_noise_is_no_change(self):
        noise = np.random.default_rng(0)
        problem = Wrapped(lambda x: sphere(x) + noise.normal())
        method = minimize(problem, LSHADE(), ("n_eval", 900), seed=1).algorithm
        assert method.setup(problem, termination=("n_eval", 1000)).evaluator.n_eval == 900

    @pytest.mark.parametrize("repair", [None, RoundingRepair()])
    def test_the_check_gives_an_integer_problem_integers(self, repair):
        problem = Wrapped(lambda x: [3, 1, 4, 1][x[0]] + x[1], [(0, 3)] * 2, vtype=int)
        method = minimize(problem, LSHADE(repair=repair), ("n_eval", 50), seed=1).algorithm
        assert method.setup(problem, termination=("n_eval", 99)).evaluator.n_eval == 50

    def test_values_that_the_user_tells_are_taken_on_trust(self):
        method = LSHADE(max_evals=900, seed=1).setup(Problem(n_var=3, xl=-5, xu=5))
        batch = method.ask()
        method.tell(batch.set("F", batch.get("X")[:, :1]))
        assert method.setup(Problem(n_var=3, xl=-5, xu=5)).evaluator.n_eval == len(batch)

    def test_other_options_get_a_new_run(self):
        problem = Wrapped()
        method = minimize(problem, LSHADE(), ("n_eval", 300), seed=1).algorithm
        again = run_again(method, problem, termination=("n_eval", 600), p=0.3)
        assert pymoo_outcome(again) == fe.by_pymoo("lshade", sphere, BOX, 600, seed=1, p=0.3)

    @pytest.mark.parametrize("make", [Wrapped, lambda: CEC2019(4), lambda: get_problem("g6")])
    def test_a_checkpoint_knows_its_problem_when_it_is_made_again(self, make):
        method = LSHADE(max_evals=900, seed=1).setup(make())
        method.next(), method.next(), method.problem.pareto_front()
        loaded = pickle.loads(pickle.dumps(method)).setup(make())
        assert loaded.evaluator.n_eval == 60 and loaded.run().F == method.run().F


def test_pop_size_is_a_number_during_a_run(cls):
    seen, method = [], cls(max_evals=900)
    assert method.pop_size is None
    minimize(Wrapped(), method, callback=lambda a: seen.append((a.pop_size, len(a.pop))))
    assert all(members <= size for size, members in seen)


def test_pop_size_stays_as_it_was_given():
    result = minimize(Wrapped(), LSHADE(pop_size=30), ("n_gen", 5))
    assert (result.algorithm.pop_size, len(result.pop)) == (30, 4)


class TestTuning:
    def test_each_offered_option_reaches_the_run(self, cls, algorithm):
        if not (offered := flatten(get_params(cls()))):
            assert "pop_size" not in de.optimizer(algorithm, BOX).options
            return
        score = SingleObjectiveSingleRun(Wrapped(), termination=("n_eval", 400), seed=1)
        tuning = HyperparameterProblem(cls(), score)
        settings = MixedVariableSampling()(tuning, 3, random_state=np.random.default_rng(1)).get(
            "X"
        )
        for setting, f in zip(settings, tuning.evaluate(settings).ravel(), strict=True):
            options = {name.removeprefix("tunable."): setting[name] for name in offered}
            assert f == fe.by_ask_tell(algorithm, sphere, BOX, max_evals=400, seed=1, **options).f

    def test_a_variable_may_be_given_as_an_option(self):
        method = LSHADE(p=Real(0.2, bounds=(0.15, 0.25)), f_init=Real(bounds=(0.4, 0.6)))
        assert (method.p, method.f_init) == (0.2, 0.5)
        assert flatten(get_params(method))["tunable.p"].bounds == (0.15, 0.25)
        method.memory_size = 3
        tuned = create(method, {"tunable.p": 0.25}).setup(Wrapped())
        assert (tuned.p, tuned.memory_size, method.p) == (0.25, 3, 0.2)

    def test_the_tools_take_an_algorithm_that_has_run(self):
        used = minimize(Wrapped(), LSHADE(), ("n_gen", 2)).algorithm
        assert flatten(get_params(used)).keys() == flatten(get_params(LSHADE())).keys()


class Floored(Wrapped):
    def __init__(self, fun):
        super().__init__(fun, n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = self.fun(x), 2 - x[0]


class TestAnErrorInABatch:
    def check(self, method, make, error, raised=None):
        fun = FailingOnce(error, at=45)
        with pytest.raises(raised or error) as caught:
            minimize(make(fun), method, ("n_eval", 600), seed=1)
        result = minimize(None, interrupted_algorithm(caught.value), copy_algorithm=not raised)
        whole = minimize(make(sphere), method, ("n_eval", 600), seed=1)
        assert pymoo_outcome(result) == pymoo_outcome(whole) and len(fun.values) == 600

    @pytest.mark.parametrize("error", [KeyboardInterrupt, StopIteration])
    @pytest.mark.parametrize("evaluator", [None, Evaluator(callback=len)])
    def test_loses_no_finished_evaluation(self, cls, error, evaluator):
        self.check(cls(evaluator=evaluator), Wrapped, error)

    def test_nor_within_pymoos_wrappers(self):
        self.check(AdaptiveEpsilonConstraintHandling(LSHADE()), Floored, TimeoutError)
        self.check(LSHADE(), lambda fun: ConstraintsAsPenalty(Floored(fun), 9.0), TimeoutError)

    @pytest.mark.parametrize(
        ("error", "raised"), [(OSError, OSError), (StopIteration, RuntimeError)]
    )
    def test_nor_on_threads(self, error, raised):
        with ThreadPool(2) as pool:
            runner = StarmapParallelization(pool.starmap)
            self.check(LSHADE(), lambda fun: Wrapped(fun, elementwise_runner=runner), error, raised)

    def test_values_that_pymoo_refused_are_evaluated_again(self):
        problem, method = Wrapped(lambda x: x), LSHADE(max_evals=100, seed=1)
        with pytest.raises(Exception, match="expected shape"):
            minimize(problem, method, copy_algorithm=False)
        problem.fun = sphere
        assert pymoo_outcome(minimize(problem, method)) == fe.by_pymoo(
            "lshade", sphere, BOX, 100, seed=1
        )

    def test_an_error_from_elsewhere_has_no_algorithm(self):
        with pytest.raises(ValueError, match="did not come from a run"):
            interrupted_algorithm(OSError())


@pytest.mark.parametrize("step", ["_post_advance", "_format_dict"])
def test_a_pymoo_that_has_renamed_a_private_step_gives_the_same_run(step, monkeypatch):
    expected = fe.by_pymoo("lshade", sphere, BOX, 300, seed=1)
    cls = Algorithm if hasattr(Algorithm, step) else Problem
    for name, method in list(vars(cls).items()):
        if step in (names := getattr(getattr(method, "__code__", None), "co_names", ())):
            names = tuple("_renamed" if each == step else each for each in names)
            monkeypatch.setattr(
                getattr(cls, name), "__code__", method.__code__.replace(co_names=names)
            )
    monkeypatch.setattr(cls, "_renamed", getattr(cls, step), raising=False)
    monkeypatch.delattr(cls, step)
    later = type("Later", (LSHADE,), {})  # as what is known of a class is cached
    assert pymoo_outcome(minimize(Wrapped(), later(), ("n_eval", 300), seed=1)) == expected
