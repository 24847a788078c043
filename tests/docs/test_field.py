"""benchmarks/field.py, and the tables that it writes into the docs."""

import importlib
import shutil
import sys
from pathlib import Path

import pytest


@pytest.fixture
def field(monkeypatch, tmp_path):
    """Working on copies of the docs' files."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    module = importlib.import_module("field")
    for name in "FILE", "PAGE", "PICTURE":
        copy = shutil.copy(getattr(module.field_figures, name), tmp_path)
        monkeypatch.setattr(module.field_figures, name, Path(copy))
    return module


def test_the_tables_show_the_figures_that_are_kept(field):
    figures = field.field_figures
    written = figures.PAGE.read_bytes()
    figures.update_page(field.ROWS, figures.load())
    assert figures.PAGE.read_bytes() == written


def test_measuring_one_algorithm_keeps_the_others(field, monkeypatch, tmp_path, no_processes):
    def measure(*more):
        arguments = ["--rows", "g-3e3", "--algorithms", "lshade", "lq-cmaes", "--out", *more]
        monkeypatch.setattr(sys, "argv", ["field.py", *map(str, arguments)])
        field.main()
        return field.field_figures.load()

    monkeypatch.setitem(field.NUMBERS, "g", [8, 13])
    monkeypatch.setitem(field.ROWS, "g-3e3", field.Row("g", None, 1000, runs=2))
    before = field.field_figures.load()
    assert measure(tmp_path / "trial", "--options", '{"pop_size": 9}') == before

    after = measure(tmp_path / "study")
    new, _ = after["g-3e3"].pop("lshade"), before["g-3e3"].pop("lshade", None)
    assert after == before
    assert new["infeasible"] == {"13": 2} and new["shares"]["13"] == 0 < new["shares"]["8"]
    assert "`lshade`" in field.field_figures.PAGE.read_text(encoding="utf-8").split("G problems")[1]


@pytest.mark.parametrize(("value", "hit"), [(-15, 31), (-14.9, 11), (-1, 1), (1, 0)])
def test_a_g_problems_targets_follow_the_size_of_its_optimum(field, value, hit):
    """g1's is -15."""
    assert field.share_of({"feasible": True, "f": value}, {"suite": None}, 1) == hit / 31
