"""The inexact problems of benchmarks/field.py, and the budgets of their peers."""

import numpy as np
import pytest

import inexact
import inexact_problems
import nist_fits

LIBRARIES = {"dfo-ls": "dfols", "bobyqa": "nlopt", "cobyla": "nlopt"}


@pytest.mark.parametrize("kind", ["float32", "solver", "printed", "noise"])
def test_an_error_has_its_level_and_only_noise_changes(kind):
    error, x = inexact.ERRORS[kind], np.random.default_rng(0).lognormal(0, 5, (500, 3))
    task = inexact_problems.Task(error, seed=1)
    spoilt = task.spoilt(x, x)
    assert 0.5 < np.abs(spoilt / x - 1).max() / error.level < 5
    assert np.array_equal(task.spoilt(x[7:8], x[7:8])[0], spoilt[7]) == (kind != "noise")


@pytest.mark.parametrize("number", [1, 5, 12])
def test_a_g_problem_is_pymoos(number):
    own = inexact_problems.GProblem(number)
    x = np.random.default_rng(0).uniform(*own.bounds.T, (20, len(own.bounds)))
    f, g, h = own.problem.evaluate(x, return_values_of=["F", "G", "H"])
    np.testing.assert_allclose(np.column_stack(own.exact(x)), np.hstack([f, g, h]))


@pytest.mark.parametrize("name", [*nist_fits.TUNING, *nist_fits.HELD_OUT])
def test_a_fit_has_its_certified_sum_at_its_certified_answer(name):
    fit = nist_fits.Fit(name)
    assert abs(np.sum(fit.residuals(fit.certified) ** 2) - fit.least) < 1e-7 * fit.size


@pytest.mark.parametrize(
    ("label", "name", "solver"),
    [
        *(("fits", "DanWood", each) for each in ["dfo-ls", "scipy-least-squares", "nelder-mead"]),
        *(("fits", "DanWood", each) for each in ["bobyqa", "cma-es", "uh-cma-es"]),
        *(("g", "24", each) for each in ["scaled-slsqp", "cobyla"]),
        ("rough", "1", "lq-cmaes"),
    ],
)
def test_a_peer_makes_progress_within_its_budget(label, name, solver):
    pytest.importorskip(LIBRARIES.get(solver, "cma" if "cma" in solver else "scipy"))
    row = inexact.ROWS[f"{label}-noise"]
    task, counts = row.task(name, row.error, 1), []
    spoilt = task.spoilt
    task.spoilt = lambda y, x: counts.append(len(x)) or spoilt(y, x)
    assert task.share(inexact.PEERS[solver](task, 300).x) > 0.2
    assert 250 < sum(counts) <= 300
