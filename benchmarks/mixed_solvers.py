"""The solvers of mixed.py. Each spends at least its budget on a task, which keeps the score."""

import itertools
import math

import numpy as np
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize

from de100_pymoo import LSHADE, AutoDE
from mixed_designs import values_of
from mixed_hops import slsqp_hops
from mixed_problems import Task


def in_pymoo(algorithm: type):
    return lambda task, evals: minimize(task, algorithm(), ("n_eval", evals), seed=task.seed)


def catcma_with_margin(task: Task, evals: int) -> None:
    """With cmaes' defaults, in the unit cube. It restarts when it stops or has stalled."""
    import cmaes

    variables = list(task.vars.values())
    reals, integers, labels = (
        [j for j, each in enumerate(variables) if isinstance(each, kind)]
        for kind in (Real, Integer, Binary | Choice)
    )

    def results(solution: cmaes.CatCMAwM.Solution) -> tuple[float, list[float]]:
        values = dict(zip(integers, map(int, solution.z if integers else ()), strict=True))
        for j, share in zip(reals, solution.x.tolist(), strict=True):
            values[j] = variables[j].lb + share * (variables[j].ub - variables[j].lb)
        for j, flags in zip(labels, solution.c if labels else (), strict=True):
            values[j] = values_of(variables[j])[flags.argmax()]
        return task.results([values[j] for j in range(len(variables))])

    for start in itertools.count():
        optimizer = cmaes.CatCMAwM(
            x_space=[[0.0, 1.0]] * len(reals),
            z_space=[values_of(variables[j]) for j in integers] or None,
            c_space=[len(values_of(variables[j])) for j in labels] or None,
            seed=1000 * task.seed + start,
        )
        best, idle = (math.inf, math.inf), 0
        while not optimizer.should_stop() and idle < 20 + 5 * len(variables):
            if len(task.values) >= evals:
                return
            batch = [optimizer.ask() for _ in range(optimizer.population_size)]
            keys = [_key(*results(each)) for each in batch]
            told = [sorted(keys).index(key) if task.n_constr else key[1] for key in keys]
            optimizer.tell(list(zip(batch, map(float, told), strict=True)))
            best, idle = (min(keys), 0) if min(keys) < best else (best, idle + 1)


def _key(f: float, g: list[float]) -> tuple[float, float]:
    """Deb's feasibility rules, as an order."""
    return (math.inf, math.inf) if math.isnan(f) else (sum(max(each, 0.0) for each in g), f)


def tree_parzen(task: Task, evals: int) -> None:
    """Optuna's TPE with its defaults, and told each constraint."""
    import optuna

    def objective(trial: optuna.Trial) -> float:
        values = []
        for name, each in task.vars.items():
            if isinstance(each, Real | Integer):
                suggest = trial.suggest_float if isinstance(each, Real) else trial.suggest_int
                values.append(suggest(name, *each.bounds))
            else:
                options = values_of(each)
                values.append(options[trial.suggest_categorical(name, range(len(options)))])
        f, g = task.results(values)
        for k, each in enumerate(np.nan_to_num(g, nan=1e30).tolist()):
            trial.set_constraint(f"g{k}", each)
        return math.inf if math.isnan(f) else f

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=task.seed))
    study.optimize(objective, n_trials=evals)


def nomad(task: Task, evals: int) -> None:
    """NOMAD with its defaults and a progressive barrier, restarted. A category is an integer."""
    import PyNomad

    listed = [None if isinstance(each, Real) else values_of(each) for each in task.vars.values()]
    pairs = zip(task.vars.values(), listed, strict=True)
    low, high = np.transpose([(0, len(own) - 1) if own else each.bounds for each, own in pairs])

    def evaluate(point: "PyNomad.PyNomadEvalPoint") -> int:
        numbers = map(point.get_coord, range(len(listed)))
        pairs = zip(numbers, listed, strict=True)
        f, g = task.results([own[round(number)] if own else number for number, own in pairs])
        point.setBBO(" ".join(repr(float(each)) for each in (f, *g)).encode())
        return int(np.isfinite([f, *g]).all())

    generator, is_listed = np.random.default_rng(task.seed), np.array(list(map(bool, listed)))
    while len(task.values) < evals:
        start = generator.uniform(low, high + is_listed)
        settings = [
            "BB_OUTPUT_TYPE OBJ" + " PB" * task.n_constr,
            f"BB_INPUT_TYPE ( {' '.join('I' if own else 'R' for own in listed)} )",
            f"MAX_BB_EVAL {evals - len(task.values)}",
            f"SEED {generator.integers(1000)}",
            "DISPLAY_DEGREE 0",
        ]
        start = np.where(is_listed, np.floor(start), start)
        PyNomad.optimize(evaluate, start.tolist(), low.tolist(), high.tolist(), settings)


SOLVERS = {
    "auto": in_pymoo(AutoDE),
    "lshade": in_pymoo(LSHADE),
    "mixed-ga": in_pymoo(MixedVariableGA),
    "catcmawm": catcma_with_margin,
    "slsqp-hops": slsqp_hops,
    "nomad": nomad,
    "tpe": tree_parzen,
}
