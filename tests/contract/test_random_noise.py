"""When the same point gives different results, `auto` answers honestly in every front end."""

import pickle

import numpy as np
import pymoo.optimize
import pytest
from deap import base, tools
from pymoo.core.problem import Problem
from pymoo.core.termination import TerminateIfAny
from pymoo.termination import get_termination
from scipy.optimize import NonlinearConstraint

import de100_ext as de
import front_ends as fe
from de100_deap import ea_until_done
from de100_pymoo import AutoDE, Target

BOX = [(-5, 5)] * 4


def bowl(x):
    return ((np.asarray(x) - 1) ** 2).sum(axis=-1)


class Noisy:
    def __init__(self, seed, size=1.0, fun=bowl):
        self.draws, self.size, self.fun = np.random.default_rng([seed, 1]), size, fun

    def __call__(self, x):
        return self.draws.normal(self.fun(x), self.size)


def solve(seed, fun=None, **settings):
    return de.minimize(
        fun or Noisy(seed), BOX, algorithm="auto", vectorized=True, seed=seed, **settings
    )


def assert_honest(results, most):
    """The median true value is low, and the mean error of the reported one is within chance."""
    true = bowl([each.x for each in results])
    errors = [each.fun for each in results] - true
    assert np.median(true) < most
    assert abs(errors.mean()) < 3 * errors.std() / len(errors) ** 0.5 < 0.3
    assert np.median([each.noise for each in results]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("settings", "most"),
    [
        ({"max_evals": 4000}, 0.06),
        ({"max_evals": 400}, 0.2),
        ({"max_evals": 4000, "batch_size": 48}, 0.1),
        ({"max_gens": 100}, 0.1),
        ({"max_evals": 4000, "integrality": True}, 1e-9),
        ({"max_evals": 4000, "integrality": [1, 0, 1, 0]}, 0.1),
    ],
    ids=str,
)
def test_the_answer_is_good_and_its_value_unbiased(settings, most):
    results = [solve(seed, **settings) for seed in range(60)]
    assert_honest(results, most)
    for each in results:
        assert each.nfev == settings.get("max_evals", each.nfev)
        assert sum(each.optimizer.evals_by_searcher.values()) == each.nfev


def test_a_run_that_is_stopped_early_reports_a_mean_too():
    results = [solve(seed, callback=lambda so_far: so_far.nfev > 1500) for seed in range(60)]
    assert np.mean([each.fun - bowl(each.x) for each in results]) > -0.3  # the luckiest is −3


def test_a_run_that_has_converged_ends_with_fresh_values():
    results = [solve(seed, atol=1.0, max_evals=1e5) for seed in range(60)]
    assert all("converged" in each.message for each in results)
    assert_honest(results, 0.1)


def test_a_longer_run_is_honest_again():
    results = []
    for seed in range(60):
        fun = Noisy(seed)
        run = de.restore(solve(seed, fun, max_evals=1000).optimizer.to_bytes())
        results.append(de.resume(run, fun, max_evals=3000, vectorized=True))
    assert_honest(results, 0.1)


@pytest.mark.parametrize("x0", [None, np.ones(4)])
def test_a_lucky_sample_meets_no_target(x0):
    for seed in range(20):
        missed = solve(seed, x0=x0, target=-0.2, max_evals=3000)
        assert not missed.success and missed.nfev == 3000
        met = solve(seed, x0=x0, target=1.5, max_evals=3000)
        assert met.success and met.nfev < 1500 and bowl(met.x) <= 1.5


def test_noise_that_shows_only_near_the_minimum():
    draws = np.random.default_rng(0)
    results = [
        solve(seed, lambda x: draws.normal(bowl(x), 1.0 * (bowl(x) < 3)), max_evals=4000)
        for seed in range(60)
    ]
    assert np.mean([each.fun - bowl(each.x) for each in results]) == pytest.approx(0, abs=0.1)


def test_rounding_is_no_noise():
    draws = np.random.default_rng(0)
    for fun in (
        lambda x: np.round(bowl(x), 2),
        lambda x: (bowl(x) + 7) * (1 + 2e-16 * draws.integers(3, size=len(x))),
        lambda x: np.where(draws.random(len(x)) < 0.3, np.nan, bowl(x)),
    ):
        result = solve(1, fun, max_evals=2000)
        assert result.noise == 0 and result.fun == result.population_energies.min()


@pytest.mark.parametrize("penalty", [1e6, np.inf, None])
def test_the_order_of_a_sum_is_no_noise_where_few_points_are_valid(penalty):
    draws = np.random.default_rng(0)

    def reordered(x):
        value = draws.permuted(np.hstack([x * x, -2 * x, np.ones_like(x)]), axis=1).sum(axis=1)
        return np.where(bowl(x) > 9, penalty, value) if penalty else value

    rules = () if penalty else NonlinearConstraint(bowl, -np.inf, 9)
    noises = [solve(seed, reordered, constraints=rules, max_evals=2000).noise for seed in range(20)]
    assert not any(noises)


