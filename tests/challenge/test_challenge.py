"""Running a study: counting, seeds, the race, baselines and failures."""

import contextlib

import numpy as np
import pytest

import de100_ext as de
import oracle
from de100_ext import challenge
from de100_ext._study import record, store, work
from de100_ext._study.study import Study
from de100_ext.challenge import Entry
from de100_ext.challenge._rules import published_settings
from studies import results, runs_of

SMALL = {"functions": [4, 6], "runs": 3, "max_evals": 2000}


@pytest.mark.parametrize("budget", [7, 5003, 150_000])
def test_evaluations_to_each_digit_are_exact(algorithm, budget):
    f, points = de.cec2019(1), []
    run = de.optimizer(algorithm, f.bounds, max_evals=budget, seed=5, pop_size=30)
    while not run.done:
        points.append(run.ask())
        run.tell(f(points[-1]))
    points = np.vstack(points)
    values = f(points)
    firsts = [np.flatnonzero(values - 1 < float(f"1e-{k}")) for k in range(10)]
    digit_evals = [int(found[0]) + 1 if len(found) else None for found in firsts]
    end = digit_evals[-1] or budget

    found = challenge.solve(1, algorithm, seed=5, max_evals=budget, pop_size=30)
    assert (found["digit_evals"], found["evals"]) == (digit_evals, end)
    assert (found["f"], found["x"]) == (values[:end].min(), points[values[:end].argmin()].tolist())

    settings = published_settings(Entry(algorithm, options={"pop_size": 30}), 1, budget)
    outcome = work.Outcome(record.RunRecord())
    while not outcome.record.finished:  # in many tasks, each from the last one's checkpoint
        outcome = work.advance(work.Task(settings, 5, *outcome, until=2 * outcome.record.evals + 1))
    grid = [count for count in record.CURVE_EVALS if count <= end]
    assert outcome.record.curve == [values[:count].min() for count in grid]
    assert outcome.record.x == found["x"]


@pytest.mark.parametrize(
    ("budget", "digit_evals"),
    [
        (12, []),
        (13, [13] * 3),
        (26, [13] * 3),
        (27, [13] * 3 + [27] * 7),
        (99, [13] * 3 + [27] * 7),
    ],
)
def test_a_baseline_is_counted_the_same_way_and_not_past_its_budget(budget, digit_evals):
    run = challenge.solve(4, "user_algorithms:Scripted", seed=1, max_evals=budget)
    assert run["digit_evals"] == digit_evals + [None] * (10 - len(digit_evals))
    assert run["evals"] == min(budget, 27) and run["f"] == de.cec2019(4)(run["x"]) > 1


def test_our_pymoo_class_as_a_baseline_gives_our_own_result():
    settings = {"seed": 3, "max_evals": 40_000, "pop_size": 40}
    assert challenge.solve(6, "de100_pymoo:LSHADE", **settings) == challenge.solve(6, **settings)


def test_an_error_in_a_callback_is_the_callers():
    with pytest.raises(KeyError):
        challenge.solve(4, callback=lambda run: run["typo"])


def test_a_mistaken_start_can_be_corrected(tmp_path):
    settings = {"functions": [4], "max_evals": 300, "jobs": 1}
    failed = challenge.run(
        "pymoo-de", tmp_path, runs=2, options={"variant": "DE/no/1/bin"}, **settings
    )
    assert runs_of(failed, "pymoo-de", 4)[1]["status"] == "failed"
    assert challenge.run("pymoo-de", tmp_path, runs=1, **settings)["algorithms"]["pymoo-de"][
        "complete"
    ]

    with contextlib.closing(store.Writer(tmp_path)) as writer:  # as if killed at the start
        writer.launch(Study(1, [writer.found.series[0].resized(50)]), {"jobs": 1})
    assert len(runs_of(challenge.run("pymoo-de", tmp_path, runs=2, **settings), "pymoo-de", 4)) == 2


def test_a_name_has_one_value_for_a_tuned_option(tmp_path):
    settings = {"runs": 1, "max_evals": 99, "options": {"f_low": 0.9}}
    for function in 4, 5:
        challenge.run("jde100", tmp_path, functions=[function], **settings)
    with pytest.raises(challenge.StudyError, match=r"f_low=0\.9"):
        challenge.run("jde100", tmp_path, functions=[7], runs=1, max_evals=99)


def test_cmaes_restarts_to_spend_its_budget_and_leaves_numpy_alone():
    np.random.seed(1)
    first, again = (challenge.solve(4, "pymoo-cmaes", seed=0, max_evals=4000) for _ in range(2))
    assert first == again and first["evals"] == 4000
    assert np.random.random() == np.random.RandomState(1).random()


def test_one_job_and_two_give_the_same_results(tmp_path):
    names = ["lshade", "jde100", "pymoo-de", "pymoo-cmaes", "user_algorithms:small_de"]
    settings = SMALL | {"max_evals": 350}
    one, two = (challenge.run(names, tmp_path / str(n), jobs=n, **settings) for n in (1, 2))
    assert results(one) == results(two) and list(one["algorithms"]) == names
    for (_, number), series in results(one).items():
        assert [run["evals"] for run in series["runs"]] == [350] * 3
        expected = oracle.values(int(number), [run["x"] for run in series["runs"]])
        assert [run["f"] for run in series["runs"]] == pytest.approx(expected, rel=1e-10)
    assert {"de100-ext", "numba", "numpy", "pymoo", "python"} <= set(one["launches"][0]["versions"])


