"""Against the papers' tables. `docs/results` holds the full protocol; these parts run afresh."""

import json
from pathlib import Path

import numpy as np
import pytest

import de100_ext as de
import oracle
from challenge_tables import JDE100_MEAN_EVALS, PUBLISHED_SCORES
from de100_ext import challenge
from de100_ext._study.problems import challenge_problem

RESULTS = Path(__file__).parents[2] / "docs" / "results"
FIVE = ["lshade", "mlshade", "liteshade", "jde100", "hydedf"]


def stored(name):
    return json.loads((RESULTS / f"{name}.json").read_text())["algorithms"]


def assert_as_quick_as_published(functions):
    for number, series in functions.items():
        mean = np.mean(sorted(run["evals"] for run in series["runs"] if run["digits"] == 10)[:25])
        ratio = mean / JDE100_MEAN_EVALS[int(number) - 1]
        assert series["score"] == 10 and ratio < 2, number
        assert ratio > 0.5 or number == "9"  # there we need less than half


def test_on_rastrigin_lshade_fails_and_mlshade_succeeds(tmp_path):
    entries = challenge.run(["lshade", "mlshade"], tmp_path, functions=[4])["algorithms"]
    assert entries["lshade"]["total"] < 2 and entries["mlshade"]["total"] == 10


def test_without_its_terminal_value_lshade_solves_ackley(tmp_path):
    settings = {"functions": [10], "runs": 10, "options": {"terminal_value": False}}
    assert challenge.run("lshade", tmp_path, **settings)["algorithms"]["lshade"]["total"] == 10


def test_jde100_needs_about_the_published_evaluations(tmp_path):
    summary = challenge.run("jde100", tmp_path, functions=[1, 2, 3, 4, 5, 6, 10], race=True)
    assert_as_quick_as_published(summary["algorithms"]["jde100"]["functions"])
    assert_as_quick_as_published(stored("jde100")["jde100"]["functions"])


def test_hydedf_solves_what_its_paper_solves_quickly(tmp_path):
    summary = challenge.run("hydedf", tmp_path, functions=[1, 2, 4, 5, 6, 10], runs=4, race=True)
    assert summary["algorithms"]["hydedf"]["total"] == 60


@pytest.mark.parametrize("name", [*FIVE, "auto", "equal-budget"])
def test_stored_points_and_scores_hold_for_the_oracle(name):
    for entry in stored(name).values():
        scores = []
        for number, series in entry["functions"].items():
            runs = series["runs"]
            values = oracle.values(int(number), [run["x"] for run in runs])
            assert [run["f"] for run in runs] == pytest.approx(values, rel=1e-10)
            assert (
                np.abs([run["x"] for run in runs]) <= de.cec2019(int(number)).bounds[:, 1]
            ).all()
            assert max(run["evals"] for run in runs) <= series["max_evals"]
            scores.append(np.mean(sorted(map(oracle.digits, values))[len(runs) // 2 :]))
            assert series["score"] == pytest.approx(scores[-1])
        assert len(scores) == 10 and entry["total"] == pytest.approx(sum(scores))


@pytest.mark.parametrize("name", [*FIVE, "auto"])
def test_stored_results_are_the_full_protocol_of_this_code(name):
    entry = stored(name)[name]
    assert entry["full_protocol"]
    if name in PUBLISHED_SCORES:
        assert entry["total"] >= sum(PUBLISHED_SCORES[name]) - 4
    series = entry["functions"]["5"]
    run = series["runs"][series["better_half"][0] - 1]
    assert run["seed"] == challenge_problem(5).run_seed(1, run["run"])
    assert challenge.solve(5, name, seed=run["seed"]) | {"run": run["run"]} == run


def test_auto_scores_100_with_one_setting():
    entry = stored("auto")["auto"]
    better_halves = [
        [series["runs"][run - 1]["evals"] for run in series["better_half"]]
        for series in entry["functions"].values()
    ]
    assert entry["total"] == 100 and np.mean(better_halves, axis=1).sum() <= 1e7
    assert not any(series["options"] for series in entry["functions"].values())
