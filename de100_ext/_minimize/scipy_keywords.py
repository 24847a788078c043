"""The keywords of scipy's `differential_evolution` that have other names here, or no place."""

import math
import warnings
from typing import Any

import numpy as np

from .._checks import as_floats, one_of, real_number, whole_number
from .._engine.box import Box
from .._engine.options import MIN_POP_SIZE
from ..run import Optimizer

_NO_PLACE = {
    "strategy": 'each algorithm has its own mutation, so choose algorithm= ("jde" is rand/1/bin)',
    "mutation": "F adapts during the run; where an algorithm has f_init, that is its first value",
    "recombination": "CR adapts during the run; "
    "where an algorithm has cr_init, that is its first value",
}
_SAMPLERS = {"latinhypercube": "LatinHypercube", "sobol": "Sobol", "halton": "Halton"}


def translate(settings: dict[str, Any], box: Box) -> str | None:
    """Rewrite the settings in our own keywords. Returns the sampler that `init` names, if any."""
    for name, advice in _NO_PLACE.items():
        if name in settings:
            raise TypeError(f"scipy's {name} has no equivalent here: {advice}")
    if (rng := settings.pop("rng", None)) is not None:
        _set(settings, "seed", rng, "rng")
    if settings.pop("disp", False):
        settings["progress"] = True
    if (maxiter := settings.pop("maxiter", None)) is not None:
        _set(settings, "max_gens", max(1, whole_number(maxiter, "maxiter", 0)), "maxiter")
    if (
        one_of(settings.pop("updating", "deferred"), "updating", ("deferred", "immediate"))
        != "deferred"
    ):
        warnings.warn('every algorithm here has updating="deferred"', stacklevel=3)

    init, popsize = settings.pop("init", "random"), settings.pop("popsize", None)
    if not isinstance(init, str):  # as in scipy, it overrides popsize, and x0 is its first row
        settings["x0"] = _initial_rows(init, settings["x0"], box)
        return None
    if popsize is not None:
        size = math.ceil(real_number(popsize, "popsize", 1e-9, 1e9) * len(box.free()))
        _set(settings, "pop_size", max(size, MIN_POP_SIZE + 1), "popsize")
    return _SAMPLERS.get(one_of(init, "init", ("random", *_SAMPLERS)))


def spread_evenly(run: Optimizer, sampler: str, x0: Any, generator: np.random.Generator) -> None:
    """Draw the initial population with one of `scipy.stats.qmc`'s samplers."""
    from scipy.stats import qmc

    box = run.driver.box
    source = generator
    if generator.bit_generator.seed_seq is None:  # a RandomState's, and the samplers spawn from it
        source = np.random.default_rng(generator.integers(2**63, size=4))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # of Sobol, at any size
        shares = getattr(qmc, sampler)(len(box.free()), seed=source).random(run.pop_size)
    points = run.driver.points_at(shares)
    if x0 is not None:
        given = box.check_points(x0, "x0")
        points[: len(given)] = given
    run.driver.start_from(points, generator)


def _set(settings: dict[str, Any], name: str, value: Any, scipys: str) -> None:
    if settings.get(name) is not None:
        raise TypeError(f"give either {name} or scipy's {scipys}, not both")
    settings[name] = value


def _initial_rows(init: Any, x0: Any, box: Box) -> np.ndarray:
    rows = as_floats(init, "init")
    if rows.shape[-1:] == box.low.shape:
        rows = rows.clip(box.low, box.high)
    rows = box.check_points(rows, "init")
    if x0 is None:
        return rows
    first = box.check_points(x0, "x0")
    return np.vstack([first, rows[len(first) :]])
