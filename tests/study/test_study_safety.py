"""Nothing is lost: kills, lost workers, clashes, damage and a full disk."""

import contextlib
import json
import signal
import sqlite3
import subprocess
import sys

import pytest

import de100_ext as de
from de100_ext import challenge
from de100_ext._study.database import Database
from de100_ext.challenge import Entry, StudyError
from studies import background, results, runs_of, stored_evals, wait_until
from user_problems import Bowl

SMALL = {"functions": [4], "runs": 3, "max_evals": 2000}
LONG = {"functions": [9], "runs": 4, "max_evals": 2e7, "race": True}
COMMAND = [
    "de100_ext",
    "challenge",
    "-a",
    "jde",
    "--functions",
    "9",
    "--runs",
    "4",
    "--max-evals",
    "2e7",
    "--race",
]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return results(challenge.run("jde", tmp_path_factory.mktemp("whole"), **LONG))


@pytest.fixture
def study(tmp_path):
    challenge.run("lshade", tmp_path, **SMALL)
    return tmp_path / "study.sqlite"


def execute(path, statement):
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        return db.execute(statement).fetchall()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_stopped_study_goes_on_to_the_same_results(tmp_path, undisturbed, stop):
    command = "stalling", *COMMAND, "--jobs", 1, "--out", tmp_path
    with background(*command, stderr=subprocess.PIPE, cwd=tmp_path) as process:
        wait_until(lambda: stored_evals(tmp_path))
        with pytest.raises(StudyError, match="another process is writing"):
            challenge.run("lshade", tmp_path, **SMALL)
        process.send_signal(stop)
        errors = process.communicate()[1]
    if stop != signal.SIGKILL:
        assert process.returncode == 130 and "same command goes on" in errors
        assert "Traceback" not in errors
    assert 0 < stored_evals(tmp_path) < 8e7
    assert execute(tmp_path / "study.sqlite", "SELECT count(checkpoint) FROM runs") != [(0,)]
    assert results(challenge.run("jde", tmp_path, **LONG)) == undisturbed
    assert execute(tmp_path / "study.sqlite", "SELECT count(checkpoint) FROM runs") == [(0,)]


def test_a_dask_cluster_that_loses_a_worker(tmp_path, undisturbed, no_processes):
    import distributed

    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local, file = (
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        tmp_path / "scheduler.json",
    )
    with contextlib.ExitStack() as stack:
        start = lambda *arguments: stack.enter_context(background(*arguments, **quiet))  # noqa: E731
        start("dask", "scheduler", *local, "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        worker = "dask", "worker", address, *local, "--nthreads", 1, "--no-nanny"
        doomed = start("stalling", *worker)
        driver = start(*COMMAND, "--out", tmp_path / "study", "--scheduler", address)
        wait_until(lambda: (tmp_path / "stalled").exists() and stored_evals(tmp_path / "study"))
        doomed.kill()
        assert stored_evals(tmp_path / "study") < 8e7 and driver.poll() is None
        start(*worker)
        assert driver.wait(200) == 0
        assert results(challenge.summary(tmp_path / "study")) == undisturbed

        endless = "de100_ext", "challenge", "-a", "pymoo-de", "--max-evals", "1e9"
        driver = start(*endless, "--out", tmp_path / "endless", "--scheduler", address)
        with distributed.Client(address) as client:
            wait_until(lambda: any(client.call_stack().values()))
        driver.send_signal(signal.SIGINT)  # the one worker must become free again
        assert driver.wait(60) == 130
        remote = challenge.run(
            "pymoo-de", tmp_path / "remote", scheduler=address, **SMALL | {"max_evals": 300}
        )
        comparison = ["lshade", "scipy-de"], [Bowl(limit=1.0), "cec2017:5"]
        settings = {"runs": 1, "max_evals": 200}
        compared = de.compare(*comparison, tmp_path / "compared", scheduler=address, **settings)
    assert results(compared) == results(de.compare(*comparison, tmp_path / "here", **settings))
    for run in runs_of(remote, "pymoo-de", 4):
        assert challenge.solve(4, "pymoo-de", seed=run["seed"], max_evals=300)["x"] == run["x"]


@pytest.mark.parametrize(
    ("entry", "change", "message"),
    [
        ("lshade", {"seed": 2}, "has seed 1, not 2"),
        ("lshade", {"max_evals": 3000}, "max_evals=2000.*max_evals=3000"),
        ("lshade", {"max_evals": 3000, "functions": [5]}, "max_evals=2000.*max_evals=3000"),
        ("lshade", {"options": {"p": 0.2}, "functions": [5]}, "p=0.2"),
        (Entry("jde", "lshade"), {}, "as lshade.*not jde"),
    ],
)
def test_clashing_settings_leave_the_study_as_it_was(study, entry, change, message):
    before = study.read_bytes()
    with pytest.raises(StudyError, match=message):
        challenge.run(["shade", entry], study.parent, **SMALL | change)
    assert study.read_bytes() == before


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: path.write_bytes(b"notes\n" * 99), "damaged or is not a study"),
        (lambda path: path.write_bytes(b"x"), "damaged or is not a study"),
        (
            lambda path: path.write_bytes(
                path.read_bytes().replace(b'"evals": 2000', b'"evals": 2001')
            ),
            "checksum",
        ),
        (lambda path: execute(path, "DROP TABLE runs"), "damaged"),
        (lambda path: execute(path, "PRAGMA application_id = 7"), "not a study"),
        (lambda path: execute(path, "PRAGMA user_version = 99"), "newer format 99; upgrade"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_and_left(study, harm, message):
    harm(study)
    before = study.read_bytes()
    with pytest.raises(StudyError, match=message):
        challenge.run("jde", study.parent, **SMALL)
    with pytest.raises(StudyError, match=message):
        challenge.report(study.parent)
    assert study.read_bytes() == before


def test_a_full_disk_leaves_what_was_stored(study, monkeypatch):
    before, connect = challenge.summary(study.parent), Database.connect

    def cramped(database):
        db = connect(database)
        db.execute("PRAGMA max_page_count = 1")  # SQLite's own "database or disk is full"
        return db

    with monkeypatch.context() as patch, pytest.raises(StudyError, match="disk is full"):
        patch.setattr(Database, "connect", cramped)
        challenge.run("jde", study.parent, **SMALL | {"runs": 20})
    assert challenge.summary(study.parent)["algorithms"]["lshade"] == before["algorithms"]["lshade"]
    assert challenge.run("jde", study.parent, **SMALL | {"runs": 20})["algorithms"]["jde"][
        "complete"
    ]


def test_no_study_no_folder_and_no_dask(tmp_path, monkeypatch):
    with pytest.raises(StudyError, match="there is no study"):
        challenge.report(tmp_path / "missing")
    (tmp_path / "file").touch()
    with pytest.raises(StudyError, match="cannot use"):
        challenge.run("lshade", tmp_path / "file", **SMALL)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(StudyError, match="needs Dask"):
        challenge.run("lshade", tmp_path, scheduler="unused", **SMALL)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
