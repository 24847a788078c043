"""A study's SQLite file: opening it, keeping a second writer out, and what its errors mean."""

import contextlib
import errno
import json
import os
import platform
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from .._files import remove_drafts, replace_file
from .errors import StudyError

_LOCK_NAME = ".study.lock"
_OWNER_NAME = ".study.owner"
_SILENT_SECONDS = 60  # a writer saves every few seconds, so after this it is gone


class Database:
    """Each change is one transaction, which SQLite's locks hide from readers."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def connect(self) -> sqlite3.Connection:
        # By its path, as SQLite refuses the URI of a file on a Windows share.
        return sqlite3.connect(self.path.absolute(), timeout=60, isolation_level=None)

    @contextlib.contextmanager
    def sole_writer(self) -> Iterator[None]:
        """An open transaction on an empty file, which ends with the process."""
        path = self.path.absolute().with_name(_LOCK_NAME)
        with contextlib.closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as lock:
            try:
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                    raise self._busy() from None
                raise StudyError(f"cannot lock {path}: {error}") from None
            yield

    def publish(self, db: sqlite3.Connection) -> None:
        """Called after each transaction."""

    def _busy(self) -> StudyError:
        return StudyError(f"another process is writing to the study in {self.path.parent}")


class _DatabaseWithoutLocks(Database):
    """For some network file systems. All work is on a copy in memory, which replaces the file."""

    def connect(self) -> sqlite3.Connection:
        copy = sqlite3.connect(":memory:", isolation_level=None)
        if self.path.exists():
            uri = f"{self.path.absolute().as_uri()}?mode=rw&nolock=1"
            with contextlib.closing(sqlite3.connect(uri, uri=True)) as stored:
                stored.backup(copy)
        return copy

    @contextlib.contextmanager
    def sole_writer(self) -> Iterator[None]:
        """A file that names its owner, and that the owner keeps fresh."""
        owner = self.path.with_name(_OWNER_NAME)
        if _is_abandoned(owner):
            owner.unlink(missing_ok=True)
        self._claim = json.dumps([platform.node(), os.getpid()])
        try:
            with owner.open("x") as file:
                file.write(self._claim)
        except FileExistsError:
            raise self._busy() from None
        try:
            remove_drafts(self.path)
            yield
        finally:
            if self._is_owner():
                owner.unlink()

    def publish(self, db: sqlite3.Connection) -> None:
        if not self._is_owner():  # this process was silent for so long that another took over
            raise self._busy()
        self.path.with_name(_OWNER_NAME).touch()
        replace_file(self.path, db.serialize())

    def _is_owner(self) -> bool:
        owner = self.path.with_name(_OWNER_NAME)
        return owner.exists() and owner.read_text() == self._claim


def database(path: Path) -> Database:
    return Database(path) if _has_locks(path.parent) else _DatabaseWithoutLocks(path)


def _has_locks(folder: Path) -> bool:
    """Without them, SQLite would wait for a lock that nobody holds."""
    try:
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as file:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except ImportError:  # Windows
        return True
    except OSError as error:
        return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
    return True


def _is_abandoned(owner: Path) -> bool:
    try:
        if time.time() - owner.stat().st_mtime > _SILENT_SECONDS:
            return True
        host, process = json.loads(owner.read_text())
        if host == platform.node():
            os.kill(process, 0)  # only asks whether it exists
    except ProcessLookupError:
        return True
    except (OSError, ValueError):  # there is none, or its owner is writing it just now
        pass
    return False


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        code = getattr(error, "sqlite_errorcode", None)
        kind = code and code & 0xFF
        if kind in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
            raise damaged(path, error) from None
        hint = ""
        if kind in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            hint = ". If the disk is full, free some space: the same command then goes on"
        raise StudyError(f"cannot use {path}: {error}{hint}") from None


def damaged(path: Path, cause: object) -> StudyError:
    return StudyError(f"{path} is damaged or is not a study ({cause}); it was left as it is")
