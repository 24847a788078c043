"""One file an algorithm, and the registry of their names. All of it is private."""

import dataclasses
import functools
import importlib

from .._checks import one_of
from .._engine.algorithm import Algorithm

# Where each one is. A run imports only its own, as all would take longer than a small run.
REGISTRY = {
    "lshade": "lshade.LSHADE",
    "mlshade": "mlshade.MLSHADE",
    "liteshade": "liteshade.LITESHADE",
    "jde100": "jde100.JDE100",
    "hydedf": "hydedf.HYDEDF",
    "shade": "lshade.SHADE",
    "jde": "jde.JDE",
    "jso": "jso.JSO",
    "lsrtde": "lsrtde.LSRTDE",
    "auto": "auto.AUTO",
}


def find(name: str) -> Algorithm:
    return _imported(one_of(name, "algorithm", REGISTRY))


@functools.cache
def _imported(name: str) -> Algorithm:
    module, _, attribute = REGISTRY[name].partition(".")
    algorithm = getattr(importlib.import_module(f".{module}", __name__), attribute)
    if name == "auto":  # it always polishes
        return algorithm
    return dataclasses.replace(algorithm, add_polish=_with_polish)


def _with_polish(algorithm: Algorithm) -> Algorithm:
    from .polish import with_polish

    return with_polish(algorithm)
