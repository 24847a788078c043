"""A study on other file systems, on a shared cluster, and under other versions of the libraries."""

import concurrent.futures
import contextlib
import errno
import json
import os
import platform
import sqlite3
import subprocess
import sys
from importlib import metadata
from pathlib import PureWindowsPath

import pytest

from de100_ext import challenge
from de100_ext._study import store
from de100_ext._study.database import Database
from studies import results

SMALL = {"functions": [4], "runs": 2, "max_evals": 500}


@pytest.fixture
def no_locks(monkeypatch):
    """As on NFS without its lock service, where SQLite takes every file for locked."""
    fcntl, connect = pytest.importorskip("fcntl"), sqlite3.connect

    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    def connect_if_unlocked(name, **settings):
        assert name == ":memory:" or "nolock=1" in str(name), "database is locked"
        return connect(name, **settings)

    monkeypatch.setattr(fcntl, "lockf", refuse)
    monkeypatch.setattr(sqlite3, "connect", connect_if_unlocked)


def test_a_study_needs_no_locks(tmp_path, no_locks, monkeypatch):
    challenge.run("lshade", tmp_path / "a", **SMALL | {"runs": 1})
    grown = challenge.run("lshade", tmp_path / "a", **SMALL)
    with contextlib.closing(store.Writer(tmp_path / "a")):
        assert challenge.summary(tmp_path / "a") == grown
        with pytest.raises(challenge.StudyError, match="another process is writing"):
            challenge.run("lshade", tmp_path / "a", **SMALL)
    assert [path.name for path in (tmp_path / "a").iterdir()] == ["study.sqlite"]
    monkeypatch.undo()
    assert challenge.summary(tmp_path / "a") == grown
    assert results(challenge.run("lshade", tmp_path / "b", **SMALL)) == results(grown)


def test_without_locks_a_killed_writer_does_not_block_the_next(tmp_path, no_locks):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as gone:
        pass
    owner = tmp_path / ".study.owner"
    owner.write_text(json.dumps([platform.node(), gone.pid]))
    challenge.run("lshade", tmp_path, **SMALL)
    owner.write_text(json.dumps(["another machine", gone.pid]))
    with pytest.raises(challenge.StudyError, match="another process is writing"):
        challenge.run("lshade", tmp_path, **SMALL)
    os.utime(owner, (0, 0))
    challenge.run("lshade", tmp_path, **SMALL)


def test_a_windows_share_is_opened_by_its_path(monkeypatch):
    class Share(PureWindowsPath):
        def absolute(self):
            return self

    path = Share(r"\\server\share\study.sqlite")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(path.as_uri(), uri=True)
    monkeypatch.setattr(sqlite3, "connect", lambda name, **settings: os.fspath(name))
    assert Database(path).connect() == str(path)


def test_other_versions_get_a_warning(tmp_path, monkeypatch, recwarn):
    for _ in range(2):
        challenge.run("lshade", tmp_path, **SMALL)
    assert not [each for each in recwarn if "versions" in str(each.message)]
    version = metadata.version
    monkeypatch.setattr(
        metadata, "version", lambda name: "99" if name == "scipy" else version(name)
    )
    with pytest.warns(UserWarning, match=r"other versions: scipy [\d.]+ \(now 99\);"):
        challenge.run("lshade", tmp_path, **SMALL | {"runs": 3})


@pytest.mark.parametrize(("jobs", "most"), [(2, 2), (None, 4)])
def test_jobs_limits_what_a_cluster_is_given(tmp_path, monkeypatch, jobs, most):
    """Dask starts all that it has a thread for. With no limit, one more job waits in hand."""
    import distributed

    counts, wait = [], concurrent.futures.wait

    def counting(futures, *arguments):
        counts.append(len(futures))
        return wait(futures, *arguments)

    monkeypatch.setattr(concurrent.futures, "wait", counting)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=3,
        processes=False,
        local_directory=tmp_path,
        scheduler_kwargs={"dashboard": False},
        **local,
    ) as cluster:
        address = cluster.scheduler_address
        challenge.run("lshade", tmp_path, jobs=jobs, scheduler=address, **SMALL | {"runs": 6})
    assert max(counts) == most
