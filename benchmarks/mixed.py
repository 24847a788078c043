"""The rows of field.py with categories, switches and counts, written with pymoo's `vars`."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import mixed_problems
from mixed_designs import DESIGNS
from mixed_solvers import SOLVERS
from row import TaskRow
from suites import BBOB

QUICK, SLOW = ("catcmawm", "slsqp-hops", "mixed-ga"), ("nomad", "tpe")
HALVES = {"tuning": tuple(DESIGNS)[::2], "held_out": tuple(DESIGNS)[1::2]}


@dataclass(frozen=True, kw_only=True)
class MixedRow(TaskRow):
    task: Callable[[str, int], mixed_problems.Task]
    published: tuple[str, ...] = ("lshade",)

    def share(self, solver: str, problem: str, seed: int) -> float | None:
        task = self.task(problem, seed).shuffled()
        with warnings.catch_warnings(action="ignore"):
            SOLVERS[solver](task, self.evals)
        return task.share(self.evals)


def categories(evals: int, peers: tuple[str, ...]) -> MixedRow:
    title, task = "BBOB with categories, 8 variables", mixed_problems.bbob
    return MixedRow(title=title, task=task, evals=evals, runs=5, peers=peers, **BBOB)


def designs(evals: int, peers: tuple[str, ...]) -> MixedRow:
    title, task = "Designs with materials and switches", mixed_problems.design
    return MixedRow(title=title, task=task, evals=evals, runs=8, peers=peers, **HALVES)


ROWS = {
    "categories-500": categories(500, QUICK + SLOW),
    "categories-5e3": categories(5_000, QUICK),
    "designs-500": designs(500, QUICK + SLOW),
    "designs-5e3": designs(5_000, QUICK),
}
