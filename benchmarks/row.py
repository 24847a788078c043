"""One comparison of field.py: some problems, a budget, and the solvers that meet there."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import joblib

# For each problem, the share of targets that each run hit, or None if it ended infeasible.
Shares = dict[str, list[float | None]]


@dataclass(frozen=True, kw_only=True)
class Row(ABC):
    title: str
    tuning: tuple[str, ...]  # the problems that were in view while `auto` was tuned
    held_out: tuple[str, ...]
    evals: int
    runs: int  # of each problem, by every solver
    peers: tuple[str, ...]
    ours: str = "auto"
    published: tuple[str, ...] = ()  # our other algorithms, which are shown but are no peers

    @property
    def solvers(self) -> tuple[str, ...]:
        return self.ours, *self.peers, *self.published

    @property
    def budget(self) -> str:
        return f"{self.evals:,}"

    @property
    def compared_on(self) -> tuple[str, ...]:
        return self.held_out or self.tuning

    def problems_of(self, solver: str) -> tuple[str, ...]:
        """Only ours also runs the problems that it was tuned on."""
        return self.held_out + self.tuning if solver == self.ours else self.compared_on

    @abstractmethod
    def measure(self, solver: str, problems: list[str], first: int, jobs: int) -> Iterator[Shares]:
        """Gives the problems as they end. The seeds, or the instances, count from `first`."""


class TaskRow(Row):
    """Of problems that a study cannot score, so that each run is a plain call."""

    @abstractmethod
    def share(self, solver: str, problem: str, seed: int) -> float | None: ...

    def measure(self, solver: str, problems: list[str], first: int, jobs: int) -> Iterator[Shares]:
        seeds = range(first, first + self.runs)
        calls = (joblib.delayed(self.share)(solver, each, s) for each in problems for s in seeds)
        shares = joblib.Parallel(jobs, return_as="generator")(calls)
        for problem in problems:
            yield {problem: [next(shares) for _ in seeds]}
        list(shares)  # lets joblib end its work


def odd_and_even(numbers: list[int] | range) -> dict[str, tuple[str, ...]]:
    return {
        "tuning": tuple(str(n) for n in numbers if n % 2),
        "held_out": tuple(str(n) for n in numbers if not n % 2),
    }
