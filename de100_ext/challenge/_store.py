"""A study on disk: one SQLite file of JSON and checkpoints, with no pickles."""

import contextlib
import dataclasses
import datetime
import functools
import json
import os
import platform
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from ..run import check_format
from ._entries import Settings
from ._record import Record

FORMAT = 1
FILE_NAME = "study.sqlite"
_LOCK_NAME = ".study.lock"
_APPLICATION_ID = int.from_bytes(b"DE10")
_LIBRARIES = "de100-ext", "numpy", "numba", "llvmlite", "scipy", "pymoo", "cma"
_TABLES = (
    "study (seed INTEGER NOT NULL)",
    "launches (started TEXT NOT NULL, seconds REAL NOT NULL, details TEXT NOT NULL)",
    """series (name TEXT, function INTEGER, algorithm TEXT NOT NULL, max_evals INTEGER NOT NULL,
        options TEXT NOT NULL, runs INTEGER NOT NULL, PRIMARY KEY (name, function))""",
    """runs (name TEXT, function INTEGER, number INTEGER, record TEXT NOT NULL,
        record_crc INTEGER NOT NULL, checkpoint_crc INTEGER, checkpoint BLOB,
        PRIMARY KEY (name, function, number))""",
)


class StudyError(Exception):
    """The study cannot be opened, continued or written. What it held is unchanged."""


@dataclasses.dataclass(eq=False)
class Run:
    name: str
    function: int
    number: int  # from 1
    record: Record = dataclasses.field(default_factory=Record)
    checkpoint: bytes | None = None


@dataclasses.dataclass(eq=False)
class Series:
    """The runs of one entry on one function."""

    name: str
    settings: Settings
    runs: list[Run]

    def resized(self, count: int) -> "Series":
        numbers = range(len(self.runs) + 1, count + 1)
        more = [Run(self.name, self.settings.function, number) for number in numbers]
        return Series(self.name, self.settings, self.runs[:count] + more)


@dataclasses.dataclass
class Study:
    seed: int
    series: list[Series]
    launches: list[dict[str, Any]]

    @functools.cached_property
    def names_in_use(self) -> set[str]:
        return {each.name for each in self.series if any(run.record.evals for run in each.runs)}


def read(folder: str | os.PathLike[str]) -> Study:
    """Without checkpoints. Safe while another process writes."""
    path = Path(folder) / FILE_NAME
    study = None
    with _explained(path):
        if path.is_file():
            with contextlib.closing(_connect(path, "rw")) as db:  # "ro" cannot recover from a kill
                study = _load(db, path, with_checkpoints=False)
    if study is None:
        raise StudyError(f"there is no study in {folder}: `de100 challenge --out DIR` makes one")
    return study


