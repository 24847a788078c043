"""Every stored run opens and goes on under a later revision, whatever room that takes."""

import dataclasses
import gzip
import json
import pickle
from pathlib import Path

import numpy as np
import pymoo.optimize
import pytest

import de100_deap
import de100_ext as de
import front_ends as fe
import scenarios
from de100_ext import algorithms
from de100_ext.algorithms import find
from de100_ext.algorithms.auto import searchers
from de100_ext.algorithms.polish import finish
from de100_ext.run import _archive
from fixtures import make
from studies import holds, runs_of

FIXTURES = Path(__file__).parents[1] / "fixtures"
F = de.cec2019(4)
FACTORS = {"less room": 0.25, "more room": 3}


def revised(algorithm, factor):
    """`auto` gets another first sample, and a published algorithm another archive if it has one."""

    def scaled(options):
        if hasattr(options, "archive_rate"):
            return dataclasses.replace(options, archive_rate=factor * options.archive_rate)
        if algorithm.name == "auto":
            return dataclasses.replace(options, pop_size=max(4, int(factor * 8)))
        return options

    return dataclasses.replace(
        algorithm,
        plan=lambda options, *rest: algorithm.plan(scaled(options), *rest),
        start=lambda options, *rest: algorithm.start(scaled(options), *rest),
        revision=algorithm.revision + 1,
    )


def revise(patch, factor):
    """Raise every revision, and scale the room. No kernel is compiled from these numbers."""
    later = {name: revised(find(name), factor) for name in de.ALGORITHMS}
    patch.setattr(algorithms, "_imported", later.__getitem__)
    for module, name in (searchers.groups, "MOST_POINTS"), (finish, "_MOST_SAMPLES"):
        patch.setattr(module, name, int(factor * getattr(module, name)))
    for module, name in (
        (searchers.cma, "most_samples"),
        (searchers.de, "most_members"),
        (searchers.hop.state, "most_walkers"),
    ):
        most = getattr(module, name)
        patch.setattr(module, name, lambda setting, most=most: int(factor * most(setting)))


@pytest.fixture(params=FACTORS)
def factor(request):
    return FACTORS[request.param]


def stored(pattern):
    paths = sorted(FIXTURES.glob(pattern))
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.name}")


def unpacked(path):
    return gzip.decompress(path.read_bytes())


def standing(run):
    """All that a user can see of a run, and that no revision may change."""
    waiting = run.ask().tolist() if run.driver.waiting else None
    counts = run.n_evals, run.n_gen, run.driver.stops.max_evals, run.evals_by_searcher, run.found_by
    return counts, run.best_x.tolist(), run.best_f, run.population.x.tolist(), waiting


def room_of(run):
    return len(run._engine.state.trials.x)


@pytest.mark.parametrize("settings", [{"algorithm": "auto"}, {"polish": True}])
def test_the_trial_revisions_do_change_the_room(settings, factor, monkeypatch):
    def room():
        return room_of(de.minimize(F, max_evals=100, pop_size=8, **settings).optimizer)

    before = room()
    revise(monkeypatch, factor)
    assert np.sign(room() - before) == np.sign(factor - 1)


@stored("*/*.core.gz")
def test_a_run_of_each_front_end(path, factor, monkeypatch):
    before = standing(de.restore(unpacked(path)))
    revise(monkeypatch, factor)
    run = de.restore(unpacked(path))
    assert standing(run) == before == standing(de.restore(run.to_bytes()))
    method, toolbox = (
        pickle.loads(unpacked(path.with_name(path.name.replace("core", kind))))
        for kind in ("pymoo", "deap")
    )
    start = run.best_f
    de.resume(run, F), de100_deap.ea_until_done(toolbox)
    in_pymoo = fe.pymoo_outcome(pymoo.optimize.minimize(method.problem, method))
    assert fe.best_of(run) == fe.best_of(toolbox.strategy) == in_pymoo
    assert run.n_evals == 600 and run.best_f < start


@stored("*/*.checkpoint.gz")
def test_a_checkpoint_of_minimize(path, factor, monkeypatch, tmp_path):
    name, file, spy = path.name.split(".")[0], tmp_path / "fit.de100", fe.Spy(make.valley)
    before = standing(de.restore(unpacked(path)))
    revise(monkeypatch, factor)
    assert standing(de.restore(unpacked(path))) == before
    file.write_bytes(unpacked(path))
    result = make.checkpointed_call(name, spy, file)
    again = len(spy.points) - (result.nfev - make.CALLS_BEFORE_CTRL_C)
    assert again in (1, 4)  # the best point, and three witnesses if its value is round


@stored("*-format-?.gz")
def test_a_run_that_waits_for_a_batch(path, factor, monkeypatch):
    before = standing(de.restore(unpacked(path)))
    revise(monkeypatch, factor)
    run = de.restore(unpacked(path))
    assert standing(run) == before
    start = run.best_f
    assert de.resume(run, fe.sphere).fun < start and run.n_evals == run.driver.stops.max_evals


@pytest.mark.filterwarnings("ignore:the study has runs from other versions")
@pytest.mark.filterwarnings("ignore:the study has runs of 'pymoo-de' from revision 1")
@stored("*/comparison.json")
def test_a_comparison_with_paused_runs(path, factor, monkeypatch, tmp_path, no_processes):
    expected = json.loads(path.read_text())
    (tmp_path / "study.sqlite").write_bytes(unpacked(path.with_suffix(".sqlite.gz")))
    revise(monkeypatch, factor)
    assert holds(de.summary(tmp_path), expected["stored"])
    with pytest.warns(UserWarning, match="'lshade' from revision 1"):
        summary = de.compare(out=tmp_path, **expected["settings"])
    assert summary["algorithms"]["lshade"]["revisions"] == [1, 2]
    for problem in expected["finished"]:
        assert [run["evals"] for run in runs_of(summary, "lshade", problem)] == [600, 600]


@pytest.mark.filterwarnings("ignore:the study has runs from other versions")
@stored("*/study.sqlite.gz")
def test_a_study_with_stopped_runs(path, factor, monkeypatch, tmp_path, no_processes):
    study = json.loads(path.with_name("expected.json").read_text())["study"]
    (tmp_path / "study.sqlite").write_bytes(unpacked(path))
    revise(monkeypatch, factor)
    assert holds(de.challenge.summary(tmp_path), study["stored"])
    with pytest.warns(UserWarning, match="'jde' from revision 1"):
        summary = de.challenge.run("jde", tmp_path, **study["settings"])
    assert summary["algorithms"]["jde"]["revisions"] == [1, 2]
    assert "stopped" not in json.dumps(runs_of(summary, "jde", 6))


@pytest.mark.parametrize("kind", ["constraints", "residuals", None])
def test_a_waiting_batch_may_be_larger_than_all_the_new_room(kind, monkeypatch):
    def tell(run):
        rows = scenarios.banana(run.ask())
        run.driver.tell((rows * rows).sum(axis=1), **{kind: rows} if kind else {})

    def new_run():
        return de.optimizer("auto", [(-5, 5)] * 30, max_evals=10**6, seed=1)

    run = new_run()
    while len(run.ask()) < 400:
        tell(run)
    before, saved = standing(run), run.to_bytes()
    revise(monkeypatch, 0.1)
    run = de.restore(saved)
    assert standing(run) == before and len(run.ask()) > room_of(new_run())
    for _ in range(50):
        tell(run)
    assert sum(run.evals_by_searcher.values()) == run.n_evals


@pytest.mark.parametrize("kind", ["constraints", "residuals", None])
def test_a_run_gets_all_the_room_that_a_new_one_has(kind, factor, monkeypatch):
    rows = {kind: scenarios.banana} if kind else {}
    saved = scenarios.run("auto", **rows, max_evals=100).to_bytes()
    revise(monkeypatch, factor)
    assert room_of(de.restore(saved)) >= room_of(scenarios.run("auto", **rows, max_evals=100))


def test_a_retired_searcher_keeps_its_count_and_a_new_one_starts_at_zero(monkeypatch):
    old = de.minimize(F, algorithm="auto", max_evals=2000, seed=1).optimizer
    header, arrays = _archive.read(old.to_bytes())
    header["accounts"]["retired"] = header["accounts"].pop(old.found_by)
    data = _archive.write(header, arrays)
    revise(monkeypatch, 1)
    run, counts = de.restore(data), old.evals_by_searcher
    assert run.found_by == "retired"
    assert run.evals_by_searcher == counts | {"retired": counts[old.found_by], old.found_by: 0}
    de.resume(run, F, max_evals=4000)
    assert run.evals_by_searcher["retired"] == counts[old.found_by]
    assert sum(run.evals_by_searcher.values()) == 4000


def test_the_revision_of_a_polished_algorithm_rises_with_its_own():
    later = dataclasses.replace(find("jde"), revision=find("jde").revision + 1)
    assert later.as_run(polish=True).revision == find("jde").as_run(polish=True).revision + 1
