"""What holds for every algorithm in every front end."""

import pickle
import random

import numba
import numpy as np
import pymoo.optimize
import pytest

import de100_deap
import de100_ext as de
import de100_pymoo
import front_ends as fe
from front_ends import BOX, Spy, sphere

all_front_ends = pytest.mark.parametrize("run", fe.ALL)
main_front_ends = pytest.mark.parametrize("run", fe.MAIN)
compiled_sphere = numba.njit(lambda x: (x[0] - 1.0) ** 2 + (x[1] - 1.0) ** 2 + (x[2] - 1.0) ** 2)


def test_one_seed_gives_the_same_bits_everywhere(algorithm):
    f, settings = de.cec2019(4), {"max_evals": 3001, "seed": 7}
    compiled = fe.by_minimize(algorithm, f, f.bounds, **settings)
    assert compiled.n_evals == 3001
    for run in fe.ALL:
        assert run(algorithm, lambda x: f(x), f.bounds, **settings) == compiled, run.__name__
    method = de100_pymoo.AdaptiveDE(algorithm)
    result = pymoo.optimize.minimize(de100_pymoo.CEC2019(4), method, ("n_eval", 3001), seed=7)
    assert fe.pymoo_outcome(result) == compiled
    assert fe.by_minimize(algorithm, f, f.bounds, max_evals=3001, seed=8) != compiled


def test_a_users_compiled_objective_gives_the_same_bits(algorithm):
    settings = {"max_evals": 2000, "seed": 0, "integrality": [True, False, False]}
    expected = fe.by_ask_tell(algorithm, compiled_sphere, BOX, **settings)
    assert fe.by_minimize(algorithm, compiled_sphere, BOX, **settings) == expected


@all_front_ends
@pytest.mark.parametrize("budget", [1, 5, 250, 1e3])
def test_exact_budget_points_in_the_box_and_best_kept(algorithm, run, budget):
    spy, bounds = Spy(), [(-5, 0.5), (1e-3, 2e-3), (1.5, 1e6)]  # the optimum is in a corner
    outcome = run(algorithm, spy, bounds, max_evals=budget, seed=0)
    assert len(spy.points) == outcome.n_evals == budget
    low, high = np.transpose(bounds)
    assert ((low <= spy.points) & (spy.points <= high)).all()
    assert outcome.f == min(spy.values) == sphere(outcome.x)


@main_front_ends
def test_budget_below_one_population(algorithm, run):
    spy = Spy()
    assert run(algorithm, spy, BOX, max_evals=13, pop_size=50).n_evals == len(spy.points) == 13


@main_front_ends
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_half_the_box_has_no_finite_value(algorithm, run, bad):
    outcome = run(algorithm, lambda x: bad if x[1] < 0 else sphere(x), BOX, max_evals=3000, seed=1)
    assert outcome.f < 1e-2


@pytest.mark.parametrize("values", [[np.nan], [np.inf, -np.inf], [1.7e308, -1.7e308], [5e-324, 0]])
def test_memories_stay_finite(algorithm, values):
    run, rng = de.optimizer(algorithm, BOX, max_evals=3000, seed=1), np.random.default_rng(0)
    while not run.done:
        count = len(run.ask())
        assert np.isfinite(run._engine.state.trials.controls).all()
        run.tell(np.where(rng.random(count) < 0.2, rng.choice(values, count), -run.n_gen))


def test_nan_everywhere_is_said(algorithm):
    result = de.minimize(lambda x: np.nan, BOX, algorithm=algorithm, max_evals=300)
    assert not result.success and result.message == "found no finite value in 300 evaluations"
    for run in fe.by_pymoo, fe.by_pymoo_individuals, fe.by_deap, fe.by_deaps_own_loop:
        with pytest.warns(UserWarning, match="found no finite value in 300"):
            assert run(algorithm, lambda x: np.nan, BOX, max_evals=300).n_evals == 300


