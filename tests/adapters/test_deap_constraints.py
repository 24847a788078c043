"""`constraints=` in DEAP gives the run of `minimize`, and no infeasible point as the answer."""

import array
import copy
import math
import multiprocessing
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from deap import algorithms, base, tools
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import de100_deap
import front_ends as fe
from de100_deap import ea_until_done
from front_ends import BOX, Spy, best_of, deap_toolbox, individual_class, sphere

SETTINGS = {"max_evals": 300, "seed": 1}
FLOOR = {"type": "ineq", "fun": lambda x: x[0] - 2}  # which moves the optimum to 1, at (2, 1, 1)
WALL = NonlinearConstraint(lambda x: x[0], 2, np.inf, keep_feasible=True)
FORMS = {
    "dict": {"constraints": {"type": "ineq", "fun": lambda x, a: x[0] - a, "args": (2,)}},
    "scipy's classes": {
        "constraints": [
            NonlinearConstraint(lambda x: x * x, [4, 0, 0], [9, 4, np.inf]),
            LinearConstraint([[0, 1, 1]], ub=1),
            Bounds(-4, 4),
        ]
    },
    "a small equality": {"constraints": {"type": "eq", "fun": lambda x: 1e-5 * (x[0] - 2 * x[1])}},
    "eq_tolerance": {"constraints": LinearConstraint([[1, 1, 0]], 5, 5), "eq_tolerance": 0.5},
    "keep_feasible": {"constraints": [WALL, LinearConstraint([[0, 1, 0]], ub=0)]},
    "NaN": {"constraints": {"type": "ineq", "fun": lambda x: x[0] - 2 if x[1] < 2 else math.nan}},
    "uneven": {"constraints": {"type": "ineq", "fun": lambda x: x[: 1 + (x[2] > 0)] - 2}},
    "long": {"constraints": {"type": "ineq", "fun": lambda x: x[0] - np.linspace(0, 2, 1100)}},
    "none": {"constraints": None},
}


def deaps_loop(toolbox, **arguments):
    while not toolbox.strategy.done:
        result = algorithms.eaGenerateUpdate(toolbox, 1, verbose=False, **arguments)
    return result


both_loops = pytest.mark.parametrize("loop", [ea_until_done, deaps_loop])


def shifting(generate):
    """A repair that takes feasible points across the floor."""

    def wrapper():
        batch = generate()
        for each in batch:
            each[0] = max(each[0] - 0.5, -5)
        return batch

    return wrapper


