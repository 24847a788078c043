"""Whatever works with DEAP's own strategies works with ours."""

import array
import multiprocessing
import pickle

import numpy as np
import pytest
from deap import algorithms, base, creator, tools

import de100_deap
import de100_ext as de
import front_ends as fe
from de100_deap import ea_until_done
from front_ends import BOX, Spy, best_of, deap_toolbox, individual_class, slow_for, sphere


def statistics():
    stats = tools.Statistics(lambda each: each.fitness.values[0])
    stats.register("min", min)
    stats.register("max", max)
    return stats


def test_ngen_alone_is_a_schedule(algorithm):
    toolbox, strategy = deap_toolbox(algorithm, ngen=25, seed=1)
    population, _ = algorithms.eaGenerateUpdate(toolbox, ngen=25, verbose=False)
    assert strategy.done and best_of(strategy) == fe.by_ask_tell(
        algorithm, sphere, BOX, max_gens=25, seed=1
    )
    assert (len(population) == 4) == (algorithm in ("lshade", "mlshade", "jso", "lsrtde"))


@pytest.mark.parametrize("budget", [1, 100])
def test_deaps_loop_may_run_past_the_budget(algorithm, budget):
    gains = []
    for seed in range(1, 10 if algorithm == "auto" else 2):  # a third of its runs stay on a cusp
        spy = Spy(slow_for(algorithm))
        toolbox, strategy = deap_toolbox(algorithm, spy, max_evals=budget, seed=seed)
        _, log = algorithms.eaGenerateUpdate(toolbox, ngen=250, stats=statistics(), verbose=False)
        assert len(log) == 250 and strategy.done and strategy.n_evals == len(spy.values)
        assert strategy.best_f == min(spy.values)
        gains.append(strategy.best_f < min(spy.values[:budget]) / 5)
    assert np.mean(gains) > 1 / 3


def test_statistics_and_population_are_of_the_survivors(algorithm):
    toolbox, strategy = deap_toolbox(algorithm, seed=1)
    population, log = algorithms.eaGenerateUpdate(toolbox, 20, stats=statistics(), verbose=False)
    for column in log.select("min", "max"):
        assert column == sorted(column, reverse=True)
    assert population == strategy.population == strategy._run.population.x.tolist()
    assert [each.fitness.values[0] for each in population] == list(map(sphere, population))
    assert log[-1]["nevals"] == len(population) and log[-1]["min"] == strategy.best_f


def test_ea_until_done_logs_true_counts_and_stops_on_a_target(algorithm, capsys):
    spy = Spy()
    toolbox, strategy = deap_toolbox(algorithm, spy, max_evals=5000, target=0.01, seed=1)
    _, log = ea_until_done(toolbox, stats=statistics(), ngen=3, verbose=True)
    assert capsys.readouterr().out.split()[:5] == ["gen", "nevals", "evals", "min", "max"]
    population, log = ea_until_done(toolbox, stats=statistics(), logbook=log)
    assert log.select("gen") == list(range(strategy.n_gen)) and population == strategy.population
    assert sum(log.select("nevals")) == log[-1]["evals"] == len(spy.values) < 5000
    assert log[-1]["min"] <= 0.01 < log[-2]["min"]


@pytest.mark.parametrize("weight", [1.0, -1, 4.0, -0.25])
def test_weights(algorithm, weight):
    sign, settings = -np.sign(weight), {"max_evals": 2000, "seed": 1}
    expected = fe.by_ask_tell(algorithm, lambda x: sphere(x) + 3, BOX, target=3.1, **settings)
    individual = individual_class(weights=(weight,))
    outcome = fe.by_deap(
        algorithm,
        lambda x: sign * (sphere(x) + 3),
        BOX,
        individual=individual,
        target=sign * 3.1,
        **settings,
    )
    assert outcome == expected._replace(f=sign * expected.f)


@pytest.mark.parametrize(("weights", "message"), [((-1, -1), "2 weights"), ((0,), "not zero")])
def test_bad_weights_are_refused(algorithm, weights, message):
    with pytest.raises(ValueError, match=message):
        deap_toolbox(algorithm, individual=individual_class(weights=weights))


