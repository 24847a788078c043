"""The suites' rules, and their functions as `ioh`, `cocoex` and `minionpy` compute them."""

import functools
import importlib
import math
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._checks import as_floats, whole_number
from ..functions import cec2019
from ..functions._scoring import THRESHOLDS
from . import coco

LAST_ERROR = 1e-8  # all their protocols count a function as solved from here
_CEC_DIMS = 10, 30, 50, 100
_BOTH = "dim", "instance"
_T = TypeVar("_T")


class SuiteFunction:
    """One function of a suite. Call it with a point, or with rows of them.

    Get it from `bbob`, `bbob_constrained`, `bbob_mixint`, `cec2014` or `cec2017`.

    Attributes:
        suite: "bbob", "bbob-constrained", "bbob-mixint", "cec2014" or "cec2017".
        number: Its number within the suite.
        name: Its name, or its kind where the suite gives no name.
        dim: The number of variables.
        instance: The number of its instance, or None in the CEC suites.
        f_opt: The minimum.
        target: The largest value whose error is at most 1e-8.
        inequalities: How many values `constraints` gives for a point.
        integrality: For each variable, whether it is an integer.

    Example:
        >>> import de100_ext as de
        >>> f = de.bbob(1, dim=2)
        >>> de.minimize(f, target=f.target, seed=1).message
        'reached the target'
    """

    inequalities = 0

    def __init__(
        self,
        identity: tuple[str, int, int, int | None],
        name: str,
        limit: float,
        f_opt: float,
        evaluate: Callable[[np.ndarray], Any],
    ) -> None:
        self.suite, self.number, self.dim, self.instance = identity
        self.name, self.f_opt = name, f_opt
        self.target = value_within(f_opt, LAST_ERROR)
        self.integrality = np.zeros(self.dim, bool)
        self._bounds, self._evaluate = np.tile([-limit, limit], (self.dim, 1)), evaluate

    @property
    def bounds(self) -> np.ndarray:
        """One (low, high) row for each variable."""
        return self._bounds.copy()

    def __call__(self, x: ArrayLike) -> Any:
        """A float for one point, or an array for a batch with one point in each row."""
        points = self._checked(x)
        if points.ndim == 1:
            return float(self._evaluate(points[None])[0])
        return np.asarray(self._evaluate(points) if len(points) else [], dtype=float)

    def constraints(self, x: ArrayLike) -> np.ndarray:
        """A row for each point, which is feasible if none of its values is above zero."""
        return np.empty((*self._checked(x).shape[:-1], 0))

    def _checked(self, x: ArrayLike) -> np.ndarray:
        points = as_floats(x, "x")
        if points.ndim not in (1, 2) or points.shape[-1] != self.dim:
            raise ValueError(
                f"{self!r} takes a point of {self.dim} numbers, or rows of {self.dim}; "
                f"got shape {points.shape}"
            )
        return points

    def __reduce__(self) -> tuple[Callable[..., "SuiteFunction"], tuple[int, ...]]:
        instance = () if self.instance is None else (self.instance,)
        return SUITES[self.suite].make, (self.number, self.dim, *instance)

    def __repr__(self) -> str:
        instance = "" if self.instance is None else f", instance {self.instance}"
        return f"<{self.suite.upper()} F{self.number}, {self.dim} variables{instance}>"


class _CocoFunction(SuiteFunction):
    def __init__(
        self, suite: str, number: int, dim: int, instance: int, last: int, dims: tuple[int, ...]
    ) -> None:
        number = whole_number(number, f"the {suite} function number", 1, last)
        instance = whole_number(instance, "instance", 1, 100_000)
        dim = _one_of(dims, dim, suite)
        _library("cocoex", "coco-experiment")
        self._problem = problem = coco.problem(suite, number, dim, instance)
        super().__init__(
            (suite, number, dim, instance),
            f"{suite} F{number}",
            5.0,
            coco.optima(suite, dim, instance)[number - 1],
            lambda rows: [problem(row) for row in np.ascontiguousarray(rows)],
        )
        self._bounds = np.column_stack([problem.lower_bounds, problem.upper_bounds])
        self.inequalities = problem.number_of_constraints
        self.integrality[: problem.number_of_integer_variables] = True

    def constraints(self, x: ArrayLike) -> np.ndarray:
        points = np.ascontiguousarray(self._checked(x))
        values = np.empty((*points.shape[:-1], self.inequalities))
        if self.inequalities:
            for row, point in zip(np.atleast_2d(values), np.atleast_2d(points), strict=True):
                row[:] = self._problem.constraint(point)
        return values


