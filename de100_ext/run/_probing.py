"""Tell whether a problem has changed, by evaluating known points again. Noise is no change.

Only values can tell: no look at a function's code or data sees a file, or every container.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

# Rounds × points × outputs, with NaN for what is not known. The outputs are the value, the
# violation and each constraint.
Samples: TypeAlias = np.ndarray

ROUNDING = 1e-9  # relative; another processor, library or batch may sum in another order
# Terms that cancel leave their rounding behind, so a result is zero up to this share of its typical
# size. A wide box can make that size huge, and the limits keep it from hiding a change.
NEAR_ZERO = 1e-12
_LARGEST_VALUE_SIZE, _LARGEST_CONSTRAINT_SIZE = 1.0, 1e6
_MOST_ROUNDS = 10
_NOISE_RANGES = 3  # in ten rounds of normal noise, a gap of some nine standard deviations
_MOST_LUCK = 1e4  # ranges of the noise; the best of many draws with heavy tails lies this far out


def has_changed(
    then: Samples, sample: Callable[[int], np.ndarray], luck: Any = 0.0, typical: Any = math.nan
) -> bool:
    """Whether an output stays further from what it was than rounding and noise explain.

    Args:
        then: What the points gave.
        sample: Gives a round, by its number. One that agrees with `then` is the only one.
        luck: How much further out `then` may lie under noise, as the best of many values does.
        typical: The size of each output elsewhere in the box, if known.
    """
    sizes = np.fmax(np.fmax.reduce(np.abs(then), axis=(0, 1)), np.abs(typical))
    largest = np.where(np.arange(len(sizes)) == 0, _LARGEST_VALUE_SIZE, _LARGEST_CONSTRAINT_SIZE)
    floor = NEAR_ZERO * np.where(sizes > 0, np.minimum(sizes, largest), 1.0)
    now = np.empty((0, *then.shape[1:]))
    for number in range(_MOST_ROUNDS):
        now = np.concatenate([now, sample(number)[None]])
        (low, high), (new_low, new_high) = _range(then), _range(now)
        with np.errstate(invalid="ignore", over="ignore"):
            gap = np.fmax(new_low - high, low - new_high)
            noise = np.maximum(_noise(then), _noise(now))
            noise = np.clip(luck, noise, _MOST_LUCK * noise)
            rounding = ROUNDING * np.nan_to_num(np.fmin(np.abs(low), np.abs(new_low)))
            if not (gap > _NOISE_RANGES * noise + rounding + floor).any():
                return False
    return True


def _noise(samples: Samples) -> np.ndarray:
    """Return, for each output, the widest range that it has at one point."""
    low, high = _range(np.where(np.isfinite(samples), samples, np.nan))
    return np.fmax.reduce(high - low, initial=0.0)


def _range(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    return np.fmin.reduce(samples), np.fmax.reduce(samples)
