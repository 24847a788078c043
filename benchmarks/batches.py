"""What `batch_size=16` gains in busy workers and costs in targets, on BBOB in 10 variables."""

import argparse
import math
from pathlib import Path

import numpy as np

import de100_ext as de
from field import Row, measured

WORKERS, ROW = 16, Row("bbob", 10, 2_400, instances=10)


def busy_share(batch_size: int) -> float:
    """Of the workers' time, if every evaluation takes as long."""
    rounds = 0
    for number in ROW.numbers():
        f = de.bbob(number, ROW.dim)
        run = de.optimizer("auto", f.bounds, max_evals=ROW.max_evals, seed=1, batch_size=batch_size)
        while not run.done:
            points = run.ask()
            rounds += math.ceil(len(points) / WORKERS)
            run.tell(f(points))
    return len(ROW.numbers()) * ROW.max_evals / (rounds * WORKERS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default="out/batches", help="the study's folder")
    out = parser.parse_args().out
    entries = [de.Entry("auto", str(size), {"batch_size": size}) for size in (1, WORKERS)]
    ROW.run(entries, ROW.numbers(), out, None)
    print(f"| batch_size | {WORKERS} workers are busy | Share of targets |\n{'|---' * 3}|")
    for size, figures in measured(ROW, out).items():
        share = np.mean(list(figures["shares"].values()))
        print(f"| {size} | {busy_share(int(size)):.0%} | {share:.3f} |")


if __name__ == "__main__":
    main()
