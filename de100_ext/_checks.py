"""Checks on what users pass in. Kernels index without checking, so nothing gets past unchecked."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

NO_LIMIT = 2**62


def whole_number(value: Any, name: str, low: int, high: int = NO_LIMIT) -> int:
    """The `value` as an int from `low` to `high`. A whole float will do, as in `max_evals=1e5`.

    Anything else raises TypeError or ValueError, which calls it by its `name`.

    Example:
        >>> from de100_ext import run
        >>> run.whole_number(1e3, "max_evals", 1)
        1000
    """
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    number: Any = value
    if not low <= number <= high or number != int(number):
        allowed = f"from {low} to {'2**62' if high == NO_LIMIT else high}"
        raise ValueError(f"{name} must be a whole number {allowed}, got {value!r}")
    return int(number)


def real_number(value: Any, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """The `value` as a float from `low` to `high`, and not NaN.

    Anything else raises TypeError or ValueError, which calls it by its `name`.

    Example:
        >>> from de100_ext import run
        >>> run.real_number(1, "p", 0, 1)
        1.0
    """
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}, got {value!r}")
    return float(value)


def one_of(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(unknown(name, value, choices))
    return value


def unknown(kind: str, value: Any, choices: Collection[str]) -> str:
    """The message for a misspelt `value` of some `kind`, with the valid `choices`.

    Example:
        >>> from de100_ext import run
        >>> run.unknown("mode", "warp", ["wrap", "reflect"])
        "unknown mode 'warp' (did you mean 'wrap'?); choose from wrap, reflect"
    """
    import difflib

    close = difflib.get_close_matches(str(value).lower(), choices, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return f"unknown {kind} {value!r}{hint}; choose from {', '.join(choices)}"


def as_floats(values: Any, name: str) -> np.ndarray:
    """The `values` as float64. numpy alone would misread None, complex numbers and masked values.

    What is not real numbers raises TypeError, which calls them by their `name`.

    Example:
        >>> from de100_ext import run
        >>> run.as_floats([1, 2], "x0")
        array([1., 2.])
    """
    try:
        if hasattr(values, "filled"):
            values = values.astype(np.float64).filled(np.nan)
        array = np.asarray(values)
        if array.dtype.kind in "fiub":
            return array.astype(np.float64, copy=False)
        if array.dtype.kind == "O":
            return np.array([float(item) for item in array.flat]).reshape(array.shape)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be real numbers in a regular shape: {error}") from None
    raise TypeError(f"{name} must be real numbers, got {array.dtype.name}")


def one_per_point(values: Any, count: int, name: str) -> np.ndarray:
    """A flat array of `count` `values`, from a list, a column, a list of 1-tuples and the like.

    Anything else raises TypeError or ValueError, which calls it by its `name`.

    Example:
        >>> from de100_ext import run
        >>> run.one_per_point([(1,), (2,)], 2, "values")
        array([1., 2.])
    """
    array = as_floats(values, name)
    if array.shape == (count,):
        return array
    if array.size != count or count not in (1, *array.shape):
        raise ValueError(
            f"{name}: expected {count}, one for each point, "
            f"but got {array.size} (shape {array.shape})"
        )
    return array.reshape(count)


def one_value(value: Any) -> float:
    """The `value` that an objective returned for one point, as a float.

    Anything but one real number raises TypeError or ValueError.

    Example:
        >>> from de100_ext import run
        >>> run.one_value((3,))
        3.0
    """
    if isinstance(value, float):
        return value
    if value is None:
        raise TypeError("the objective returned None; it must return a number")
    return one_per_point(value, 1, "objective values").item()