@pytest.mark.parametrize(("trials", "width"), [(5, 4), (8, 6), (10, 4)])
def test_a_share_of_failures_meets_no_target_by_luck(trials, width):
    """Its mean is at least 0.3, and two of its values are often equal."""
    draws = np.random.default_rng(0)

    def share(x):
        return draws.binomial(trials, 1 - 0.7 * np.exp(-bowl(x) / width)) / trials

    assert not any(solve(seed, share, target=0.2, max_evals=400).success for seed in range(300))


def test_a_published_algorithm_returns_its_luckiest_sample():
    spy = fe.Spy(Noisy(1))
    result = de.minimize(spy, BOX, algorithm="lshade", max_evals=2000, seed=1)
    assert result.fun == min(spy.values) < -2 and result.noise == 0


def test_every_front_end_gives_the_same_answer():
    settings = {"max_evals": 1500, "seed": 1}
    expected = fe.by_ask_tell("auto", Noisy(1), BOX, **settings)
    result = de.minimize(Noisy(1), BOX, algorithm="auto", **settings)
    assert (result.x.tolist(), result.fun) == expected[:2]
    in_pymoo = pymoo.optimize.minimize(
        fe.Wrapped(Noisy(1), BOX), AutoDE(), ("n_eval", 1500), seed=1
    )
    assert fe.pymoo_outcome(in_pymoo) == expected and in_pymoo.noise == result.noise > 0
    assert expected.f == pickle.loads(pickle.dumps(in_pymoo.algorithm)).opt[0].F

    toolbox, strategy = fe.deap_toolbox("auto", Noisy(1), BOX, **settings)
    famous = tools.HallOfFame(3)
    ea_until_done(toolbox, halloffame=famous)
    assert fe.best_of(strategy) == expected and strategy.noise == result.noise
    assert (list(famous[0]), *famous[0].fitness.values) == expected[:2]


def test_a_saved_run_goes_on_to_the_same_answer():
    fun, run = Noisy(1), de.optimizer("auto", BOX, max_evals=1500, seed=1)
    while not run.done:
        points = run.ask()
        run = de.restore(run.to_bytes()) if run.n_evals > 1350 or run.n_gen % 20 == 2 else run
        run.tell(fun(points))
    whole = solve(1, max_evals=1500)
    assert (run.best_x.tolist(), run.best_f) == (whole.x.tolist(), whole.fun)


def test_pymoos_target_is_not_met_by_luck():
    stop = TerminateIfAny(Target(-0.2), get_termination("n_eval", 1000))
    for seed in range(3):
        method = AutoDE(x0=np.ones((3, 4)))
        result = pymoo.optimize.minimize(fe.Wrapped(Noisy(seed), BOX), method, stop, seed=seed)
        assert result.algorithm.evaluator.n_eval == 1000


class NoisyLimit(Problem):
    """The truly feasible points have x[0] ≥ 2."""

    def __init__(self, seed):
        super().__init__(n_var=4, n_ieq_constr=1, n_eq_constr=1, xl=-5, xu=5)
        self.limit = Noisy(seed, 0.05, lambda x: 2 - x[:, 0])

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"], out["H"] = bowl(x), self.limit(x), x[:, 1] - 3


def test_a_point_that_is_feasible_by_luck_is_no_answer():
    for seed in range(20):
        rule = NonlinearConstraint(NoisyLimit(seed).limit, -np.inf, 0)
        result = solve(seed, bowl, constraints=rule, max_evals=2000)
        assert result.success and result.maxcv == 0 and 2 < result.x[0] < 2.2


def test_pymoo_gets_the_means_of_the_constraints():
    result = pymoo.optimize.minimize(NoisyLimit(1), AutoDE(), ("n_eval", 2000), seed=1)
    assert 2 < result.X[0] < 2.2 and result.CV == 0 and pytest.approx(bowl(result.X)) == result.F
    assert pytest.approx(2 - result.X[0], abs=0.025) == result.G
    assert pytest.approx(result.X[1] - 3, abs=1e-12) == result.H


def test_a_fitness_that_has_only_a_violation():
    individual = fe.individual_class(fitness=base.ConstrainedFitness)
    _, strategy = fe.deap_toolbox("auto", bounds=BOX, individual=individual, max_evals=3000, seed=1)
    fun, limit = Noisy(1, 0.1), Noisy(2, 0.05, lambda x: 4.8 - min(x[:2]))
    while not strategy.done:
        batch = strategy.generate()
        for each in batch:
            if (violation := limit(each)) > 0:
                each.fitness.constraint_violation = [violation]
            else:
                each.fitness.values = (fun(each),)
        strategy.update(batch)
    assert strategy.optimizer.best_violation == 0
    assert min(strategy.best_x[:2]) > 4.78 and bowl(strategy.best_x) < 31


