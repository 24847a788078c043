"""The ten formulas, without their bias of 1. Each works on eight points, one in each lane."""

import math

import numpy as np

from .._compiled.elementary import cos_pi, exp, maximum, sin_pi_squared, small_sin_pi
from .._compiled.jit import inline, unrolled
from .._compiled.lanes import Lanes, fabs, floor, fma, rint, splat, sqrt, stack_lanes, where

D = 10  # of F4 to F10


def _chebyshev_threshold() -> float:
    """T₈(1.2), rounded as the organisers' recurrence rounds it: the optimum sits on this jump."""
    previous, current = 1.0, 1.2
    for _ in range(7):
        previous, current = current, 2.4 * current - previous
    return current


_CHEBYSHEV_THRESHOLD = _chebyshev_threshold()
_CHEBYSHEV_STEPS = np.arange(1, 145) / 144
_CHEBYSHEV_SQUARES = _CHEBYSHEV_STEPS**2
_HILBERT = 1 / (1 + np.add.outer(np.arange(4), np.arange(4)))
_GRIEWANK_HALF_TURNS = 1 / (math.pi * np.sqrt(np.arange(1, D + 1)))


@inline
def _excess_squared(p: Lanes) -> Lanes:
    excess = maximum(0.0, fabs(p) - 1.0)
    return excess * excess


@inline
def chebyshev(x: Lanes) -> Lanes:
    total = _excess_squared(x[8])
    for step in range(len(_CHEBYSHEV_STEPS)):  # p(y) and p(−y) share their even and odd parts
        y, square = _CHEBYSHEV_STEPS[step], _CHEBYSHEV_SQUARES[step]
        even = fma(fma(fma(fma(x[0], square, x[2]), square, x[4]), square, x[6]), square, x[8])
        odd = fma(fma(fma(x[1], square, x[3]), square, x[5]), square, x[7]) * y
        total += _excess_squared(even + odd) + _excess_squared(even - odd)
    end = x[0]
    for j in range(1, 9):
        end = end * 1.2 + x[j]
    return total + where(end < _CHEBYSHEV_THRESHOLD, 2.0 * end * end, 0.0)


@unrolled
def inverse_hilbert(x: Lanes) -> Lanes:
    total = splat(0.0)
    for row in range(4):
        for column in range(4):
            entry = splat(0.0)
            for k in range(4):
                entry += x[4 * k + column] * _HILBERT[row, k]
            total += fabs(entry - (1.0 if row == column else 0.0))
    return total


@unrolled
def lennard_jones(x: Lanes) -> Lanes:
    total = splat(0.0)
    for first in range(0, 15, 3):
        for second in range(3, 18, 3):  # of a fixed length, so that it can be written out
            if second <= first:
                continue
            square = splat(0.0)
            for axis in range(3):
                gap = x[first + axis] - x[second + axis]
                square = fma(gap, gap, square)
            u = square * square * square
            inverse = 1.0 / u
            total += where(u <= 1e-10, 1e20, (inverse - 2.0) * inverse)
    return total + 12.7120622568


@unrolled
def rastrigin(z: Lanes) -> Lanes:
    total = splat(0.0)
    for i in range(D):
        total += fma(sin_pi_squared(z[i]), 20.0, z[i] * z[i])  # 10 − 10·cos 2πz = 20·sin² πz
    return total


@unrolled
def griewank(z: Lanes) -> Lanes:
    squares, product = splat(0.0), splat(1.0)
    for i in range(D):
        squares = fma(z[i], z[i], squares)
        product *= cos_pi(z[i] * _GRIEWANK_HALF_TURNS[i])
    return 1.0 + squares / 4000.0 - product


@unrolled
def weierstrass(z: Lanes) -> Lanes:
    total = splat(0.0)
    for i in range(D):
        # Tripling the angle multiplies rounding errors by up to 9: start afresh every 7 terms.
        a = sin_pi_squared(z[i])
        b = sin_pi_squared(z[i] * 3.0**7)
        c = sin_pi_squared(z[i] * 3.0**14)
        weight = 2.0
        for _ in range(7):
            total = fma(fma(fma(c, 0.5**7, b), 0.5**7, a), weight, total)
            a, b, c = _triple_angle(a), _triple_angle(b), _triple_angle(c)
            weight *= 0.5
    return total


@inline
def _triple_angle(sine_squared: Lanes) -> Lanes:
    factor = fma(sine_squared, -4.0, 3.0)
    return sine_squared * factor * factor


@inline
def schwefel(z: Lanes) -> Lanes:
    total = splat(0.0)
    for i in range(D):
        t = z[i] + 420.9687462275036
        size = fabs(t)
        folded = where(size > 500.0, fma(floor(size * (1 / 500)) + 1.0, 500.0, 0.0 - size), size)
        wave = folded * cos_pi(fma(sqrt(folded), 1 / math.pi, -0.5))  # b·sin √b
        excess = maximum(0.0, size - 500.0)
        total += fma(excess * excess, 1 / (1e4 * D), where(t < 0.0, wave, 0.0 - wave))
    return total + 418.9828872724338 * D


@inline
def expanded_schaffer(z: Lanes) -> Lanes:
    # In two loops: as one, its chain of steps is too long for the processor to overlap the terms.
    angle, damping = stack_lanes(D), stack_lanes(D)
    previous = z[D - 1] * z[D - 1]
    for i in range(D):
        square = z[i] * z[i]
        r = previous + square
        half_turns, root = sqrt(r) * (1 / math.pi), fma(r, 0.001, 1.0)
        angle[i], damping[i] = half_turns - rint(half_turns), root * root
        previous = square
    total = splat(0.0)
    for i in range(D):
        sine = small_sin_pi(angle[i])
        total += 0.5 + (sine * sine - 0.5) / damping[i]
    return total


@unrolled
def happy_cat(z: Lanes) -> Lanes:
    # Ten digits need r = 10 exactly, so r is summed in the organisers' order, with no fma.
    r, total = splat(0.0), splat(0.0)
    for i in range(D):
        w = z[i] - 1.0
        r += w * w
        total += w
    return sqrt(sqrt(fabs(r - D))) + (0.5 * r + total) / D + 0.5


@unrolled
def ackley(z: Lanes) -> Lanes:
    squares, sines = splat(0.0), splat(0.0)
    for i in range(D):
        squares = fma(z[i], z[i], squares)
        sines += sin_pi_squared(z[i])
    funnel = 20.0 - 20.0 * exp(sqrt(squares / D) * -0.2)
    return funnel + math.e * (1.0 - exp(sines * (-2.0 / D)))  # mean cos 2πz = 1 − 2·mean sin² πz