class Writer:
    """The one process that may change a study. Each change is one transaction."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._path = Path(folder) / FILE_NAME
        with _explained(self._path), contextlib.ExitStack() as stack:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            stack.callback(_lock(self._path.parent).close)
            self._db = stack.enter_context(contextlib.closing(_connect(self._path, "rwc")))
            self.found = _load(self._db, self._path, with_checkpoints=True)
            self.close = stack.pop_all().close

    def launch(self, seed: int, series: list[Series], details: dict[str, Any]) -> None:
        """Note what is planned, and with which libraries. Runs with no result may be dropped."""
        started = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        if self.found is None:
            with _explained(self._path):
                self._db.execute("PRAGMA auto_vacuum = FULL")  # shrink as checkpoints go
        with self._transaction() as db:
            if self.found is None:
                db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {FORMAT}")
                for table in _TABLES:
                    db.execute(f"CREATE TABLE {table}")
                db.execute("INSERT INTO study VALUES (?)", (seed,))
            in_use = self.found.names_in_use if self.found else set()
            for name in {each.name for each in series} - in_use:
                db.execute("DELETE FROM series WHERE name = ?", (name,))
                db.execute("DELETE FROM runs WHERE name = ?", (name,))
            for each in series:
                algorithm, function, max_evals, options = each.settings
                db.execute(
                    "INSERT INTO series VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (name, function) "
                    "DO UPDATE SET runs = max(excluded.runs, (SELECT coalesce(max(number), 0) "
                    "FROM runs WHERE name = series.name AND function = series.function))",
                    (
                        each.name,
                        function,
                        algorithm,
                        max_evals,
                        json.dumps(options),
                        len(each.runs),
                    ),
                )
            row = started, json.dumps(details | {"versions": _versions()})
            self._launch = db.execute("INSERT INTO launches VALUES (?, 0, ?)", row).lastrowid

    def save(self, runs: Iterable[Run], seconds: float) -> None:
        with self._transaction() as db:
            for run in runs:
                record = json.dumps(dataclasses.asdict(run.record))
                sums = zlib.crc32(record.encode()), zlib.crc32(run.checkpoint or b"")
                row = run.name, run.function, run.number, record, *sums, run.checkpoint
                db.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?)", row)
            db.execute("UPDATE launches SET seconds = ? WHERE rowid = ?", (seconds, self._launch))

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with _explained(self._path), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield self._db


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, timeout=60, isolation_level=None)


def _lock(folder: Path) -> sqlite3.Connection:
    """An open transaction on an empty file: it works everywhere and ends with the process."""
    lock = sqlite3.connect(folder / _LOCK_NAME, timeout=0, isolation_level=None)
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.DatabaseError as error:
        lock.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise StudyError(f"another process is writing to the study in {folder}") from None
        raise StudyError(f"cannot lock {folder / _LOCK_NAME}: {error}") from None
    return lock


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        code = getattr(error, "sqlite_errorcode", None)
        kind = code and code & 0xFF
        if kind in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
            raise _damaged(path, error) from None
        hint = ""
        if kind in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            hint = ". If the disk is full, free some space: the same command then goes on"
        raise StudyError(f"cannot use {path}: {error}{hint}") from None


def _damaged(path: Path, cause: object) -> StudyError:
    return StudyError(f"{path} is damaged or is not a study ({cause}); it was left as it is")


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
        if (application, tables) == (0, 0) and path.stat().st_size % 512 == 0:
            return None
        if application != _APPLICATION_ID:
            raise _damaged(path, "it lacks a study's mark")
        check_format(saved_format, FORMAT, str(path), StudyError)
        try:
            (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise ValueError(" ".join(verdict.split()))
            return _load_tables(db, with_checkpoints)
        except (ValueError, TypeError, LookupError, AttributeError, sqlite3.DataError) as error:
            raise _damaged(path, error) from None


def _load_tables(db: sqlite3.Connection, with_checkpoints: bool) -> Study:
    (seed,) = db.execute("SELECT seed FROM study").fetchone()
    series = {}
    for name, function, algorithm, max_evals, options, count in db.execute(
        "SELECT name, function, algorithm, max_evals, options, runs FROM series ORDER BY rowid"
    ):
        settings = Settings(algorithm, function, max_evals, json.loads(options))
        series[name, function] = Series(name, settings, []).resized(count)
    blob = "checkpoint, checkpoint_crc" if with_checkpoints else "NULL, 0"
    for name, function, number, record, record_crc, checkpoint, checkpoint_crc in db.execute(
        f"SELECT name, function, number, record, record_crc, {blob} FROM runs"
    ):
        if (record_crc, checkpoint_crc) != (
            zlib.crc32(record.encode()),
            zlib.crc32(checkpoint or b""),
        ):
            raise ValueError(f"run {number} of {name!r} on F{function} fails its checksum")
        run = series[name, function].runs[number - 1]
        run.record, run.checkpoint = Record(**json.loads(record)), checkpoint
    launches = [
        {"started": started, "seconds": seconds, **json.loads(details)}
        for started, seconds, details in db.execute(
            "SELECT started, seconds, details FROM launches ORDER BY rowid"
        )
    ]
    return Study(seed, list(series.values()), launches)


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions
