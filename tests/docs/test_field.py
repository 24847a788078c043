"""benchmarks/field.py: how it measures, what it keeps, and its verdicts."""

import dataclasses
import sys

import numpy as np
import pytest

import field
import kept
import standing
import suites


@pytest.fixture
def measure(monkeypatch, tmp_path, no_processes):
    """Runs the script on a small row, and gives what is kept in a new folder."""
    row = dataclasses.replace(field.ROWS["g-3e3"], tuning=("8", "13"), evals=1000, runs=2)
    monkeypatch.setattr(kept, "FOLDER", tmp_path)
    monkeypatch.setitem(field.ROWS, "g-3e3", row)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["field.py", "--rows", "g-3e3", "--solvers", *arguments])
        field.main()
        return kept.load("field")

    return run


def test_measuring_keeps_each_run_and_the_other_solvers(measure):
    assert measure("lshade", "--try", "11") == {}
    first = measure("lshade")["g-3e3 lshade"]
    assert first["shares"]["13"] == [None, None] and min(first["shares"]["8"]) > 0
    both = measure("auto")
    assert both["g-3e3 lshade"] == first and list(both["g-3e3 auto"]["shares"]) == ["8", "13"]


def test_only_what_is_missing_is_measured_unless_again_is_asked(measure):
    true = measure("lshade")["g-3e3 lshade"]
    kept.keep("field", {"g-3e3 lshade": true | {"shares": {"13": [0.5, 0.5]}}})
    assert measure("lshade")["g-3e3 lshade"]["shares"] == true["shares"] | {"13": [0.5, 0.5]}
    assert measure("lshade", "--again")["g-3e3 lshade"]["shares"] == true["shares"]


@pytest.mark.parametrize(("value", "hit"), [(-15, 31), (-14.9, 11), (-1, 1), (1, 0)])
def test_a_g_problems_targets_follow_the_size_of_its_optimum(value, hit):
    """g1's is -15."""
    run = {"status": "finished", "feasible": True, "f": value}
    assert suites.share_of(run, {"suite": None}, 1) == hit / 31


def verdict(ours, *peers):
    names = [f"peer{k}" for k in range(len(peers))]
    problems = tuple(map(str, range(len(ours))))
    parts = {"held_out": problems, "tuning": problems[:1]}
    row = dataclasses.replace(field.ROWS["g-3e3"], peers=names, published=(), **parts)
    records = {
        f"row {name}": {"shares": dict(zip(problems, own.tolist(), strict=True))}
        for name, own in zip(row.solvers, (ours, *peers), strict=True)
    }
    return standing.standing("row", row, records).verdict


def shares(seed):
    return np.random.default_rng(seed).normal(np.linspace(0.2, 0.7, 12)[:, None], 0.05, (12, 5))


def test_a_lead_must_hold_across_the_problems_and_over_every_peer():
    on_one, on_two = (shares(0) + 0.6 * (np.arange(12) < count)[:, None] for count in (1, 2))
    assert verdict(shares(0) + 0.1, shares(1), shares(2)) == "ahead"
    assert verdict(shares(0) + 0.1, shares(1), shares(2) + 0.1) == "level"
    assert verdict(on_one, shares(1)) == "level"
    assert verdict(on_two, shares(1)) == "partly ahead"
    assert verdict(shares(1), shares(2) - 0.1, on_one) == "behind"
    assert verdict(shares(0), shares(0) + 0.005) == "level"


def test_equal_solvers_are_seldom_told_apart():
    verdicts = [verdict(shares(seed), shares(seed + 1000)) for seed in range(200)]
    assert sum("ahead" in each for each in verdicts) <= 10 and verdicts.count("behind") <= 10
