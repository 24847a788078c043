"""The peak resident memory of fits with a million residuals, each in a new process. For Linux."""

import argparse
import multiprocessing
import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint

import de100_ext as de
import kept

# Residuals and parameters. The second is near the limit of Levenberg-Marquardt, the first beyond.
SIZES = (1_000_000, 20), (999_000, 20)
METHODS = {
    "auto": {},
    **{
        name + " with polish" * polish: {"algorithm": name, "polish": polish}
        for name in de.ALGORITHMS
        if name != "auto"
        for polish in (False, True)
    },
}
SHOWN = "lshade", "lshade with polish", "auto"
EXTRAS = "plain", "workers", "vectorized", "checkpoint", "constraints", "loss", "masked"


def peak(count: int, dim: int, method: str, extra: str, max_evals: int) -> float:
    """In MiB, of the calling process, with the model's own data."""
    wave, data = np.linspace(1, 2, count // dim + 1), np.random.default_rng(1).normal(size=count)
    if extra == "masked":
        data = np.ma.masked_greater(data, 3)

    def model(p: np.ndarray) -> np.ndarray:
        """It is cheap and has many local minima. It takes a point or a batch."""
        heights = np.sin(3 * p) + p.cumsum(axis=-1) / 10
        return (heights[..., None] * wave).reshape(*p.shape[:-1], -1)[..., :count] - data

    with tempfile.TemporaryDirectory() as folder:
        settings = {
            "workers": {"workers": 2},
            "vectorized": {"vectorized": True},
            "checkpoint": {"checkpoint": Path(folder, "fit")},
            "constraints": {"constraints": LinearConstraint(np.ones(dim), ub=1)},
            "loss": {"loss": "soft_l1"},
        }.get(extra, {})
        bounds = [(-2, 3)] * dim
        de.least_squares(model, bounds, max_evals=max_evals, seed=1, **METHODS[method], **settings)
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def in_new_process(*case: object) -> float:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(peak, *case).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=SHOWN)
    parser.add_argument("--extras", nargs="+", choices=EXTRAS, default=["plain"])
    parser.add_argument("--max-evals", type=int, default=1000)
    given, rows = parser.parse_args(), []
    for method in given.methods:
        for extra in given.extras:
            for count, dim in (100, 20), SIZES[0]:  # these compile, with rows and without
                in_new_process(count, dim, method, extra, 10)
            peaks = (in_new_process(*size, method, extra, given.max_evals) for size in SIZES)
            title = method if extra == "plain" else f"{method}, {extra}"
            rows.append([title, *(f"{each:.0f}" for each in peaks)])
    titles = (f"{count:,} × {dim}" for count, dim in SIZES)
    kept.keep_table("fit memory", ["Peak MiB", *titles], rows)


if __name__ == "__main__":
    main()
