"""The rows of field.py with fits, noise or rounding. The point returned is scored exactly."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import nist_fits
from inexact_peers import PEERS
from inexact_problems import ERRORS, BbobTask, BlindFitTask, Error, FitTask, GTask, Task
from inexact_solvers import OURS
from row import TaskRow
from suites import BBOB, G

FITS = {"tuning": nist_fits.TUNING, "held_out": nist_fits.HELD_OUT}
ON_RESIDUALS = {"ours": "least_squares", "peers": ("dfo-ls", "scipy-least-squares")}
ON_THE_SUM = {"peers": ("nelder-mead", "bobyqa", "cma-es")}


@dataclass(frozen=True, kw_only=True)
class InexactRow(TaskRow):
    """`evals` is for each variable, and for `extra` more. `dim` is None where it varies."""

    task: Callable[[str, Error, int], Task]
    error: Error
    dim: int | None = None
    extra: int = 0
    runs: int = 5

    @property
    def budget(self) -> str:
        if self.dim:
            return f"{self.evals * self.dim:,}"
        return f"{self.evals:,}·{f'(D + {self.extra})' if self.extra else 'D'}"

    def share(self, solver: str, problem: str, seed: int) -> float | None:
        task = self.task(problem, self.error, seed)
        with warnings.catch_warnings(action="ignore"):  # the models overflow
            end = (OURS | PEERS)[solver](task, self.evals * (len(task.bounds) + self.extra))
            return task.share(end.x)


def fits(error: Error, title: str, solvers: dict) -> InexactRow:
    settings = {"task": FitTask, "error": error, "evals": 100, "extra": 1}
    return InexactRow(title=f"{title}, {error.title}", **settings, **solvers, **FITS)


def bbob(error: Error, evals: int, peers: tuple[str, ...]) -> InexactRow:
    settings = {"task": partial(BbobTask, dim=5), "dim": 5, "error": error, "evals": evals}
    return InexactRow(title=f"BBOB, 5 variables, {error.title}", peers=peers, **settings, **BBOB)


def g_problems(error: Error) -> InexactRow:
    settings = {"task": GTask, "error": error, "evals": 100, "peers": ("scaled-slsqp", "cobyla")}
    return InexactRow(title=f"G problems, {error.title}", **settings, **G)


ROWS = {
    "fits-blind": InexactRow(
        title="Fits with no guess, exact",
        task=BlindFitTask,
        error=ERRORS["exact"],
        evals=1000,
        **ON_RESIDUALS,
        **FITS,
    ),
    **{
        f"fits-{kind}": fits(ERRORS[kind], "Fits", ON_RESIDUALS)
        for kind in ("exact", "float32", "solver", "printed", "noise")
    },
    **{
        f"sums-{kind}": fits(ERRORS[kind], "Fits as one sum", ON_THE_SUM)
        for kind in ("exact", "printed", "noise")
    },
    **{
        f"rough-{kind}": bbob(ERRORS[kind], 100, ("lq-cmaes", "bobyqa", "nelder-mead", "cma-es"))
        for kind in ("printed", "noise")
    },
    **{
        f"noisy-{kind}": bbob(ERRORS[kind], 1000, ("cma-es", "uh-cma-es", "large-cma-es"))
        for kind in ("added", "tenth")
    },
    **{f"g-{kind}": g_problems(ERRORS[kind]) for kind in ("printed", "noise")},
}
