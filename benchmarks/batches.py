"""What `batch_size=16` gains in busy workers and costs in targets, on BBOB in 10 variables."""

import math

import numpy as np

import de100_ext as de
import kept
from suites import bbob

WORKERS, ROW = 16, bbob(10, 2_400, 10, peers=())


def busy_share(batch_size: int) -> float:
    """Of the workers' time, if every evaluation takes as long."""
    rounds = 0
    for number in ROW.held_out:
        f = de.bbob(int(number), ROW.dim)
        run = de.optimizer("auto", f.bounds, max_evals=ROW.evals, seed=1, batch_size=batch_size)
        while not run.done:
            points = run.ask()
            rounds += math.ceil(len(points) / WORKERS)
            run.tell(f(points))
    return len(ROW.held_out) * ROW.evals / (rounds * WORKERS)


def main() -> None:
    rows = []
    for size in 1, WORKERS:
        shares = ROW.shares(de.Entry("auto", options={"batch_size": size}), list(ROW.held_out))
        rows.append([size, f"{busy_share(size):.0%}", f"{np.mean([*shares.values()]):.2f}"])
    kept.keep_table("batches", ["`batch_size`", "Workers are busy", "Share of targets"], rows)


if __name__ == "__main__":
    main()
