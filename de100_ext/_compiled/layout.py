"""The types of a kernel's arguments, said without Numba.

The compiler sees nothing else of them, and their text is part of the name of the machine code.
"""

from typing import NamedTuple, TypeAlias


class Fields(NamedTuple):
    """A record: the name of each field, and numpy's code for its type. There are no gaps."""

    fields: tuple[tuple[str, str], ...]


class Array(NamedTuple):
    """An array in C's order."""

    element: str | Fields
    ndim: int


class Pinned(NamedTuple):
    """A named tuple that stays in its handle."""

    name: str
    fields: tuple[tuple[str, "Layout"], ...]


class Repeated(NamedTuple):
    """The layout of `Copies`."""

    item: Pinned


class Signature(NamedTuple):
    """A kernel's arguments and result. An argument of `None` is passed on as it is given."""

    name: str
    arguments: tuple["Layout | None", ...]
    result: type | None


class Interface(NamedTuple):
    """What a caller knows of a `Library`. It serves every library that has the same one."""

    kernels: tuple[Signature, ...]


# A type is int, float, bool, an IntEnum or a named tuple of those.
Layout: TypeAlias = Array | Pinned | Repeated | Interface | Fields | type