def bbob(number: int, dim: int = 10, instance: int = 1) -> SuiteFunction:
    """A function of BBOB, the noiseless suite of COCO.

    Args:
        number: From 1 to 24.
        dim: The number of variables: 2 to 1000.
        instance: A number from 1 up. Each instance has its own optimum.

    Returns:
        The function, with its `bounds` and `f_opt`.

    Raises:
        ValueError: The suite has no such function.
        ImportError: `ioh`, from the extra "suites", is not installed.

    Example:
        >>> import de100_ext as de
        >>> de.bbob(21, dim=10, instance=1).f_opt
        40.78
    """
    number = whole_number(number, "the BBOB function number", 1, 24)
    dim = whole_number(dim, "BBOB's dim", 2, 1000)
    instance = whole_number(instance, "instance", 1, 100_000)
    problem = _library("ioh").get_problem(number, instance, dim)

    def evaluate(rows: np.ndarray) -> Any:
        rows = np.ascontiguousarray(rows)
        return [problem(rows[0])] if len(rows) == 1 else problem(rows)  # a point is far quicker

    identity = "bbob", number, dim, instance
    return SuiteFunction(identity, problem.meta_data.name, 5.0, problem.optimum.y, evaluate)


def bbob_constrained(number: int, dim: int = 10, instance: int = 1) -> SuiteFunction:
    """A function of COCO's bbob-constrained, whose inequalities `constraints(x)` gives.

    Args:
        number: From 1 to 54.
        dim: The number of variables: 2, 3, 5, 10, 20 or 40.
        instance: A number from 1 up. Each instance has its own optimum.

    Returns:
        The function, with its `bounds` and `f_opt`.

    Raises:
        ValueError: The suite has no such function.
        ImportError: `coco-experiment`, from the extra "suites", is not installed.

    Example:
        >>> import de100_ext as de
        >>> de.bbob_constrained(2, dim=2).constraints([0, 0]).shape
        (3,)
    """
    return _CocoFunction("bbob-constrained", number, dim, instance, 54, (2, 3, 5, 10, 20, 40))


def bbob_mixint(number: int, dim: int = 10, instance: int = 1) -> SuiteFunction:
    """A function of COCO's bbob-mixint. It rounds the first four fifths of its variables.

    Args:
        number: From 1 to 24.
        dim: The number of variables: 5, 10, 20, 40, 80 or 160.
        instance: A number from 1 up. Each instance has its own optimum.

    Returns:
        The function, with its `bounds` and `f_opt`.

    Raises:
        ValueError: The suite has no such function.
        ImportError: `coco-experiment`, from the extra "suites", is not installed.

    Example:
        >>> import de100_ext as de
        >>> de.bbob_mixint(1, dim=5).integrality.tolist()
        [True, True, True, True, False]
    """
    return _CocoFunction("bbob-mixint", number, dim, instance, 24, (5, 10, 20, 40, 80, 160))


def cec2014(number: int, dim: int = 10) -> SuiteFunction:
    """A function of the CEC2014 competition.

    Args:
        number: From 1 to 30.
        dim: The number of variables: 10, 30, 50 or 100.

    Returns:
        The function, with its `bounds` and `f_opt`.

    Raises:
        ValueError: The suite has no such function.
        ImportError: `minionpy`, from the extra "suites", is not installed.

    Example:
        >>> import de100_ext as de
        >>> de.cec2014(9, dim=30).f_opt
        900.0
    """
    return _cec("cec2014", number, dim, {3: "unimodal", 16: "multimodal", 22: "hybrid"})


def cec2017(number: int, dim: int = 10) -> SuiteFunction:
    """A function of the CEC2017 competition.

    Args:
        number: 1, or from 3 to 30, as in the organisers' program. F2 was withdrawn.
        dim: The number of variables: 10, 30, 50 or 100.

    Returns:
        The function, with its `bounds` and `f_opt`.

    Raises:
        ValueError: The suite has no such function.
        ImportError: `minionpy`, from the extra "suites", is not installed.

    Example:
        >>> import de100_ext as de
        >>> de.cec2017(3, dim=30).f_opt
        300.0
    """
    if number == 2:
        raise ValueError("CEC2017's F2 was withdrawn; its functions are 1 and 3 to 30")
    return _cec("cec2017", number, dim, {3: "unimodal", 10: "multimodal", 20: "hybrid"})


