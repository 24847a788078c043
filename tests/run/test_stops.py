"""max_time, tol and atol, and new totals for a run that has ended."""

import types

import numba
import numpy as np
import pytest

import de100_ext as de
import front_ends as fe
from de100_ext.run import _stops
from front_ends import BOX, sphere

raised = numba.njit(lambda x: 5.0 + (x[0] - 1.0) ** 2 + (x[1] - 1.0) ** 2 + (x[2] - 1.0) ** 2)


def bowl(rows):
    return ((rows - 1) ** 2).sum(axis=-1)


@pytest.fixture
def clock(monkeypatch):
    """Each evaluation of `clock.sphere` takes a second, and nothing else takes any time."""

    def timed(x):
        clock.now += 1
        return sphere(x)

    clock = types.SimpleNamespace(now=0.0, monotonic=lambda: clock.now, sphere=timed)
    monkeypatch.setattr(_stops, "time", clock)
    return clock


def test_max_time_ends_the_run_with_the_batch_that_spends_it(algorithm, clock):
    ends = []
    settings = {"algorithm": algorithm, "seed": 1, "callback": lambda _: ends.append(clock.now)}
    result = de.minimize(clock.sphere, BOX, max_time=1500, **settings)
    assert ends[-2] < 1500 <= ends[-1] == result.nfev
    assert (result.success, result.message) == (True, "spent max_time")


@pytest.mark.parametrize("seconds", [300, 3000])
def test_a_run_on_the_clock_is_planned_like_one_on_evaluations(clock, seconds):
    sizes = []
    settings = {"seed": 1, "callback": lambda result: sizes.append(len(result.population))}
    timed = de.minimize(clock.sphere, BOX * 2, max_time=seconds, **settings)
    assert sizes[0] == de.optimizer("lshade", BOX * 2, max_evals=seconds).pop_size
    assert sizes[-1] == 4 and timed.nfev == clock.now
    assert timed.fun < 100 * de.minimize(sphere, BOX * 2, max_evals=seconds, seed=1).fun


def test_time_is_saved_with_the_run_and_stands_still_between_calls(clock):
    run = de.minimize(clock.sphere, BOX, max_time=900, callback=lambda r: r.nfev > 400).optimizer
    for each in de.restore(run.to_bytes()), run:
        clock.now += 1e6
        assert 900 <= de.resume(each, clock.sphere).nfev < 910
    assert 2000 <= de.resume(run, clock.sphere, max_time=2000).nfev < 2010


def test_max_time_with_ask_and_tell_and_with_a_nearer_limit(clock):
    assert 500 <= fe.by_ask_tell("lshade", clock.sphere, BOX, max_time=500).n_evals < 560
    settings = {"max_evals": 600, "seed": 1}
    expected = fe.by_minimize("lshade", sphere, BOX, **settings)
    for far in 1e5, np.inf:
        assert fe.by_minimize("lshade", clock.sphere, BOX, max_time=far, **settings) == expected


@pytest.mark.parametrize("name", ["lshade", "auto"])
def test_time_passes_with_constraints_too(name, clock):
    rule = {"type": "ineq", "fun": lambda x: x[0]}
    result = de.minimize(clock.sphere, BOX, algorithm=name, constraints=rule, max_time=300, seed=1)
    assert 300 <= result.nfev < 330


def test_max_time_in_the_compiled_loop():
    result = de.minimize(de.cec2019(4), max_time=0.05)
    assert result.message == "spent max_time" and result.optimizer.driver.stops.seconds >= 0.05


@pytest.mark.parametrize("stop", [{"tol": 0.01}, {"atol": 0.05}, {"tol": 0.005, "atol": 0.02}])
def test_tol_ends_the_first_generation_that_meets_scipys_rule(algorithm, stop):
    met, settings = [], {"max_evals": 20_000, "seed": 1, **stop}

    def scipys_rule(result):
        f = result.population_energies
        whole = len(f) == result.optimizer.pop_size
        met.append(whole and f.std() <= stop.get("atol", 0) + stop.get("tol", 0) * abs(f.mean()))

    result = de.minimize(raised, BOX, algorithm=algorithm, callback=scipys_rule, **settings)
    finish = 20 if algorithm == "auto" else 0  # the batches that its last descent may take
    assert met[-1] and not any(met[1 : -1 - finish])
    assert result.success and "converged" in result.message and result.nfev < 20_000
    for run in fe.by_minimize, fe.by_ask_tell:
        assert run(algorithm, raised, BOX, **settings) == (list(result.x), result.fun, result.nfev)


