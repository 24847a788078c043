"""What `auto` does with integers and categories."""

import itertools

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from scipy.stats import ortho_group

import de100_ext as de
from front_ends import Spy

SEEDS = range(9)


def solve(fun, bounds, algorithm="auto", seed=1, **settings):
    return de.minimize(fun, bounds, algorithm=algorithm, seed=seed, **settings)


def count_repeats(points):
    return len(points) - len(np.unique(points, axis=0))


class TestRepeats:
    TABLE = np.random.default_rng(0).random((4, 7))

    def cost(self, x):
        return self.TABLE[range(4), x[:4].astype(int)].sum() + ((x[4:] - x[0] / 7) ** 2).sum()

    @pytest.mark.parametrize("kind", ["integrality", "categorical"])
    @pytest.mark.parametrize("settings", [{}, {"batch_size": 16}, {"log_scale": True}], ids=str)
    def test_on_a_grid_only_the_checks_for_noise_repeat_a_point(self, kind, settings):
        spy = Spy(lambda x: self.cost(x - 1))
        result = solve(spy, [(1, 7)] * 4, max_evals=800, **{kind: True}, **settings)
        evals = result.optimizer.evals_by_searcher
        assert result.x.tolist() == (self.TABLE.argmin(axis=1) + 1).tolist()
        assert count_repeats(spy.points) <= evals["probes"] + evals["groups"] < 40

    @pytest.mark.parametrize("free", [1, 4])
    def test_beside_reals_they_are_rare(self, free):
        bounds = [(0, 6)] * free + [(3, 3)] * (4 - free) + [(-1, 2)] * 2
        solve(spy := Spy(self.cost), bounds, categorical=[1, 1, 1, 1, 0, 0], max_evals=5000)
        assert count_repeats(spy.points) < 100

    def test_cma_es_fills_large_batches_with_new_points_when_a_group_is_one_category(self):
        for seed in range(3):
            spy, settings = Spy(lambda x: ((x - 1.3) ** 2).sum()), {"batch_size": 64, "seed": seed}
            solve(spy, [(-3, 5)] * 4, categorical=[1, 1, 0, 0], max_evals=6000, **settings)
            assert count_repeats(spy.points) < 100

    def test_a_budget_beyond_the_grid_is_spent_and_covers_it(self):
        result = solve(spy := Spy(np.sum), [(0, 2)] * 3, categorical=True, max_evals=300)
        assert result.nfev == 300 and len(np.unique(spy.points, axis=0)) == 27

    def test_under_random_noise_good_points_are_measured_again(self):
        rng = np.random.default_rng(0)
        spy = Spy(lambda x: self.cost(x) + 0.1 * rng.normal())
        result = solve(spy, [(0, 6)] * 4, categorical=True, max_evals=2000)
        assert count_repeats(spy.points) > 500
        assert self.cost(result.x) < self.TABLE.min(axis=1).sum() + 0.05


def test_the_order_of_options_does_not_matter_to_auto_as_it_does_to_lshade():
    def evals_to_solve(algorithm, is_shuffled):
        counts = []
        for seed in range(25):
            rng = np.random.default_rng(seed)
            costs = np.abs(np.arange(15.0) - rng.integers(15, size=(4, 1)))
            costs = rng.permuted(costs, axis=1) if is_shuffled else costs
            settings = {"categorical": True, "target": 0, "max_evals": 20_000, "vectorized": True}
            counts.append(
                solve(
                    lambda x, costs=costs: costs[range(4), x.astype(int)].sum(axis=1),
                    [(0, 14)] * 4,
                    algorithm,
                    seed,
                    **settings,
                ).nfev
            )
        return np.median(counts)

    assert evals_to_solve("auto", True) == pytest.approx(evals_to_solve("auto", False), rel=0.25)
    assert evals_to_solve("lshade", True) > 1.5 * evals_to_solve("lshade", False)


def test_the_reals_follow_a_change_that_looks_bad_at_first():
    rng = np.random.default_rng(0)
    floors, centres = rng.permutation(8) / 100, rng.uniform(-4, 4, (8, 4))

    def cost(x):
        return floors[int(x[0])] + ((x[1:] - centres[int(x[0])]) ** 2).sum()

    def count_solved(**options):
        settings = {"categorical": [1, 0, 0, 0, 0], "max_evals": 2000, **options}
        bounds = [(0, 7)] + [(-5, 5)] * 4
        return sum(solve(cost, bounds, seed=seed, **settings).fun < 1e-6 for seed in SEEDS)

    assert count_solved() == len(SEEDS) > 2 * count_solved(without="swap")


