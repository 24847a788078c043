"""LSHADE beside pymoo's DE on pymoo's constrained problems, with equal evaluations."""

import argparse

import loky
import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from de100_pymoo import LSHADE

PROBLEMS = "g1", "g4", "g6", "g7", "g9", "pressure_vessel", "cantilevered_beam"


def best_value(method: type, problem: str, seed: int) -> float:
    """Infinite if the run found nothing feasible."""
    result = minimize(get_problem(problem), method(), ("n_eval", 100_000), seed=seed)
    return np.inf if result.F is None else result.F[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=11)
    runs, pool = parser.parse_args().runs, loky.get_reusable_executor()
    print("| Problem | `LSHADE()` median | Feasible | `DE()` median | Feasible |")
    print("|---" * 5 + "|")
    for problem in PROBLEMS:
        cells = [problem]
        for method in LSHADE, DE:
            values = list(
                pool.map(best_value, [method] * runs, [problem] * runs, range(1, runs + 1))
            )
            cells += [repr(float(np.median(values))), f"{np.isfinite(values).sum()} of {runs}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
