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
    """How many k in 0..9 have value − 1 < 10⁻ᵏ: an int, or an array for an array. NaN has none."""
    digits = (as_floats(value, "value")[..., None] <= THRESHOLDS).sum(axis=-1)
    return digits if digits.ndim else int(digits)


def score(final_values: ArrayLike) -> float:
    """The mean digits of the better half of one function's runs. An odd half is rounded up."""
    values = as_floats(final_values, "final_values")
    if values.ndim != 1 or values.size == 0:
        raise ValueError(f"final_values must hold one value for each run, got shape {values.shape}")
    return float(np.sort(correct_digits(values))[-better_half(len(values)) :].mean())


def better_half(runs: int) -> int:
    return (runs + 1) // 2