@pytest.mark.filterwarnings("error")
@main_front_ends
@pytest.mark.parametrize(
    "fun",
    [lambda x: 3.0, lambda x: 1e300 * (x[0] + x[1]), lambda x: -np.inf if x[0] > 0 else sphere(x)],
    ids=["constant", "huge", "minus infinity"],
)
def test_extreme_values(algorithm, run, fun):
    spy = Spy(fun)
    outcome = run(algorithm, spy, BOX, max_evals=600, seed=1)
    assert (outcome.f, outcome.n_evals) == (min(spy.values), 600)


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_a_run_goes_on_after_its_objective_raised(algorithm, error):
    def failing_once():
        calls = iter(range(10**6))

        def fun(x):
            if next(calls) == 333:
                raise error
            return sphere(x)

        return fun

    settings = {"max_evals": 800, "seed": 1}
    expected = fe.by_ask_tell(algorithm, sphere, BOX, **settings)

    with pytest.raises(error) as caught:
        de.minimize(failing_once(), BOX, algorithm=algorithm, **settings)
    run = caught.value.de100_optimizer
    assert 0 < run.n_evals <= 333 and run.best_f == sphere(run.best_x)
    de.resume(run, sphere)
    assert fe.best_of(run) == expected

    for extra in {}, {"evaluator": fe.Evaluator(callback=len)}:
        problem, method = fe.Wrapped(failing_once()), fe.CLASSES[algorithm](**settings, **extra)
        with pytest.raises(error):
            pymoo.optimize.minimize(problem, method, copy_algorithm=False)
        assert method.opt[0].f == sphere(method.opt[0].X)
        assert fe.pymoo_outcome(pymoo.optimize.minimize(problem, method)) == expected

    toolbox, strategy = fe.deap_toolbox(algorithm, failing_once(), **settings)
    with pytest.raises(error):
        de100_deap.ea_until_done(toolbox)
    de100_deap.ea_until_done(toolbox)
    assert fe.best_of(strategy) == expected


# eaGenerateUpdate cannot tell a change by the objective from one by a decorator.
@pytest.mark.parametrize("run", [run for run in fe.ALL if run is not fe.by_deaps_own_loop])
def test_objective_may_change_and_keep_its_argument(algorithm, run):
    kept = []

    def fun(x):
        value = sphere(x)
        x[:] = [99.0, len(kept), 99.0]
        kept.append(x)
        return value

    settings = {"max_evals": 400, "seed": 1}
    assert run(algorithm, fun, BOX, **settings) == run(algorithm, sphere, BOX, **settings)
    assert [list(x) for x in kept] == [[99, i, 99] for i in range(400)]


@main_front_ends
@pytest.mark.parametrize(
    "dress", [lambda v: [v], lambda v: (v,), lambda v: np.array([[v]]), np.float32, int]
)
def test_forms_of_a_value(algorithm, run, dress):
    settings = {"max_evals": 200, "seed": 1}
    expected = run(algorithm, lambda x: float(int(sphere(x))), BOX, **settings)
    assert run(algorithm, lambda x: dress(int(sphere(x))), BOX, **settings) == expected


@main_front_ends
def test_one_variable_and_a_fixed_one(algorithm, run):
    assert run(algorithm, sphere, [(-5, 5)], max_evals=1500, seed=1).f < 1e-4
    spy = Spy()
    assert run(algorithm, spy, [(0.1, 0.1), (-5, 5)], max_evals=1500, seed=1).f < 0.81 + 1e-4
    assert {point[0] for point in spy.points} == {0.1}


@main_front_ends
@pytest.mark.parametrize("count", [1, 3, 12])
def test_starting_points_are_used(algorithm, run, count):
    spy, x0 = Spy(), np.linspace([1, 1, 1], [2, 3, 4], count)
    assert run(algorithm, spy, BOX, max_evals=100, x0=x0.squeeze()).f == 0
    np.testing.assert_array_equal(spy.points[:count], x0)


@main_front_ends
def test_the_last_members_of_a_run_do_not_become_the_whole_population(algorithm, run):
    last = np.full((4, 3), 4.0)
    assert run(algorithm, sphere, BOX, max_evals=1500, x0=last, seed=1).f < 0.1


@pytest.mark.parametrize("run", [fe.by_minimize, fe.by_deap])
def test_objective_may_reuse_the_list_it_returns(algorithm, run):
    out, settings = [0.0], {"max_evals": 200, "seed": 1}

    def fun(x):
        out[0] = sphere(x)
        return out

    assert run(algorithm, fun, BOX, **settings) == run(algorithm, sphere, BOX, **settings)


