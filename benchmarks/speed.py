"""Our speed beside each peer's, in one run. Run it on an idle machine; it keeps each table."""

import argparse
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import minionpy
import numba
import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE

import contestants as work
import de100_ext as de
import de100_pymoo
import first_answer
import kept
import mixed_problems
import mixed_solvers

Work = Callable[[], int]
Run = Callable[[int], int]  # takes a budget, and gives the evaluations that it made
Table = Iterator[tuple]  # the header, and then the rows
RACE = "Ours", "Peer", "Evaluations", "Our ns per evaluation", "Peer's time ÷ ours"
ROOT = Path(__file__).parents[1]
ROUNDS = 5
CLASSES = {cls().algorithm_name: cls for cls in de100_pymoo.AdaptiveDE.__subclasses__()}
AUTO = [name for name in de.ALGORITHMS if name == "auto"]
PAPERS = [name for name in de.ALGORITHMS if name not in AUTO]

PROCESSES = 11  # of each script
PEAK_MEMORY = """
import de100_ext as de
de.minimize(de.cec2019(8), algorithm={!r}, max_evals={}, seed=1)
print(*(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""


def nanoseconds(*contestants: Work) -> list[float]:
    """For each evaluation: the median of alternating runs, after one to warm up."""
    times: list[list[float]] = [[] for _ in contestants]
    for _ in range(ROUNDS + 1):
        for own, run in zip(times, contestants, strict=True):
            started = time.perf_counter()
            evals = run()
            own.append((time.perf_counter() - started) / evals * 1e9)
    return [statistics.median(own[1:]) for own in times]


def race(evals: int, peer_name: str, peer: Run, ours: dict[str, Run]) -> Table:
    """All get the same budget, because the time of an evaluation depends on it."""
    theirs, *times = nanoseconds(*(partial(run, evals) for run in (peer, *ours.values())))
    for name, own in zip(ours, times, strict=True):
        ratio = f"{theirs / own:.{1 if theirs < 100 * own else 0}f}×"
        yield name, peer_name, f"{evals:,}", f"{own:,.0f}", ratio


def compiled(names: list[str], number: int) -> dict[str, Run]:
    return {f"compiled {name}, F{number}": partial(work.compiled, name, number) for name in names}


def in_pymoo(names: list[str], number: int) -> dict[str, Run]:
    return {
        f"pymoo `{cls.__name__}`, F{number}": partial(work.in_pymoo, cls, number)
        for cls in map(CLASSES.__getitem__, names)
    }


def random_points(number: int) -> np.ndarray:
    f = de.cec2019(number)
    return np.random.default_rng(1).uniform(*f.bounds.T, (1000, f.dim))


def functions() -> Table:
    yield RACE
    for number in range(1, 11):
        points = random_points(number)
        theirs = minionpy.CEC2019Functions(number, points.shape[1])
        peer = partial(work.batches, theirs, points.tolist())  # lists suit it best
        ours = partial(work.batches, de.cec2019(number), points)
        yield from race(20_000, "minionpy", peer, {f"F{number}, batches of 1,000": ours})


def algorithms() -> Table:
    yield RACE
    yield from race(200_000, "pygmo's jDE, Rastrigin", work.pygmo_jde, compiled(["jde100"], 4))
    for method, names, evals in [
        ("LSHADE", [name for name in PAPERS if name not in ("jde100", "jso", "lsrtde")], 200_000),
        ("jSO", ["jso"], 200_000),
        ("LSRTDE", ["lsrtde"], 200_000),
        ("LSHADE", AUTO, 200_000),
        ("LSHADE", AUTO, 10_000),  # within these two budgets, `auto` fits its model
        ("LSHADE", AUTO, 1_000),
    ]:
        peer = partial(work.in_minionpy, method, 4)
        yield from race(evals, f"minionpy {method}", peer, compiled(names, 4))


def front_ends() -> Table:
    yield RACE
    in_numpy = {"`minimize`, numpy objective": work.vectorized}
    yield from race(30_000, "scipy's DE", work.scipy_vectorized, in_numpy)
    yield from race(30_000, "minionpy LSHADE", work.minionpy_vectorized, in_numpy)
    in_python = {"`minimize`, plain Python objective": work.pointwise}
    yield from race(30_000, "minionpy LSHADE", work.minionpy_pointwise, in_python)
    yield from race(10_000, "pymoo `DE`", partial(work.in_pymoo, DE, 4), in_pymoo(PAPERS + AUTO, 4))
    ours = {f"DEAP {name}, F4": partial(work.in_deap, name) for name in de.ALGORITHMS}
    yield from race(10_000, "rand/1/bin in DEAP", work.deap_rand_1_bin, ours)


def mixed_variables() -> Table:
    """In pymoo, with the elementwise problem's own time."""

    def run(solver: str, task: Callable[[], mixed_problems.Task], evals: int) -> int:
        mixed_solvers.SOLVERS[solver](task(), evals)
        return evals

    yield RACE
    for title, task in [
        ("a sphere with categories", partial(mixed_problems.bbob, "1", 1)),
        ("a design with ten switches", partial(mixed_problems.design, "unit_commitment", 1)),
    ]:
        names = {"auto": "AutoDE", "lshade": "LSHADE"}
        ours = {f"`{cls}`, {title}": partial(run, name, task) for name, cls in names.items()}
        yield from race(5_000, "`MixedVariableGA`", partial(run, "mixed-ga", task), ours)


