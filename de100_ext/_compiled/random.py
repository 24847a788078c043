"""Random numbers, eight at a time, from SplitMix64 (Steele, Lea and Flood, 2014).

The generator is one int64 counter in an array, so it is saved with the rest of a run's state.
"""

import numpy as np

from .elementary import log, small_sin_pi
from .jit import inline, routine
from .lanes import (
    LANES,
    Lanes,
    count_from,
    fabs,
    floor,
    lane,
    load,
    reinterpret,
    sqrt,
    store,
    where,
)


def _signed(word: int) -> int:
    return (word + 2**63) % 2**64 - 2**63


_STEP = _signed(0x9E3779B97F4A7C15)
_STRIDE = _signed(LANES * _STEP)
_FIRST_FACTOR = _signed(0xBF58476D1CE4E5B9)
_SECOND_FACTOR = _signed(0x94D049BB133111EB)
_ONE_BITS = 1023 << 52
_BASE, _BASE_BITS = 2.0**20, (1023 + 20) << 52  # a float whose last 32 bits are its fraction
_LOWER_HALF = 2**32 - 1


@inline
def bits(rng: np.ndarray) -> Lanes:
    z = count_from(1) * _STEP + rng[0]
    rng[0] = np.uint64(rng[0]) + np.uint64(_STRIDE)  # unsigned: it has to wrap round
    return _mixed(z)


@inline
def scrambled(word: int) -> int:
    """A hash of one word, by the generator's own mixing."""
    return lane(_mixed(count_from(word) * _STEP), 0)


@inline
def _mixed(z: Lanes) -> Lanes:
    z = (z ^ (z >> 30)) * _FIRST_FACTOR
    z = (z ^ (z >> 27)) * _SECOND_FACTOR
    return z ^ (z >> 31)


@inline
def uniform(rng: np.ndarray) -> Lanes:
    """In [0, 1), with 52 random bits."""
    return reinterpret((bits(rng) >> 12) | _ONE_BITS) - 1.0


@inline
def uniform_pair(rng: np.ndarray) -> tuple[Lanes, Lanes]:
    """Two draws in [0, 1) for the price of one, with 32 random bits each."""
    word = bits(rng)
    upper, lower = (word >> 32) | _BASE_BITS, (word & _LOWER_HALF) | _BASE_BITS
    return reinterpret(upper) - _BASE, reinterpret(lower) - _BASE


@inline
def index_below(rng: np.ndarray, count: int) -> int:
    return int(lane(floor(uniform(rng) * count), 0))


@inline
def normal_pair(rng: np.ndarray) -> tuple[Lanes, Lanes]:
    """Two standard normal draws."""
    u, v = uniform_pair(rng)
    return _box_muller(u, v)


@inline
def _box_muller(u: Lanes, v: Lanes) -> tuple[Lanes, Lanes]:
    radius = sqrt(log(1.0 - u) * -2.0)
    # The angle covers the right half of the circle twice; the second time it is mirrored.
    mirrored = v >= 0.5
    angle = where(mirrored, v - 0.75, v - 0.25) * 2.0
    cosine = small_sin_pi(0.5 - fabs(angle))
    return radius * small_sin_pi(angle), radius * where(mirrored, 0.0 - cosine, cosine)


@routine  # in a caller's loop, its constants would not fit in the registers
def fill_normal(rng: np.ndarray, out: np.ndarray, count: int) -> None:
    """Writes `count` numbers, rounded up to a multiple of 16."""
    for start in range(0, count, 2 * LANES):
        u, v = uniform_pair(rng)
        store(out, start, u)
        store(out, start + LANES, v)
    for start in range(0, count, 2 * LANES):  # two short chains of steps overlap better than one
        first, second = _box_muller(load(out, start), load(out, start + LANES))
        store(out, start, first)
        store(out, start + LANES, second)


@inline
def cauchy(rng: np.ndarray) -> Lanes:
    angle = uniform(rng) - (0.5 - 2.0**-53)  # never a right angle
    return small_sin_pi(angle) / small_sin_pi(0.5 - fabs(angle))
