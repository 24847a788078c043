"""benchmarks/inexact.py: its errors, its solvers' budgets, and the figures that it keeps."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

LIBRARIES = {"dfo-ls": "dfols", "bobyqa": "nlopt", "cobyla": "nlopt"}
DECAY = """
    y = b1*exp[-b2*x]  +  e

  b1 =   1   3   2.0  0.1
  b2 =   1   2   0.5  0.1
Residual Sum of Squares:  0
Data:  y  x
""" + "\n".join(f"{2 * np.exp(-x / 2)} {x}" for x in range(6))


@pytest.fixture
def inexact(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("inexact")


@pytest.mark.parametrize("kind", ["float32", "solver", "printed", "noise"])
def test_an_error_has_its_level_and_only_noise_changes(inexact, kind):
    error, x = inexact.ERRORS[kind], np.random.default_rng(0).lognormal(0, 5, (500, 3))
    task = inexact.problems.Task(error, seed=1)
    spoilt = task.spoilt(x, x)
    assert 0.5 < np.abs(spoilt / x - 1).max() / error.level < 5
    assert np.array_equal(task.spoilt(x[7:8], x[7:8])[0], spoilt[7]) == (kind != "noise")


@pytest.mark.parametrize("number", [1, 5, 12])
def test_a_g_problem_is_pymoos(inexact, number):
    own = inexact.problems.GProblem(number)
    x = np.random.default_rng(0).uniform(*own.bounds.T, (20, len(own.bounds)))
    f, g, h = own.problem.evaluate(x, return_values_of=["F", "G", "H"])
    np.testing.assert_allclose(np.column_stack(own.exact(x)), np.hstack([f, g, h]))


@pytest.mark.parametrize(
    ("label", "name", "solver"),
    [
        *(("fits", "decay", solver) for solver in ["dfo-ls", "scipy", "nelder-mead", "bobyqa"]),
        *(("fits", "decay", solver) for solver in ["cma-es", "uh-cma-es"]),
        *(("g", "24", solver) for solver in ["slsqp", "cobyla"]),
    ],
)
def test_a_peer_makes_progress_within_its_budget(inexact, tmp_path, label, name, solver):
    pytest.importorskip(LIBRARIES.get(solver, "cma" if "cma" in solver else "scipy"))
    (tmp_path / "decay.dat").write_text(DECAY)
    task, counts = inexact.ROWS[f"{label}-100-noise"].task(name, 1, tmp_path), []
    spoilt = task.spoilt
    task.spoilt = lambda y, x: counts.append(len(x)) or spoilt(y, x)
    assert task.share(inexact.PEERS[solver](task, 300).x) > 0.2
    assert 250 < sum(counts) <= 300


def test_measuring_keeps_the_others_and_writes_the_tables(inexact, monkeypatch, tmp_path):
    def measure(*more):
        arguments = ["--rows", "g-100-printed", "--runs", "1", "--solvers", *more]
        monkeypatch.setattr(sys, "argv", ["inexact.py", *arguments])
        inexact.main()
        return inexact.load().get("g-100-printed")

    monkeypatch.setattr(inexact, "FILE", tmp_path / "figures.json")
    monkeypatch.setattr(inexact, "PAGE", tmp_path / "page.md")
    monkeypatch.setitem(inexact.NUMBERS, "g", [11, 24])
    inexact.PAGE.write_text("<!-- inexact.py: g other -->\n\nText\n")
    assert measure("slsqp", "--half", "tuning") is None
    peer = measure("slsqp")["slsqp"]
    both = measure("auto")
    assert both["slsqp"] == peer and list(both["auto"]["shares"]) == ["11", "24"]
    page = inexact.PAGE.read_text(encoding="utf-8")
    assert page.count(f"{peer['shares']['24']:.3f}") in (1, 2) and page.endswith("|\n\nText\n")

    monkeypatch.delattr(inexact.Row, "task")
    assert measure("auto", "slsqp", "--resume") == both


def test_the_tables_show_the_figures_that_are_kept(inexact, monkeypatch, tmp_path):
    written = inexact.PAGE.read_bytes()
    monkeypatch.setattr(inexact, "PAGE", tmp_path / "page.md")
    inexact.PAGE.write_bytes(written)
    inexact.update_page(inexact.load())
    assert inexact.PAGE.read_bytes() == written
