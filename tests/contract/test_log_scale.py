"""`log_scale` searches by decades, and the user sees only their own units."""

import math
import pickle

import numba
import numpy as np
import pymoo.optimize
import pytest
from pymoo.core.repair import Repair

import de100_ext as de
import front_ends as fe
from de100_ext._cli import main
from de100_pymoo import LSHADE
from front_ends import FailingOnce, Spy, Wrapped
from studies import runs_of

BOUNDS = [(1e-9, 1e9), (3e-7, 70.0), (-5.0, 5.0)]
FLAGS = [True, True, False]
BEST = [2e-6, 0.03, 1.0]
X0 = [0.1, 3e-5, 0.7]  # exp(log(x)) is not x for these
SETTINGS = {"log_scale": FLAGS, "max_evals": 300, "seed": 1}


def misfit(x):
    return math.log(x[0] / 2e-6) ** 2 + math.log(x[1] / 0.03) ** 2 + (x[2] - 1) ** 2


def fit(fun=misfit, bounds=BOUNDS, **settings):
    return de.minimize(fun, bounds, **SETTINGS | settings)


def test_every_algorithm_finds_a_minimum_that_is_lost_in_the_box(algorithm):
    result = fit(spy := Spy(misfit), algorithm=algorithm, max_evals=4000)
    np.testing.assert_allclose(result.x, BEST, rtol=0.2)
    low, high = np.transpose(BOUNDS)
    assert ((low <= spy.points) & (spy.points <= high)).all()


@pytest.mark.parametrize("run", fe.ALL)
def test_every_front_end_evaluates_the_same_points_from_x0_on(run):
    first, spy = Spy(misfit), Spy(misfit)
    expected = fe.by_ask_tell("lshade", first, BOUNDS, x0=X0, **SETTINGS)
    assert run("lshade", spy, BOUNDS, x0=X0, **SETTINGS) == expected
    np.testing.assert_array_equal(spy.points, first.points)
    assert spy.points[0].tolist() == X0 and misfit(expected.x) == expected.f


@pytest.mark.parametrize("flags", [np.array(FLAGS), (1, 1, 0), list(np.array(FLAGS))])
@pytest.mark.parametrize("run", fe.MAIN)
def test_flags_in_any_form(run, flags):
    assert run("lshade", misfit, BOUNDS, **SETTINGS | {"log_scale": flags}).f == fit().fun


def test_callbacks_and_members_are_in_the_users_units():
    def check(result):
        assert misfit(result.x) == result.fun
        assert list(map(misfit, result.population)) == result.population_energies.tolist()

    check(fit(callback=check, x0=X0))


@pytest.mark.parametrize("callback", [None, lambda result: None])
def test_a_compiled_objective_gets_x0_exactly(callback):
    spike = numba.njit(lambda x: 1.0 - (x[0] == 0.1 and x[1] == 3e-5))
    result = fit(spike, x0=X0, callback=callback)
    assert (result.fun, result.x.tolist()) == (0, X0)


def test_a_compiled_objective_gives_the_same_run():
    def bowl(x):
        return abs(x[0] - 2e-6) + abs(x[1] - 0.03) + abs(x[2] - 1)

    np.testing.assert_array_equal(fit(numba.njit(bowl)).population, fit(bowl).population)


@pytest.mark.parametrize("side", [0, 1])
def test_a_bound_is_met_exactly(side):
    bounds = np.array([(3e-7, 70.0), (0.1, 1e23)])
    result = fit(
        lambda x: np.abs(np.log(x / bounds[:, side]) + (1 - 2 * side) * 1e-3).sum(),
        bounds,
        log_scale=True,
        polish=True,
        max_evals=3000,
    )
    assert result.x.tolist() == bounds[:, side].tolist()


@pytest.mark.parametrize(("init", "slack"), [("random", 15), ("sobol", 0), ("latinhypercube", 0)])
def test_the_first_population_is_spread_by_decades(init, slack):
    fit(spy := Spy(np.sum), [(1e-8, 1e8)] * 2, log_scale=True, init=init, pop_size=128)
    for exponents in np.log10(spy.points[:128]).T:
        assert np.abs(np.histogram(exponents, 4, (-8, 8))[0] - 32).max() <= slack


def test_starting_points_over_many_small_decades_are_no_cluster():
    rows = 10 ** np.random.default_rng(0).uniform(-8, 0, (12, 2))
    run = de.optimizer("lshade", [(1e-9, 1e9)] * 2, log_scale=True, x0=rows)
    np.testing.assert_array_equal(run.ask(), rows)


@pytest.mark.parametrize("run", fe.MAIN)
def test_integers_and_fixed_variables(run):
    spy = Spy(lambda x: abs(math.log(x[1] / 12)) + abs(math.log(x[2] / 1e-3)))
    settings = {"log_scale": True, "integrality": [False, True, False], "max_evals": 1500}
    best = run("lshade", spy, [(0.1, 0.1), (1, 10**9), (1e-6, 1)], seed=1, **settings)
    fixed, whole, _ = np.transpose(spy.points)
    assert set(fixed) == {0.1} and (whole % 1 == 0).all() and whole.min() == 1
    assert best.x[1:] == [12, pytest.approx(1e-3, rel=0.01)]


