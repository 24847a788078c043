"""`auto` on CEC2019, with each box moved so that the optimum is 30% to 45% of it off its centre."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from scipy.optimize import OptimizeResult

import de100_ext as de
import kept

RUNS = 50


def run(number: int, seed: int) -> OptimizeResult:
    """Each run has a box of its own, which is why this is no study."""
    f, rng = de.cec2019(number), np.random.default_rng([number, seed])
    width = np.ptp(f.bounds, axis=1)
    centre = f.x_opt + width * rng.uniform(0.3, 0.45, f.dim) * rng.choice([-1, 1], f.dim)
    box = np.column_stack([centre - width / 2, centre + width / 2])
    return de.minimize(f, box, algorithm="auto", max_evals=1e8, target=f.target, seed=seed)


def main() -> None:
    rows = []
    with ThreadPoolExecutor() as pool:
        for number in range(1, 11):
            results = list(pool.map(partial(run, number), range(1, RUNS + 1)))
            evals = np.mean(sorted(result.nfev for result in results)[: RUNS // 2])
            rows.append([number, sum(result.success for result in results), round(evals)])
    kept.keep_table("moved boxes", ["F", "Solved runs", "Better half's evaluations"], rows)


if __name__ == "__main__":
    main()
