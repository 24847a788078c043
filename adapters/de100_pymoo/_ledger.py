"""Evaluated points by their number in the run, turned into individuals only on demand."""

import bisect
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population

_MOST_BATCHES = 128
_MOST_NUMBERS = 2**22


class Batch(NamedTuple):
    first: int  # the number of its first point
    n_gen: int
    x: np.ndarray
    out: dict[str, Any]  # from `Problem.evaluate`

    def individual(self, row: int) -> Individual:
        """Just what `Algorithm.infill` and `Evaluator.eval` would have made."""
        made = Individual(X=self.x[row].copy(), index=row, n_gen=self.n_gen, n_iter=self.n_gen)
        for key, values in self.out.items():
            value = values[row] if values.ndim else values[()]
            made.set(key, value.copy() if isinstance(value, np.ndarray) else value)
        made.evaluated.update(self.out)
        return made


class Ledger:
    def __init__(self, individuals: dict[int, Individual]) -> None:
        self.individuals = individuals
        self._batches: list[Batch] = []
        self._numbers = 0

    def add_batch(self, batch: Batch) -> None:
        self._batches.append(batch)
        self._numbers += batch.x.size + sum(values.size for values in batch.out.values())

    def add_individuals(self, first: int, individuals: Iterable[Individual]) -> None:
        self.individuals.update(enumerate(individuals, first))

    def population(self, numbers: Iterable[int]) -> Population:
        found = [self._individual(number) for number in numbers]
        return np.fromiter(found, object, len(found)).view(Population)

    def is_bulky(self, pop_size: int) -> bool:
        return (
            len(self._batches) > _MOST_BATCHES
            or self._numbers > _MOST_NUMBERS
            or len(self.individuals) > 4 * pop_size
        )

    def keep_only(self, numbers: Iterable[int]) -> None:
        self.individuals = {number: self._individual(number) for number in numbers}
        self._batches, self._numbers = [], 0

    def _individual(self, number: int) -> Individual:
        if number not in self.individuals:
            place = bisect.bisect_right(self._batches, number, key=lambda batch: batch.first)
            batch = self._batches[place - 1]
            self.individuals[number] = batch.individual(number - batch.first)
        return self.individuals[number]
