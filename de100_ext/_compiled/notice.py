"""Tell someone who waits at a terminal or a notebook that the wait is for the compiler."""

import contextlib
import sys
import threading
from collections.abc import Iterator

_MOMENT = 0.5  # seconds
_LONG_WAIT = 5  # seconds. A shorter one is explained only if no other has been.
_NOTEBOOKS = "ipykernel", "marimo"  # the packages whose streams stand in for standard error
_has_spoken = threading.Event()


@contextlib.contextmanager
def announced(seconds: float) -> Iterator[None]:
    """Print one line if the block, which is expected to take `seconds`, lasts over a moment."""
    if not _someone_watches():
        yield
        return
    may_keep_quiet = seconds < _LONG_WAIT and _has_spoken.is_set()
    timer = threading.Timer(_LONG_WAIT if may_keep_quiet else _MOMENT, _say, [seconds])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _someone_watches() -> bool:
    """Worker processes share their parent's terminal, and leave it to the parent."""
    import multiprocessing

    if multiprocessing.current_process().name != "MainProcess":
        return False
    try:
        return type(sys.stderr).__module__.startswith(_NOTEBOOKS) or sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no standard error, or it is closed
        return False


def _say(seconds: float) -> None:
    _has_spoken.set()
    wait = f"about {5 * round(seconds / 5)}" if seconds >= _LONG_WAIT else "some"
    with contextlib.suppress(OSError, ValueError):
        line = f"de100-ext: compiling on first use, which takes {wait} seconds"
        print(line, file=sys.stderr, flush=True)
