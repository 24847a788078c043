"""One file an algorithm, and the registry of their names. All of it is private."""

from .._checks import one_of
from .._engine.algorithm import Algorithm
from . import auto, hydedf, jde, jde100, jso, liteshade, lshade, lsrtde, mlshade
from .polish import with_polish

REGISTRY = {
    algorithm.name: with_polish(algorithm)
    for algorithm in (
        lshade.LSHADE,
        mlshade.MLSHADE,
        liteshade.LITESHADE,
        jde100.JDE100,
        hydedf.HYDEDF,
        lshade.SHADE,
        jde.JDE,
        jso.JSO,
        lsrtde.LSRTDE,
    )
} | {auto.AUTO.name: auto.AUTO}  # it always polishes


def find(name: str) -> Algorithm:
    return REGISTRY[one_of(name, "algorithm", REGISTRY)]
