"""A study refuses a problem that has changed, and takes noise for no change."""

import functools
import pickle
import random

import numpy as np
import pytest
from scipy import stats

import de100_ext as de
from de100_ext._study import runner, work
from de100_ext._study.pickled import Pickled
from studies import results, runs_of
from user_problems import Bowl

pytestmark = pytest.mark.usefixtures("no_processes")
SMALL = {"runs": 1, "max_evals": 400, "jobs": 1}
ELSEWHERE = np.random.default_rng(0)  # a source of noise that a study cannot seed
NOISES = {
    "global": lambda problem, n: np.random.normal(size=n),
    "own": lambda problem, n: problem.generator.normal(size=n),
    "hidden": lambda problem, n: ELSEWHERE.normal(size=n),
    "coin": lambda problem, n: ELSEWHERE.integers(2, size=n),
}


class Dented(Bowl):
    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out["F"] += out["F"] < 1


class Broken(Bowl):
    def _evaluate(self, x, out, *args, **kwargs):
        raise KeyError("typo")


@pytest.fixture(autouse=True)
def originals(monkeypatch):
    """No copies, so that a problem still draws from ELSEWHERE and notes what it draws."""
    monkeypatch.setattr("de100_ext._study.pickled.Pickled.open", lambda self: self._content)


@pytest.mark.parametrize(
    ("then", "now", "part"),
    [
        (Bowl(), Bowl(centre=0.3001), "values"),
        (Bowl(), Dented(), "values"),
        (Bowl(limit=-9), Bowl(limit=-8), "values"),
        (Bowl(noise=NOISES["hidden"]), Bowl(centre=40, noise=NOISES["hidden"]), "values"),
        (Bowl(), Bowl(xu=6), "bounds"),
        (Bowl(), Bowl(limit=0), "inequalities"),
        (Bowl(), Bowl(vtype=int), "integer"),
    ],
)
def test_a_change_is_refused_and_the_study_left(tmp_path, then, now, part):
    de.compare("lshade", {"mine": then}, tmp_path, **SMALL)
    before = (tmp_path / "study.sqlite").read_bytes()
    with pytest.raises(de.StudyError, match=f"'mine' has changed .* in its {part};"):
        de.compare("shade", {"mine": now}, tmp_path, **SMALL)
    assert (tmp_path / "study.sqlite").read_bytes() == before


@pytest.mark.parametrize("noise", NOISES)
def test_noise_is_no_change(tmp_path, noise):
    for runs in range(1, 7):
        summary = de.compare(
            "lshade", Bowl(noise=NOISES[noise]), tmp_path, **SMALL | {"runs": runs}
        )
    assert [run["evals"] for run in runs_of(summary, "lshade", "Bowl")] == [400] * 6


@pytest.mark.parametrize("noise", ["global", "own"])
def test_noise_is_fresh_and_does_not_depend_on_pauses(tmp_path, monkeypatch, noise):
    draws = []

    def noted(problem, n):
        draws.extend(values := NOISES[noise](problem, n))
        return values

    settings = SMALL | {"runs": 2}
    np.random.seed(1)
    whole = de.compare("lshade", Bowl(noise=noted), tmp_path / "a", **settings)
    assert len(set(draws)) == len(draws) > 800
    assert np.random.random() == np.random.RandomState(1).random()
    monkeypatch.setattr(runner, "Task", lambda *fields: work.Task(*fields, seconds=0))
    paused = de.compare("lshade", Bowl(noise=noted), tmp_path / "b", **settings)
    assert results(paused) == results(whole)


@pytest.mark.parametrize(
    "draw",
    [
        np.random.normal,  # as after `from numpy.random import normal`
        stats.norm(0, 1).rvs,
        np.random.RandomState().normal,
        random.Random().random,
        functools.partial(lambda held: held["wind"].random(), {"wind": np.random.default_rng()}),
    ],
)
def test_noise_from_any_generator_is_reproducible(tmp_path, monkeypatch, draw):
    monkeypatch.setattr(Pickled, "open", lambda self: pickle.loads(self._pickled))  # as in a worker
    problem, found = Bowl(noise=lambda problem, n: [draw() for _ in range(n)]), []
    for folder in "ab":
        draw()
        summary = de.compare("lshade", problem, tmp_path / folder, runs=2, max_evals=20, jobs=1)
        found.append([run["f"] for run in runs_of(summary, "lshade", "Bowl")])
    assert found[0] == found[1] and None not in found[0]


def test_a_problem_that_never_gave_a_value_may_be_mended(tmp_path):
    failed = de.compare(["lshade", "scipy-de"], {"mine": Broken(n_var=2)}, tmp_path, **SMALL)
    for name in failed["algorithms"]:
        assert "KeyError: 'typo'" in runs_of(failed, name, "mine")[0]["error"]
    assert "every run failed" in failed["verdict"]["headline"]
    mended = de.compare("lshade", {"mine": Bowl()}, tmp_path, **SMALL)
    assert len(runs_of(mended, "lshade", "mine")[0]["x"]) == 3
