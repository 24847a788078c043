"""Each algorithm is a library of its own, which the engine and `polish` call without knowing it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._compiled.jit import inline
from .._compiled.library import Library
from .algorithm import Algorithm
from .state import State, example_state

_EXAMPLE_EVALS = 1000
_libraries: dict[tuple[Any, Any], Library] = {}


class Linked(NamedTuple):
    kernels: Library
    own: Any


@inline
def ask(state: State, algorithm: Linked) -> int:
    return algorithm.kernels.ask(state, algorithm)


@inline
def tell(state: State, algorithm: Linked, count: int) -> None:
    algorithm.kernels.tell(state, algorithm, count)


def library_of(algorithm: Algorithm) -> Library:
    """Algorithms with the same steps have the same library, as all those with `polish` do."""

    def start() -> Any:
        options, dim = algorithm.options(), int(example_state().run["dim"])
        return algorithm.start(options, algorithm.plan(options, dim, _EXAMPLE_EVALS), dim)

    steps = algorithm.ask, algorithm.tell
    if steps not in _libraries:
        name = algorithm.tell.__module__.rpartition(".")[2]
        _libraries.setdefault(steps, _library(name, *steps, start, algorithm.compile_seconds))
    return _libraries[steps]


def example() -> Linked:
    """Return one that has the type of every other, to a caller. It cannot be called."""
    return Linked(_library("", None, None, tuple, 0), None)


def _library(
    name: str, make_trials: Any, learn: Any, start: Callable[[], Any], seconds: float
) -> Library:
    def ask(state: State, algorithm: Linked) -> int:
        return make_trials(state, algorithm.own)

    def tell(state: State, algorithm: Linked, count: int) -> None:
        learn(state, algorithm.own, count)

    def examples() -> dict[str, Any]:
        return {"state": example_state(), "algorithm": Linked(library, start())}

    library = Library(name, [ask, tell], examples, seconds)
    return library
