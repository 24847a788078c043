"""Fit a program that prints its results, and sometimes crashes or hangs, on several workers.

Nothing tells the fit that the output has only four digits. It finds that out, and takes its steps
and those of `fit.jac` accordingly. A call that fails gives NaN, which only makes that point bad.
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import de100_ext as de

COMMAND = [sys.executable, "-S", Path(__file__).with_name("programs") / "predators.py"]
OUTPUTS, SECONDS, WORKERS = 60, 2.0, 4


def simulate(rates: np.ndarray) -> np.ndarray:
    arguments = map(repr, rates.tolist())  # with all their digits
    try:
        done = subprocess.run(
            [*COMMAND, *arguments], capture_output=True, text=True, timeout=SECONDS, check=True
        )
        return np.array(done.stdout.split(), float).reshape(OUTPUTS)
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired, ValueError):
        return np.full(OUTPUTS, np.nan)


measured = simulate(np.array([1.1, 0.4, 0.1, 0.4]))
measured += np.random.default_rng(0).normal(0, 0.05, OUTPUTS)

with ThreadPoolExecutor(WORKERS) as pool:  # threads will do, as each only waits for its program
    fit = de.least_squares(
        lambda rates: simulate(rates) - measured,
        [(0.1, 3), (0.05, 2), (0.01, 1), (0.05, 2)],
        x0=[1.2, 0.35, 0.11, 0.36],
        max_evals=300,
        workers=pool.map,
        batch_size=WORKERS,
        seed=1,
    )

for name, rate, error in zip(["birth", "loss", "gain", "death"], fit.x, fit.stderr, strict=True):
    print(f"{name}: {rate:.4f} ± {error:.4f}")
variance = 2 * fit.cost / (OUTPUTS - len(fit.x))
print(f"scatter of the data: {variance**0.5:.2f}")
