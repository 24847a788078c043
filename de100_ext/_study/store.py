"""A study on disk: one SQLite file of JSON and checkpoints, with no pickles."""

import contextlib
import datetime
import json
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._files import user_path
from ..functions._scoring import MAX_DIGITS, THRESHOLDS
from ..run import check_format
from .database import damaged, database, explained
from .entries import Settings
from .errors import StudyError
from .problems import ProblemSpec, challenge_problem
from .record import RunRecord
from .study import Series, Study, StudyRun

FORMAT = 4
FILE_NAME = "study.sqlite"
_APPLICATION_ID = int.from_bytes(b"DE10")
_TABLES = (
    "study (seed INTEGER NOT NULL)",
    "launches (started TEXT NOT NULL, seconds REAL NOT NULL, details TEXT NOT NULL)",
    "problems (key TEXT PRIMARY KEY, description TEXT NOT NULL, fingerprint TEXT NOT NULL)",
    """series (name TEXT, problem TEXT, algorithm TEXT NOT NULL, max_evals INTEGER NOT NULL,
        options TEXT NOT NULL, runs INTEGER NOT NULL, PRIMARY KEY (name, problem))""",
    """runs (name TEXT, problem TEXT, number INTEGER, record TEXT NOT NULL,
        record_crc INTEGER NOT NULL, checkpoint_crc INTEGER, checkpoint BLOB,
        PRIMARY KEY (name, problem, number))""",
)


def read(folder: str | os.PathLike[str]) -> Study:
    """Without checkpoints. Safe while another process writes."""
    path = user_path(folder) / FILE_NAME
    study = None
    with explained(path):
        if path.is_file():
            with contextlib.closing(database(path).connect()) as db:
                study = _load(db, path, with_checkpoints=False)
    if study is None:
        raise StudyError(
            f"there is no study in {folder}: `de100 compare` or `de100 challenge` makes one"
        )
    return study


