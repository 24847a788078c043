"""Keep a noisy objective noisy in a worker, which holds a copy of its random generators."""

import pickle
import random
from typing import Any

import numpy as np

from .reach import reachable

_KINDS = np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random


class CopiedGenerators:
    """Every worker's copy would give the same numbers, and again after each resume.

    So one that is seen to move is given a stream of its own. One that the objective leaves as it
    was, to draw the same numbers for every point, is left alone.
    """

    def __init__(self, holder: Any) -> None:
        found = [
            each.bit_generator if isinstance(each, np.random.Generator) else each
            for each in reachable(holder)
            if isinstance(each, _KINDS) and not isinstance(each, random.SystemRandom)
        ]
        self._unmoved = [(each, pickle.dumps(each)) for each in found]

    def part_ways(self) -> None:
        """Call after each evaluation."""
        watched, self._unmoved = self._unmoved, []
        for generator, state in watched:
            if pickle.dumps(generator) == state:
                self._unmoved.append((generator, state))
            else:
                _reseed(generator)


def _reseed(generator: Any) -> None:
    if isinstance(generator, random.Random):
        generator.seed()
    elif isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)().state
    else:
        kind = getattr(np.random, generator.get_state(legacy=False)["bit_generator"])
        generator.set_state(np.random.RandomState(kind()).get_state(legacy=False))
