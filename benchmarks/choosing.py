"""Which algorithm suits which budget and kind of problem: mean ranks with default options."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.stats import rankdata

import de100_ext as de

KINDS = {
    "ill-conditioned (F1, F2)": [1, 2],
    "regular local minima (F4, F5, F6, F10)": [4, 5, 6, 10],
    "irregular or ridged (F3, F7, F8, F9)": [3, 7, 8, 9],
}
BUDGETS = 3_000, 30_000, 300_000, 3_000_000
SEEDS = range(1, 12)


def median_outcome(algorithm: str, number: int, budget: int) -> float:
    """Lower is better. A solved run is negative, and the more so the sooner it was solved."""
    results = [
        de.minimize(
            de.cec2019(number), algorithm=algorithm, max_evals=budget, target=1 + 1e-9, seed=seed
        )
        for seed in SEEDS
    ]
    return np.median([-1 / result.nfev if result.success else result.fun for result in results])


def main() -> None:
    print(f"| Kind | Budget | {' | '.join(de.ALGORITHMS)} |\n{'|---' * (len(de.ALGORITHMS) + 2)}|")
    with ThreadPoolExecutor() as pool:
        for (kind, numbers), budget in itertools.product(KINDS.items(), BUDGETS):
            jobs = [
                [pool.submit(median_outcome, name, number, budget) for name in de.ALGORITHMS]
                for number in numbers
            ]
            ranks = rankdata([[job.result() for job in row] for row in jobs], axis=1).mean(axis=0)
            cells = [f"**{rank:.1f}**" if rank == ranks.min() else f"{rank:.1f}" for rank in ranks]
            print(f"| {kind} | {budget:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
