"""Evaluate a batch through any `map`, and lose nothing that has finished if it fails.

`minimize`'s workers, pymoo's runners and DEAP's `toolbox.map` all come through here.
"""

import collections
import contextlib
import functools
import pickle
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import as_floats
from ._shared_results import SharedResults

NOT_YET = object()  # a map of our own gives this while it waits
COLLECT_SECONDS = 0.25  # between two looks at what other processes have finished
_PATIENCE_SECONDS = 0.5  # for the evaluations under way at an error or Ctrl-C


class ObjectiveStopped(RuntimeError):
    """Stands for a StopIteration, its cause, which a map would take for its own end."""


def map_keeping(
    mapper: Callable[[Any, Any], Iterable[Any]],
    function: Callable[[Any], Any],
    items: Sequence[Any] | np.ndarray,
    keep: Callable[[int, Any], None],
    *,
    halt_on_error: bool = False,
) -> None:
    """Call `keep(place, result)` for each result of `mapper(function, items)`, perhaps twice.

    After an error or Ctrl-C, it has been called for all that finished in this process, and for
    points that finished elsewhere on this machine. In other processes an error lets the rest of the
    batch finish, unless `halt_on_error`. A StopIteration is raised as the cause of a RuntimeError.
    """
    count, errors = 0, []
    with _Collector(items, keep) as collector:
        for result in mapper(_Guarded(function, collector, halt_on_error), items):
            count += result is not NOT_YET
            if isinstance(result, _Failure):
                errors += [] if result.error is None else [result.error]
                if errors and halt_on_error:
                    break
            elif result is not NOT_YET and count <= len(items):
                keep(count - 1, result)
            collector.collect_if_due()
        if errors:
            raise _unmistakable(errors[0])
        if count != len(items):
            raise ValueError(f"the map gave {count} results for {len(items)} points")


class _Failure(NamedTuple):
    """An error as a result: if it were raised, a pool would drop the other results."""

    error: BaseException | None  # None for an item that was skipped, as the batch had halted


class _Collector:
    """Hands results to `keep`, from this process's threads and from the logs of other processes."""

    def __init__(self, items: Any, keep: Callable[[int, Any], None]) -> None:
        self._items, self._keep, self._shared = items, keep, SharedResults()
        self._places = {_address(item): place for place, item in enumerate(items)}
        self._busy_threads: set[int] = set()
        self._halted, self._lock = False, threading.Lock()
        self._due = time.monotonic() + COLLECT_SECONDS

    def __enter__(self) -> "_Collector":
        return self

    def __exit__(self, error_type: Any, *details: object) -> None:
        try:
            if error_type is not None:
                self.halt()
                deadline = time.monotonic() + _PATIENCE_SECONDS
                while self._collect() and time.monotonic() < deadline:
                    time.sleep(0.002)
        finally:
            with self._lock:
                self._halted = True
                self._shared.remove()

    def halt(self) -> None:
        self._halted = True
        self._shared.halt()

    def shared(self) -> SharedResults:
        """Its folder is made only for a map that leaves this process, on whichever thread asks."""
        with self._lock:
            if not self._halted:
                self._shared.create()
        return self._shared

    def evaluate(self, function: Callable[[Any], Any], item: Any) -> Any:
        self._busy_threads.add(thread := threading.get_ident())
        try:
            if self._halted:
                return _Failure(None)
            result = function(item)
            if (place := self._places.get(_address(item))) is not None:
                self._keep(place, result)
            return result
        finally:
            self._busy_threads.discard(thread)

    def collect_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self._collect()
            self._due = time.monotonic() + COLLECT_SECONDS

    def _collect(self) -> bool:
        """Returns whether an evaluation is still under way."""
        for key, result in self._shared.read():
            if key in self._places_by_key:
                self._keep(self._places_by_key[key], result)
        return self._shared.is_busy or bool(self._busy_threads)

    @functools.cached_property
    def _places_by_key(self) -> dict[bytes, int]:
        """Of the points that cannot be mistaken for another."""
        keys = list(map(_key, self._items))
        counts = collections.Counter(keys)
        return {key: place for place, key in enumerate(keys) if key and counts[key] == 1}


class _Guarded:
    """The function, as the map gets it. A copy for another process has only the shared results."""

    def __init__(
        self, function: Callable[[Any], Any], sink: _Collector | SharedResults, halts: bool
    ) -> None:
        self._function, self._sink, self._halts = function, sink, halts

    def __call__(self, item: Any) -> Any:
        sink = self._sink
        try:
            if isinstance(sink, _Collector):
                return sink.evaluate(self._function, item)
            return self._evaluate_elsewhere(sink, item)
        except BaseException as error:
            if self._halts:
                sink.halt()
            if isinstance(sink, _Collector):
                raise _unmistakable(error)  # noqa: B904  it sets the cause
            sink.drop()
            return _Failure(_fit_to_travel(error))

    def _evaluate_elsewhere(self, shared: SharedResults, item: Any) -> Any:
        if not shared.begin():
            shared.drop()
            return _Failure(None)
        key = _key(item)  # first, as the function may change the item
        shared.finish(key, result := self._function(item))
        return result

    def __getattr__(self, name: str) -> Any:
        """A map may look at what it maps, as for its name."""
        return getattr(self._function, name)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        shared = self._sink.shared() if isinstance(self._sink, _Collector) else self._sink
        return _Guarded, (self._function, shared, self._halts)


def _address(item: Any) -> int:
    """A matrix gives a new object for a row each time, but on the same memory."""
    return item.ctypes.data if isinstance(item, np.ndarray) else id(item)


def _key(item: Any) -> bytes | None:
    """What a point is known by in another process."""
    with contextlib.suppress(TypeError, OverflowError):
        return as_floats(item, "a point").tobytes()
    return None


def _unmistakable(error: BaseException) -> BaseException:
    if not isinstance(error, StopIteration):
        return error
    stopped = ObjectiveStopped("the objective raised StopIteration")
    stopped.__cause__ = error
    return stopped


def _fit_to_travel(error: BaseException) -> BaseException:
    """A pickle drops the traceback, and some exceptions cannot be loaded from one at all."""
    import cloudpickle  # a serial run need not wait for it

    story = "".join(traceback.format_exception(error)).rstrip()
    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    with contextlib.suppress(AttributeError):  # a frozen exception class
        error.add_note(f"In the worker:\n{story}")
    return error
