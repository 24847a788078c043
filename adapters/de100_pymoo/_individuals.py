"""Evaluated points by their number in the run, turned into individuals only on demand."""

import bisect
import copy
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from ._variables import Variables

_NEW_BATCHES = 128  # between two clear-outs
_MOST_FLOATS = 2**22


class Batch(NamedTuple):
    first: int  # the number of its first point
    n_gen: int
    x: np.ndarray
    out: dict[str, Any]  # from `Problem.evaluate`
    variables: Variables | None = None

    @property
    def size(self) -> int:
        return self.x.size + sum([values.size for values in self.out.values()])

    def individual(self, row: int) -> Individual:
        """Just what `Algorithm.infill` and `Evaluator.eval` would have made."""
        x = self.variables.designs(self.x[row : row + 1])[0] if self.variables else self.x[row]
        made = Individual(X=x.copy(), index=row, n_gen=self.n_gen, n_iter=self.n_gen)
        for key, values in self.out.items():
            value = values[row] if values.ndim else values[()]
            made.set(key, value.copy() if isinstance(value, np.ndarray) else value)
        made.evaluated.update(self.out)
        return made


class Individuals:
    """A pickle of it is a plain dict of individuals, which the constructor takes."""

    def __init__(self, made: dict[int, Individual]) -> None:
        self._made = made
        self._in_use: list[int] = []  # as `forget_all_but` was last told
        self._batches: list[Batch] = []
        self._most_batches = _NEW_BATCHES
        self._size = 0

    def add_batch(self, batch: Batch) -> None:
        self._batches.append(batch)
        self._size += batch.size

    def add_individuals(self, first: int, individuals: Iterable[Individual]) -> None:
        self._made.update(enumerate(individuals, first))

    def population(self, numbers: Iterable[int]) -> Population:
        found = [self._individual(number) for number in numbers]
        return np.fromiter(found, object, len(found)).view(Population)

    def individuals(self, numbers: Iterable[int]) -> dict[int, Individual]:
        return {number: self._individual(number) for number in numbers}

    def is_bulky(self, pop_size: int) -> bool:
        return (
            len(self._batches) > self._most_batches
            or self._size > _MOST_FLOATS
            or len(self._made) > 4 * pop_size
        )

    def forget_all_but(self, numbers: list[int]) -> None:
        if self._size > _MOST_FLOATS:  # a few rows may be holding on to many whole batches
            self._made = self.individuals(numbers)
        self._made = {number: self._made[number] for number in numbers if number in self._made}
        unmade = [number for number in numbers if number not in self._made]
        places = np.searchsorted([batch.first for batch in self._batches], unmade, "right") - 1
        self._batches = [self._batches[place] for place in np.unique(places)]
        self._most_batches = len(self._batches) + _NEW_BATCHES
        self._size = sum(batch.size for batch in self._batches)
        self._in_use = numbers

    def only(self, numbers: list[int]) -> "Individuals":
        part = copy.copy(self)
        part.forget_all_but(numbers)
        return part

    def __copy__(self) -> "Individuals":
        twin = Individuals({})
        vars(twin).update(vars(self), _made=dict(self._made), _batches=list(self._batches))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "Individuals":
        """A batch never changes, so the entries of a history share it."""
        twin = copy.copy(self)
        vars(twin)["_made"] = copy.deepcopy(self._made, memo)
        return twin

    def __reduce__(self) -> tuple[type, tuple[dict[int, Individual]]]:
        return dict, (self.individuals(self._in_use),)

    def _individual(self, number: int) -> Individual:
        if number not in self._made:
            place = bisect.bisect_right(self._batches, number, key=lambda batch: batch.first)
            batch = self._batches[place - 1]
            self._made[number] = batch.individual(number - batch.first)
        return self._made[number]
