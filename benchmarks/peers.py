"""Other libraries' optimizers as entries of `compare`: `de100 compare -a peers:bipop_cma_es`.

Each has its library's default settings, and is started again if it stops before the budget.
"""

import cma
import minionpy
import numpy as np

import de100_ext as de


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


PEERS = {
    entry.name: entry
    for entry in [
        de.Entry("peers:minion", "minion-jso", {"algorithm": "jSO"}),
        de.Entry("peers:minion", "minion-lsrtde", {"algorithm": "LSRTDE"}),
        de.Entry("peers:minion", "minion-arrde", {"algorithm": "ARRDE"}),
        de.Entry("peers:minion", "minion-rdex", {"algorithm": "RDEX"}),
        de.Entry("peers:bipop_cma_es", "bipop-cma-es"),
        de.Entry("peers:ipop_cma_es", "ipop-cma-es"),
    ]
}
