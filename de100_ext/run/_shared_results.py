"""A folder in which worker processes note each result of a batch as it finishes.

A map may answer only when all of its workers have. What is in the folder survives Ctrl-C, an error
elsewhere in the batch, and a worker's death. Each thread appends pickles to a log of its own.
"""

import atexit
import contextlib
import os
import pickle
import shutil
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_HALT = "halt"
_BEGUN, _DROPPED = "begun", "dropped"  # the other entries of a log are (key, result)


class SharedResults:
    """Where the folder is out of reach, as on another machine, nothing is noted."""

    def __init__(self) -> None:
        self._folder = ""
        self._offsets: dict[Path, int] = {}  # how far each log has been read
        self._busy: set[Path] = set()

    def create(self) -> None:
        with contextlib.suppress(OSError):
            self._folder = self._folder or tempfile.mkdtemp(prefix="de100-")

    def remove(self) -> None:
        """Delete the folder; if the batch has halted, only at exit, so that late workers see it."""
        if self._is_halted:
            atexit.register(shutil.rmtree, self._folder, ignore_errors=True)
        elif self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def halt(self) -> None:
        """Let no more evaluations begin."""
        self._append(_HALT, None)

    @property
    def is_busy(self) -> bool:
        """Whether an evaluation was under way at the last `read`."""
        return bool(self._busy)

    def read(self) -> Iterator[tuple[Any, Any]]:
        """The keys and results that are new since the last call."""
        for path in Path(self._folder).glob("*.log") if self._folder else ():
            for entry in self._new_entries(path):
                (self._busy.add if entry == _BEGUN else self._busy.discard)(path)
                if isinstance(entry, tuple):
                    yield entry

    def begin(self) -> bool:
        """Note that a worker begins an evaluation, and say whether the batch is still wanted."""
        self._log(_BEGUN)  # first, so that whoever halts sees it and waits
        if is_halted := self._is_halted:
            self.drop()
        return not is_halted

    def deliver(self, key: Any, result: Any) -> None:
        self._log((key, result))

    def drop(self) -> None:
        self._log(_DROPPED)

    @property
    def _is_halted(self) -> bool:
        return bool(self._folder) and os.path.exists(os.path.join(self._folder, _HALT))

    def _log(self, entry: Any) -> None:
        self._append(f"{os.getpid()}-{threading.get_ident()}.log", entry)

    def _append(self, name: str, entry: Any) -> None:
        if self._folder:
            path = os.path.join(self._folder, name)
            with contextlib.suppress(Exception), open(path, "ab", buffering=0) as file:
                file.write(pickle.dumps(entry))  # if this fails, the map still brings the result

    def _new_entries(self, path: Path) -> Iterator[Any]:
        with contextlib.suppress(Exception), path.open("rb") as file:  # to the last whole one
            file.seek(self._offsets.get(path, 0))
            while True:
                yield pickle.load(file)
                self._offsets[path] = file.tell()

    def __getstate__(self) -> dict[str, Any]:
        return {"_folder": self._folder}
