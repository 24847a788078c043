"""From what any front end returns to the runs within it."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._files import user_path
from ..run import Optimizer, restore

_LONGEST_NAME = 30
_ROUNDING = 1e-13  # of the value; a study too lets values tie that agree to 13 digits


class PlottedRun(NamedTuple):
    name: str
    optimizer: Optimizer
    maximises: bool
    labels: Sequence[tuple[str, list[str]]] = ()  # if the variables have names: each, with options

    @property
    def short_name(self) -> str:
        return shortened(self.name)

    @property
    def was_infeasible(self) -> bool:
        return bool((self.optimizer.history.violation > 0).any())

    @property
    def values(self) -> np.ndarray:
        """The history's, in the user's sign. NaN stands for an infeasible point."""
        _, f, violation = self.optimizer.history
        return np.where(violation == 0, -f if self.maximises else f, math.nan) + 0.0

    @property
    def standing(self) -> str:
        """The best value, and what it has gained in about the latter half of the run."""
        n_evals, f, violation = self.optimizer.history
        values, spent = self.values.tolist(), f"{n_evals[-1]:,} evaluations"
        if violation[-1] != 0:
            return f"nothing feasible in {spent}; violation {violation[-1]:.3g}"
        if not f[-1] < math.inf:
            return f"no finite value in {spent}"
        best, found = f"{values[-1]:.8g} after {spent}", self.optimizer.driver.best_evaluation + 1
        earlier = np.flatnonzero((2 * n_evals <= n_evals[-1]) & np.isfinite(values))
        if 2 * found <= n_evals[-1] or not len(earlier):
            return f"{best}; found at evaluation {found:,}"
        gain = abs(values[-1] - values[earlier[-1]])
        is_rounding = gain < _ROUNDING * abs(values[-1])
        gained = "no gain beyond rounding" if is_rounding else f"gained {gain:.3g}"
        return f"{best}; {gained} since evaluation {n_evals[earlier[-1]]:,}"


def shortened(text: str, longest: int = _LONGEST_NAME) -> str:
    """A user's text on one line, and cut if it is long."""
    text = " ".join(text.split())
    return text if len(text) <= longest else text[: longest - 1] + "…"


def runs_of(result: Any) -> list[PlottedRun]:
    """scipy's result is a mapping too, but has attributes."""
    if not isinstance(result, Mapping) or hasattr(result, "nfev"):
        return [_run_of(result, None)]
    if not result:
        raise ValueError("plot() got an empty dictionary")
    return [_run_of(each, str(name)) for name, each in result.items()]


def _run_of(result: Any, name: str | None) -> PlottedRun:
    subject = "the result" if name is None else repr(name)
    if isinstance(result, str | os.PathLike):
        result = restore(user_path(result).read_bytes())
    holder = result if hasattr(result, "optimizer") else getattr(result, "algorithm", None)
    run = result if isinstance(result, Optimizer) else getattr(holder, "optimizer", False)
    if not isinstance(run, Optimizer | None):
        raise TypeError(
            f"{subject}, of type {type(result).__name__}, holds no run of de100-ext. plot() takes "
            "a result of one of its algorithms, an Optimizer, a checkpoint's path, a DEAP "
            "strategy, or a dictionary of them"
        )
    if run is None or not run.n_evals:
        raise ValueError(f"{subject} has no evaluations to plot yet")
    name = run.algorithm if name is None else name
    labels = getattr(holder, "variable_labels", ())
    return PlottedRun(name, run, getattr(holder, "maximises", False), labels)
