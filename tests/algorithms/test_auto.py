"""What `auto` promises beyond the contract: it solves what each searcher is for, with no bias."""

import tomllib

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen
from scipy.stats import ortho_group

import de100_ext as de
import scenarios
from de100_ext.algorithms.auto import weights

CENTRE = np.linspace(-3.3, 4.1, 10)
TURN = ortho_group.rvs(10, random_state=1)
BOX = [(-5, 5)] * 10


def ellipsoid(x):
    return (((x - CENTRE) @ TURN) ** 2 * np.logspace(0, 6, 10)).sum(axis=-1)


def rastrigin(z):
    return (z * z + 20 * np.sin(np.pi * z) ** 2).sum(axis=-1)


def solve(fun, bounds=BOX, algorithm="auto", seed=1, **settings):
    return de.minimize(fun, bounds, algorithm=algorithm, vectorized=True, seed=seed, **settings)


def median(fun, measure=lambda result: result.fun, **settings):
    return np.median([measure(solve(fun, seed=seed, **settings)) for seed in range(7)])


def groups_of(result):
    found = result.optimizer._engine.own.findings.grouping
    starts = found.starts[: found.size["count"] + 1]
    return [part.tolist() for part in np.split(found.order, starts[1:-1])]


def test_a_smooth_valley_takes_a_small_budget():
    assert median(ellipsoid, max_evals=1500) < 1e-8
    assert median(ellipsoid, max_evals=1500, without="bfgs") > 1e-3


@pytest.mark.parametrize("without", ["nothing", "descent", "cma"])
def test_steps_are_descended(without):
    def stairs(x):
        return np.floor(ellipsoid(x) / 100)

    assert median(stairs, max_evals=15_000, without=without) == 0


@pytest.mark.parametrize("number", range(1, 11))
def test_one_setting_solves_the_challenge_in_a_moved_box(number):
    f = de.cec2019(number)
    width = np.ptp(f.bounds, axis=1)
    low = f.x_opt - width * np.where(np.arange(f.dim) % 2, 0.1, 0.85)
    settings = {"algorithm": "auto", "max_evals": 1e8, "target": f.target}
    result = de.minimize(f, np.column_stack([low, low + width]), seed=1, **settings)
    assert result.success and result.nfev < 3e7


@pytest.mark.parametrize(
    ("scale", "offset", "stretch", "shift"),
    [(1e-150, 0, 1, 0), (1e150, 0, 1, 0), (1, 1e5, 1, 0), (1, 0, 1e-9, 0), (1, 0, 1e12, 3e13)],
)
def test_units_and_offsets_hardly_matter(scale, offset, stretch, shift):
    def dressed(x):
        return scale * ellipsoid((x - shift) / stretch) + offset

    def cost(fun, bounds, target):
        return median(fun, lambda r: r.nfev, bounds=bounds, target=target, max_evals=20_000)

    plain = cost(ellipsoid, BOX, 1e-5)
    assert cost(dressed, np.multiply(BOX, stretch) + shift, scale * 1e-5 + offset) < 2 * plain


def test_without_guidance_no_place_is_favoured():
    points = []
    for seed in range(60):
        run = de.optimizer("auto", [(-1, 1)] * 2, max_evals=600, seed=seed)
        noise = np.random.default_rng(seed)
        while not run.done:
            run.tell(noise.random(len(run.ask())))
        points.append(run.best_x)
    assert 0.35 < np.abs(points).mean() < 0.65  # 0.5 for uniform points
    assert abs(np.corrcoef(np.transpose(points))[0, 1]) < 0.4


@pytest.mark.parametrize("seed", range(8))
def test_groups_are_found_whatever_their_order(seed):
    rng = np.random.default_rng(seed)
    parts = np.split(rng.permutation(10), np.sort(rng.choice(range(1, 10), seed % 5, False)))

    def chains(x):
        return sum(rosen(x[:, part].T) + np.cos(x[:, part[0]]) for part in parts)

    expected = sorted(sorted(part.tolist()) for part in parts)
    assert groups_of(solve(chains, max_evals=5000, seed=seed)) == expected


def test_groups_pay_on_a_separable_function():
    def separable(x):
        return rastrigin(x - CENTRE)

    assert median(separable, max_evals=19_000) < 1e-8
    assert median(separable, max_evals=19_000, without="groups") > 0.5


@pytest.mark.parametrize("name", ["groups", "descent", "bfgs", "hop", "cma", "de"])
def test_a_searcher_that_is_left_out_gets_nothing(name):
    evals = solve(ellipsoid, max_evals=30_000, without=name).optimizer.evals_by_searcher
    assert {each for each in evals if not evals[each]} == {name.replace("bfgs", "descent"), "swap"}


@pytest.mark.parametrize("size", [0, 1e-3, 1])
def test_noise_is_noticed_and_the_hops_rest(size):
    noise = np.random.default_rng(0)

    def noisy(x):
        return ((x - CENTRE) ** 2).sum(axis=1) + size * noise.normal(size=len(x))

    result = solve(noisy, max_evals=20_000)
    assert (result.optimizer.evals_by_searcher["hop"] == 0) == (size > 0)
    assert ((result.x - CENTRE) ** 2).sum() < 1e-12 + 2 * size


