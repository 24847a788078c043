"""Every way to run an algorithm, behind one signature. `fun` takes one point."""

import itertools
import math
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import cloudpickle
import numpy as np
import pymoo.optimize
from deap import algorithms, base, creator
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import ElementwiseProblem, Problem

import de100_deap
import de100_ext as de
import de100_pymoo

CLASSES = {
    cls().algorithm_name: cls
    for cls in (
        de100_pymoo.LSHADE,
        de100_pymoo.MLSHADE,
        de100_pymoo.LiteSHADE,
        de100_pymoo.JDE100,
        de100_pymoo.HyDEDF,
        de100_pymoo.SHADE,
        de100_pymoo.JDE,
        de100_pymoo.JSO,
        de100_pymoo.LSRTDE,
        de100_pymoo.AutoDE,
    )
}
BOX = [(-5.0, 5.0)] * 3


class Outcome(NamedTuple):
    x: list
    f: float
    n_evals: int


def sphere(x):
    # From Python 3.12, `sum` rounds Python's floats and numpy's differently.
    return math.fsum((value - 1.0) ** 2 for value in x)


def cusps(x):
    return math.fsum(math.sqrt(abs(total)) for total in np.cumsum(np.subtract(x, 1.0))) ** 4


def slow_for(algorithm):
    """A function on which this algorithm still gains after a few hundred evaluations."""
    return cusps if algorithm == "auto" else sphere


class Spy:
    """Keeps each point that a function gets, and its value."""

    def __init__(self, fun=sphere):
        self.fun, self.points, self.values = fun, [], []

    def __call__(self, x):
        self.points.append(np.array(x, dtype=float))
        self.values.append(self.fun(x))
        return self.values[-1]

    def __deepcopy__(self, memo):
        return self


class FailingOnce(Spy):
    """Raises in its call number `at`, which it does not record."""

    def __init__(self, error, at):
        super().__init__()
        self.error, self.calls = error, itertools.count(-at)

    def __call__(self, x):
        if next(self.calls) == 0:
            raise self.error
        return super().__call__(x)


class Wrapped(ElementwiseProblem):
    def __init__(self, fun=sphere, bounds=BOX, **kwargs):
        low, high = np.array(bounds).T
        super().__init__(n_var=len(low), xl=low, xu=high, **kwargs)
        self.fun = fun

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.fun(x)


class Constrained(Problem):
    """The optimum is 3 at (2, 2, 0), less the tolerance of the equality."""

    def __init__(self, floor=2, equality=True):
        super().__init__(n_var=3, n_ieq_constr=9, n_eq_constr=int(equality), xl=-5, xu=5)
        self.floor = floor

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = ((x - 1) ** 2).sum(axis=1)
        out["G"] = np.array([(self.floor - x[:, k % 2]) / (k + 1) for k in range(9)]).T
        out["H"] = x[:, 2] if self.n_eq_constr else None
        out["note"] = x[:, 0] * 2


def individual_class(container=list, weights=(-1.0,), fitness=base.Fitness, **attributes):
    for name in "TestFitness", "TestIndividual":
        vars(creator).pop(name, None)
    creator.create("TestFitness", fitness, weights=weights)
    creator.create("TestIndividual", container, fitness=creator.TestFitness, **attributes)
    return creator.TestIndividual


def deap_toolbox(name, fun=sphere, bounds=BOX, individual=None, **settings):
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda each: (fun(each),))
    individual = individual or individual_class()
    return toolbox, de100_deap.register(toolbox, name, individual, bounds=bounds, **settings)


def best_of(run):
    return Outcome(run.best_x.tolist(), run.best_f, run.n_evals)


def pymoo_outcome(result):
    return Outcome(result.X.tolist(), result.F[0], result.algorithm.evaluator.n_eval)


def finish(run, fun):
    while not run.done:
        run.tell([fun(x) for x in run.ask()])
    return best_of(run)


def by_ask_tell(name, fun, bounds, **settings):
    return finish(de.optimizer(name, bounds, **settings), fun)


def by_minimize(name, fun, bounds, **settings):
    result = de.minimize(fun, bounds, algorithm=name, **settings)
    return Outcome(result.x.tolist(), result.fun, result.nfev)


def by_vectorized(name, fun, bounds, **settings):
    return by_minimize(name, lambda rows: list(map(fun, rows)), bounds, vectorized=True, **settings)


def by_pymoo(name, fun, bounds, max_evals, seed=None, **settings):
    problem, method = Wrapped(fun, bounds), CLASSES[name](**settings)
    return pymoo_outcome(pymoo.optimize.minimize(problem, method, ("n_eval", max_evals), seed=seed))


def by_pymoo_individuals(name, fun, bounds, **settings):
    return by_pymoo(name, fun, bounds, evaluator=Evaluator(callback=len), **settings)


def by_deap(name, fun, bounds, **settings):
    toolbox, strategy = deap_toolbox(name, fun, bounds, **settings)
    de100_deap.ea_until_done(toolbox)
    return best_of(strategy)


def by_deaps_own_loop(name, fun, bounds, **settings):
    toolbox, strategy = deap_toolbox(name, fun, bounds, **settings)
    while not strategy.done:
        algorithms.eaGenerateUpdate(toolbox, ngen=1, verbose=False)
    return best_of(strategy)


MAIN = [by_ask_tell, by_minimize, by_pymoo, by_deap]
ALL = [*MAIN, by_vectorized, by_pymoo_individuals, by_deaps_own_loop]


def python(*arguments, cwd=Path(__file__).parent, timeout=400, **kwargs):
    """What a new process prints."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, timeout=timeout, **kwargs
    )
    assert done.returncode == 0, done.stderr or done.stdout
    return done.stdout


def elsewhere(task, items):
    """A map that sends its task and results through pickles, as if to another process."""

    def sent(thing):
        return cloudpickle.loads(cloudpickle.dumps(thing))

    return [sent(sent(task)(each)) for each in items]
