"""What ends a DEAP run, and what it keeps when an evaluation fails."""

import array
import pickle
import time
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from deap import algorithms, tools

import front_ends as fe
from de100_deap import ea_until_done
from front_ends import (
    BOX,
    FailingOnce,
    Spy,
    best_of,
    deap_toolbox,
    individual_class,
    slow_for,
    sphere,
)

SETTINGS = {"max_evals": 600, "seed": 1}


def test_tol_ends_the_run_as_in_plain_python(algorithm):
    settings = {"tol": 0.1, "atol": 1e-3, "max_evals": 6000, "seed": 1}
    assert fe.by_deap(algorithm, sphere, BOX, **settings) == fe.by_ask_tell(
        algorithm, sphere, BOX, **settings
    )


@pytest.mark.parametrize(
    ("settings", "stop"), [({"atol": 1}, "tol"), ({"target": 1}, "target"), ({"ngen": 2}, "budget")]
)
def test_the_strategy_says_which_stop_ended_it(settings, stop):
    toolbox, strategy = deap_toolbox("lshade", seed=1, **settings)
    assert strategy.ended_by is None
    ea_until_done(toolbox)
    assert strategy.ended_by == stop


def test_max_time_sets_the_schedule_and_deaps_own_loop_may_outlast_it(monkeypatch):
    spy = Spy()
    monkeypatch.setattr(time, "monotonic", lambda: len(spy.values) / 100)
    toolbox, strategy = deap_toolbox("lshade", spy, max_time=20, seed=1)
    population, _ = ea_until_done(toolbox)
    assert strategy.ended_by == "time" and 2000 <= strategy.n_evals < 2010 and len(population) == 4
    population, _ = algorithms.eaGenerateUpdate(toolbox, 3, verbose=False)
    assert strategy.done and len(population) > 40


def test_a_small_grid_is_evaluated_once_and_a_longer_loop_gets_the_usual_population():
    spy, individual = Spy(), individual_class(array.array, typecode="i")
    toolbox, strategy = deap_toolbox("lshade", spy, [(0, 29)] * 2, individual)
    ea_until_done(toolbox)
    assert (strategy.ended_by, strategy.best_f, len(spy.points)) == ("sweep", 0, 900)
    assert len(toolbox.generate()) == 36


@pytest.mark.parametrize(("unit", "step"), [("ngen", 15), ("max_evals", 400)])
def test_a_run_extended_in_steps_keeps_improving(algorithm, unit, step):
    toolbox, strategy = deap_toolbox(algorithm, slow_for(algorithm), seed=1, **{unit: step})
    ea_until_done(toolbox)
    first = strategy.best_f
    for total in range(2 * step, 8 * step, step):
        strategy.extend(**{unit: total})
        population, _ = ea_until_done(toolbox)
    assert (strategy.n_gen if unit == "ngen" else strategy.n_evals) == total
    assert strategy.best_f < first / 10 and population == strategy._run.population.x.tolist()
    with pytest.raises(ValueError, match="new total"):
        strategy.extend(**{unit: step})


def on_another_process(function, items):
    """As a process pool maps: on pickled copies, to the end, and with no results after an error."""
    return [
        pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(function))(each))) for each in items
    ]


def all_at_once(function, items):
    return list(map(function, items))


class Shared:
    """An evaluator whose pickled copies still count into one list."""

    fun = None

    def __call__(self, individual):
        return (Shared.fun(individual),)