@pytest.mark.parametrize(
    "coarse",
    [np.floor, np.float32, lambda f: np.round(f, 4), lambda f: np.where(f > 90, np.nan, f)],
)
def test_plateaus_coarse_values_and_holes(coarse):
    assert median(lambda x: coarse(((x - CENTRE) ** 2).sum(axis=1)), max_evals=10_000) < 1e-8


def test_an_optimum_on_the_edge_of_the_feasible_region():
    ball = NonlinearConstraint(lambda x: (x * x).sum(axis=1), 0, 10)
    result = solve(lambda x: x.sum(axis=1), constraints=ball, max_evals=50_000)
    assert result.success and result.fun == pytest.approx(-10, abs=1e-6)


@pytest.mark.parametrize("integrality", [True, [True, False] * 5])
def test_integers(integrality):
    def turned(x):
        return (((x - np.round(7 * CENTRE)) @ TURN) ** 2 * np.arange(1, 11)).sum(axis=1)

    assert median(turned, bounds=[(-50, 50)] * 10, integrality=integrality, max_evals=2e4) < 1e-8


@pytest.mark.parametrize("dim", [1, 2, 101, 129, 1000])
@pytest.mark.parametrize("without", ["nothing", "bfgs"])
def test_few_and_many_variables(dim, without):
    centre, weights = np.linspace(-3, 4, dim), np.linspace(1, 10, dim)

    def bowl(x):
        return ((x - centre) ** 2 * weights).sum(axis=1) + (x - centre).mean(axis=1) ** 2

    result = solve(bowl, [(-5, 5)] * dim, max_evals=1000 + 60 * dim, without=without)
    assert result.fun < (1e-8 if without == "nothing" else 0.2 * bowl(np.zeros((1, dim)))[0])


def test_a_limit_on_generations_or_on_time():
    assert median(ellipsoid, max_gens=150) < 1e-8
    result = solve(ellipsoid, max_time=600, target=1e-8)
    assert result.success and result.nfev < 5000


@pytest.mark.parametrize("size", [2, 7, 16, 100])
@pytest.mark.parametrize("without", ["nothing", "cma"])
def test_every_batch_but_the_last_is_a_multiple_of_batch_size(size, without):
    run, sizes = (
        de.optimizer("auto", BOX, max_evals=3001, seed=1, batch_size=size, without=without),
        [],
    )
    while not run.done:
        sizes.append(len(run.ask()))
        run.tell(rastrigin(run.ask() - CENTRE))
    assert {each % size for each in sizes[:-1]} == {0} and sum(sizes) == 3001


def test_a_descent_keeps_its_pace_in_full_batches():
    assert median(ellipsoid, max_evals=1600, batch_size=16) < 1e-8


def test_the_model_saves_cma_es_evaluations():
    def cost(**settings):
        return median(
            lambda x: np.floor(ellipsoid(x) / 100), lambda r: r.nfev, target=0, **settings
        )

    assert cost(max_evals=15_000) < 0.7 * cost(max_evals=15_000, without="model")


def test_many_minima_in_two_variables():
    def is_solved(seed):
        centre = np.random.default_rng(seed).uniform(-3, 3, 2)
        return solve(lambda x: rastrigin(x - centre), BOX[:2], max_evals=1000, seed=seed).fun < 1e-6

    assert sum(map(is_solved, range(30))) >= 27


def test_batches_keep_workers_busy():
    for budget, least in (1e4, 10), (1e6, 40):
        size = median(de.cec2019(8), lambda r: r.nfev / r.nit, bounds=None, max_evals=budget)
        assert size > least


def test_a_run_with_the_model_and_full_batches_is_saved_whole():
    f, settings = de.cec2019(5), {"max_evals": 3000, "seed": 1, "batch_size": 16}
    run = de.optimizer("auto", f.bounds, **settings)
    while not run.done:
        points = run.ask()
        run = de.restore(run.to_bytes())
        run.tell(f(points))
    assert run.best_x.tolist() == de.minimize(f, algorithm="auto", **settings).x.tolist()


@pytest.mark.parametrize("integrality", [False, [1, 0] * 5])
def test_a_long_run_with_every_searcher_is_saved_whole(integrality):
    f, settings = de.cec2019(7), {"max_evals": 25_000, "seed": 1, "integrality": integrality}
    run = de.optimizer("auto", f.bounds, **settings)
    while not run.done:
        points = run.ask()
        run = de.restore(run.to_bytes()) if run.n_gen % 50 == 0 else run
        run.tell(f(points))
    whole = de.minimize(f, algorithm="auto", **settings)
    evals = whole.optimizer.evals_by_searcher
    assert [name for name in evals if not evals[name]] == (["hop"] if integrality else ["swap"])
    assert run.population.x.tolist() == whole.population.tolist()


@pytest.mark.parametrize("integrality", [False, [1, 0, 0, 0]])
def test_tol_waits_for_no_descent_that_has_no_weight(integrality, monkeypatch):
    tables = tomllib.loads(weights.FILE.read_text()) | {"descent": {}}
    monkeypatch.setattr(weights, "for_run", lambda without: weights.from_tables(tables, without))
    settings = {"integrality": integrality, "tol": 1e-6, "max_evals": 100_000}
    runs = [
        solve(lambda x: scenarios.valley(x) + 1, bounds=[(-5, 5)] * 4, seed=seed, **settings)
        for seed in range(8)  # with an integer, the members agree in only half of the runs
    ]
    assert not any(each.optimizer.evals_by_searcher["descent"] for each in runs)
    assert any("converged" in each.message for each in runs)
