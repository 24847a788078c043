"""Declare an algorithm's options once, with their defaults and ranges."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import one_of, real_number, whole_number

MIN_POP_SIZE = 4  # every mutation here takes four members
SMALLEST_USEFUL_SIZE = 8
_GENERATIONS_WANTED = 30


def _option(default: Any, check: Callable[[Any, str], Any]) -> Any:
    return dataclasses.field(default=default, metadata={"check": check})


def whole(default: int | None, low: int) -> Any:
    return _option(default, lambda value, name: whole_number(value, name, low))


def real(default: float | None, low: float, high: float) -> Any:
    return _option(default, lambda value, name: real_number(value, name, low, high))


def choice(default: str, *others: str) -> Any:
    return _option(default, lambda value, name: one_of(value, name, (default, *others)))


def flag(default: bool) -> Any:
    def check(value: Any, name: str) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, got {value!r}")
        return bool(value)

    return _option(default, check)


def _flags(value: Any, name: str) -> bool | tuple[bool, ...]:
    flags = np.asarray(value, object)
    if flags.ndim > 1 or not all(
        isinstance(each, int | np.bool_ | np.integer) and each in (0, 1) for each in flags.flat
    ):
        raise TypeError(
            f"{name} must be True or False, or one of them for each variable; got {value!r}"
        )
    return tuple(map(bool, flags)) if flags.ndim else bool(flags)


@dataclasses.dataclass(frozen=True)
class Options:
    """Each algorithm's options extend these. A default of None follows from the problem."""

    polish: bool = flag(False)
    log_scale: bool | tuple[bool, ...] = _option(False, _flags)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, field.metadata["check"](value, field.name))

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]


def initial_size(given: int | None, usual: int, max_evals: int) -> int:
    """The paper's size, or a smaller one if the budget would allow under 30 generations."""
    return given or min(usual, max(SMALLEST_USEFUL_SIZE, max_evals // _GENERATIONS_WANTED))
