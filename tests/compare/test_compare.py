"""`compare`: what it takes, how it counts, and that its results can be had again."""

import signal
import subprocess
import sys

import numpy as np
import pymoo.optimize
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import Problem
from pymoo.problems import get_problem

import de100_ext as de
import de100_pymoo
import oracle
from de100_ext import challenge
from de100_ext._study.selection import select
from studies import background, results, runs_of, stored_evals, wait_until
from user_problems import Bowl, Counts, Crashing, Holed, Logged

ALGORITHMS = ["lshade", "scipy-de"]
PROBLEMS = ["cec2014:5,11", "cec2017:5,11", "bbob:5,21", "cec2019:4", "pymoo:g8"]
SETTINGS = {"instances": "1-2", "runs": 2, "max_evals": 400}


def random_search(objective, bounds, max_evals, seed, batch=7):
    generator = np.random.default_rng(seed)
    while True:
        points = generator.uniform(*bounds.T, (batch, len(bounds)))
        objective(points if batch > 1 else points[0])


def muffled(objective, bounds, max_evals, seed):
    """As minionpy does."""
    try:
        random_search(objective, bounds, max_evals, seed)
    except BaseException as error:
        raise RuntimeError(str(error)) from None


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return de.compare(ALGORITHMS, PROBLEMS, tmp_path_factory.mktemp("mixed"), jobs=1, **SETTINGS)


def test_stored_points_have_their_values_in_each_suites_own_library(mixed):
    assert len(results(mixed)) == 2 * 10
    for (_, key), series in results(mixed).items():
        problem, points = mixed["problems"][key], np.array([run["x"] for run in series["runs"]])
        if problem["suite"]:
            values = oracle.suite_values(
                problem["suite"], problem["number"], points, problem["instance"]
            )
        else:
            values = get_problem("g8").evaluate(points)[0][:, 0]
        assert [run["f"] for run in series["runs"]] == pytest.approx(values, rel=1e-12)
        for run, value in zip(series["runs"], values, strict=True):
            solved = bool(problem["suite"]) and value - problem["f_opt"] <= 1e-8
            assert (run["status"] == "solved") == solved == (run["evals"] < 400)


def test_a_killed_study_goes_on_with_two_jobs_to_the_same_results(mixed, tmp_path):
    named = [f"--algorithm={name}" for name in ALGORITHMS] + [f"--problem={p}" for p in PROBLEMS]
    settings = ["--instances", "1-2", "--runs", "2", "--max-evals", "400", "--jobs", "1", "--out"]
    command = "stalling", "de100_ext", "compare", *named, *settings, tmp_path
    with background(*command, stderr=subprocess.DEVNULL, cwd=tmp_path) as process:
        wait_until(lambda: stored_evals(tmp_path))
        process.send_signal(signal.SIGKILL)
    assert "are unfinished" in de.summary(tmp_path)["verdict"]["caveats"][0]
    again = de.compare(ALGORITHMS, PROBLEMS, tmp_path, jobs=2, **SETTINGS)
    assert results(again) == results(mixed) and again["standings"] == mixed["standings"]


@pytest.mark.parametrize(
    "problem",
    [
        Bowl(),
        get_problem("g5"),
        get_problem("g8"),
        Counts(),
        de100_pymoo.BBOB(15, 5, 2),
        ConstraintsAsPenalty(get_problem("g8"), penalty=9.0),
    ],
    ids=lambda problem: problem.name(),
)
def test_our_algorithms_give_the_bits_that_they_give_in_pymoo(problem, tmp_path, no_processes):
    (series,) = results(de.compare("lshade", problem, tmp_path, runs=1, max_evals=900)).values()
    (run,) = series["runs"]
    method = de100_pymoo.LSHADE(return_least_infeasible=True)
    best = pymoo.optimize.minimize(problem, method, ("n_eval", 900), seed=run["seed"])
    assert [run["x"], run["f"], run["violation"]] == [best.X.tolist(), best.F[0], best.CV[0]]


@pytest.mark.parametrize(
    "method", ["lshade", "pymoo-de", "pymoo-cmaes", "scipy-de", DE(7), random_search, muffled]
)
@pytest.mark.parametrize("kind", [{"limit": 1.0}, {"vtype": int, "n_var": 5}], ids=["G", "int"])
def test_all_are_counted_alike_and_stopped_at_the_budget(method, kind, tmp_path, no_processes):
    problem = Logged(**kind)
    (series,) = results(
        de.compare(method, problem, tmp_path, runs=1, max_evals=333, jobs=1)
    ).values()
    (run,), points = series["runs"], np.array(problem.points[6:])  # after the fingerprint's
    assert run["evals"] == len(points) == 333 and run["feasible"]
    allowed = points[(np.abs(points) <= 5).all(axis=1) & (points[:, 0] >= kind.get("limit", -5))]
    values = ((allowed - 0.3) ** 2).sum(axis=1)
    assert (run["f"], run["x"]) == (values.min(), allowed[values.argmin()].tolist())
    assert (points.dtype.kind == "i") == ("vtype" in kind)


@pytest.mark.parametrize("method", ["lshade", "pymoo-de", "pymoo-cmaes", "scipy-de"])
@pytest.mark.parametrize("holes", ["F", "G"])
def test_all_get_past_nan(method, holes, tmp_path, no_processes):
    summary = de.compare(method, Holed(holes), tmp_path, runs=1, max_evals=250)
    (run,) = runs_of(summary, method, "Holed")
    assert run["evals"] == 250 and run["feasible"] and run["x"][1] <= 0