def test_an_equality_that_is_narrower_than_its_noise_is_no_false_success():
    for seed in range(10):
        rule = NonlinearConstraint(Noisy(seed, 0.05, lambda x: x[:, 0]), 2, 2)
        result = solve(seed, bowl, constraints=rule, max_evals=2000)
        assert result.x == pytest.approx([2, 1, 1, 1], abs=0.2)
        assert abs(result.x[0] - 2) < 0.03 if result.success else "breaks" in result.message


@pytest.mark.parametrize(("excess", "is_met"), [(0.03, False), (-1, True)])
def test_a_target_needs_constraints_that_are_clearly_kept(excess, is_met):
    for seed in range(40):
        rule = Noisy(seed, 0.05, lambda x: 5 + excess - x[:, 0])
        limit = NonlinearConstraint(rule, -np.inf, 0)
        result = solve(seed, bowl, constraints=limit, target=100, max_evals=2000)
        assert result.success == is_met


@pytest.mark.parametrize(
    ("settings", "most"),
    [
        ({"max_evals": 50}, 7),
        ({"max_evals": 100}, 0.25),
        ({"max_evals": 150}, 0.25),
        ({"max_evals": 2000, "batch_size": 200}, 0.5),
    ],
    ids=str,
)
def test_a_short_run_does_not_keep_its_first_point(settings, most):
    """The best of the first eight points has a median of 14, and that of 200 one of 2."""
    assert np.median([bowl(solve(seed, **settings).x) for seed in range(30)]) < most


def test_a_short_run_leaves_out_what_it_is_told_to():
    assert not solve(0, max_evals=55, without="cma").optimizer.evals_by_searcher["cma"]


@pytest.mark.parametrize(
    "exact",
    [lambda f: np.minimum(f, 30), lambda f: np.where(f > 40, 1e9, f), np.float32],
    ids=["cap", "penalty", "float32"],
)
@pytest.mark.parametrize("target", [1e-6, 0.5])
def test_the_check_of_a_hit_takes_one_batch(exact, target):
    for seed in range(20):
        bests = []
        result = solve(
            seed,
            lambda x: exact(bowl(x) + bowl(x) ** 2 / 50),
            target=target,
            callback=lambda so_far, bests=bests: bests.append(so_far.fun),
        )
        assert result.success and sum(best <= target for best in bests) <= 2


def test_minus_infinity_meets_a_target():
    result = solve(0, lambda x: np.where(x[:, 0] > 4, -np.inf, bowl(x)), target=-1, max_evals=3000)
    assert result.success and result.nfev < 100


@pytest.mark.parametrize(
    ("noisy", "target", "reach"),
    [
        pytest.param(
            lambda g, f: np.where(g.random(len(f)) < 0.3, np.nan, g.normal(f)),
            -0.5,
            5,
            id="failures",
        ),
        pytest.param(lambda g, f: g.poisson(2 + f / 5), 1, 5, id="counts"),
        pytest.param(lambda g, f: np.round(g.normal(f)), -1, 5, id="rounded"),
        pytest.param(lambda g, f: g.normal(f, 0.01), -0.01, 1e7, id="wide box"),
        pytest.param(lambda g, f: np.where(f < 40, g.normal(f), 1e20), -1, 5, id="penalty"),
        pytest.param(lambda g, f: np.where(f < 20, g.normal(f), 1e100), -0.5, 5, id="plateau"),
        pytest.param(lambda g, f: np.where(f < 9, g.normal(f), 9), -0.5, 5, id="noisy hollow"),
        pytest.param(lambda g, f: np.float32(g.normal(f)), -0.5, 1e7, id="float32"),
        pytest.param(lambda g, f: 1e-200 * g.normal(f), -0.5e-200, 5, id="tiny unit"),
        pytest.param(lambda g, f: 1e200 * g.normal(f), -0.5e200, 5, id="huge unit"),
    ],
)
def test_noise_is_found_in_any_guise(noisy, target, reach):
    for seed in range(20):
        draws = np.random.default_rng([seed, 1])
        result = de.minimize(
            lambda x, draws=draws: noisy(draws, bowl(x)),
            [(-reach, reach)] * 4,
            algorithm="auto",
            vectorized=True,
            target=target,
            max_evals=2000,
            seed=seed,
        )
        assert not result.success and 0 < result.noise < np.inf


def test_a_rare_outlier_is_no_answer():
    draws = np.random.default_rng(0)
    for seed in range(20):
        result = solve(
            seed, lambda x: bowl(x) - 100 * (draws.random(len(x)) < 0.01), max_evals=3000
        )
        assert result.fun > -20


def test_a_hall_of_fame_keeps_what_another_run_has_found():
    famous, individual = tools.HallOfFame(2), fe.individual_class()
    for fun in bowl, Noisy(1, 0.1, lambda x: bowl(x) + 50):
        toolbox, _ = fe.deap_toolbox("auto", fun, BOX, individual, max_evals=300, seed=1)
        ea_until_done(toolbox, halloffame=famous)
    assert famous[0].fitness.values[0] < 1e-9