class TestAnErrorInABatch:
    @pytest.mark.parametrize("error", [KeyboardInterrupt, StopIteration])
    def test_loses_no_finished_evaluation_even_in_a_checkpoint(self, algorithm, error):
        fun, hall = FailingOnce(error, at=45), tools.HallOfFame(1)
        toolbox, strategy = deap_toolbox(algorithm, fun, **SETTINGS)
        with pytest.raises(error):
            ea_until_done(toolbox, halloffame=hall)
        assert strategy.best_f == min(fun.values) == sphere(strategy.best_x)
        strategy = pickle.loads(pickle.dumps(strategy))
        strategy.register(toolbox)
        ea_until_done(toolbox, halloffame=hall)
        assert best_of(strategy) == fe.by_ask_tell(algorithm, sphere, BOX, **SETTINGS)
        assert len(fun.values) == 600 and hall[0].fitness.values[0] == strategy.best_f

    @pytest.mark.parametrize("error", [OSError, StopIteration])
    @pytest.mark.parametrize("mapper", [all_at_once, on_another_process, "map", "imap"])
    def test_nor_through_any_map(self, mapper, error, monkeypatch):
        monkeypatch.setattr(Shared, "fun", fun := FailingOnce(error, at=45))
        toolbox, strategy = deap_toolbox("lshade", **SETTINGS)
        toolbox.register("evaluate", Shared())
        with ThreadPool(2) as pool:
            toolbox.register("map", mapper if callable(mapper) else getattr(pool, mapper))
            with pytest.raises((OSError, RuntimeError)) as caught:
                ea_until_done(toolbox)
            pool.close(), pool.join()  # `imap` is still at work
        assert isinstance(caught.value.__cause__ or caught.value, error)
        toolbox.register("map", map)
        ea_until_done(toolbox)
        assert best_of(strategy) == fe.by_ask_tell("lshade", sphere, BOX, **SETTINGS)
        assert len(fun.values) == 600

    def test_nor_does_ctrl_c_while_other_processes_hold_the_results(self, monkeypatch):
        def cut_short(function, items):
            on_another_process(function, items[:7])
            raise KeyboardInterrupt

        monkeypatch.setattr(Shared, "fun", fun := Spy())
        toolbox, strategy = deap_toolbox("lshade", **SETTINGS)
        toolbox.register("evaluate", Shared())
        toolbox.register("map", cut_short)
        with pytest.raises(KeyboardInterrupt):
            ea_until_done(toolbox)
        toolbox.register("map", map)
        ea_until_done(toolbox)
        assert best_of(strategy) == fe.by_ask_tell("lshade", sphere, BOX, **SETTINGS)
        assert len(fun.values) == 600

    def test_a_random_repair_and_a_meddling_objective_keep_values_with_their_points(self):
        rng, spy = np.random.default_rng(0), FailingOnce(OSError, at=15)

        def fun(x):
            point, x[0] = list(x), 99.0
            return -spy(point)

        def shaken(generate):
            return lambda: [type(each)(x * rng.random() for x in each) for each in generate()]

        individual = individual_class(weights=(2.0,))
        toolbox, strategy = deap_toolbox("lshade", fun, individual=individual, **SETTINGS)
        toolbox.decorate("generate", shaken)
        with pytest.raises(OSError):
            ea_until_done(toolbox)
        assert -strategy.best_f == min(spy.values) == sphere(strategy.best_x)
        population, _ = ea_until_done(toolbox, ngen=1)
        assert len(spy.values) == 20 and not strategy.interrupted
        assert [-each.fitness.values[0] for each in population] == list(map(sphere, population))

    def test_a_map_that_drops_results_is_refused(self):
        toolbox, _ = deap_toolbox("lshade")
        toolbox.register("map", lambda function, items: map(function, items[:-1]))
        with pytest.raises(ValueError, match="gave 53 results for 54"):
            ea_until_done(toolbox)


@pytest.mark.parametrize("reduce_args", [None, ("Individual", list)])
def test_a_deap_that_describes_its_classes_otherwise_gives_the_same_run(reduce_args):
    individual = individual_class()
    individual.reduce_args = reduce_args
    outcome = fe.by_deap("lshade", sphere, BOX, individual=individual, **SETTINGS)
    assert outcome == fe.by_ask_tell("lshade", sphere, BOX, **SETTINGS)
