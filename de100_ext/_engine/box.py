"""The search space: bounds, integers, categories and starting points, checked once."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from .._checks import as_floats

_LARGEST_BOUND = 1e300  # a mutant several boxes away is still finite
_LARGEST_INTEGER = 2.0**51  # n + 1/2 must be a float


class _Parts(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    integer: np.ndarray


class Box(_Parts):
    """Each variable's bounds, and whether it is an integer: a tuple of `low`, `high` and `integer`.

    The attribute `categorical`, beside them, marks those integers that have no order.

    Example:
        >>> from de100_ext import run
        >>> run.Box.parse([(0, 4), (2, 2)], integrality=True).n_points()
        5.0
    """

    _categorical: np.ndarray | None = None

    def __new__(
        cls,
        low: np.ndarray,
        high: np.ndarray,
        integer: np.ndarray,
        categorical: np.ndarray | None = None,
    ) -> Self:
        self = tuple.__new__(cls, (low, high, integer))
        self._categorical = categorical
        return self

    @property
    def categorical(self) -> np.ndarray:
        """For each variable, whether its whole numbers only label the options of a choice."""
        return np.zeros(len(self.low), bool) if self._categorical is None else self._categorical

    @classmethod
    def parse(cls, bounds: Any, integrality: Any = None, categorical: Any = None) -> "Box":
        """Make a box from the arguments of `optimizer`. An error names the bad variable."""
        low, high = _parse_bounds(bounds)
        is_category = _parse_categorical(categorical, len(low))
        integer = _parse_flags(integrality, "integrality", len(low)) | is_category
        for i in np.flatnonzero(integer):
            if max(-low[i], high[i]) > _LARGEST_INTEGER:
                raise ValueError(f"integer variable {i} needs bounds within ±2**51")
            if np.ceil(low[i]) > high[i]:
                raise ValueError(f"variable {i} has no integer between {low[i]} and {high[i]}")
        return cls(low, high, integer, is_category)

    def only(self, variables: np.ndarray) -> "Box":
        """The box of the variables with these numbers."""
        return Box(*(part[variables] for part in (*self, self.categorical)))

    def counts(self) -> np.ndarray:
        """How many values each variable can take: 1 if it is fixed, inf if it is continuous."""
        whole = np.floor(self.high) - np.ceil(self.low) + 1
        return np.where(self.integer, whole, np.where(self.low == self.high, 1.0, np.inf))

    def n_points(self) -> float:
        """How many points the box holds; inf with any continuous variable."""
        return math.prod(self.counts().tolist())

    def free(self) -> np.ndarray:
        """The numbers of the variables to search: those not fixed, or else just the first."""
        free = np.flatnonzero(self.counts() > 1)
        return free if len(free) else np.zeros(1, np.intp)

    def searched(self) -> tuple[np.ndarray, np.ndarray]:
        """The box that the search moves in, where each integer has a whole step to itself."""
        low = np.where(self.integer, np.ceil(self.low) - 0.5, self.low)
        return low, np.where(self.integer, np.floor(self.high) + 0.5, self.high)

    def check_log_scale(self, log_scale: Any) -> np.ndarray:
        """For each variable, whether it is searched by its logarithm. True skips the categories."""
        if np.ndim(log_scale) and len(log_scale) != len(self.low):
            raise ValueError(f"log_scale has {len(log_scale)} flags for {len(self.low)} variables")
        is_log = np.broadcast_to(log_scale, self.low.shape)
        for i in np.flatnonzero(is_log & self.categorical) if np.ndim(log_scale) else ():
            raise ValueError(f"log_scale is set for variable {i}, a category, which has no order")
        is_log = is_log & ~self.categorical
        for i in np.flatnonzero(is_log & (self.low < 1 / _LARGEST_BOUND)):
            raise ValueError(
                f"log_scale needs positive bounds, from 1e-300 up, but variable {i} has "
                f"({self.low[i]}, {self.high[i]})"
            )
        return is_log

    def rounded(self, points: np.ndarray) -> np.ndarray:
        """Copy the points with their integer variables rounded, as the objective sees them."""
        if not self.integer.any():
            return points.copy()
        whole = np.clip(np.rint(points), np.ceil(self.low), np.floor(self.high)) + 0.0
        return np.where(self.integer, whole, points)

    def check_points(self, points: Any, name: str) -> np.ndarray:
        """Check that one point or several lie in the box, and return them as a 2-D array."""
        array = as_floats(points, name)
        if array.ndim not in (1, 2) or array.shape[-1] != len(self.low) or array.size == 0:
            raise ValueError(
                f"{name} must be a point of {len(self.low)} numbers, or rows of them; "
                f"got shape {array.shape}"
            )
        array = np.atleast_2d(array)
        outside = ~((self.low <= array) & (array <= self.high))
        if outside.any():
            place, i = np.argwhere(outside)[0]
            raise ValueError(
                f"{name} is out of bounds: variable {i} of point {place} is {array[place, i]}, "
                f"outside [{self.low[i]}, {self.high[i]}]"
            )
        return array

    def check_repaired(self, points: np.ndarray) -> None:
        """Refuse repaired points unless finite, and whole where needed. They may leave the box."""
        if not (np.abs(points) <= _LARGEST_BOUND).all():
            raise ValueError("the changed points must be finite and within ±1e300")
        if (self.rounded(points) != points).any():
            raise ValueError("in the changed points, integer variables must be whole and in bounds")


def _parse_flags(given: Any, name: str, count: int) -> np.ndarray:
    flags = as_floats(False if given is None else given, name)
    if flags.shape not in ((), (1,), (count,)):
        raise ValueError(f"{name} has shape {flags.shape} for {count} variables")
    return np.full(count, flags != 0)


def _parse_categorical(given: Any, count: int) -> np.ndarray:
    """Other libraries take the variables' numbers, so [0] or [1] must not speak for all."""
    entries = np.asarray(False if given is None else given, object)
    is_one_for_all = entries.shape == (1,) and count != 1
    is_lone_number = is_one_for_all and type(entries[0]) not in (bool, np.bool_)
    if is_lone_number or not all(np.isscalar(each) and each in (0, 1) for each in entries.flat):
        raise ValueError(
            "categorical takes True or False for each variable, and not the variables' numbers, "
            f"names or options; got {given!r}"
        )
    return _parse_flags(given, "categorical", count)


