"""Evaluate a batch through a framework's `map`, and lose nothing that has finished if it fails."""

import traceback
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np


def map_keeping(
    mapper: Callable[[Any, Any], Iterable[Any]],
    function: Callable[[Any], Any],
    items: Sequence[Any] | np.ndarray,
    keep: Callable[[int, Any], None],
) -> None:
    """Call `keep(place, result)` for each result of `mapper(function, items)`, perhaps twice.

    After an error or Ctrl-C, it has been called for all that finished in this process. In other
    processes an error lets the rest of the batch finish. A StopIteration, which a map would take
    for its own end, is raised as the cause of a RuntimeError.
    """
    places = {_identity(item): place for place, item in enumerate(items)}
    count, errors = 0, []
    for count, result in enumerate(mapper(_Guarded(function, places, keep), items), 1):
        if isinstance(result, _Failure):
            errors.append(result.restored())
        elif count <= len(items):
            keep(count - 1, result)
    if errors:
        raise errors[0]
    if count != len(items):
        raise ValueError(f"the map gave {count} results for {len(items)} points")


class _Failure(NamedTuple):
    """An error as a result: if it were raised, a pool would drop the other results."""

    error: Exception
    trace: str

    def restored(self) -> Exception:
        self.error.add_note(f"In the worker:\n{self.trace}")
        return _unmistakable(self.error)


class _Guarded:
    """The function, as the map gets it. A copy in another process has no `keep`."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        places: dict[int, int] | None = None,
        keep: Callable[[int, Any], None] | None = None,
    ) -> None:
        self._function, self._places, self._keep = function, places or {}, keep

    def __call__(self, item: Any) -> Any:
        try:
            result = self._function(item)
        except Exception as error:
            if self._keep is None:
                return _Failure(error, traceback.format_exc())
            raise _unmistakable(error)  # noqa: B904  it sets the cause
        if self._keep is not None and (place := self._places.get(_identity(item))) is not None:
            self._keep(place, result)
        return result

    def __getattr__(self, name: str) -> Any:
        """A map may look at what it maps, as for its name."""
        return getattr(self._function, name)

    def __reduce__(self) -> tuple[type, tuple[Any]]:
        return _Guarded, (self._function,)


def _identity(item: Any) -> int:
    """A matrix gives a new object for a row each time, but on the same memory."""
    return item.ctypes.data if isinstance(item, np.ndarray) else id(item)


def _unmistakable(error: Exception) -> Exception:
    if not isinstance(error, StopIteration):
        return error
    plain = RuntimeError("the objective raised StopIteration")
    plain.__cause__ = error
    return plain
