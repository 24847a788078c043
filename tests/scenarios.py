"""Runs that between them take every path of `auto` and `polish`, with a digest of each one's bits.

To see whether a change keeps the results, compare what this script prints before it and after it.
Its arguments are the algorithms to run; without any, it runs all.
"""

import hashlib
import itertools
import sys

import numpy as np
from scipy.optimize import rosen

import de100_ext as de


def shifted(x):
    return x - np.linspace(-2.3, 3.1, x.shape[1])


def valley(x):
    return (np.cumsum(shifted(x), axis=1) ** 2 * np.logspace(0, 3, x.shape[1])).sum(axis=1)


def rastrigin(x):
    return (shifted(x) ** 2 + 20 * np.sin(np.pi * shifted(x)) ** 2).sum(axis=1)


def chains(x):
    return sum(rosen(part.T) + np.cos(3 * part[:, 0]) for part in np.array_split(x, 3, axis=1))


def by_decades(x):
    return ((np.log(x + 1e-12) - np.linspace(-3, 4, x.shape[1])) ** 2).sum(axis=1)


def ball(x):
    return np.column_stack([(x * x).sum(axis=1) - 4, 0.3 - x[:, 0] * x[:, -1]])


def equality(x):
    gap = np.sin(x).sum(axis=1) - 1
    return np.column_stack([gap - 1e-4, -gap - 1e-4, x[:, 0] - 1])


def decay(x):
    t = np.linspace(0, 3, 21)
    data = 2 * np.exp(-1.3 * t) + 0.7 * np.cos(2.1 * t) + 0.01 * np.sin(40 * t)
    return x[:, :1] * np.exp(-np.abs(x[:, 1:2]) * t) + x[:, 2:3] * np.cos(x[:, -1:] * t) - data


def banana(x):
    return np.column_stack([10 * (x[:, 1:] - x[:, :-1] ** 2), 1 - x])


def holed(fun):
    """NaN on about a fifth of the box."""
    return lambda x: np.where(np.sin(7 * x[:, 0] + x[:, -1]) > 0.8, np.nan, fun(x).T).T


def inside_only(x):
    return np.where(ball(x).max(axis=1) > 0, np.inf, x.sum(axis=1))


# The keywords that `run` does not name go to `de.optimizer`.
PLAIN = {
    "valley": {},
    "many minima": {"fun": rastrigin, "max_evals": 30_000},
    "long": {"fun": rastrigin, "dim": 3, "max_evals": 100_000},
    "groups": {"fun": chains, "dim": 9, "max_evals": 40_000},
    "many groups": {"fun": chains, "dim": 30, "max_evals": 70_000},
    "kinks": {"fun": lambda x: np.abs(np.cumsum(shifted(x), axis=1)).sum(axis=1)},
    "stairs": {"fun": lambda x: np.floor(valley(x) / 10)},
    "flat": {"fun": lambda x: np.ones(len(x)), "max_evals": 1500},
    "bottomless": {"fun": lambda x: np.where(valley(x) < 1, -np.inf, valley(x))},
    "float32": {"fun": lambda x: np.float32(valley(x) + 3).astype(float)},
    "holes": {"fun": holed(valley)},
    "noise": {"noise": 0.1},
    "slight noise": {"noise": 1e-9},
    "integers": {"integrality": True},
    "some integers": {"integrality": [1, 0, 0, 1, 0], "fun": rastrigin},
    "categories": {"categorical": [1, 0, 1, 0, 0], "integrality": [0, 1, 0, 0, 0]},
    "only categories": {"categorical": True, "max_evals": 1500},
    "on a bound": {"box": (-5, 1)},
    "guess": {"x0": [0.5] * 5, "box": (-1e7, 1e7)},
    "decades": {"fun": by_decades, "box": (0, 1e6)},
    "guess in decades": {"fun": by_decades, "box": (0, 1e9), "x0": [2.0] * 5},
    "log scale": {"fun": by_decades, "box": (1e-6, 1e6), "log_scale": True},
    "one variable": {"dim": 1, "fun": rastrigin, "max_evals": 600},
    "two variables": {"dim": 2, "fun": rastrigin, "max_evals": 1500},
    "70 variables": {"dim": 70, "max_evals": 8000},
    "130 variables": {"dim": 130, "max_evals": 30_000},
    "generations": {"max_evals": None, "max_gens": 300, "fun": rastrigin},
    "tol": {"fun": lambda x: valley(x) + 1, "tol": 0.01, "max_evals": 40_000},
    "atol": {"atol": 1e-9, "max_evals": 40_000},
    "laps": {"fun": rastrigin, "max_evals": 503, "laps": 3},
    "summed constraints": {"constraints": lambda x: np.maximum(ball(x), 0).sum(axis=1)},
}
CONSTRAINED = {
    "ball": {"constraints": ball},
    "ball, long": {"constraints": ball, "fun": rastrigin, "max_evals": 15_000},
    "equality": {"constraints": equality},
    "ball with integers": {"constraints": ball, "integrality": [1, 0, 0, 1, 0]},
    "ball with categories": {"constraints": ball, "categorical": [1, 0, 0, 1, 0]},
    "ball on a grid": {"constraints": ball, "integrality": True, "max_evals": 1500},
    "ball with noise": {"constraints": ball, "noise": 0.1},
    "noisy ball": {"constraints": ball, "row_noise": 1e-3},
    "rounded ball": {"constraints": lambda x: np.round(ball(x), 1)},
    "stepped ball": {"constraints": lambda x: np.ceil(ball(x) / 20)},
    "kinked ball": {"constraints": lambda x: np.abs(x).max(axis=1, keepdims=True) - 1},
    "ball with holes": {"constraints": holed(ball), "fun": holed(valley)},
    "no value outside": {"constraints": ball, "fun": inside_only, "x0": [3.0] * 5},
    "nothing feasible": {"constraints": lambda x: ball(x) + 5},
    "guess and ball": {"constraints": ball, "x0": [0.5] * 5, "box": (-1e7, 1e7)},
    "ball and tol": {"constraints": ball, "tol": 1e-6, "max_evals": 20_000},
    "ball, 70 variables": {"constraints": ball, "dim": 70},
    "ball, laps": {"constraints": ball, "max_evals": 303, "laps": 3},
}
FITS = {
    "decay": {"residuals": decay},
    "decay, long": {"residuals": decay, "max_evals": 15_000},
    "decay in decades": {"residuals": decay, "box": (0, 1e4), "x0": [1.0] * 5},
    "decay with noise": {"residuals": decay, "row_noise": 1e-3},
    "decay, printed": {"residuals": lambda x: np.round(decay(x), 4)},
    "decay with holes": {"residuals": holed(decay)},
    "decay with integers": {"residuals": decay, "integrality": [1, 0, 0, 1, 0]},
    "banana and tol": {"residuals": banana, "tol": 1e-6, "max_evals": 20_000},
    "banana, 70 variables": {"residuals": banana, "dim": 70},
    "many residuals": {"residuals": lambda x: np.tile(decay(x), 110), "max_evals": 600},
}
ALL = PLAIN | CONSTRAINED | FITS
AUTO_OPTIONS = [
    {},
    {"batch_size": 16},
    *({"without": name} for name in ("groups", "bfgs", "hop", "swap", "cma", "de", "model")),
]