def _parse_bounds(bounds: Any) -> tuple[np.ndarray, np.ndarray]:
    if bounds is None:
        raise ValueError("bounds are needed: one finite (low, high) pair for each variable")
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy's Bounds
        bounds = zip(*np.broadcast_arrays(np.ravel(bounds.lb), np.ravel(bounds.ub)), strict=True)
    elif hasattr(bounds, "columns"):  # a data frame, which would iterate over its columns
        bounds = np.asarray(bounds).tolist()
    try:
        pairs = list(bounds)
    except TypeError:
        raise TypeError(f"bounds must be (low, high) pairs, got {bounds!r}") from None
    if not pairs:
        raise ValueError("bounds are empty: give one (low, high) pair for each variable")
    low, high = np.array([_parse_pair(i, pair) for i, pair in enumerate(pairs)]).T
    return low.copy(), high.copy()


def _parse_pair(i: int, pair: Any) -> tuple[float, float]:
    try:
        low, high = as_floats(pair, "bounds").tolist()
        finite = abs(low) <= _LARGEST_BOUND and abs(high) <= _LARGEST_BOUND
    except (TypeError, ValueError):
        raise ValueError(
            f"the bounds of variable {i} must be a (low, high) pair of numbers, got {pair!r}"
        ) from None
    if not finite:
        raise ValueError(
            f"the bounds of variable {i} must be finite and within ±1e300, got ({low}, {high})"
        )
    if low > high:
        raise ValueError(f"the bounds of variable {i} are reversed: low {low} is above high {high}")
    return low, high
