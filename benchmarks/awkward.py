"""BBOB in 10-D with noise or with integers: the share of targets that the answers truly hit."""

import argparse
from pathlib import Path

import ioh
import numpy as np
from pymoo.core.problem import Problem

import de100_ext as de

KINDS = "noise of 0.1", "noise of 10%", "integers"
TARGETS = np.logspace(2, -8, 51)
GRID = 0.1


class Awkward(Problem):
    """The integers count steps of a grid that passes through the optimum."""

    def __init__(self, number: int, kind: str) -> None:
        self.function, self.kind = de.bbob(number, dim=10), kind
        self.noise = np.random.default_rng(0)  # a study seeds it for each run
        optimum = ioh.get_problem(number, 1, 10).optimum.x
        self.offset = optimum - GRID * np.round(optimum / GRID)
        limit, vtype = (round(5 / GRID), int) if kind == "integers" else (5, float)
        super().__init__(n_var=10, xl=-limit, xu=limit, vtype=vtype)

    def errors(self, x: np.ndarray) -> np.ndarray:
        points = self.offset + GRID * x if self.kind == "integers" else x
        return self.function(points) - self.function.f_opt

    def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        errors, noise = self.errors(x), 0.1 * self.noise.normal(size=len(x))
        out["F"] = (errors + noise, errors * np.exp(noise), errors)[KINDS.index(self.kind)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithms", nargs="+", default=["auto", "lshade"])
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--max-evals", type=float, default=2e4)
    parser.add_argument("--out", type=Path, default="out/awkward", help="the study's folder")
    given = parser.parse_args()
    problems = {f"f{n}, {kind}": Awkward(n, kind) for kind in KINDS for n in range(1, 25)}
    settings = {"runs": given.runs, "max_evals": given.max_evals, "progress": True}
    entries = de.compare(given.algorithms, problems, given.out, **settings)["algorithms"]

    def share(name: str, kind: str) -> str:
        errors = [
            problem.errors(np.array([run["x"] for run in entries[name]["functions"][key]["runs"]]))
            for key, problem in problems.items()
            if problem.kind == kind
        ]
        return f"{np.mean(np.array(errors)[..., None] <= TARGETS):.3f}"

    print(f"| BBOB with | {' | '.join(entries)} |\n{'|---' * (len(entries) + 1)}|")
    for kind in KINDS:
        print(f"| {kind} | {' | '.join(share(name, kind) for name in entries)} |")


if __name__ == "__main__":
    main()
