"""Our speed beside each peer's, in one run. Run it on an idle machine; it prints Markdown."""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from importlib.metadata import version

import loky
import minionpy
import numba
import numpy as np
from llvmlite import binding
from pymoo.algorithms.soo.nonconvex.de import DE

import contestants as work
import de100_ext as de
import de100_pymoo

Work = Callable[[], int]
ROUNDS = 9
CLASSES = "LSHADE", "MLSHADE", "LiteSHADE", "JDE100", "HyDEDF", "SHADE", "JDE"


def nanoseconds(*contestants: Work) -> list[float]:
    """For each evaluation: the median of alternating runs, after one to warm up."""
    times: list[list[float]] = [[] for _ in contestants]
    for _ in range(ROUNDS + 1):
        for own, run in zip(times, contestants, strict=True):
            started = time.perf_counter()
            evals = run()
            own.append((time.perf_counter() - started) / evals * 1e9)
    return [statistics.median(own[1:]) for own in times]


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def race(peer_name: str, peer: Work, ours: dict[str, Work]) -> None:
    theirs, *times = nanoseconds(peer, *ours.values())
    for name, own in zip(ours, times, strict=True):
        row(name, f"{own:,.0f}", peer_name, f"{theirs:,.0f}", f"{theirs / own:.1f}×")


def random_points(number: int) -> np.ndarray:
    f = de.cec2019(number)
    return np.random.default_rng(1).uniform(*f.bounds.T, (1000, f.dim))


def peers() -> None:
    header("Ours", "ns", "Peer", "ns", "Faster by")
    for number in range(1, 11):
        points = random_points(number)
        theirs = minionpy.CEC2019Functions(number, points.shape[1])
        ours = {
            f"F{number}, batches of 1,000": partial(work.batches, de.cec2019(number), points, 300)
        }
        race(
            "minionpy", partial(work.batches, theirs, points.tolist(), 5), ours
        )  # lists suit it best
    ours = {f"compiled jde100, F{n}": partial(work.compiled, "jde100", n, 5e6) for n in (8, 9)}
    race("pygmo `sade`, Rastrigin", partial(work.pygmo_jde, 2000), ours)
    others = [name for name in de.ALGORITHMS if name != "jde100"]
    ours = {f"compiled {name}, F4": partial(work.compiled, name, 4, 1e6) for name in others}
    race("minionpy LSHADE", partial(work.minionpy_lshade, 200_000), ours)
    ours = {"`minimize`, numpy objective": partial(work.vectorized, 100_000)}
    race("scipy, vectorised", partial(work.scipy_vectorized, 200), ours)
    ours = {
        f"pymoo `{name}`": partial(work.in_pymoo, getattr(de100_pymoo, name), 100_000)
        for name in CLASSES
    }
    race("pymoo `DE`", partial(work.in_pymoo, DE, 5000), ours)
    ours = {f"DEAP {name}": partial(work.in_deap, name, 50_000) for name in de.ALGORITHMS}
    race("rand/1/bin in DEAP", partial(work.deap_rand_1_bin, 200), ours)


def share() -> None:
    header("Compiled run", "ns", "Objective's ns", "Objective's share")
    for name, number in [("jde100", 8), ("jde100", 9), *((name, 4) for name in de.ALGORITHMS)]:
        alone = partial(work.batches, de.cec2019(number), random_points(number), 1000)
        whole, objective = nanoseconds(partial(work.compiled, name, number, 1e6), alone)
        row(f"{name}, F{number}", f"{whole:.0f}", f"{objective:.0f}", f"{objective / whole:.0%}")


@numba.njit(fastmath=True)
def ridges(x: np.ndarray) -> float:
    """Cheap, so that the algorithm's own cost shows."""
    total = 0.0
    for j in range(len(x)):
        total += abs(x[j] - 1.0)
    return total


def scaling() -> None:
    def run(name: str, dim: int, size: int) -> int:
        evals = 5 * 10**7 // dim
        return de.minimize(
            ridges, [(-5, 5)] * dim, algorithm=name, pop_size=size, max_evals=evals, seed=1
        ).nfev

    header(
        "Algorithm", "ns at D = 10", "D = 100 over 10", "D = 1,000 over 100", "N = 1,000 over 100"
    )
    for name in de.ALGORITHMS:
        cases = (10, 100), (100, 100), (1000, 100), (10, 1000)
        base, wider, widest, larger = nanoseconds(*(partial(run, name, *case) for case in cases))
        row(
            name,
            f"{base:.0f}",
            *(f"{ratio:.1f}×" for ratio in (wider / base, widest / wider, larger / base)),
        )


def in_new_process(script: str, **environment: str) -> tuple[float, str]:
    started = time.perf_counter()
    printed = subprocess.check_output(
        [sys.executable, "-c", script], env=os.environ | environment, text=True
    )
    return time.perf_counter() - started, printed


def process() -> None:
    def at_once(pool: Executor, count: int) -> int:
        jobs = [pool.submit(work.compiled, "jde100", 8, 1e7) for _ in range(count)]
        return max(job.result() for job in jobs)

    header("Measure", "Result")
    with ThreadPoolExecutor(2) as threads, loky.ProcessPoolExecutor(2) as processes:
        cases = (threads, 1), (threads, 2), (processes, 2)
        one, two, apart = nanoseconds(*(partial(at_once, *case) for case in cases))
    row("Two runs on two threads, over one run", f"{two / one:.2f}×")
    row("The same in two processes, which shows the machine's own limit", f"{apart / one:.2f}×")

    script = "import de100_ext as de; de.minimize(de.cec2019(4), max_evals={}, seed=1)\n"
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (
            in_new_process(script.format(1e4), NUMBA_CACHE_DIR=cache)[0] for _ in range(ROUNDS + 1)
        )
    row("A small run as a whole process, empty cache", f"{first:.1f} s")
    row("The same, afterwards", f"{statistics.median(later):.2f} s")

    peak = "print(*(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    for evals in (1e6, 1e8) if sys.platform == "linux" else ():
        kibibytes = int(in_new_process(script.format(evals) + peak)[1])
        row(f"Peak memory, {evals:,.0f} evaluations", f"{kibibytes / 1024:.1f} MiB")


def main() -> None:
    parts = {part.__name__: part for part in (peers, share, scaling, process)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    names = parser.parse_args().only
    libraries = "numba", "numpy", "scipy", "pymoo", "deap", "minionpy", "pygmo"
    print(
        f"{binding.get_host_cpu_name()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    )
    print(", ".join(f"{name} {version(name)}" for name in libraries))
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