@pytest.mark.parametrize(
    ("container", "typecode"),
    [(list, None), (np.ndarray, None), (array.array, "d"), (array.array, "f"), (array.array, "i")],
)
def test_kinds_of_individual(algorithm, container, typecode):
    individual = individual_class(container, **({"typecode": typecode} if typecode else {}))
    spy, bounds = Spy(lambda x: sphere(map(float, x))), [(-5, 0.1), (1.3, 5), (-5, 5)]
    toolbox, strategy = deap_toolbox(algorithm, spy, bounds, individual, max_evals=3000, seed=1)
    hall = tools.HallOfFame(1, similar=np.array_equal)
    population, _ = ea_until_done(toolbox, halloffame=hall)
    assert all(type(each) is individual for each in population)
    assert list(hall[0]) == strategy.best_x.tolist() and strategy.best_f == min(spy.values)
    assert strategy.best_x == pytest.approx(
        [0, 2, 1] if typecode == "i" else [0.1, 1.3, 1], abs=0.1
    )
    assert np.max(spy.points, axis=0)[0] <= 0.1 and np.min(spy.points, axis=0)[1] >= 1.3


@pytest.mark.parametrize(
    ("container", "more"), [(list, {}), (np.ndarray, {}), (array.array, {"typecode": "d"})]
)
def test_the_quick_individuals_equal_those_of_the_constructor(container, more):
    def described(individuals):
        return [
            (type(each), list(each), type(each.fitness), vars(each.fitness), set(vars(each)))
            for each in individuals
        ]

    cls = individual_class(container, weights=(-2.0,), **more)
    toolbox, strategy = deap_toolbox("lshade", individual=cls, seed=1)
    plain = strategy.generate(lambda row: cls(row))
    assert described(strategy.generate()) == described(plain)
    for each in plain:
        each.fitness.values = toolbox.evaluate(each)
    assert described(ea_until_done(toolbox, ngen=1)[0]) == described(plain)


def test_a_class_with_more_to_it_goes_through_its_constructor_and_setter():
    class Counting(base.Fitness):
        @base.Fitness.values.setter
        def values(self, values):
            self.times_set = getattr(self, "times_set", 0) + 1
            self.setValues(values)

    toolbox, _ = deap_toolbox("lshade", individual=individual_class(fitness=Counting, notes=list))
    population, _ = ea_until_done(toolbox, ngen=2)
    assert all(each.notes == [] and each.fitness.times_set == 1 for each in population)


@pytest.mark.parametrize("own_loop", [False, True])
def test_decorators_hold(algorithm, own_loop):
    def on_a_grid(generate):
        def wrapper():
            batch = generate()
            for each in batch:
                each[0] = round(each[0] * 2) / 2 + 0.1
            return batch

        return wrapper

    toolbox, strategy = deap_toolbox(algorithm, ngen=20, seed=1)
    toolbox.decorate("generate", on_a_grid)
    toolbox.decorate("update", lambda update: lambda batch: update(batch))
    algorithms.eaGenerateUpdate(toolbox, 20, verbose=False) if own_loop else ea_until_done(toolbox)
    assert strategy.population == strategy._run.population.x.tolist()
    assert strategy.best_x[0] % 0.5 == pytest.approx(0.1)


def test_nan_never_evicts_the_best_from_the_hall_of_fame(algorithm):
    spy, hall = Spy(lambda x: np.nan if x[0] < 0.9 else sphere(x)), tools.HallOfFame(3)
    toolbox, strategy = deap_toolbox(algorithm, spy, max_evals=500, seed=1)
    ea_until_done(toolbox, halloffame=hall)
    assert hall[0].fitness.values[0] == strategy.best_f == np.nanmin(spy.values)


