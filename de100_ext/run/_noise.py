"""Find the random generators that a user's problem draws from, and give each its own stream.

Every copy of a generator gives the same numbers: in each worker, and again after each resume.
"""

import contextlib
import pickle
import random
import types
from collections.abc import Iterator
from typing import Any

import cloudpickle
import numpy as np

_KINDS = np.random.BitGenerator, np.random.RandomState, random.Random
_NOTHING = tuple, ()  # what the finder pickles in place of an object that it will not look into


class NoiseSources:
    """The generators that a pickle of these objects would hold, or that their functions name."""

    def __init__(self, *holders: Any) -> None:
        self._generators = _GeneratorFinder().find(list(holders))
        self._unused = [(each, pickle.dumps(each)) for each in self._generators]

    def reseed(self, seed: int) -> None:
        """Seed these and the global generators, so that a noisy run is reproducible."""
        for k, each in enumerate(self._generators, 1):
            _reseed(each, [seed, k])
        np.random.seed(seed % 2**32)  # last, as these may be among the others
        random.seed(seed)

    def reseed_if_used(self) -> None:
        """Seed each generator that an evaluation has drawn from, with the system's entropy.

        One that the objective left as it was, to draw the same numbers for each point, stays so.
        """
        watched, self._unused = self._unused, []
        for generator, state in watched:
            if pickle.dumps(generator) == state:
                self._unused.append((generator, state))
            else:
                _reseed(generator, None)

    @contextlib.contextmanager
    def restored(self) -> Iterator[None]:
        """Put these and the global generators back as they were when the block ends."""
        numpy_state, python_state = np.random.get_state(legacy=False), random.getstate()
        states = [each.__getstate__() for each in self._generators]
        try:
            yield
        finally:
            np.random.set_state(numpy_state)
            random.setstate(python_state)
            for each, state in zip(self._generators, states, strict=True):
                each.__setstate__(state)


def _reseed(generator: Any, entropy: list[int] | None) -> None:
    if isinstance(generator, random.Random):
        generator.seed(None if entropy is None else str(entropy))
    elif isinstance(generator, np.random.BitGenerator):
        generator.state = type(generator)(entropy).state
    else:
        kind = getattr(np.random, generator.get_state(legacy=False)["bit_generator"])
        generator.set_state(np.random.RandomState(kind(entropy)).get_state(legacy=False))


class _GeneratorFinder(cloudpickle.Pickler):
    """Pickles into nothing, and notes each generator, in the same order in any process."""

    def __init__(self) -> None:
        super().__init__(types.SimpleNamespace(write=lambda data: None))
        self._found: dict[int, Any] = {}
        self._holders: list[Any] = []

    def find(self, holders: list[Any]) -> list[Any]:
        self._holders = holders
        for holder in holders:  # the list grows
            with contextlib.suppress(Exception):
                self.dump(holder)
        return list(self._found.values())

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, _KINDS):
            if not isinstance(obj, random.SystemRandom):
                self._found[id(obj)] = obj
            return _NOTHING
        # Code that can be imported is sent by name, and each worker's import makes its own copies.
        if isinstance(obj, types.FunctionType):
            self._holders += _named_by(obj)
        elif isinstance(obj, types.MethodType):
            self._holders.append(obj.__func__)
        elif callable(obj) and not isinstance(obj, type):
            self._holders.append(type(obj).__call__)
        if isinstance(obj, type | types.FunctionType) or type(obj) in self.dispatch_table:
            return super().reducer_override(obj)
        with contextlib.suppress(Exception):  # a lock, say, must not hide what lies beside it
            if not isinstance(type(obj).__getstate__, types.FunctionType):
                return obj.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
            self._holders += [type(obj), object.__getstate__(obj)]  # the class's own may change it
        return _NOTHING


def _named_by(function: types.FunctionType) -> list[Any]:
    """List a function's defaults, closure and globals, but not the functions of other modules."""
    found = [function.__defaults__, function.__kwdefaults__, function.__closure__]
    codes = [function.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, types.CodeType)]
        found += map(function.__globals__.get, code.co_names)
    return [
        each
        for each in found
        if not isinstance(each, types.FunctionType) or each.__module__ == function.__module__
    ]
