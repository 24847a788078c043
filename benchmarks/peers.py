"""Other libraries' optimizers as entries of `compare`: `de100 compare -a peers:bipop_cma_es`.

Each has its library's default settings, and is started again if it stops before the budget.
"""

import cma
import minionpy
import numpy as np

import de100_ext as de
from local_peers import in_unit_cube

NO_STALLS = {"tolstagnation": 0, "tolx": 1e-14}  # a Lagrangian's values rise as it adapts


def minion(objective, bounds, max_evals, seed, algorithm):
    box, seeds = [tuple(pair) for pair in bounds.tolist()], np.random.default_rng(seed)
    while True:  # the objective ends the run
        minionpy.Minimizer(
            lambda rows: objective(rows).tolist(),
            box,
            algo=algorithm,
            maxevals=max_evals - objective.evals,
            seed=int(seeds.integers(2**31)),
        ).optimize()


def bipop_cma_es(objective, bounds, max_evals, seed):
    """modcma's active BIPOP-CMA-ES, from a uniform point with a fifth of the box as its step.

    It draws again where it leaves the box, which did better on BBOB than clipping or mirroring.
    """
    from modcma import c_maes

    modules = c_maes.parameters.Modules()
    modules.active = True
    modules.restart_strategy = c_maes.options.RestartStrategy.BIPOP
    modules.center_placement = c_maes.options.CenterPlacement.UNIFORM
    modules.bound_correction = c_maes.options.CorrectionMethod.RESAMPLE
    c_maes.utils.set_seed(seed)
    (low, high), starts = bounds.T, np.random.default_rng(seed)
    while True:
        settings = c_maes.parameters.Settings(
            len(bounds),
            modules,
            budget=max_evals - objective.evals,
            sigma0=0.2 * np.mean(high - low),
            x0=starts.uniform(low, high),
            lb=low,
            ub=high,
        )
        c_maes.ModularCMAES(settings).run(objective)


def ipop_cma_es(objective, bounds, max_evals, seed):
    """pycma's IPOP-CMA-ES with its handling of integers, from uniform points."""
    (low, high), starts = bounds.T, np.random.default_rng(seed)
    options = {
        "bounds": [low, high],
        "CMA_stds": high - low,
        "integer_variables": np.flatnonzero(objective.integrality).tolist(),
        "seed": seed,
        "verbose": -9,
    }
    while True:
        cma.fmin2(
            None,
            lambda: starts.uniform(low, high),
            0.2,
            dict(options),
            restarts=9,
            parallel_objective=lambda rows: objective(rows).tolist(),
        )


def lagrangian_cma_es(objective, bounds, max_evals, seed):
    """pycma's CMA-ES on an augmented Lagrangian, from uniform points. It doubles its population."""
    functions, starts = in_unit_cube(objective, bounds), np.random.default_rng(seed)
    size = 4 + int(3 * np.log(len(bounds)))
    while True:
        options = {"bounds": [0, 1], "popsize": size, "seed": np.nan, "verbose": -9}
        search = cma.CMAEvolutionStrategy(starts.random(len(bounds)), 0.2, options | NO_STALLS)
        merit = cma.ConstrainedFitnessAL(
            lambda z: functions(z)[0], lambda z: functions(z)[1:], logging=0, archives=()
        )
        while not search.stop():
            rows = search.ask()
            search.tell(rows, [merit(row) for row in rows])
            merit.update(search)
        size *= 2


PEERS = {
    entry.name: entry
    for entry in [
        de.Entry("peers:minion", "minion-jso", {"algorithm": "jSO"}),
        de.Entry("peers:minion", "minion-lsrtde", {"algorithm": "LSRTDE"}),
        de.Entry("peers:minion", "minion-arrde", {"algorithm": "ARRDE"}),
        de.Entry("peers:minion", "minion-rdex", {"algorithm": "RDEX"}),
        de.Entry("peers:bipop_cma_es", "bipop-cma-es"),
        de.Entry("peers:ipop_cma_es", "ipop-cma-es"),
        de.Entry("peers:lagrangian_cma_es", "al-cma-es"),
        de.Entry("local_peers:scaled_slsqp", "scaled-slsqp"),
        de.Entry("local_peers:cobyla", "cobyla"),
        de.Entry("local_peers:bobyqa", "bobyqa"),
    ]
}
