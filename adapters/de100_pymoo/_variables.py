"""Translate between a problem's `vars` and the core's numbers.

A design is a dictionary with a value for each variable. A point has a number for each, in the
order of `vars`; that of a `Choice` or a `Binary` is the index of its option.
"""

import contextlib
import json
import math
import numbers
import operator
import re
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real

from de100_ext.run import Box, unknown

from . import _options

_MOST_LISTED = 8  # options in a message


class Variable(NamedTuple):
    """Checkpoints hold it as a plain tuple."""

    name: Any
    kind: str  # "Real", "Integer", "Binary" or "Choice"
    low: float
    high: float
    options: tuple[Any, ...] = ()
    texts: tuple[str, ...] = ()  # of the options, before any evaluation could change them

    def values(self, column: np.ndarray) -> list[Any]:
        if self.kind == "Real":
            return column.tolist()
        whole = column.astype(np.int64).tolist()
        return [self.options[k] for k in whole] if self.options else whole

    def number(self, value: Any, likely: float, source: str, exact: bool) -> float:
        """`exact` asks an `Integer` to be whole and within its bounds."""
        if not self.options and isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
            value = value.item()  # as from `np.where` in a repair
        if self.options:
            index = _options.find(value, self.options, self.texts, int(likely))
            if index is not None:
                return index
            wanted = f"one of {self.listed()}"
        elif not (isinstance(value, numbers.Real) and value <= 1e300 and not value < -1e300):
            wanted = "a finite number"
        elif exact and self.kind == "Integer" and not self._holds_whole(float(value)):
            wanted = f"a whole number from {math.ceil(self.low)} to {math.floor(self.high)}"
        else:
            return float(value)
        raise ValueError(
            f"{source} has {_options.text_of(value)} for variable {self.name!r}, "
            f"which must be {wanted}"
        )

    def declared(self) -> Any:
        """As pymoo writes it."""
        if self.options:
            return Binary() if self.kind == "Binary" else Choice(options=list(self.options))
        if self.kind == "Integer":
            return Integer(bounds=(math.ceil(self.low), math.floor(self.high)))
        return Real(bounds=(self.low, self.high))

    def listed(self) -> str:
        more = ", …" if len(self.texts) > _MOST_LISTED else ""
        return f"[{', '.join(self.texts[:_MOST_LISTED])}{more}]"

    def labels(self) -> list[str]:
        return _options.labels_of(self.options, self.texts)

    def described(self) -> dict[str, Any]:
        """For a study. The checksum covers what the labels leave out."""
        checksum = zlib.crc32(json.dumps(self.texts).encode())
        return {"name": str(self.name), "options": self.labels(), "checksum": checksum}

    def _holds_whole(self, value: float) -> bool:
        return value.is_integer() and self.low <= value <= self.high


class Variables(tuple[Variable, ...]):
    """All of a problem's, in their order."""

    __slots__ = ()

    @property
    def names(self) -> list[Any]:
        return [each.name for each in self]

    @property
    def box(self) -> Box:
        low, high = np.array([(each.low, each.high) for each in self], float).T.copy()
        integer = np.array([each.kind != "Real" for each in self])
        return Box(low, high, integer, np.array([bool(each.options) for each in self]))

    def labels(self) -> list[tuple[str, list[str]]]:
        """Each variable's name and options, as text."""
        return [(str(each.name), each.labels()) for each in self]

    def has_objects_of(self, other: "Variables") -> bool:
        """Whether the options are the very same, and not only equal."""
        pairs = zip(self, other, strict=True)
        return all(all(map(operator.is_, own.options, its.options)) for own, its in pairs)

    def designs(self, points: np.ndarray) -> np.ndarray:
        """An array of new dictionaries, which is what `MixedVariableGA` hands to a problem."""
        names = self.names
        columns = [each.values(column) for each, column in zip(self, points.T, strict=True)]
        made = (dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True))
        return np.fromiter(made, object, len(points))

    def points(
        self,
        designs: Iterable[Any],
        source: str,
        asked: np.ndarray | None = None,
        exact: bool = True,
    ) -> np.ndarray:
        """`source` names the designs in errors. Among equal options, the `asked` one is kept."""
        rows, names = [], dict.fromkeys(self.names).keys()
        for place, design in enumerate(designs):
            if not (isinstance(design, Mapping) and design.keys() == names):
                self._refuse(design, source)
            likely = [0] * len(self) if asked is None else asked[place].tolist()
            pairs = zip(self, likely, strict=True)
            rows.append([each.number(design[each.name], k, source, exact) for each, k in pairs])
        if not rows:
            raise ValueError(f"{source} is empty; it needs a dictionary with the keys {self.names}")
        return np.array(rows, float)

    def flags(self, chosen: Collection[Any], source: str) -> tuple[bool, ...]:
        """For each variable, whether its name is among those chosen."""
        self._refuse_unknown(chosen, source)
        return tuple(name in chosen for name in self.names)

    def _refuse(self, design: Any, source: str) -> None:
        if not isinstance(design, Mapping):
            raise TypeError(
                f"the problem has vars, so each point of {source} must be a dictionary with the "
                f"keys {self.names}; got {_options.text_of(design)}"
            )
        self._refuse_unknown(design, source)
        missing = next(name for name in self.names if name not in design)
        raise ValueError(f"{source} has no value for variable {missing!r}")

    def _refuse_unknown(self, given: Iterable[Any], source: str) -> None:
        for name in given:
            if name not in self.names:
                raise ValueError(f"{source}: {unknown('variable', name, [*map(str, self.names)])}")


@contextlib.contextmanager
def named_in_errors(variables: Sequence[Variable] | None) -> Iterator[None]:
    """The core knows a variable only by its number."""
    try:
        yield
    except ValueError as error:
        if not (variables and (found := re.search(r"variable (\d+)", str(error)))):
            raise
        named = str(error).replace(found[0], f"variable {variables[int(found[1])].name!r}", 1)
        raise ValueError(named) from None
