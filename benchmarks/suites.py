"""The rows of field.py whose problems are exact, and which `de100_ext.compare` runs."""

import functools
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pymoo.problems import get_problem

import de100_ext as de
from row import Row, Shares, odd_and_even

G_NUMBERS = [n for n in range(1, 25) if n not in (20, 22)]  # hardly any method finds those feasible
G_TARGETS = np.logspace(0, -6, 31)  # errors, as shares of the size of pymoo's optimum
BBOB, CEC2017 = odd_and_even(range(1, 25)), odd_and_even([1, *range(3, 31)])
G = {"tuning": tuple(map(str, G_NUMBERS)), "held_out": ()}
PROBLEMS_A_STUDY = 6  # no more are lost if the script is stopped

LOCAL = "scipy-slsqp", "bobyqa"
GLOBAL = "bipop-cma-es", "scipy-annealing", "scipy-de"
PYMOO = "pymoo-de", "pymoo-cmaes"
MINIONPY = "minion-jso", "minion-lsrtde", "minion-arrde", "minion-rdex"
CONSTRAINED = "scipy-slsqp", "scaled-slsqp", "cobyla", "al-cma-es"
PUBLISHED = "lshade", "mlshade", "jso", "lsrtde"


@dataclass(frozen=True, kw_only=True)
class SuiteRow(Row):
    """On COCO's suites each run has an instance of its own, and elsewhere a seed."""

    suite: str
    dim: int | None = None

    def measure(self, solver: str, problems: list[str], first: int, jobs: int) -> Iterator[Shares]:
        from peers import PEERS

        for start in range(0, len(problems), PROBLEMS_A_STUDY):
            some = problems[start : start + PROBLEMS_A_STUDY]
            yield self.shares(PEERS.get(solver) or de.Entry(solver), some, first, jobs)

    def shares(
        self, entry: de.Entry, problems: list[str], first: int = 1, jobs: int | None = None
    ) -> Shares:
        prefix = "pymoo:g" if self.suite == "g" else f"{self.suite}:"
        settings = {"dim": self.dim, "max_evals": self.evals, "jobs": jobs}
        if self.suite.startswith("bbob"):
            settings |= {"runs": 1, "instances": range(first, first + self.runs)}
        else:
            settings |= {"runs": self.runs, "seed": first}
        with tempfile.TemporaryDirectory() as folder:
            summary = de.compare(entry, [prefix + each for each in problems], folder, **settings)
        found: Shares = {each: [] for each in problems}
        for key, series in summary["algorithms"][entry.name]["functions"].items():
            problem = summary["problems"][key]
            number = problem["number"] or int(key.removeprefix(prefix))
            found[str(number)] += [share_of(run, problem, number) for run in series["runs"]]
        return found


@functools.cache
def g_optimum(number: int) -> float:
    return float(np.min(get_problem(f"g{number}").pareto_front()))


def share_of(run: dict, problem: dict, number: int) -> float | None:
    if run["status"] == "failed":
        raise RuntimeError(f"a run on problem {number} has failed: {run['error']}")
    if not run["feasible"]:
        return None
    if problem["suite"]:
        return len(run["target_evals"]) / problem["targets"]
    return float(np.mean(run["f"] - g_optimum(number) <= G_TARGETS * abs(g_optimum(number))))


def bbob(dim: int, evals: int, runs: int, peers: tuple[str, ...]) -> SuiteRow:
    title, settings = f"BBOB, {dim} variables", {"dim": dim, "evals": evals, "runs": runs}
    return SuiteRow(title=title, suite="bbob", peers=peers, published=PUBLISHED, **BBOB, **settings)


def bbob_constrained(evals: int) -> SuiteRow:
    return SuiteRow(
        title="BBOB with constraints, 10 variables",
        suite="bbob-constrained",
        dim=10,
        evals=evals,
        runs=5,
        peers=CONSTRAINED,
        published=("lshade",),
        **odd_and_even(range(1, 55)),
    )


def g_problems(evals: int) -> SuiteRow:
    settings = {"evals": evals, "runs": 5, "published": ("lshade",)}
    return SuiteRow(
        title="G problems", suite="g", peers=(*CONSTRAINED, "pymoo-de"), **G, **settings
    )


SMALL = *LOCAL, "lq-cmaes", *GLOBAL, *PYMOO
ROWS = {
    "bbob-5d-250": bbob(5, 250, 10, SMALL),
    "bbob-10d-1e3": bbob(10, 1_000, 10, SMALL),
    "bbob-5d-5e3": bbob(5, 5_000, 5, (*SMALL, *MINIONPY)),
    "bbob-10d-1e4": bbob(10, 10_000, 5, (*SMALL, *MINIONPY)),
    "bbob-10d-1e5": bbob(10, 100_000, 5, ("bipop-cma-es", *MINIONPY)),
    "cec2017-30d-3e5": SuiteRow(
        title="CEC2017, 30 variables",
        suite="cec2017",
        dim=30,
        evals=300_000,
        runs=5,
        peers=("bipop-cma-es", *MINIONPY),
        published=PUBLISHED,
        **CEC2017,
    ),
    "constrained-3e3": bbob_constrained(3_000),
    "constrained-3e4": bbob_constrained(30_000),
    "g-3e3": g_problems(3_000),
    "integers-5e3": SuiteRow(
        title="BBOB with integers, 10 variables",
        suite="bbob-mixint",
        dim=10,
        evals=5_000,
        runs=5,
        peers=("ipop-cma-es", "lq-cmaes", "scipy-annealing", "scipy-de", "minion-jso"),
        published=("lshade",),
        **BBOB,
    ),
}