@numba.njit(fastmath=True)
def ridges(x: np.ndarray) -> float:
    """Cheap, so that the algorithm's own cost shows."""
    total = 0.0
    for j in range(len(x)):
        total += abs(x[j] - 1.0)
    return total


def scaling() -> Table:
    def run(name: str, dim: int, size: int) -> int:
        evals = min(10**6, 2 * 10**7 // dim)
        return de.minimize(
            ridges, [(-5, 5)] * dim, algorithm=name, pop_size=size, max_evals=evals, seed=1
        ).nfev

    yield (
        "Algorithm",
        "ns at D = 10",
        "D = 100 over 10",
        "D = 1,000 over 100",
        "N = 1,000 over 100",
    )
    for name in PAPERS:
        cases = (10, 100), (100, 100), (1000, 100), (10, 1000)
        base, wider, widest, larger = nanoseconds(*(partial(run, name, *case) for case in cases))
        yield (
            name,
            f"{base:.0f}",
            *(f"{ratio:.1f}×" for ratio in (wider / base, widest / wider, larger / base)),
        )


def rows() -> Table:
    """What `auto` itself takes with each constraint or residual, beside the problem in numpy."""
    yield ("auto with", "Own µs", "Problem's µs", "Saved run, MiB")
    rng, times = np.random.default_rng(1), np.linspace(0, 10, 100_000)
    centres, radii, prices = rng.normal(size=(100, 100)), 130.0, rng.normal(size=100)

    def peaks(p: np.ndarray) -> np.ndarray:
        return sum(a / (1 + (times - b) ** 2) for a, b in p.reshape(-1, 2))

    data = peaks(rng.uniform(0, 10, 20))

    def balls(x: np.ndarray) -> dict:
        gaps = (x * x).sum(1)[:, None] - 2 * x @ centres.T + (centres**2).sum(1) - radii
        return {"values": x @ prices, "violations": gaps.clip(0).sum(1), "constraints": gaps}

    def fit(x: np.ndarray) -> dict:
        residuals = np.array([peaks(p) - data for p in x])
        return {"values": np.square(residuals).sum(1), "residuals": residuals}

    for name, kind, problem, bounds, evals in [
        ("100 variables, 100 constraints", "constraints", balls, [(-5, 5)] * 100, 50_000),
        ("20 parameters, 100,000 residuals", "residuals", fit, [(0, 10)] * 20, 1500),
    ]:
        run, theirs, largest = de.optimizer("auto", bounds, max_evals=evals, seed=1), 0.0, 0
        run.driver.expect_rows(kind)
        run.driver.compile()
        own = 0.0
        while not run.done:
            started = time.perf_counter()
            x = run.ask()
            asked = time.perf_counter()
            told = problem(x)
            evaluated = time.perf_counter()
            run.driver.tell(**told)
            own += asked - started + time.perf_counter() - evaluated
            theirs += evaluated - asked
            largest = max(largest, len(run.to_bytes()) if run.n_gen % 20 == 0 else 0)
        yield (
            name,
            f"{own / evals * 1e6:.0f}",
            f"{theirs / evals * 1e6:,.0f}",
            f"{largest / 2**20:.1f}",
        )


def threads() -> Table:
    def at_once(pool: Executor, count: int) -> int:
        jobs = [pool.submit(work.compiled, "jde100", 8, 5e6) for _ in range(count)]
        return max(job.result() for job in jobs)

    yield ("Two runs at once", "Time ÷ that of one run")
    afresh = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(2) as shared, ProcessPoolExecutor(2, afresh) as processes:
        cases = (shared, 1), (shared, 2), (processes, 2)
        one, two, apart = nanoseconds(*(partial(at_once, *case) for case in cases))
    yield ("On two threads", f"{two / one:.2f}×")
    yield ("In two processes, which shows the machine's own limit", f"{apart / one:.2f}×")


def in_new_process(script: str, **environment: str) -> tuple[float, str]:
    """Its seconds and what it prints. Python keeps our bytecode, as it has an installed peer's."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    started = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    return time.perf_counter() - started, printed


def installed(folder: Path, **environment: str) -> float:
    """The seconds that pip takes to build this checkout and put it into the folder, read-only."""
    command = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", folder, ROOT]
    started = time.perf_counter()
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)
    seconds = time.perf_counter() - started
    for path in folder, *folder.rglob("*"):
        path.chmod(path.stat().st_mode & ~0o222)
    return seconds


def start_up() -> Table:
    """A new install, whose cache stays empty."""
    with tempfile.TemporaryDirectory() as scratch:
        site, bare, cache = (Path(scratch, name) for name in ("site", "bare", "cache"))
        yield "Ours", "Seconds", "Peer", "Seconds", "Ours over the peer's"
        whole = installed(site, DE100_SKIP_COMPILE="0")
        plain = installed(bare, DE100_SKIP_COMPILE="1")
        peer = "the same without machine code"
        yield "`pip install .`", f"{whole:.0f}", peer, f"{plain:.0f}", f"{whole / plain:.0f}×"
        settings = {"PYTHONPATH": str(site), "PYTHONSAFEPATH": "1", "NUMBA_CACHE_DIR": str(cache)}
        for name, peer, *scripts in first_answer.PAIRS:
            times = [[in_new_process(s, **settings)[0] for s in scripts] for _ in range(PROCESSES)]
            ours, theirs = np.transpose(times)
            seconds = [f"{np.median(each):.2f}" for each in (ours, theirs)]
            yield (name, seconds[0], peer, seconds[1], f"{np.median(ours / theirs):.2f}×")
        if cache.exists():
            raise RuntimeError("the install has compiled something")


def memory() -> Table:
    yield ("Peak memory, F8", "MiB at 1e6 evaluations", "MiB at 1e8")
    for name in "lshade", *AUTO:
        work.compiled(name, 8, 1000)  # into the cache, or the compiler's memory would count
        peaks = (in_new_process(PEAK_MEMORY.format(name, evals))[1] for evals in (1e6, 1e8))
        yield (name, *(f"{int(kibibytes) / 1024:.1f}" for kibibytes in peaks))


def main() -> None:
    every = functions, algorithms, front_ends, mixed_variables, scaling, rows, threads, start_up
    every += (memory,) if sys.platform == "linux" else ()
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    for name in parser.parse_args().only:
        header, *cells = parts[name]()
        libraries = "numba", "deap", "minionpy", "pygmo"
        kept.keep_table(name, list(header), cells, *libraries)


if __name__ == "__main__":
    main()
