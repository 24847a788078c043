"""Numbers that kernels read and write as attributes, declared so that mypy can check each use."""

import functools
import typing
from collections.abc import Sequence
from typing import Any, Self, TypeVar, dataclass_transform

import numpy as np


@dataclass_transform(kw_only_default=True)
class Record:
    """A subclass declares fields of float, int, bool or an `IntEnum`, as a dataclass does.

    Calling it gives an element of a structured numpy array. Python reads that by `record["name"]`.
    """

    def __new__(cls, **values: float) -> Self:
        dtype, defaults = _layout(typing.cast(type, cls))
        fields = (defaults | values).values()
        if len(fields) > len(defaults) or None in fields:
            raise TypeError(f"{cls.__name__} takes the fields {tuple(defaults)}")
        return np.array([(0, *fields)], dtype)[0]

    if typing.TYPE_CHECKING:

        def __getitem__(self, name: str) -> Any: ...
        def __setitem__(self, name: str, value: Any) -> None: ...


_R = TypeVar("_R", bound=Record)


def repeated(record: _R, count: int) -> Sequence[_R]:
    """Return an array of copies of a record."""
    return typing.cast(Sequence[_R], np.full(count, record))


@functools.cache
def _layout(cls: type) -> tuple[Any, dict[str, float | None]]:
    """The dtype, and the default of each field, which is None if it has none."""
    kinds = typing.get_type_hints(cls)
    fields = [(name, "f8" if kind is float else "i8") for name, kind in kinds.items()]
    # Numba would take a record that starts like a shorter one for that one, and warn.
    dtype = np.dtype([(f"_of_{len(fields)}", "i8"), *fields])
    return dtype, {name: getattr(cls, name, None) for name in kinds}