def test_a_seed_depends_on_the_study_the_function_and_the_run_alone(tmp_path):
    a = challenge.run("lshade", tmp_path / "a", **SMALL)
    b = challenge.run("jde", tmp_path / "b", **SMALL | {"functions": [6], "runs": 5})
    c = challenge.run("lshade", tmp_path / "c", seed=0, **SMALL)
    seeds = [
        [run["seed"] for run in runs_of(*of)]
        for of in ((a, "lshade", 6), (b, "jde", 6), (a, "lshade", 4), (c, "lshade", 6))
    ]
    assert seeds[0] == seeds[1][:3] and len({*seeds[1], *seeds[2], *seeds[3]}) == 11
    run = runs_of(a, "lshade", 6)[2]
    assert challenge.solve(6, seed=run["seed"], max_evals=2000) | {"run": 3} == run


def test_runs_functions_and_algorithms_can_be_added(tmp_path):
    challenge.run("lshade", tmp_path / "a", **SMALL | {"functions": [4], "runs": 1})
    grown = challenge.run(["lshade", "jde"], tmp_path / "a", **SMALL)
    assert results(grown) == results(challenge.run(["lshade", "jde"], tmp_path / "b", **SMALL))
    again = challenge.run("lshade", tmp_path / "a", **SMALL | {"runs": 2})
    assert again["algorithms"] == grown["algorithms"]  # with the same times: nothing ran twice


def test_the_race_changes_neither_score_nor_result_file(tmp_path):
    settings = {"functions": [4, 6], "runs": 12, "options": {"pop_size": 200}}
    whole = challenge.run("jde100", tmp_path / "whole", **settings)
    raced = challenge.run("jde100", tmp_path / "raced", race=True, **settings)
    assert results(raced) == results(
        challenge.run("jde100", tmp_path / "one", race=True, jobs=1, **settings)
    )
    stopped = [run for run in runs_of(raced, "jde100", 4) if run["status"] == "stopped"]
    assert stopped and all(run["digits"] < 10 for run in stopped)
    assert raced["algorithms"]["jde100"]["total"] == whole["algorithms"]["jde100"]["total"] == 20
    pages = [challenge.report(tmp_path / name) for name in ("whole", "raced")]
    for name in "jde100_4_10.txt", "jde100_6_10.txt":
        assert len({(page.parent / "results" / name).read_text() for page in pages}) == 1
    assert [">stopped<" in page.read_text() for page in pages] == [False, True]
    assert results(challenge.run("jde100", tmp_path / "raced", **settings)) == results(whole)


@pytest.mark.parametrize(("how", "error"), [("raise", "ZeroDivisionError"), ("crash", "died")])
def test_a_failing_run_is_reported_and_tried_again_later(tmp_path, monkeypatch, how, error):
    name, settings = "user_algorithms:Fragile", {"functions": [4], "runs": 3, "max_evals": 300}
    monkeypatch.setenv("FRAGILE", how)
    summary = challenge.run([name, "lshade"], tmp_path, **settings)
    runs = runs_of(summary, name, 4)
    assert [run["status"] for run in runs] == [
        "failed" if run["seed"] % 2 else "finished" for run in runs
    ]
    assert {error in run.get("error", "") for run in runs} == {True, False}
    assert [entry["complete"] for entry in summary["algorithms"].values()] == [False, True]
    assert "incomplete" in challenge.report(tmp_path).read_text()
    monkeypatch.delenv("FRAGILE")
    assert challenge.run(name, tmp_path, **settings)["algorithms"][name]["complete"]


@pytest.mark.parametrize(
    ("name", "function", "budget", "options"),
    [
        ("jde100", 1, 10**12, {}),
        ("jde100", 9, 10**12, {"f_low": 0.001, "cr_low": 1.0}),
        ("hydedf", 6, 4 * 10**8, {}),
        ("hydedf", 8, 16 * 10**8, {"pop_size": 200}),
        ("mlshade", 3, 2 * 10**6, {"n_stuck": 6}),
        ("liteshade", 3, 2 * 10**6, {}),
    ],
)
def test_published_settings(name, function, budget, options):
    settings = published_settings(Entry(name), function, None)
    assert (settings.max_evals, settings.options) == (budget, options)


@pytest.mark.parametrize(
    ("algorithms", "settings", "message"),
    [
        ("lshad", {}, "did you mean 'lshade'.*pymoo-cmaes"),
        ("nowhere:Thing", {}, "cannot import 'nowhere:Thing'"),
        ("builtins:dict", {}, "not a pymoo Algorithm"),
        ("user_algorithms:small_de", {"options": {"pop_size": 5}}, "takes no options"),
        ("user_algorithms:Fragile", {"options": {"popsize": 5}}, "did you mean 'pop_size'"),
        ("pymoo-de", {"options": {"popsize": 5}}, "did you mean 'pop_size'"),
        ("lshade", {"options": {"p": 2}}, "p must be"),
        ("lshade", {"options": {"pop_size": 1e10}}, "lower pop_size"),
        ("lshade", {"functions": [11]}, "from 1 to 10"),
        ("lshade", {"runs": 0}, "runs"),
        ("lshade", {"jobs": 0}, "jobs"),
        ("lshade", {"seed": -1}, "seed"),
        ([Entry("lshade", "a"), Entry("jde", "a")], {}, "two different entries"),
        ([], {}, "empty"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(
    tmp_path, algorithms, settings, message
):
    with pytest.raises((ValueError, TypeError), match=message):
        challenge.run(algorithms, tmp_path / "study", **settings)
    assert not (tmp_path / "study").exists()