@pytest.mark.parametrize(
    "penalty",
    [
        tools.DeltaPenalty(lambda x: x[0] >= 2, 1000.0, lambda x: 2 - x[0]),
        tools.ClosestValidPenalty(
            lambda x: x[0] >= 2, lambda x: [2, *x[1:]], 9.0, lambda a, b: a[0] - b[0]
        ),
    ],
)
def test_penalties(algorithm, penalty):
    toolbox, strategy = deap_toolbox(algorithm, max_evals=4000, seed=1)
    toolbox.decorate("evaluate", penalty)
    ea_until_done(toolbox)
    assert strategy.best_x == pytest.approx([2, 1, 1], abs=0.1)


def test_a_loop_of_ones_own_with_constrained_fitness_and_sorting(algorithm):
    individual = individual_class(fitness=base.ConstrainedFitness)
    strategy = de100_deap.Strategy(algorithm, individual, bounds=BOX, max_evals=4000, seed=1)
    while not strategy.done:
        batch = strategy.generate(individual)
        with pytest.raises(ValueError, match="needs evaluated"):
            strategy.update(batch)
        for each in batch:
            if each[0] < 2:
                each.fitness.constraint_violation = np.array([2 - each[0], -9])
            else:
                each.fitness.values = (sphere(each),)
        with pytest.raises(
            ValueError, match=f"expected {len(batch)} individuals, got {len(batch) - 1}"
        ):
            strategy.update(batch[1:])
        strategy.update(sorted(batch))
    assert strategy.best_x == pytest.approx([2, 1, 1], abs=0.1)


def test_cloned_and_sorted_trials_meet_their_own_parents(algorithm):
    toolbox, strategy = deap_toolbox(algorithm, max_evals=300, seed=1)
    while not strategy.done:
        batch = list(map(toolbox.clone, toolbox.generate()))
        for each in batch:
            each.fitness.values = toolbox.evaluate(each)
        toolbox.update(sorted(batch))
    assert best_of(strategy) == fe.by_ask_tell(algorithm, sphere, BOX, max_evals=300, seed=1)


def test_a_target_is_met_whatever_the_weight_rounds_it_to():
    individual = individual_class(weights=(-0.1,))
    assert fe.by_deap("lshade", lambda x: 3.0, BOX, individual=individual, target=3).n_evals == 54


def test_our_evaluators_run_in_a_process_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        for name in de.ALGORITHMS:
            toolbox = base.Toolbox()
            toolbox.register("map", pool.map)
            f, settings = de100_deap.register_cec2019(toolbox, 4), {"max_evals": 200, "seed": 1}
            strategy = de100_deap.register(
                toolbox, name, individual_class(), bounds=f.bounds, **settings
            )
            ea_until_done(toolbox)
            assert best_of(strategy) == fe.by_minimize(name, f, f.bounds, **settings)


@pytest.mark.parametrize("container", [list, np.ndarray])
def test_the_checkpoint_recipe_survives_rebound_classes(algorithm, container):
    def start():
        toolbox, strategy = deap_toolbox(
            algorithm, individual=individual_class(container), max_evals=600, seed=1
        )
        return toolbox, strategy, tools.HallOfFame(2, similar=np.array_equal)

    toolbox, whole, whole_hall = start()
    _, whole_log = ea_until_done(toolbox, halloffame=whole_hall, stats=statistics())
    toolbox, strategy, hall = start()
    log = None
    while not strategy.done:
        _, log = ea_until_done(toolbox, halloffame=hall, stats=statistics(), ngen=9, logbook=log)
        strategy, hall, log = pickle.loads(pickle.dumps((strategy, hall, log)))
        toolbox.register("generate", strategy.generate, creator.TestIndividual)
        toolbox.register("update", strategy.update)
    assert best_of(strategy) == best_of(whole) and log == whole_log
    np.testing.assert_array_equal(list(hall), list(whole_hall))


def test_a_toolbox_without_a_strategy_is_refused():
    with pytest.raises(TypeError, match=r"call de100_deap\.register"):
        ea_until_done(base.Toolbox())
    with pytest.raises(TypeError, match="class from creator"):
        de100_deap.register(base.Toolbox(), "lshade", list, bounds=BOX)