def test_repaired_points_are_kept_exactly():
    class TwoDigits(Repair):
        def _do(self, problem, x, **kwargs):
            return np.vectorize(lambda value: float(f"{value:.2g}"))(x)

    run = de.optimizer("lshade", BOUNDS, **SETTINGS | {"max_evals": 1500})
    while not run.done:
        points = TwoDigits()._do(None, run.ask())
        run.tell(list(map(misfit, points)), points=points)
    method = LSHADE(log_scale=FLAGS, repair=TwoDigits())
    result = pymoo.optimize.minimize(Wrapped(misfit, BOUNDS), method, ("n_eval", 1500), seed=1)
    assert result.X.tolist() == run.best_x.tolist() == BEST
    np.testing.assert_array_equal(result.pop.get("X"), run.population.x)


@pytest.mark.parametrize("fails_at", [0, 3, 150])
def test_a_checkpoint_resumes_to_the_same_bits(tmp_path, fails_at):
    fun, path = FailingOnce(OSError, fails_at), tmp_path / "fit"
    fun.fun = misfit
    with pytest.raises(OSError):
        fit(fun, x0=X0, checkpoint=path)
    with pytest.raises(ValueError, match="its log_scale is"):
        fit(fun, x0=X0, checkpoint=path, log_scale=False)
    resumed = fit(fun, x0=X0, checkpoint=path)
    np.testing.assert_array_equal(resumed.population, fit(x0=X0).population)
    assert fun.points[0].tolist() == X0


@pytest.mark.parametrize("max_evals", [400, 3000])
def test_an_extended_run_keeps_its_best_point_and_its_scale(max_evals):
    first = fit(x0=BEST)
    further = de.resume(de.restore(first.optimizer.to_bytes()), misfit, max_evals=max_evals)
    assert (further.x.tolist(), further.fun) == (BEST, 0)
    assert np.median(further.population[:, 0]) < 1e-3


def test_pymoo_goes_on_from_a_pickle():
    problem = Wrapped(misfit, BOUNDS)
    first = pymoo.optimize.minimize(problem, LSHADE(log_scale=FLAGS), ("n_eval", 300), seed=1)
    method = pickle.loads(pickle.dumps(first.algorithm))
    method.setup(problem, termination=("n_eval", 600), log_scale=FLAGS)
    assert method.evaluator.n_eval == 300
    assert pymoo.optimize.minimize(problem, method).F[0] < first.F[0]


@pytest.mark.parametrize("run", fe.MAIN)
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (True, r"variable 2 has \(-5.0, 5.0\)"),
        ([True, False], "2 flags for 3 variables"),
        ([0, 2], "True or False"),
        ("yes", "True or False"),
    ],
)
def test_refusals(run, flags, message):
    with pytest.raises((ValueError, TypeError), match=f"log_scale.*{message}"):
        run("lshade", pytest.fail, BOUNDS, max_evals=50, log_scale=flags)


def problem(bounds=BOUNDS):
    return Wrapped(misfit, bounds)


@pytest.mark.usefixtures("no_processes")
class TestInAStudy:
    @pytest.mark.parametrize("flags", [FLAGS, np.array(FLAGS)])
    def test_it_gives_minimizes_run_and_can_be_resumed(self, tmp_path, flags):
        entry = de.Entry("lshade", options={"log_scale": flags})
        for runs in 1, 2:
            summary = de.compare(
                entry, {"p": problem()}, tmp_path, runs=runs, max_evals=300, jobs=1
            )
        for run in runs_of(summary, "lshade", "p"):
            assert run["x"] == fit(seed=run["seed"]).x.tolist()

    def test_any_problem_with_a_bad_range_is_refused_at_the_start(self, tmp_path):
        problems = {"bad": problem([(0, 1)] * 3), "good": problem([(1, 2)] * 3)}
        entry = de.Entry("lshade", options={"log_scale": True})
        with pytest.raises(ValueError, match="variable 0"):
            de.compare(entry, problems, tmp_path, runs=1, max_evals=50, jobs=1)

    @pytest.mark.parametrize("flags", ["[true,true,false]", "[True, True, False]", "1,1,0"])
    def test_the_command(self, tmp_path, flags):
        arguments = f"-a lshade -p {__name__}:problem --runs 1 --max-evals 300 --jobs 1".split()
        assert (
            main(["compare", "--out", str(tmp_path), *arguments, "-o", f"log_scale={flags}"]) == 0
        )
        (run,) = runs_of(de.summary(tmp_path), "lshade", f"{__name__}:problem")
        assert run["f"] == fit(seed=run["seed"]).fun
