"""Look at what a user's function holds: its closure, its globals, its attributes."""

import collections
import contextlib
import functools
import itertools
import types
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numba.extending import is_jitted

_MOST_OBJECTS = 20_000
_MOST_ITEMS = 1000  # of one container


def reachable(root: Any, containers: tuple[type, ...] = (tuple, list, dict)) -> Iterator[Any]:
    """The root and the objects it refers to, nearest first, in the same order in any process."""
    queue = collections.deque([root])
    seen: dict[int, Any] = {}  # holds each object too, or its id could be used again
    while queue and len(seen) < _MOST_OBJECTS:
        each = queue.popleft()
        if isinstance(each, int | float | str):  # whether two of these are one object is chance
            yield each
        elif id(each) not in seen:
            seen[id(each)] = each
            yield each
            with contextlib.suppress(Exception):  # a proxy may refuse to be looked into
                queue.extend(_held_by(each, containers))


def is_table(thing: Any) -> bool:
    """Whether it is an array, or a data frame or one of its columns."""
    return isinstance(thing, np.ndarray) or hasattr(type(thing), "to_numpy")


def _held_by(holder: Any, containers: tuple[type, ...]) -> Iterable[Any]:
    if isinstance(holder, containers):
        items: Any = holder.values() if isinstance(holder, dict) else holder
        return itertools.islice(items, _MOST_ITEMS)
    if is_jitted(holder):
        return [holder.py_func]
    if isinstance(holder, types.FunctionType):
        return _held_by_function(holder)
    if isinstance(holder, types.CodeType):
        return holder.co_consts
    if isinstance(holder, functools.partial):
        return [holder.func, *holder.args, *holder.keywords.values()]
    if isinstance(holder, types.MethodType | types.BuiltinMethodType):
        return [holder.__self__, getattr(holder, "__func__", None)]
    if isinstance(holder, type | types.ModuleType) or is_table(holder):
        return []
    slots = [getattr(holder, name, None) for name in getattr(type(holder), "__slots__", ())]
    call = [type(holder).__call__] if callable(holder) else []
    return [*getattr(holder, "__dict__", {}).values(), *slots, *call]


def _held_by_function(function: types.FunctionType) -> Iterator[Any]:
    yield function.__code__
    yield from function.__defaults__ or ()
    yield from (function.__kwdefaults__ or {}).values()
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # an empty one
            yield cell.cell_contents
    for name in _names(function.__code__):
        found = function.__globals__.get(name)
        # The insides of other people's functions are not the user's doing.
        if not isinstance(found, types.FunctionType) or found.__module__ == function.__module__:
            yield found


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)
