"""The work that is timed, ours and the peers'. Each function returns the evaluations it made."""

import array
import math
import random
from collections.abc import Callable, Sequence, Sized

import minionpy
import numpy as np
import pygmo
import pymoo.optimize
from deap import base, creator, tools
from scipy.optimize import differential_evolution

import de100_deap
import de100_ext as de
from de100_pymoo import CEC2019

RASTRIGIN_BOX = [(-5.12, 5.12)] * 10
creator.create("FitnessMin", base.Fitness, weights=(-1.0,))
creator.create("Individual", array.array, typecode="d", fitness=creator.FitnessMin)


def batches(function: Callable[..., object], points: Sized, evals: int) -> int:
    repeats = evals // len(points)
    for _ in range(repeats):
        function(points)
    return repeats * len(points)


def compiled(algorithm: str, number: int, evals: float, **options: float) -> int:
    return de.minimize(
        de.cec2019(number), algorithm=algorithm, max_evals=evals, seed=1, **options
    ).nfev


def in_minionpy(method: str, number: int, evals: int) -> int:
    function = minionpy.CEC2019Functions(number, 10)
    box = [(-100.0, 100.0)] * 10
    return getattr(minionpy, method)(function, box, maxevals=evals, seed=1).optimize().nfev


def pygmo_jde(evals: int) -> int:
    """Variant 7 is rand/1/bin, and adaptation 1 is jDE's."""
    method = pygmo.sade(evals // 100 - 1, variant=7, variant_adptv=1, ftol=0, xtol=0, seed=1)
    population = pygmo.population(pygmo.rastrigin(10), 100, seed=1)
    return pygmo.algorithm(method).evolve(population).problem.get_fevals()


def rastrigin(rows: np.ndarray) -> np.ndarray:
    return (rows * rows - 10 * np.cos(2 * np.pi * rows) + 10).sum(axis=1)


def vectorized(evals: int) -> int:
    return de.minimize(rastrigin, RASTRIGIN_BOX, vectorized=True, max_evals=evals, seed=1).nfev


def rastrigin_of_one(x: Sequence[float]) -> float:
    return sum(each * each - 10 * math.cos(2 * math.pi * each) + 10 for each in x)


def pointwise(evals: int) -> int:
    return de.minimize(rastrigin_of_one, RASTRIGIN_BOX, max_evals=evals, seed=1).nfev


def minionpy_lshade(objective: Callable[[list], list[float]], evals: int) -> int:
    return minionpy.LSHADE(objective, RASTRIGIN_BOX, maxevals=evals, seed=1).optimize().nfev


def minionpy_vectorized(evals: int) -> int:
    return minionpy_lshade(lambda rows: rastrigin(np.array(rows)).tolist(), evals)


def minionpy_pointwise(evals: int) -> int:
    return minionpy_lshade(lambda rows: [rastrigin_of_one(x) for x in rows], evals)


def scipy_vectorized(evals: int) -> int:
    sizes, generations = [], evals // (15 * len(RASTRIGIN_BOX)) - 1  # by its default population

    def objective(columns: np.ndarray) -> np.ndarray:
        sizes.append(columns.shape[1])
        return rastrigin(columns.T)

    settings = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0, "seed": 1}
    differential_evolution(objective, RASTRIGIN_BOX, maxiter=generations, **settings)
    return sum(sizes)


def in_pymoo(method: type, number: int, evals: int) -> int:
    result = pymoo.optimize.minimize(CEC2019(number), method(), ("n_eval", evals), seed=1)
    return result.algorithm.evaluator.n_eval


def in_deap(algorithm: str, evals: int) -> int:
    toolbox = base.Toolbox()
    bounds = de100_deap.register_cec2019(toolbox, 4).bounds
    strategy = de100_deap.register(
        toolbox, algorithm, creator.Individual, bounds=bounds, max_evals=evals, seed=1
    )
    de100_deap.ea_until_done(toolbox)
    return strategy.n_evals


def deap_rand_1_bin(evals: int, size: int = 100, f: float = 0.5, cr: float = 0.9) -> int:
    """In the manner of DEAP's examples: select, clone, cross in a loop. It ignores the bounds."""
    toolbox = base.Toolbox()
    de100_deap.register_cec2019(toolbox, 4)
    generations = evals // size - 1
    random.seed(1)
    members = [
        creator.Individual(random.uniform(-100, 100) for _ in range(10)) for _ in range(size)
    ]
    for member in members:
        member.fitness.values = toolbox.evaluate(member)
    for _ in range(generations):
        for place, parent in enumerate(members):
            origin, plus, minus = tools.selRandom(members, 3)
            trial, forced = toolbox.clone(parent), random.randrange(10)
            for j in range(10):
                if j == forced or random.random() < cr:
                    trial[j] = origin[j] + f * (plus[j] - minus[j])
            trial.fitness.values = toolbox.evaluate(trial)
            if trial.fitness > parent.fitness:
                members[place] = trial
    return size * (generations + 1)
