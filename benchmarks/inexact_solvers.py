"""Our solvers for inexact.py. Each takes a task and a budget, and gives a result with `x`."""

import numpy as np
from scipy.optimize import NonlinearConstraint, OptimizeResult

import de100_ext as de
from inexact_problems import FitTask, GTask, Task


def least_squares(task: FitTask, max_evals: int) -> OptimizeResult:
    settings = {"x0": task.x0, "max_evals": max_evals, "seed": task.seed, "vectorized": True}
    return de.least_squares(task.residuals, task.bounds, **settings)


def auto(task: Task, max_evals: int) -> OptimizeResult:
    settings = {"x0": task.x0, "max_evals": max_evals, "seed": task.seed, "vectorized": True}
    if isinstance(task, GTask):
        low = np.where(task.is_equality, 0.0, -np.inf)
        settings["constraints"] = NonlinearConstraint(task.constraints, low, 0.0)
    return de.minimize(task.values, task.bounds, algorithm="auto", **settings)


OURS = {"least_squares": least_squares, "auto": auto}
