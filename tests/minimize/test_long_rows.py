"""Long rows of residuals or constraints are held only where they are read, and uneven ones work."""

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen

import de100_ext as de
from de100_ext._engine import engine
from de100_ext._minimize import jacobian
from de100_ext.run import _problem as problem
from de100_ext.run._optimizer import engine_of
from front_ends import FailingOnce, elsewhere

T = np.linspace(0, 1, 20_000)
BOX = [(-2, 3)] * 2


def line(p):
    return p[..., :1] * T + p[..., 1:] - 1


def peak_in_rows(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / T.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "settings", [{}, {"workers": map}, {"vectorized": True}, {"checkpoint": "run"}], ids=str
)
@pytest.mark.parametrize("kind", ["residuals", "constraints"])
def test_a_batch_of_unread_rows_is_not_held(kind, settings, monkeypatch, tmp_path):
    def run(**more):
        if kind == "residuals":
            return de.least_squares(line, BOX, algorithm="lshade", **more)
        rule = NonlinearConstraint(line, -np.inf, 0)
        return de.minimize(lambda p: p.sum(axis=-1), BOX, constraints=rule, **more)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(problem, "_MOST_NUMBERS", 2 * len(T))
    run(max_evals=10, seed=1)  # compiles
    assert peak_in_rows(lambda: run(pop_size=200, max_evals=300, seed=1, **settings)) < 60


@pytest.mark.parametrize("workers", [1, map])
def test_a_row_that_is_read_is_held_once(workers, monkeypatch):
    failing = FailingOnce(OSError, at=4)
    failing.fun = line
    monkeypatch.setattr(engine, "_LARGE_ROWS_BYTES", 0)
    run = de.least_squares(line, BOX, max_evals=8, seed=1).optimizer
    assert not engine_of(run).state.work.rows.any()
    with pytest.raises(OSError):
        de.resume(run, failing, max_evals=500, workers=workers)
    rows = [each.row for each in run.driver.kept().values() if each.row.size]
    assert rows and all(np.shares_memory(row, engine_of(run).state.work.rows) for row in rows)


def test_the_jacobian_holds_little_but_itself(monkeypatch):
    def run():
        return de.least_squares(
            lambda p: p @ waves, [(1, 2)] * 30, algorithm="lshade", max_evals=10, seed=1
        )

    waves = np.cos(np.arange(30)[:, None] * 3 * T)
    monkeypatch.setattr(jacobian, "_MOST_NUMBERS", len(T))
    np.testing.assert_allclose(run().jac, waves.T, atol=1e-7)
    assert peak_in_rows(run) < 100


def decay(p):
    t = np.linspace(0, 4, 12)
    return p[0] * np.exp(-p[1] * t) + np.sin(p[2] * t) - 2 * np.exp(-t) - np.sin(2.5 * t)


RULES = [
    NonlinearConstraint(lambda x: [x @ x, x[0]], -np.inf, 2),
    NonlinearConstraint(lambda x: x[1] + x[2], 0.5, 0.5),
]


@pytest.mark.parametrize("method", [{"algorithm": "auto"}, {"algorithm": "lshade", "polish": True}])
@pytest.mark.parametrize("max_evals", [5, 1500])
def test_dropping_unread_rows_changes_no_result(method, max_evals, monkeypatch, tmp_path):
    def outcomes(fun=decay, **more):
        settings = {"bounds": [(-2, 3)] * 3, "max_evals": max_evals, "seed": 1, **method, **more}
        fit = de.least_squares(fun, **settings)
        settings.pop("checkpoint", None)
        ruled = de.minimize(rosen, constraints=RULES, **settings)
        return [(each.population.tolist(), each.message, each.maxcv) for each in (fit, ruled)]

    expected = outcomes()
    monkeypatch.setattr(problem, "_SHORT_ROW", 0)
    monkeypatch.setattr(problem, "_MOST_NUMBERS", 30)
    monkeypatch.setattr(engine, "_LARGE_ROWS_BYTES", 0)
    assert outcomes() == expected and outcomes(workers=map) == expected
    failing = FailingOnce(OSError, at=max_evals - 2)
    failing.fun = decay
    with pytest.raises(OSError):
        outcomes(failing, checkpoint=tmp_path / "fit")
    assert outcomes(checkpoint=tmp_path / "fit") == expected


def uneven(x):
    return np.r_[1 - x.sum(), [x[1] - 1.5] * int(x[0] > 1)]


@pytest.mark.parametrize("algorithm", ["auto", "lshade"])
@pytest.mark.parametrize(("high", "keep_feasible"), [(0, False), (0, True), (-9, False)])
def test_the_number_of_constraint_values_may_change(algorithm, high, keep_feasible):
    def outcome(vectorized, workers):
        def form(fun):
            return (lambda rows: list(map(fun, rows))) if vectorized else fun

        rule = NonlinearConstraint(form(uneven), -np.inf, high, keep_feasible=keep_feasible)
        settings = {"algorithm": algorithm, "max_evals": 300, "seed": 1, "workers": workers}
        result = de.minimize(
            form(rosen), [(-2, 2)] * 3, constraints=rule, vectorized=vectorized, **settings
        )
        assert result.maxcv == max(0, *uneven(result.x) - high)
        return result.x.tolist(), result.message

    first, *others = (outcome(v, w) for v in (False, True) for w in (1, elsewhere))
    assert others == [first] * 3


@pytest.mark.parametrize("workers", [1, map])
def test_it_may_not_if_each_value_has_its_own_bound(workers):
    rule = NonlinearConstraint(uneven, -np.inf, [0, 0])
    with pytest.raises(ValueError, match="2 bounds for 1 values"):
        de.minimize(rosen, [(-2, 2)] * 3, constraints=rule, x0=[2, 0, 0], workers=workers, seed=1)