@pytest.mark.parametrize("kind", ["integrality", "categorical"])
def test_the_pressure_vessel_with_plates_in_sixteenths(kind):
    """Its optimum is 6059.714335 (Yang, Huyck, Karamanoglu and Khan, 2013)."""

    def cost(x):
        shell, head, radius, length = x / [16, 16, 1, 1]
        metal = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        return metal + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius

    def margins(x):
        volume = np.pi * x[2] ** 2 * (x[3] + 4 / 3 * x[2])
        return [x[0] / 16 - 0.0193 * x[2], x[1] / 16 - 0.00954 * x[2], volume - 1_296_000]

    bounds = [(1, 32)] * 2 + [(10, 200)] * 2
    settings = {kind: [1, 1, 0, 0], "constraints": NonlinearConstraint(margins, 0, np.inf)}
    for seed in SEEDS:
        result = solve(cost, bounds, seed=seed, max_evals=4000, **settings)
        assert result.fun == pytest.approx(6059.714335, rel=1e-8)


def test_a_knapsack_ends_at_the_optimum_of_an_enumeration():
    worths, weights = np.random.default_rng(0).uniform(1, 9, (2, 14))
    choices, limit = np.array(list(itertools.product((0, 1), repeat=14))), weights.sum() / 2
    best = (choices @ worths)[choices @ weights <= limit].max()
    rule = {"type": "ineq", "fun": lambda x: limit - x @ weights}
    settings = {"integrality": True, "constraints": rule, "max_evals": 1500}
    for seed in SEEDS:
        result = solve(lambda x: -x @ worths, [(0, 1)] * 14, seed=seed, **settings)
        assert -result.fun == pytest.approx(best)


@pytest.mark.parametrize("log_scale", [False, True])
def test_integers_in_a_wide_range(log_scale):
    centre = [17, 40_321, 912_345_678]
    settings = {"integrality": True, "log_scale": log_scale, "max_evals": 6000}
    result = solve(lambda x: (np.log(x / centre) ** 2).sum(), [(1, 1e9)] * 3, **settings)
    assert result.x.tolist() == centre


@pytest.mark.parametrize("integers", [5, 10])
def test_the_model_follows_a_valley_that_is_narrower_than_the_grid(integers):
    centre, turn = np.arange(-20, 30, 5), ortho_group.rvs(10, random_state=1)

    def valley(x):
        return ((x - centre) @ turn) ** 2 @ np.logspace(0, 4, 10)

    settings = {"integrality": np.arange(10) < integers, "max_evals": 15_000, "vectorized": True}
    for seed in SEEDS:
        assert solve(valley, [(-50, 50)] * 10, seed=seed, **settings).fun < 1e-6


def test_hops_from_a_guess_favour_no_option_for_being_listed_near_it():
    t, counts = np.linspace(0, 5, 30), np.zeros(41)
    for seed in SEEDS:
        spy = Spy(lambda x: x[1] * np.sin(x[2] * t) - 2 * np.sin(3 * t))
        settings = {"categorical": [1, 0, 0], "x0": [3, 1, 1], "max_evals": 4000, "seed": seed}
        de.least_squares(spy, [(0, 40), (-1e4, 1e4), (-1e4, 1e4)], **settings)
        counts += np.bincount(np.array(spy.points)[:, 0].astype(int), minlength=41)
    assert counts[[0, 1, 2, 4, 5, 6]].mean() < 2 * counts[7:].mean()


def test_tol_waits_until_every_one_of_many_options_has_had_its_chance():
    for seed in SEEDS:
        costs = 1 + np.random.default_rng(seed).permutation(1000) / 1000
        settings = {"categorical": [1, 0], "tol": 1e-6, "max_evals": 40_000, "vectorized": True}
        result = solve(
            lambda x, costs=costs: costs[x[:, 0].astype(int)] + (x[:, 1] - 0.3) ** 2,
            [(0, 999), (-2, 2)],
            seed=seed,
            **settings,
        )
        assert result.fun == pytest.approx(1)


def test_with_categories_tol_needs_a_second_run_of_de():
    def bowl(x):
        return 1 + ((x - [1, -2, 3]) ** 2).sum(axis=1)

    result = solve(bowl, [(-4, 4)] * 3, categorical=[1, 0, 0], tol=1e-6, vectorized=True)
    assert result.message.startswith("converged")
    assert result.optimizer._engine.own.searchers.de.schedule["runs"] > 1


@pytest.mark.parametrize("constraints", [(), NonlinearConstraint(lambda x: x.sum(axis=1), -9, 9)])
@pytest.mark.parametrize("kind", ["integrality", "categorical"])
@pytest.mark.parametrize("flags", [True, [1, 1, 1, 0, 0]], ids=str)
def test_tol_stops_a_run_at_the_minimum(flags, kind, constraints):
    def bowl(x):
        return 1 + ((x - [1, -2, 3, 1, -4]) ** 2).sum(axis=1)

    settings = {kind: flags, "constraints": constraints, "vectorized": True}
    result = solve(bowl, [(-4, 4)] * 5, tol=1e-6, **settings)
    assert result.message.startswith("converged") and result.nfev < 25_000
    assert result.fun == pytest.approx(1, rel=1e-6)
