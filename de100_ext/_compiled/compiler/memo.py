"""Keep the answers to questions that Numba asks itself thousands of times for one kernel.

It works out the type of `a * b` anew at each use, from some dozen templates, and parses a module to
learn the size of each variable. Together those take a sixth of the time to compile.
"""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from typing import Any

from numba.core.base import BaseContext
from numba.core.types import BaseFunction


@contextlib.contextmanager
def answers_kept() -> Iterator[None]:
    """Use this under Numba's lock on its compiler, so that no other thread's code is affected."""
    with (
        _kept(BaseFunction, "get_call_type", _call),
        _kept(BaseContext, "get_abi_sizeof", lambda context, kind: str(kind)),
    ):
        yield


def _call(function: Any, context: Any, args: Any, keywords: Any) -> Hashable:
    return function, context, tuple(args), tuple(dict(keywords).items())


@contextlib.contextmanager
def _kept(owner: type, name: str, key_of: Callable[..., Hashable]) -> Iterator[None]:
    method, answers = getattr(owner, name), {}

    def remembering(*args: Any, **keywords: Any) -> Any:
        key = key_of(*args, **keywords)
        if key not in answers:
            answers[key] = method(*args, **keywords)
        return answers[key]

    setattr(owner, name, remembering)
    try:
        yield
    finally:
        setattr(owner, name, method)