@main_front_ends
def test_integer_variables(algorithm, run):
    spy, bounds = Spy(), [(-3.7, 3.7), (-5, 5), (2, 4)]
    outcome = run(algorithm, spy, bounds, max_evals=1500, seed=1, integrality=[1, 0, 1])
    assert {point[0] for point in spy.points} <= set(range(-3, 4))
    assert {point[2] for point in spy.points} == {2, 3, 4}
    assert outcome.x == pytest.approx([1, 1, 2], abs=0.05)


@main_front_ends
def test_global_generators_neither_matter_nor_move(algorithm, run):
    outcomes = []
    for seed in 1, 2:
        random.seed(seed), np.random.seed(seed)
        outcomes.append(run(algorithm, sphere, BOX, max_evals=200, seed=0))
        assert random.random() == random.Random(seed).random()
        assert np.random.random() == np.random.RandomState(seed).random()
    assert outcomes[0] == outcomes[1]


def test_ask_twice_and_tell_without_ask(algorithm):
    run = de.optimizer(algorithm, BOX, max_evals=100)
    method = fe.CLASSES[algorithm]().setup(fe.Wrapped())
    toolbox, _ = fe.deap_toolbox(algorithm)
    for _ in range(3):
        for tell in run.tell, method.tell, toolbox.update:
            with pytest.raises(RuntimeError, match="needs a batch from"):
                tell([])
        np.testing.assert_array_equal(run.ask(), run.ask())
        np.testing.assert_array_equal(method.ask().get("X"), method.ask().get("X"))
        assert toolbox.generate() == toolbox.generate()
        run.tell(run.ask()[:, 0]), method.next(), de100_deap.ea_until_done(toolbox, ngen=1)


def test_saving_at_every_step_changes_nothing(algorithm):
    restarts = {
        "jde100": {"age_limit": 30},
        "hydedf": {"n_stagnant": 1, "stagnation": "best"},
        "mlshade": {"n_stuck": 1},
    }
    settings = {
        "max_evals": 500,
        "seed": 1,
        "integrality": [1, 0, 0],
        **restarts.get(algorithm, {}),
    }
    run = de.optimizer(algorithm, BOX, **settings)
    while not run.done:
        points = run.ask()
        run = de.restore(run.to_bytes())
        np.testing.assert_array_equal(run.ask(), points)
        run.tell(list(map(sphere, points)))
        run = pickle.loads(pickle.dumps(run))
    assert fe.best_of(run) == fe.by_ask_tell(algorithm, sphere, BOX, **settings)


def test_pickles_resume_in_a_new_process(tmp_path):
    settings, saved, expected = {"max_evals": 700, "seed": 1}, [], []
    for name in de.ALGORITHMS:
        run = de.optimizer(name, BOX, **settings)
        method = fe.CLASSES[name](**settings).setup(fe.Wrapped())
        toolbox, strategy = fe.deap_toolbox(name, **settings)
        for _ in range(5):
            run.tell(list(map(sphere, run.ask()))), method.next()
        de100_deap.ea_until_done(toolbox, ngen=5)
        saved.append(pickle.dumps((run, method, strategy)))
        run.ask(), method.ask(), toolbox.generate()
        saved.append(pickle.dumps((run, method, strategy)))
        expected += [tuple(fe.by_ask_tell(name, sphere, BOX, **settings))] * 6
    (tmp_path / "saved").write_bytes(pickle.dumps(saved))
    script = """
import pickle, sys, de100_deap, pymoo.optimize, front_ends as fe
outcomes = []
for run, method, strategy in map(pickle.loads, pickle.load(open(sys.argv[1], "rb"))):
    toolbox, _ = fe.deap_toolbox("lshade")
    strategy.register(toolbox)
    de100_deap.ea_until_done(toolbox)
    result = pymoo.optimize.minimize(None, method)
    outcomes += [fe.finish(run, fe.sphere), fe.pymoo_outcome(result), fe.best_of(strategy)]
print([(x, float(f), n) for x, f, n in outcomes])
"""
    assert fe.python("-c", script, tmp_path / "saved").strip() == repr(expected)
