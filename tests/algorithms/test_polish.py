"""`polish=True`. The finish is the same code for all, so a few algorithms stand for the rest."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import de100_ext as de
import front_ends as fe

BOX = [(-5, 5)] * 6
some_algorithms = pytest.mark.parametrize("name", ["lshade", "jde100"])


def valley(x):
    return float((np.cumsum(np.asarray(x) - 1.5) ** 2).sum())


@some_algorithms
def test_it_finishes_within_the_budget_in_every_front_end(name):
    settings = {"max_evals": 1000, "seed": 1}
    outcomes = [run(name, valley, BOX, polish=True, **settings) for run in fe.ALL]
    assert outcomes == outcomes[:1] * len(outcomes) and outcomes[0].n_evals == 1000
    assert outcomes[0].f < 1e-12 and fe.by_minimize(name, valley, BOX, **settings).f > 1e-4


def test_the_schedule_ends_where_the_finish_begins():
    sizes = {}
    note = lambda result: sizes.update({result.nfev: len(result.population)})  # noqa: E731
    de.minimize(valley, BOX, max_evals=1000, polish=True, seed=1, callback=note)
    assert 650 < min(evals for evals, size in sizes.items() if size == 4) <= 710


def test_it_stays_in_the_box_and_ends_on_a_bound():
    spy = fe.Spy(valley)
    result = de.minimize(spy, [(-5, 1)] * 6, max_evals=1500, polish=True, seed=1)
    assert np.max(spy.points) == 1 and np.min(spy.points) >= -5
    assert result.fun == pytest.approx(valley([1] * 6), abs=1e-12)


def test_it_follows_the_edge_of_the_feasible_region():
    settings = {"algorithm": "jde100", "max_evals": 1500, "seed": 1}
    settings["constraints"] = NonlinearConstraint(lambda x: x @ x, 0, 2)
    rough, fine = (de.minimize(sum, BOX[:2], polish=each, **settings) for each in (False, True))
    assert fine.success and 0 <= fine.fun + 2 < (rough.fun + 2) / 2


@pytest.mark.parametrize("settings", [{"polish": True}, {"algorithm": "auto"}])
def test_a_run_that_converges_is_finished_before_it_stops(settings):
    result = de.minimize(lambda x: valley(x) + 1, BOX, tol=0.01, seed=1, **settings)
    assert "converged" in result.message and result.nfev < 25_000
    assert result.fun == min(result.population_energies) < 1 + 1e-12


def test_a_limit_on_generations_leaves_room_for_it():
    rough, fine = (de.minimize(valley, BOX, max_gens=100, polish=p, seed=1) for p in (False, True))
    assert fine.nit == 100 and fine.fun < rough.fun / 100


def test_it_is_saved_with_the_run():
    settings = {"max_evals": 300, "seed": 1, "polish": True, "integrality": [1, 0, 0, 0, 0, 0]}
    run = de.optimizer("lshade", BOX, **settings)
    while not run.done:
        points = run.ask()
        run = de.restore(run.to_bytes())
        run.tell(list(map(valley, points)))
    assert fe.best_of(run) == fe.by_minimize("lshade", valley, BOX, **settings)