def run(
    algorithm,
    fun=valley,
    dim=5,
    box=(-5, 5),
    constraints=None,
    residuals=None,
    noise=0.0,
    row_noise=0.0,
    laps=0,
    watch=lambda optimizer, points: None,
    **settings,
):
    """By ask and tell. `watch` sees each batch before it is told."""
    optimizer = de.optimizer(algorithm, [box] * dim, **{"max_evals": 4000, "seed": 1} | settings)
    rng = np.random.default_rng(0)
    if residuals or (constraints and constraints(np.ones((1, dim))).ndim == 2):
        optimizer.driver.expect_rows("residuals" if residuals else "constraints")
    for lap in range(1 + laps):
        if lap:
            optimizer.driver.extend(max_evals=optimizer.n_evals * (1 + lap) + 7)
        while not optimizer.done:
            x = optimizer.ask()
            watch(optimizer, x)
            rows = (residuals or constraints or np.zeros_like)(x)
            rows = rows + row_noise * rng.normal(size=rows.shape)
            if residuals:
                optimizer.driver.tell((rows * rows).sum(axis=1), residuals=rows)
            else:
                values = fun(x) + noise * rng.normal(size=len(x))
                optimizer.tell(values, rows if constraints else None)
    return optimizer


def digest(algorithm, **settings):
    """Of every batch, and of the population that it met."""
    sha = hashlib.sha256()

    def note(optimizer, points):
        sha.update(points.tobytes() + optimizer.population.f.tobytes())

    optimizer = run(algorithm, watch=note, **settings)
    return f"{sha.hexdigest()[:16]} {optimizer.n_evals} {optimizer.best_f!r}"


def main(algorithms):
    for algorithm in algorithms:
        is_auto = algorithm == "auto"
        variants = AUTO_OPTIONS if is_auto else [{}, {"polish": True}]
        seeds = range(1, 4 if is_auto else 2)
        for name, options, seed in itertools.product(ALL, variants, seeds):
            outcome = digest(algorithm, **ALL[name], **options, seed=seed)
            print(algorithm, name, options, seed, outcome, flush=True)
        for number, options in itertools.product(range(1, 11), variants[:2]):  # the compiled loop
            settings = {"max_evals": 2e5, "tol": 1e-9 * (number % 2) or None, "seed": 1} | options
            result = de.minimize(de.cec2019(number), algorithm=algorithm, **settings)
            print(algorithm, f"F{number}", options, result.nfev, result.x.tolist(), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or de.ALGORITHMS)