class Writer:
    """The one process that may change a study. Each change is one transaction."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._path = user_path(folder) / FILE_NAME
        with explained(self._path), contextlib.ExitStack() as stack:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._database = database(self._path)
            stack.enter_context(self._database.sole_writer())
            self._db = stack.enter_context(contextlib.closing(self._database.connect()))
            self.found = _load(self._db, self._path, with_checkpoints=True)
            self.close = stack.pop_all().close

    def launch(self, plan: Study, details: dict[str, Any]) -> None:
        """Note what is planned. What has no evaluations yet may give way to it."""
        started = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        found = self.found or Study(plan.seed)
        if self.found is None:
            with explained(self._path):
                self._db.execute("PRAGMA auto_vacuum = FULL")  # shrink as checkpoints go
        with self._transaction() as db:
            if db.execute("PRAGMA user_version").fetchone() != (FORMAT,):
                _write_anew(db, found)
            names = {each.name for each in plan.series} - found.names_in_use
            keys = [k for k, new in plan.problems.items() if found.problems.get(k, new) != new]
            for table in "series", "runs":
                db.executemany(f"DELETE FROM {table} WHERE name = ?", zip(names))
                db.executemany(f"DELETE FROM {table} WHERE problem = ?", zip(keys))
            _put_series(db, plan)
            row = started, json.dumps(details)
            self._launch = db.execute("INSERT INTO launches VALUES (?, 0, ?)", row).lastrowid

    def save(self, runs: Iterable[StudyRun], seconds: float) -> None:
        with self._transaction() as db:
            _put_runs(db, runs)
            db.execute("UPDATE launches SET seconds = ? WHERE rowid = ?", (seconds, self._launch))

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with explained(self._path):
            with self._db:
                self._db.execute("BEGIN IMMEDIATE")
                yield self._db
            self._database.publish(self._db)


def _write_anew(db: sqlite3.Connection, study: Study) -> None:
    """A new study, or one in an earlier format, whose seed and launches stay as they are."""
    db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {FORMAT}")
    for table in "series", "runs":
        db.execute(f"DROP TABLE IF EXISTS {table}")
    for table in _TABLES:
        db.execute(f"CREATE TABLE IF NOT EXISTS {table}")
    db.execute("INSERT INTO study SELECT ? WHERE NOT EXISTS (SELECT * FROM study)", (study.seed,))
    _put_series(db, study)
    runs = (run for series in study.series for run in series.runs)
    _put_runs(db, (run for run in runs if run.record != RunRecord()))


def _put_series(db: sqlite3.Connection, study: Study) -> None:
    for key, problem in study.problems.items():
        row = key, json.dumps(problem.stored()), json.dumps(study.fingerprints.get(key))
        db.execute("INSERT OR REPLACE INTO problems VALUES (?, ?, ?)", row)
    for each in study.series:
        settings = each.settings.algorithm, each.settings.max_evals
        db.execute(
            "INSERT INTO series VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (name, problem) "
            "DO UPDATE SET runs = max(excluded.runs, (SELECT coalesce(max(number), 0) "
            "FROM runs WHERE name = series.name AND problem = series.problem))",
            (
                each.name,
                each.problem.key,
                *settings,
                json.dumps(each.settings.options),
                len(each.runs),
            ),
        )


def _put_runs(db: sqlite3.Connection, runs: Iterable[StudyRun]) -> None:
    for run in runs:
        record = json.dumps(vars(run.record))
        row = run.name, run.problem, run.number, record, *_sums(record, run.checkpoint)
        db.execute(
            "INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)", (*row, run.checkpoint)
        )


def _sums(record: str, checkpoint: bytes | None) -> tuple[int, int]:
    return zlib.crc32(record.encode()), zlib.crc32(checkpoint or b"")


def _load(db: sqlite3.Connection, path: Path, with_checkpoints: bool) -> Study | None:
    """None for an empty file, which a kill during the first write can leave."""
    with db:
        db.execute("BEGIN")
        application, saved_format, tables = (
            db.execute(query).fetchone()[0]
            for query in (
                "PRAGMA application_id",
                "PRAGMA user_version",
                "SELECT count(*) FROM sqlite_master",
            )
        )
        if (application, tables) == (0, 0) and not (path.exists() and path.stat().st_size % 512):
            return None
        if application != _APPLICATION_ID:
            raise damaged(path, "it lacks a study's mark")
        check_format(saved_format, FORMAT, str(path), StudyError)
        try:
            (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise ValueError(" ".join(verdict.split()))
            return _load_tables(db, saved_format, with_checkpoints)
        except (ValueError, TypeError, LookupError, AttributeError, sqlite3.DataError) as error:
            raise damaged(path, error) from None


def _load_tables(db: sqlite3.Connection, saved_format: int, with_checkpoints: bool) -> Study:
    """Format 1 knew only CEC2019's functions, by their numbers.

    Format 2 had no revisions, and format 3 no categories or names of variables.
    """
    (seed,) = db.execute("SELECT seed FROM study").fetchone()
    study, series = Study(seed), {}
    if saved_format == 1:
        column = "CAST(function AS TEXT)"
        numbers = db.execute("SELECT DISTINCT function FROM series")
        problems = {str(number): challenge_problem(number) for (number,) in numbers}
    else:
        column, problems = "problem", {}
        for key, description, fingerprint in db.execute("SELECT * FROM problems"):
            problems[key] = _problem_of(json.loads(description), saved_format)
            study.fingerprints[key] = json.loads(fingerprint)
    for name, key, algorithm, max_evals, options, count in db.execute(
        f"SELECT name, {column}, algorithm, max_evals, options, runs FROM series ORDER BY rowid"
    ):
        settings = Settings(algorithm, problems[key], max_evals, json.loads(options))
        series[name, key] = Series(name, settings, []).resized(count)
    blob = "checkpoint, checkpoint_crc" if with_checkpoints else "NULL, 0"
    for name, key, number, record, record_crc, checkpoint, checkpoint_crc in db.execute(
        f"SELECT name, {column}, number, record, record_crc, {blob} FROM runs"
    ):
        if (record_crc, checkpoint_crc) != _sums(record, checkpoint):
            label = problems[key].label
            raise ValueError(f"run {number} of {name!r} on {label} fails its checksum")
        run = series[name, key].runs[number - 1]
        run.record, run.checkpoint = _record_of(json.loads(record), saved_format), checkpoint
    study.series = list(series.values())
    study.launches = [
        {"started": started, "seconds": seconds, **json.loads(details)}
        for started, seconds, details in db.execute("SELECT * FROM launches ORDER BY rowid")
    ]
    return study


def _problem_of(fields: dict[str, Any], saved_format: int) -> ProblemSpec:
    if saved_format < 3 and fields["equalities"]:
        fields["f_opt"] = None  # see `user_problem`
    return ProblemSpec(**fields)


def _record_of(fields: dict[str, Any], saved_format: int) -> RunRecord:
    if saved_format < 2:  # it did not keep the value that reached a digit: the threshold stands in
        fields["hit_evals"] = fields.pop("digit_evals")
        digits = len(fields["hit_evals"])
        fields |= {"hit_values": list(THRESHOLDS[:digits]), "solved": digits == MAX_DIGITS}
    if saved_format < 3 and fields["evals"]:
        fields["revisions"] = [1]
    return RunRecord(**fields)
