"""Turn a uniform draw u into a member's place that differs from those already taken."""

from ..._compiled.elementary import maximum, minimum
from ..._compiled.jit import inline
from ..._compiled.lanes import Lanes, floor, where


@inline
def pick_but_one(u: Lanes, count: int, a: Lanes) -> Lanes:
    return _step_over(floor(u * (count - 1)), a)


@inline
def pick_but_two(u: Lanes, count: int, a: Lanes, b: Lanes) -> Lanes:
    return _step_over(_step_over(floor(u * (count - 2)), minimum(a, b)), maximum(a, b))


@inline
def pick_but_three(u: Lanes, count: int, a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    least, greatest = minimum(a, minimum(b, c)), maximum(a, maximum(b, c))
    middle = a + b + c - least - greatest
    return _step_over(_step_over(_step_over(floor(u * (count - 3)), least), middle), greatest)


@inline
def _step_over(pick: Lanes, taken: Lanes) -> Lanes:
    return where(pick >= taken, pick + 1.0, pick)
