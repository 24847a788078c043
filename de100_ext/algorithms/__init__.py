"""The algorithms, by name. Everything below this package is private."""

from .._checks import one_of
from . import hydedf, jde, jde100, liteshade, lshade, mlshade
from .base import Algorithm

REGISTRY = {
    algorithm.name: algorithm
    for algorithm in (
        lshade.LSHADE,
        mlshade.MLSHADE,
        liteshade.LITESHADE,
        jde100.JDE100,
        hydedf.HYDEDF,
        lshade.SHADE,
        jde.JDE,
    )
}


def find(name: str) -> Algorithm:
    return REGISTRY[one_of(name, "algorithm", REGISTRY)]
