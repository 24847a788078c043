"""Branch-free elementary functions on lanes, good to a few units in the last place."""

import math

import numpy as np

from .jit import inline
from .lanes import Lanes, fma, polynomial, reinterpret, rint, where

# Polynomials, highest power first. sin(πr)/r in r² is a Chebyshev fit on |r| ≤ 1/2.
_SINE = (
    -2.113362735205297e-05,
    0.0004659870158043378,
    -0.0073703643265304155,
    0.08214587881631043,
    -0.599264528825224,
    2.5501640398618677,
    -5.1677127800497855,
    3.1415926535897927,
)
_EXP = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_ATANH = tuple(1 / k for k in range(19, 0, -2))

_LN2 = math.log(2)
_LN2_REST = 2.3190468138462996e-17  # ln 2 − _LN2
_ROUNDER = 1.5 * 2.0**52  # added to a whole float, puts its value in the lowest bits
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inline
def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller, or b if either is NaN."""
    return where(a < b, a, b)


@inline
def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger, or b if either is NaN."""
    return where(a > b, a, b)


@inline
def clip(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """NaN becomes `low`."""
    return minimum(maximum(x, low), high)


@inline
def small_sin_pi(r: Lanes) -> Lanes:
    """sin(πr) for |r| ≤ 1/2."""
    return r * polynomial(_SINE, r * r)


@inline
def sin_pi_squared(t: Lanes) -> Lanes:
    """sin²(πt)."""
    sine = small_sin_pi(t - rint(t))
    return sine * sine


@inline
def cos_pi(t: Lanes) -> Lanes:
    """cos(πt), free of rounding noise at its peaks.

    Local optima lie on the peaks, and noise there hides a converged population from jDE100's
    test for equal values.
    """
    half_turns = rint(t)
    sine = small_sin_pi((t - half_turns) * 0.5)
    sign = reinterpret(half_turns + _ROUNDER) << 63
    return reinterpret(reinterpret(fma(sine * -2.0, sine, 1.0)) ^ sign)


@inline
def exp(x: Lanes) -> Lanes:
    """eˣ for x ≤ 709; zero below −700, to keep clear of slow subnormal numbers."""
    exponent = rint(x * (1 / _LN2))
    rest = fma(exponent, -_LN2_REST, fma(exponent, -_LN2, x))
    power_of_two = reinterpret((reinterpret(exponent + _ROUNDER) + 1023) << 52)
    return where(x < -700.0, 0.0, polynomial(_EXP, rest) * power_of_two)


@inline
def log(x: Lanes) -> Lanes:
    """ln x for positive, normal x; about −709 at zero."""
    # x = 2^exponent · m, with m in [√½, √2), and ln m = 2·atanh((m − 1)/(m + 1)).
    biased = (reinterpret(x) + ((1023 << 52) - _SQRT_HALF_BITS)) >> 52
    m = reinterpret(reinterpret(x) - ((biased - 1023) << 52))
    exponent = reinterpret(biased + _ROUNDER_BITS) - (_ROUNDER + 1023)
    s = (m - 1.0) / (m + 1.0)
    return fma(exponent, _LN2, (s + s) * polynomial(_ATANH, s * s))


@inline
def power(base: Lanes, exponent: float) -> Lanes:
    """For a base in [0, 2]."""
    return where(base > 0.0, exp(log(base) * exponent), 0.0)
