"""Ctrl-C while Numba compiles, be it our kernel or a user's objective.

LLVM calls back into Python, and ctypes prints and drops an exception that is raised there. The
run would go on, or crash on code that was never stored. So while the main thread is in the
compiler, Ctrl-C is noted, and takes effect before the compiler's next pass or when it is done.
"""

import contextlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

_this_thread = threading.local()
_listening = threading.Lock()  # taken for good, by whoever registers with Numba


class _Abandoned(BaseException):
    """Not an Exception, which the compiler or a job would take for a failure."""


def protect_compiler() -> None:
    """For the whole process: a framework calls, and so compiles, an objective without us.

    It does nothing until someone has imported Numba, so each new run calls it.
    """
    if not _listening.locked() and imported_numba() and _listening.acquire(blocking=False):
        _listen()


def imported_numba() -> Any:
    """Return Numba if someone has imported it, or else None."""
    if not sys.modules.get("numba"):
        return None
    import numba  # this waits if another thread is still importing it

    return numba


@contextlib.contextmanager
def put_off() -> Iterator[None]:
    """Let Ctrl-C wait for the end of the block. Numba cannot recover from half an import."""
    _keeper.enter()
    try:
        yield
    finally:
        _keeper.leave()


@contextlib.contextmanager
def left_if_compiling(stop: threading.Event) -> Iterator[None]:
    """For other threads, which hear no Ctrl-C: once `stop` is set, compiling ends the block."""
    _this_thread.stop = stop
    try:
        with contextlib.suppress(_Abandoned):
            yield
    finally:
        _this_thread.stop = None


def _listen() -> None:
    from numba.core import event

    class Listener(event.Listener):
        def __init__(self, start: Callable[[], None], end: Callable[[], None]) -> None:
            self._start, self._end = start, end

        def on_start(self, _: Any) -> None:
            self._start()

        def on_end(self, _: Any) -> None:
            self._end()

    event.register("numba:compiler_lock", Listener(_keeper.enter, _keeper.leave))
    event.register("numba:run_pass", Listener(_keeper.before_pass, lambda: None))


class _Keeper:
    """Stands in for the program's handler from the outermost entry of the compiler to its exit."""

    def __init__(self) -> None:
        self._depth = 0
        self._handler: Any = None
        self._pressed = False

    def enter(self) -> None:
        if not _in_main_thread():
            return
        if self._depth == 0:
            self._handler = signal.getsignal(signal.SIGINT)
            if callable(self._handler):
                signal.signal(signal.SIGINT, self._note)
        self._depth += 1

    def leave(self) -> None:
        if not _in_main_thread() or self._depth == 0:  # we may have been imported by the compiler
            return
        self._depth -= 1
        if self._depth == 0 and callable(self._handler):
            signal.signal(signal.SIGINT, self._handler)
            self._deliver()

    def before_pass(self) -> None:
        self._deliver()
        stop = getattr(_this_thread, "stop", None)
        if stop is not None and stop.is_set():
            raise _Abandoned

    def _deliver(self) -> None:
        if self._pressed and _in_main_thread():
            self._pressed = False
            self._handler(signal.SIGINT, None)

    def _note(self, number: int, frame: Any) -> None:
        self._pressed = True


_keeper = _Keeper()


def _in_main_thread() -> bool:
    """No other thread handles signals."""
    return threading.current_thread() is threading.main_thread()
