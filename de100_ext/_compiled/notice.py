"""Tell someone who waits at a terminal that the wait is for the compiler."""

import contextlib
import sys
import threading
from collections.abc import Iterator

_MOMENT = 0.5  # seconds
_said = threading.Lock()  # taken by whoever says it, once in a process


@contextlib.contextmanager
def announced() -> Iterator[None]:
    """Prints one line if the block lasts more than a moment."""
    if _said.locked() or not _someone_watches():
        yield
        return
    timer = threading.Timer(_MOMENT, _say)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _someone_watches() -> bool:
    """Worker processes share their parent's terminal, and leave it to the parent."""
    import multiprocessing

    try:
        return sys.stderr.isatty() and multiprocessing.current_process().name == "MainProcess"
    except (AttributeError, ValueError):  # there is no standard error, or it is closed
        return False


def _say() -> None:
    if _said.acquire(blocking=False):
        with contextlib.suppress(OSError, ValueError):
            print("de100-ext: compiling on first use, which takes some seconds", file=sys.stderr)