@pytest.mark.parametrize(
    ("values", "violation", "converged"),
    [(0.1, 0, True), (1e300, 0, True), (np.inf, 0, False), (np.nan, 0, False), (0.1, 1, False)],
)
def test_only_finite_feasible_values_converge(values, violation, converged):
    run = de.optimizer("jde", BOX, pop_size=7, atol=0)
    for _ in range(2):
        run.ask(), run.tell([values] * 7, [violation] * 7)
    assert (run.driver.stops.ended_by == "tol") == run.done == converged


def test_convergence_short_of_the_target_is_no_success():
    result = de.minimize(raised, BOX, tol=0.01, target=0, seed=1)
    assert not result.success and "converged" in result.message and "target" in result.message


@pytest.mark.parametrize("name", ["max_time", "tol", "atol"])
@pytest.mark.parametrize("value", [-1, np.nan, "long", True])
def test_bad_stops(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        de.optimizer("lshade", BOX, **{name: value})


@pytest.mark.parametrize(
    ("totals", "gain"), [([3000], 1), ([8000], 3), (range(2100, 5001, 100), 3)]
)
def test_a_finished_run_keeps_improving(algorithm, totals, gain):
    fun = bowl if algorithm != "auto" else lambda rows: list(map(fe.cusps, rows))
    first = de.minimize(fun, BOX * 2, algorithm=algorithm, max_evals=2000, seed=1, vectorized=True)
    run, best = first.optimizer, first.fun
    for total in totals:
        result = de.resume(run, fun, max_evals=total, vectorized=True)
        assert (result.nfev, result.message) == (total, "spent the budget") and result.fun <= best
        run, best = de.restore(run.to_bytes()), result.fun
    assert best < first.fun / gain


def test_a_run_that_has_settled_looks_elsewhere():
    run, spy = de.minimize(raised, BOX, algorithm="shade", seed=1).optimizer, fe.Spy(raised)
    assert np.ptp(run.population.x) < 1e-6
    assert de.resume(run, spy, max_evals=run.n_evals + 200).fun == 5
    assert np.ptp(spy.points, axis=0).min() > 5


def test_new_totals_lift_the_stops_that_were_met():
    for stop in {"tol": 0.01}, {"max_gens": 5}:
        run = de.minimize(raised, BOX, seed=1, **stop).optimizer
        assert de.resume(run, raised).nfev == run.n_evals < 6000
        assert de.resume(run, raised, max_evals=6000).nfev == 6000
    assert de.resume(run, raised, max_evals=6000).nfev == 6000
    with pytest.raises(ValueError, match="new total, and 500 is below the 6000"):
        de.resume(run, raised, max_evals=500)


def test_an_unfinished_run_takes_a_new_total_after_its_waiting_batch():
    for total in 300, 3000:
        run = de.optimizer("lshade", BOX, max_evals=1000, seed=1)
        spy, asked = fe.Spy(), run.ask()
        assert de.resume(run, spy, max_evals=total).nfev == len(spy.points) == total
        np.testing.assert_array_equal(spy.points[: len(asked)], asked)


@pytest.mark.parametrize(
    "settings", [{"algorithm": "auto"}, {"algorithm": "lshade", "polish": True}]
)
def test_asking_whether_a_run_has_converged_changes_nothing(settings):
    run = de.optimizer(bounds=fe.BOX, max_evals=20_000, atol=1e-3, seed=1, **settings)
    stops, state = run.driver.stops, run._engine.run
    while not run.done:
        run._engine.ask()
        count = state["pending"]
        run._engine.state.trials.f[:count] = list(map(fe.sphere, run._engine.points[:count]))
        run._engine.tell()  # the driver's own `tell` would ask first
        before, has_converged = state.item(), stops.converged
        np.testing.assert_equal(state.item(), before)
    assert has_converged and run.n_evals < 20_000