@pytest.mark.filterwarnings("ignore:.*found no feasible")
@pytest.mark.parametrize("name", ["auto", "lshade"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_points_of_minimize(name, form):
    settings, plain = FORMS[form] | SETTINGS, Spy()
    expected = fe.by_minimize(name, plain, BOX, **settings)
    for front_end in fe.by_deap, fe.by_deaps_own_loop:
        spy = Spy()
        assert front_end(name, spy, BOX, **settings) == expected
        np.testing.assert_array_equal(spy.points, plain.points)


@both_loops
@pytest.mark.parametrize("weight", [-1.0, 4.0])
@pytest.mark.parametrize("container", [list, np.ndarray, array.array])
def test_the_hall_and_the_statistics_show_the_feasible_best(loop, weight, container):
    more = {"typecode": "d"} if container is array.array else {}
    individual, sign = individual_class(container, (weight,), **more), -np.sign(weight)
    toolbox, strategy = deap_toolbox(
        "auto", lambda x: sign * sphere(x), BOX, individual, constraints=FLOOR, **SETTINGS
    )
    hall, stats = tools.HallOfFame(5, similar=np.array_equal), tools.Statistics()
    stats.register("best", lambda members: min(sign * each.fitness.values[0] for each in members))
    population, log = loop(toolbox, halloffame=hall, stats=stats)
    assert strategy.best_f == pytest.approx(sign, abs=1e-8) and strategy.best_violation == 0
    assert strategy.found_by == "descent" and min(log.select("best")) >= 1
    assert hall[0].fitness.values == (strategy.best_f,) and all(each[0] >= 2 for each in hall)
    assert {type(each.fitness) for each in [*hall, *population]} == {type(individual([]).fitness)}


@both_loops
def test_with_nothing_feasible_it_warns_and_the_hall_has_no_answer(loop):
    rules = [FLOOR, {"type": "ineq", "fun": lambda x: x[1] - 8}]
    toolbox, strategy = deap_toolbox("lshade", constraints=rules, target=1e9, **SETTINGS)
    with pytest.warns(UserWarning, match="no feasible point .* breaks constraint 1 by 3"):
        population, _ = loop(toolbox, halloffame=(hall := tools.HallOfFame(1)))
    assert strategy.ended_by == "budget" and strategy.best_violation == 8 - strategy.best_x[1]
    assert tools.selBest(population, 1)[0][1] == strategy.best_x[1]
    assert [each.fitness.values for each in hall] == ([] if loop is ea_until_done else [(np.inf,)])


@both_loops
def test_keep_feasible_may_bar_a_whole_batch(loop):
    corner, spy = Bounds(3.5, np.inf, keep_feasible=True), Spy()
    toolbox, strategy = deap_toolbox("lshade", spy, constraints=corner, max_evals=900, seed=1)
    assert toolbox.generate() == []
    _, log = loop(toolbox, halloffame=(hall := tools.HallOfFame(1)))
    assert np.min(spy.points) >= 3.5 and len(spy.points) < strategy.n_evals == 900
    assert hall[0].fitness.values[0] == strategy.best_f == min(spy.values)
    assert loop is deaps_loop or sum(log.select("nevals")) == 900


@both_loops
def test_a_repaired_point_is_the_one_judged(loop):
    toolbox, strategy = deap_toolbox("lshade", constraints=FLOOR, **SETTINGS)
    toolbox.decorate("generate", shifting)
    loop(toolbox, halloffame=(hall := tools.HallOfFame(3)))
    assert hall[0] == strategy.best_x.tolist() and all(each[0] >= 2 for each in hall)
    members = strategy.optimizer.population
    np.testing.assert_array_equal(members.violation, np.maximum(2 - members.x[:, 0], 0))


def test_our_loop_bars_a_repaired_point():
    toolbox, _ = deap_toolbox("lshade", spy := Spy(), constraints=WALL, **SETTINGS)
    toolbox.decorate("generate", shifting)
    ea_until_done(toolbox)
    assert np.min(spy.points, axis=0)[0] >= 2


def test_a_loop_of_ones_own_may_clone_and_sort():
    settings = FORMS["keep_feasible"] | SETTINGS
    strategy = de100_deap.Strategy("auto", individual_class(), bounds=BOX, **settings)
    while not strategy.done:
        batch = copy.deepcopy(strategy.generate())
        for each in batch:
            each.fitness.values = (sphere(each),)
        strategy.update(sorted(batch))
    assert best_of(strategy) == fe.by_minimize("auto", sphere, BOX, **settings)


def test_with_a_constrained_fitness_the_violations_add():
    individual = individual_class(fitness=base.ConstrainedFitness)
    strategy = de100_deap.Strategy(
        "lshade", individual, bounds=BOX, constraints=FLOOR, max_evals=2000, seed=1
    )
    while not strategy.done:
        batch = strategy.generate()
        assert isinstance(batch[0].fitness, base.ConstrainedFitness)
        for each in batch:
            each.fitness.constraint_violation = [3 - each[1]]
            if each[1] >= 3:
                each.fitness.values = (sphere(each),)
        strategy.update(sorted(batch, key=lambda each: each.fitness))
        members = strategy.optimizer.population
        excess = np.maximum([2, 3] - members.x[:, :2], 0).sum(axis=1)
        np.testing.assert_array_equal(members.violation, excess)
    assert strategy.best_x == pytest.approx([2, 3, 1], abs=0.1)


def test_with_a_penalty():
    toolbox, strategy = deap_toolbox("lshade", constraints=FLOOR, max_evals=2000, seed=1)
    toolbox.decorate("evaluate", tools.DeltaPenalty(lambda x: x[1] >= 3, 99.0, lambda x: 3 - x[1]))
    deaps_loop(toolbox)
    assert strategy.best_x == pytest.approx([2, 3, 1], abs=0.1)


def test_under_noise_the_hall_has_no_point_that_was_feasible_by_luck():
    errors = np.random.default_rng(1)
    rule = {"type": "ineq", "fun": lambda x: errors.normal(x[0] - 2, 0.1)}
    toolbox, strategy = deap_toolbox("auto", constraints=rule, max_evals=3000, seed=1)
    ea_until_done(toolbox, halloffame=(hall := tools.HallOfFame(3)))
    assert strategy.optimizer.driver.is_random and hall[0] == strategy.best_x.tolist()
    assert hall[0][0] > 1.97


class TestMaps:
    @both_loops
    def test_threads_evaluate_a_constraint_that_cannot_be_pickled(self, loop):
        lock, threads = threading.Lock(), set()

        def floor(x):
            with lock:
                threads.add(threading.get_ident())
            return x[0] - 2

        toolbox, strategy = deap_toolbox("auto", constraints=FLOOR | {"fun": floor}, **SETTINGS)
        with ThreadPoolExecutor(2) as pool:
            toolbox.register("map", pool.map)
            loop(toolbox)
        assert threads and threading.get_ident() not in threads
        assert best_of(strategy) == fe.by_minimize(
            "auto", sphere, BOX, constraints=FLOOR, **SETTINGS
        )

    def test_a_process_pool_takes_lambdas(self):
        settings = {"constraints": {"type": "ineq", "fun": lambda x: x[0] - 50}, **SETTINGS}
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            for loop in ea_until_done, deaps_loop:
                toolbox = base.Toolbox()
                toolbox.register("map", pool.map)
                f = de100_deap.register_cec2019(toolbox, 4)
                strategy = de100_deap.register(
                    toolbox, "auto", individual_class(), bounds=f.bounds, **settings
                )
                loop(toolbox)
                assert best_of(strategy) == fe.by_minimize("auto", f, f.bounds, **settings)

    def test_one_that_ignores_its_function_is_named_and_can_be_passed_by(self):
        toolbox, strategy = (
            base.Toolbox(),
            de100_deap.Strategy(
                "lshade", individual_class(), bounds=BOX, constraints=FLOOR, **SETTINGS
            ),
        )
        toolbox.register("evaluate", sphere)
        toolbox.register("map", lambda _, batch: [(sphere(each),) for each in batch])
        twin = copy.deepcopy(strategy)
        twin.register(toolbox)
        with pytest.raises(TypeError, match=r"constraints through toolbox\.map"):
            ea_until_done(toolbox)
        toolbox.register("generate", strategy.generate)
        toolbox.register("update", strategy.update)
        ea_until_done(toolbox)
        assert best_of(strategy) == fe.by_minimize(
            "lshade", sphere, BOX, constraints=FLOOR, **SETTINGS
        )


class TestErrors:
    @both_loops
    @pytest.mark.parametrize("mapper", [map, lambda *arguments: list(map(*arguments))])
    @pytest.mark.parametrize("error", [OSError, KeyboardInterrupt, StopIteration])
    def test_one_in_a_constraint_loses_nothing(self, loop, mapper, error):
        rule, spy = fe.FailingOnce(error, at=70), Spy()
        rules = NonlinearConstraint(rule, 4, np.inf)
        toolbox, strategy = deap_toolbox("auto", spy, constraints=rules, **SETTINGS)
        toolbox.register("map", mapper)
        with pytest.raises(error):
            loop(toolbox)
        loop(toolbox)
        assert len(rule.points) == len(spy.points) == 300
        rules = NonlinearConstraint(sphere, 4, np.inf)
        assert best_of(strategy) == fe.by_minimize(
            "auto", sphere, BOX, constraints=rules, **SETTINGS
        )

    @pytest.mark.parametrize("form", ["keep_feasible", "a small equality"])
    def test_a_checkpoint_after_one_in_evaluate_repeats_nothing(self, form):
        settings, fun = FORMS[form] | SETTINGS, fe.FailingOnce(OSError, at=7)
        toolbox, strategy = deap_toolbox("auto", fun, **settings)
        with pytest.raises(OSError):
            ea_until_done(toolbox)
        assert (strategy.best_violation == 0) == (form == "keep_feasible")
        while not strategy.done:
            strategy = pickle.loads(pickle.dumps(strategy))
            strategy.register(toolbox)
            ea_until_done(toolbox, ngen=5)
        plain = Spy()
        assert best_of(strategy) == fe.by_minimize("auto", plain, BOX, **settings)
        np.testing.assert_array_equal(fun.points, plain.points)

    @pytest.mark.parametrize(
        ("settings", "message"),
        [
            ({"constraints": sphere}, "a constraint must be scipy's"),
            ({"constraints": LinearConstraint([[1, 1]], 0, 1)}, "2 columns for 3 variables"),
            ({"constraints": FLOOR, "eq_tolerance": -1}, "eq_tolerance"),
            ({"constraints": NonlinearConstraint(abs, [0, 0], 1)}, "2 bounds for 3 values"),
            ({"constraints": FLOOR | {"fun": lambda x: x[0] > 2}}, "not True or False"),
            ({"constraints": FLOOR | {"fun": lambda x: None}}, "constraint values"),
            ({"constraint": FLOOR}, "constraints"),
        ],
    )
    def test_a_bad_one_is_refused_before_any_evaluation(self, settings, message):
        spy = Spy()
        with pytest.raises((TypeError, ValueError), match=message):
            deaps_loop(deap_toolbox("lshade", spy, **settings)[0])
        assert not spy.points
