"""Evaluate a batch through any `map`, and lose nothing that has finished if it fails.

`minimize`'s workers, pymoo's runners and DEAP's `toolbox.map` all come through here. A map may
hold its results back until the last one, so each is also noted where it is made: on a thread of
this process by `_Collector.evaluate`, and in another process by `_evaluate_elsewhere`.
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
_POLL_SECONDS = 0.002


class ObjectiveStopped(RuntimeError):
    """This stands for a StopIteration, its cause, which a map would take for its own end."""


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

    Example:
        >>> from de100_ext import run
        >>> results = {}
        >>> run.map_keeping(map, abs, [-3, 4], results.__setitem__)
        >>> results
        {0: 3, 1: 4}
    """
    count, error = 0, None
    with _Collector(items, keep, halt_on_error) as collector:
        for result in mapper(_Guarded(function, collector), items):
            if isinstance(result, _Failure):
                error = result.error if error is None else error
            elif result is not NOT_YET and count < len(items):
                keep(count, result)
            count += result is not NOT_YET
            if halt_on_error and error is not None:
                break
            collector.collect_if_due()
        if error is not None:
            raise _unmistakable(error)
        if count != len(items):
            raise ValueError(f"the map gave {count} results for {len(items)} points")


class _Failure(NamedTuple):
    """An error as a result: if it were raised, a pool would drop the other results."""

    error: BaseException | None  # None for an item that was skipped, as the batch had halted


class _Collector:
    """Hands results to `keep`, from this process's threads and from other processes' logs."""

    def __init__(self, items: Any, keep: Callable[[int, Any], None], halt_on_error: bool) -> None:
        self._halt_on_error = halt_on_error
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
                self._halt()
                deadline = time.monotonic() + _PATIENCE_SECONDS
                while self._collect() and time.monotonic() < deadline:
                    time.sleep(_POLL_SECONDS)
        finally:
            with self._lock:
                self._halted = True
                self._shared.remove()

    def evaluate(self, function: Callable[[Any], Any], item: Any) -> Any:
        self._busy_threads.add(thread := threading.get_ident())
        try:
            if self._halted:
                return _Failure(None)
            result = function(item)
            if (place := self._places.get(_address(item))) is not None:
                self._keep(place, result)
            return result
        except BaseException as error:
            if self._halt_on_error:
                self._halt()
            raise _unmistakable(error)  # noqa: B904  it sets the cause
        finally:
            self._busy_threads.discard(thread)

    def for_elsewhere(self) -> tuple[SharedResults, bool]:
        """The folder is made only for a map that leaves this process, on whichever thread asks."""
        with self._lock:
            if not self._halted:
                self._shared.create()
        return self._shared, self._halt_on_error

    def collect_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self._collect()
            self._due = time.monotonic() + COLLECT_SECONDS

    def _halt(self) -> None:
        self._halted = True
        self._shared.halt()

    def _collect(self) -> bool:
        """Keep what other processes have logged, and say whether an evaluation is under way."""
        for key, result in self._shared.read():
            if key in self._places_by_key:
                self._keep(self._places_by_key[key], result)
        return self._shared.is_busy or bool(self._busy_threads)

    @functools.cached_property
    def _places_by_key(self) -> dict[bytes, int]:
        """Map each key to its point's place, but for points that occur twice in the batch."""
        keys = list(map(_key, self._items))
        counts = collections.Counter(keys)
        return {key: place for place, key in enumerate(keys) if key and counts[key] == 1}


class _Guarded:
    """The function, as the map gets it. Its pickle is `_evaluate_elsewhere`."""

    def __init__(self, function: Callable[[Any], Any], collector: _Collector) -> None:
        self._function, self._collector = function, collector

    def __call__(self, item: Any) -> Any:
        return self._collector.evaluate(self._function, item)

    def __getattr__(self, name: str) -> Any:
        """A map may look at what it maps, as for its name."""
        return getattr(self._function, name)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        arguments = self._function, *self._collector.for_elsewhere()
        return functools.partial, (_evaluate_elsewhere, *arguments)


def _evaluate_elsewhere(
    function: Callable[[Any], Any], shared: SharedResults, halt_on_error: bool, item: Any
) -> Any:
    try:
        if not shared.begin():
            return _Failure(None)
        key = _key(item)  # first, as the function may change the item
        shared.deliver(key, result := function(item))
        return result
    except BaseException as error:
        if halt_on_error:
            shared.halt()
        shared.drop()
        return _Failure(_fit_to_travel(error))


def _address(item: Any) -> int:
    """Identify an item. An array gives a new object for a point each time, on the same memory."""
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
    story = "".join(traceback.format_exception(error)).rstrip()
    import cloudpickle

    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    with contextlib.suppress(AttributeError):  # a frozen exception class
        error.add_note(f"In the worker:\n{story}")
    return error