def test_points_one_by_one_count_as_rows_do(tmp_path, no_processes):
    entries = [de.Entry(random_search, f"by {n}", {"batch": n}) for n in (1, 7)]
    found = results(de.compare(entries, "bbob:1", tmp_path, runs=2, max_evals=100))
    assert found["by 1", "bbob:1/10D/i1"]["runs"] == found["by 7", "bbob:1/10D/i1"]["runs"]


def test_scipy_comes_to_its_polish_within_a_small_budget(tmp_path, no_processes):
    entries = ["scipy-de", de.Entry("scipy-de", "rough", {"polish": False, "updating": "deferred"})]
    summary = de.compare(entries, "bbob:1", tmp_path, runs=1, max_evals=1000)
    polished, rough = (series["runs"][0] for series in results(summary).values())
    assert (polished["status"], rough["status"], rough["evals"]) == ("solved", "finished", 1000)


def test_a_crash_ends_no_other_run(tmp_path):
    summary = de.compare("lshade", [Crashing(), Bowl()], tmp_path, runs=1, max_evals=99, jobs=1)
    assert "died" in runs_of(summary, "lshade", "Crashing")[0]["error"]
    assert runs_of(summary, "lshade", "Bowl")[0]["evals"] == 99


def test_what_cannot_be_pickled_runs_here_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="'Logged' cannot be sent to a worker.*lock"):
        summary = de.compare("lshade", Logged(), tmp_path, runs=3, max_evals=99, jobs=2)
    assert summary["algorithms"]["lshade"]["complete"]


def test_a_comparison_can_add_to_the_challenge_and_grow(tmp_path, no_processes):
    old = challenge.run("lshade", tmp_path / "a", functions=[4], runs=2, max_evals=300)
    wanted = ["lshade", "shade"], ["cec2019:4", "bbob:2"]
    grown, fresh = (de.compare(*wanted, tmp_path / name, runs=3, max_evals=300) for name in "ab")
    assert results(grown) == results(fresh)
    assert runs_of(grown, "lshade", 4)[:2] == runs_of(old, "lshade", 4)
    for entry in grown["algorithms"].values():  # one shape for all
        assert entry.keys() == old["algorithms"]["lshade"].keys()
        for series in entry["functions"].values():
            assert series.keys() == old["algorithms"]["lshade"]["functions"]["4"].keys()
            assert series["runs"][0].keys() >= runs_of(old, "lshade", 4)[0].keys()
    page = de.report(tmp_path / "a")
    assert (page.parent / "challenge" / "results" / "shade_4_10.txt").exists()
    with pytest.raises(de.StudyError, match=r"max_evals=300.*max_evals=100000"):
        de.compare(*wanted, tmp_path / "a")


def test_an_algorithm_object_that_has_changed_is_refused(tmp_path, no_processes):
    de.compare(DE(pop_size=20), "bbob:1", tmp_path, runs=1, max_evals=50)
    with pytest.raises(de.StudyError, match=r"DE\(pop_size=20.*DE\(pop_size=30"):
        de.compare(DE(pop_size=30), "bbob:1", tmp_path, runs=1, max_evals=50)


@pytest.mark.parametrize(
    ("given", "keys"),
    [
        ("cec2017:1-3", ["cec2017:1/30D", "cec2017:3/30D"]),
        (["bbob:2", de100_pymoo.BBOB(2, 30, 5)], ["bbob:2/30D/i4", "bbob:2/30D/i5"]),
        (["pymoo:ackley", "pymoo:g2", de.cec2019(1)], ["pymoo:ackley/30D", "pymoo:g2", "1"]),
        ([Bowl(), Bowl(1), "user_problems:Bowl"], ["Bowl", "Bowl #2", "user_problems:Bowl"]),
        ({"4": Bowl()}, ["problem 4"]),
    ],
)
def test_keys(given, keys):
    assert [problem.key for problem in select(given, 30, [4, 5])] == keys


def test_a_module_is_found_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("from user_problems import Bowl")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each not in ("", ".")])
    assert [problem.dim for problem in select("only_here:Bowl", None, 1)] == [3]


def test_a_suite_alone_means_all_of_it():
    sizes = [len(select(suite, None, 1)) for suite in ("bbob", "cec2014", "cec2017", "cec2019")]
    assert sizes == [24, 30, 29, 10]


@pytest.mark.parametrize(
    ("algorithms", "problems", "settings", "message"),
    [
        ("lshade", "bbob:25", {}, "bbob: '25' is not a number or a range within 1-24"),
        ("lshade", "cec2017:2", {}, "withdrawn"),
        ("lshade", "cec2014", {"dim": 7}, "10, 30, 50 or 100"),
        ("lshade", "bbob", {"instances": []}, "instances is empty"),
        ("lshade", "bbob:1", {"max_evals": 0}, "max_evals"),
        ("lshade", [], {}, "problems is empty"),
        ("lshade", "pymoo:nothing", {}, "cannot make the problem 'nothing'"),
        ("lshade", "pymoo:zdt1", {}, "one objective"),
        ("lshade", "nowhere:Thing", {}, "cannot import 'nowhere:Thing'"),
        ("lshade", Problem(n_var=2), {}, "no bounds"),
        ("lshade", lambda x: x @ x, {}, "FunctionalProblem"),
        ("lshade", 4, {}, "not a pymoo Problem"),
        (4, "bbob:1", {}, "an algorithm is a name"),
        ("scipy-de", "bbob:1", {"options": {"pop_size": 5}}, "did you mean 'popsize'"),
        (random_search, "bbob:1", {"options": {"size": 5}}, "'size'"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(
    tmp_path, algorithms, problems, settings, message
):
    with pytest.raises((ValueError, TypeError), match=message):
        de.compare(algorithms, problems, tmp_path / "study", **settings)
    assert not (tmp_path / "study").exists()
