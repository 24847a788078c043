"""The challenge's measure: correct digits of a minimum that is 1."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import as_floats

MAX_DIGITS = 10


def _largest_value_within(error: float) -> float:
    value = 1.0 + error
    return value if value - 1.0 < error else math.nextafter(value, 0.0)


# A value has more than k digits if it is at most THRESHOLDS[k].
THRESHOLDS = tuple(_largest_value_within(float(f"1e-{k}")) for k in range(MAX_DIGITS))
TEN_DIGITS = THRESHOLDS[-1]


def correct_digits(value: ArrayLike) -> Any:
    """The challenge's count of correct digits: how many k in 0..9 have value − 1 < 10⁻ᵏ.

    Args:
        value: Of a function whose minimum is 1, or an array of such values. NaN has no digits.

    Returns:
        An int from 0 to 10, or an array of them.

    Raises:
        TypeError: The value is not a real number.

    Example:
        >>> import de100_ext as de
        >>> print(de.correct_digits([2.0, 1.924, 1.00324, 1.0]))
        [ 0  1  3 10]
    """
    digits = (as_floats(value, "value")[..., None] <= THRESHOLDS).sum(axis=-1)
    return digits if digits.ndim else int(digits)


def score(final_values: ArrayLike) -> float:
    """The challenge's score on one function.

    Args:
        final_values: The best value of each run.

    Returns:
        The mean of `correct_digits` over the better half of the runs. An odd half is rounded up.

    Raises:
        ValueError: The values are not a flat list, or there are none.

    Example:
        >>> import de100_ext as de
        >>> de.score([1.0, 1.00324, 1.924, 2.0])
        6.5
    """
    values = as_floats(final_values, "final_values")
    if values.ndim != 1 or values.size == 0:
        raise ValueError(f"final_values must hold one value for each run, got shape {values.shape}")
    return float(np.sort(correct_digits(values))[-better_half(len(values)) :].mean())


def better_half(runs: int) -> int:
    return (runs + 1) // 2
