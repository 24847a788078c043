"""This checkout's processor time as a ratio to another's, to compile and to run.

The two take turns on one core, each in a new process with an empty cache. It needs Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numba
import numpy as np

import contestants as work
import de100_ext as de
from de100_pymoo import JDE100, LSHADE, AutoDE

REPEATS = 20  # of each run, in a round
NJIT_SETTINGS = {"algorithm": "lshade", "max_evals": 10**6, "seed": 1}
MATRIX = np.random.default_rng(1).normal(size=(20, 30))


def compiled(algorithm: str, number: int, evals: int, **options: object) -> None:
    de.minimize(de.cec2019(number), algorithm=algorithm, max_evals=evals, seed=1, **options)


def with_rows(kind: str, evals: int) -> None:
    run = de.optimizer("auto", [(-5, 5)] * 20, max_evals=evals, seed=1)
    run.driver.expect_rows(kind)
    while not run.done:
        x = run.ask()
        rows = (x + np.sin(x)) @ MATRIX - 3
        if kind == "constraints":
            run.tell(((x - 1) ** 2).sum(axis=1), rows)
        else:
            run.driver.tell((rows * rows).sum(axis=1), residuals=rows)


def batches(number: int) -> partial[int]:
    f = de.cec2019(number)
    points = np.random.default_rng(1).uniform(*f.bounds.T, (1000, f.dim))
    return partial(work.batches, f, points, 300_000)


@numba.njit
def sphere(x: np.ndarray) -> float:
    return ((x[0] - 1) ** 2 + (x[1] - 1) ** 2) + (x[2] - 1) ** 2


COMPILATIONS = {
    "compile lshade": partial(compiled, "lshade", 8, 100),
    "compile its polish": partial(compiled, "lshade", 8, 100, polish=True),
    "compile auto": partial(compiled, "auto", 8, 100),
    "compile auto with constraints": partial(with_rows, "constraints", 100),
    "compile auto with residuals": partial(with_rows, "residuals", 100),
}
RUNS = {
    **{f"F{number}, 300 batches of 1,000": batches(number) for number in range(1, 11)},
    **{f"{name}, F4, 1e6": partial(compiled, name, 4, 10**6) for name in de.ALGORITHMS},
    "lshade, @njit, 1e6": partial(de.minimize, sphere, [(-5, 5)] * 10, **NJIT_SETTINGS),
    "lshade, numpy, 1e5": partial(work.vectorized, 10**5),
    "jde100, F8, 1e6": partial(compiled, "jde100", 8, 10**6),
    "lshade with polish, F8, 1e4": partial(compiled, "lshade", 8, 10**4, polish=True),
    "auto, F8, 1e6": partial(compiled, "auto", 8, 10**6),
    "auto, F4, 1e5": partial(compiled, "auto", 4, 10**5),
    "auto with its model, F5, 1e4": partial(compiled, "auto", 5, 10**4),
    "auto, F8, 100": partial(compiled, "auto", 8, 100),
    "auto with constraints, 3e4": partial(with_rows, "constraints", 30_000),
    "auto with residuals, 3e4": partial(with_rows, "residuals", 30_000),
    **{
        f"pymoo {cls.__name__}, F8, 3e4": partial(work.in_pymoo, cls, 8, 30_000)
        for cls in (LSHADE, JDE100, AutoDE)
    },
    **{f"DEAP {name}, F4, 1e4": partial(work.in_deap, name, 10**4) for name in ("lshade", "auto")},
}


class Worker:
    """A process that imports one checkout, and does the work whose name it is sent."""

    def __init__(self, checkout: Path, cache: Path) -> None:
        path = os.pathsep.join(map(str, (checkout.resolve(), checkout.resolve() / "adapters")))
        settings = {"PYTHONPATH": path, "NUMBA_CACHE_DIR": str(cache), "OPENBLAS_NUM_THREADS": "1"}
        command, pipes = [sys.executable, __file__, "--serve"], subprocess.PIPE
        self.process = subprocess.Popen(
            command, env=os.environ | settings, stdin=pipes, stdout=pipes, text=True
        )

    def begin(self, name: str) -> "Worker":
        print(name, file=self.process.stdin, flush=True)
        return self

    def seconds(self) -> float:
        return float(self.process.stdout.readline())


def serve() -> None:
    for line in sys.stdin:
        start = time.process_time()
        (COMPILATIONS | RUNS)[line.strip()]()
        print(time.process_time() - start, flush=True)


def one_round(checkouts: list[Path], pairs: dict[str, list[list[float]]]) -> None:
    """Compilations share the core, so that the system makes them alternate."""
    with tempfile.TemporaryDirectory() as caches:
        workers = [Worker(each, Path(caches, str(k))) for k, each in enumerate(checkouts)]
        for name in COMPILATIONS:
            begun = [worker.begin(name) for worker in workers]
            pairs[name].append([worker.seconds() for worker in begun])
        for name in RUNS:
            times = [[each.begin(name).seconds() for each in workers] for _ in range(1 + REPEATS)]
            pairs[name] += times[1:]  # the first may compile
        for worker in workers:
            worker.process.communicate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, nargs="?", help="a checkout of another commit")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        serve()
        return
    if arguments.other is None or not (arguments.other / "de100_ext").is_dir():
        parser.error("give the folder of another checkout of de100-ext")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    pairs: dict[str, list[list[float]]] = {name: [] for name in COMPILATIONS | RUNS}
    for _ in range(arguments.rounds):
        one_round([arguments.other, Path(__file__).parents[1]], pairs)
    print("| Work | The other, ms | This, ms | Median ratio |\n|---|---|---|---|")
    for name, seconds in pairs.items():
        other, this = 1e3 * np.transpose(seconds)
        ratio = np.median(this / other)
        print(f"| {name} | {np.median(other):,.2f} | {np.median(this):,.2f} | {ratio:.3f} |")


if __name__ == "__main__":
    main()