class Suite(NamedTuple):
    """Where its functions come from, and how it judges a run. By default, a user's problem."""

    make: Any = None  # a function from its number, and from those of `takes`
    numbers: Sequence[int] = ()
    library: str | None = None  # None for our own kernels
    export_offset: int = 0  # sets its numbers apart from other suites' in an export
    takes: tuple[str, ...] = ()
    digits: tuple[float, ...] = ()  # the value that gives each; they are its targets and its score
    sooner_wins: bool = False  # of two solved runs, which otherwise tie


SUITES = {
    "bbob": Suite(bbob, range(1, 25), "ioh", 0, _BOTH),
    "bbob-constrained": Suite(bbob_constrained, range(1, 55), "coco-experiment", 100, _BOTH),
    "bbob-mixint": Suite(bbob_mixint, range(1, 25), "coco-experiment", 200, _BOTH),
    "cec2014": Suite(cec2014, range(1, 31), "minionpy", 1400, ("dim",)),
    "cec2017": Suite(cec2017, [1, *range(3, 31)], "minionpy", 1700, ("dim",)),
    "cec2019": Suite(cec2019, range(1, 11), None, 1900, digits=THRESHOLDS, sooner_wins=True),
}
for _maker in bbob, bbob_constrained, bbob_mixint, cec2014, cec2017:  # pickles name them
    _maker.__module__ = "de100_ext"


def value_within(f_opt: float, error: float) -> float:
    """The sum, less any rounding that would make its error too large."""
    value = f_opt + error
    return value if value - f_opt <= error else math.nextafter(value, -math.inf)


def _one_of(dims: tuple[int, ...], dim: int, suite: str) -> int:
    if dim not in dims:
        listed = f"{', '.join(map(str, dims[:-1]))} or {dims[-1]}"
        raise ValueError(f"{suite} has {listed} dimensions, got dim={dim!r}")
    return int(dim)


def _library(name: str, package: str = "") -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f"this suite needs {package or name}, from de100-ext's suites extra: "
            'pip install ".[suites]"'
        ) from error


def _cec(suite: str, number: int, dim: int, last_of_kind: dict[int, str]) -> SuiteFunction:
    number = whole_number(number, f"the {suite.upper()} function number", 1, 30)
    dim = _one_of(_CEC_DIMS, dim, suite.upper())
    _library("minionpy")
    kind = next((kind for last, kind in last_of_kind.items() if number <= last), "composition")
    evaluate = functools.partial(_cec_values, (suite, number, dim))
    return SuiteFunction((suite, number, dim, None), kind, 100.0, 100.0 * number, evaluate)


# minionpy keeps a function's data in its thread, and lends them to another suite's function of the
# same number, which then gives wrong values or crashes. So we call it only in threads of our own,
# each of which holds one function at a time. The user's own minionpy objects never meet ours.


class _ThreadState(threading.local):
    is_ours = False
    identity: tuple[str, int, int] | None = None
    function: Any = None


_thread = _ThreadState()


def in_own_thread(work: Callable[[], _T]) -> _T:
    """Do `work` where it can call the CEC functions without a change of thread for each call."""
    return _own_thread("work", os.getpid()).submit(work).result()


@functools.cache
def _own_thread(purpose: str, process: int) -> ThreadPoolExecutor:
    """One for each process, as a fork keeps no threads."""
    return ThreadPoolExecutor(1, f"de100-{purpose}", setattr, (_thread, "is_ours", True))


def _cec_values(identity: tuple[str, int, int], rows: np.ndarray) -> list[float]:
    if not _thread.is_ours:
        return _own_thread("calls", os.getpid()).submit(_cec_values, identity, rows).result()
    if _thread.identity != identity:
        suite, number, dim = identity
        _thread.identity = _thread.function = None  # first, to release its data
        _thread.function = getattr(_library("minionpy"), f"{suite.upper()}Functions")(number, dim)
        _thread.identity = identity
    return _thread.function(rows.tolist())
