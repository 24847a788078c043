"""What the docs call each solver of field.py, and the libraries whose versions are kept."""

from typing import NamedTuple


class Solver(NamedTuple):
    title: str
    libraries: tuple[str, ...] = ()


SOLVERS = {
    "auto": Solver("`auto`"),
    "least_squares": Solver("`least_squares`"),
    "lshade": Solver("L-SHADE"),
    "mlshade": Solver("mL-SHADE"),
    "jso": Solver("jSO"),
    "lsrtde": Solver("L-SRTDE"),
    "scipy-slsqp": Solver("SLSQP"),
    "scaled-slsqp": Solver("scaled SLSQP"),
    "slsqp-hops": Solver("hops with SLSQP"),
    "scipy-annealing": Solver("dual annealing"),
    "scipy-de": Solver("scipy's DE"),
    "scipy-least-squares": Solver("scipy's least squares"),
    "nelder-mead": Solver("Nelder-Mead"),
    "bobyqa": Solver("BOBYQA", ("nlopt",)),
    "cobyla": Solver("COBYLA", ("nlopt",)),
    "dfo-ls": Solver("DFO-LS", ("DFO-LS",)),
    "nomad": Solver("NOMAD", ("PyNomadBBO",)),
    "tpe": Solver("TPE", ("optuna",)),
    "catcmawm": Solver("CatCMAwM", ("cmaes",)),
    "bipop-cma-es": Solver("BIPOP-CMA-ES", ("modcma",)),
    "ipop-cma-es": Solver("IPOP-CMA-ES", ("cma",)),
    "lq-cmaes": Solver("lq-CMA-ES", ("cma",)),
    "al-cma-es": Solver("AL-CMA-ES", ("cma",)),
    "cma-es": Solver("CMA-ES", ("cma",)),
    "large-cma-es": Solver("large CMA-ES", ("cma",)),
    "uh-cma-es": Solver("UH-CMA-ES", ("cma",)),
    "pymoo-de": Solver("pymoo's DE"),
    "pymoo-cmaes": Solver("pymoo's CMA-ES", ("cma",)),
    "mixed-ga": Solver("pymoo's mixed GA"),
    "minion-jso": Solver("minionpy's jSO", ("minionpy",)),
    "minion-lsrtde": Solver("minionpy's L-SRTDE", ("minionpy",)),
    "minion-arrde": Solver("ARRDE", ("minionpy",)),
    "minion-rdex": Solver("RDEx", ("minionpy",)),
}
