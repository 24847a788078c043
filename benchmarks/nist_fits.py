"""NIST's certified nonlinear fits: the share of 31 targets hit in 1,000·D evaluations.

Give a folder with the .dat files of NIST's Statistical Reference Datasets for nonlinear regression.
The targets are errors from 1 down to 1e-6 of the certified sum of squares.
"""

import argparse
import ast
import contextlib
import re
import warnings
from pathlib import Path

import numpy as np
import scipy.optimize

import de100_ext as de

TARGETS = np.logspace(0, -6, 31)
EVALS_A_VARIABLE = 1000
ROUNDING = 1e-14  # of Σy²: a smaller sum of squares, as Lanczos1's, is measured against this
WIDTHS = {"Loose bounds": 10, "A guess in very wide bounds": 1000}
FUNCTIONS = {"exp": np.exp, "cos": np.cos, "sin": np.sin, "arctan": np.arctan, "pi": np.pi}
ARITHMETIC = (
    *(ast.Expression, ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Constant),
    *(ast.operator, ast.unaryop, ast.Load),
)


class Fit:
    def __init__(self, path: Path) -> None:
        text = path.read_text()
        formula = re.search(r"\n\s+y\s+=(.*?)\+\s+e\s", text, re.S)
        if formula is None:
            raise SystemExit(f"{path} has no model of the form y = ... + e")
        tree = ast.parse(
            " ".join(formula[1].replace("[", "(").replace("]", ")").split()), mode="eval"
        )
        if not all(isinstance(node, ARITHMETIC) for node in ast.walk(tree)):
            raise SystemExit(f"the model in {path} is not plain arithmetic")
        self.model = compile(tree, path.name, "eval")
        table = np.loadtxt(re.findall(r"^\s*b\d+ =(.*)", text, re.M))
        self.known, self.start, self.deviations = table[:, :3], table[:, 0], table[:, 3]
        self.certified = table[:, 2]
        self.y, self.x = np.loadtxt(text[text.rindex("Data:") :].splitlines()[1:]).T
        self.least = float(re.findall(r"Residual Sum of Squares:\s+(\S+)", text)[0])
        self.size = max(self.least, ROUNDING * self.y @ self.y)
        self.stderr_errors: list[float] = []  # relative, of each run that reached NIST's answer

    def output(self, p: np.ndarray) -> np.ndarray:
        names = {f"b{k}": value for k, value in enumerate(p, 1)}
        return eval(self.model, {"__builtins__": {}, "x": self.x, **FUNCTIONS, **names})

    def residuals(self, p: np.ndarray) -> np.ndarray:
        return self.output(p) - self.y

    def bounds(self, width: float) -> np.ndarray:
        """So many times the largest of both starts and the answer, and 0 if those have one sign."""
        far = width * np.abs(self.known).max(axis=1)
        return np.column_stack([-far * (self.known < 0).any(1), far * (self.known > 0).any(1)])


class BudgetSpent(Exception):
    pass


def by_scipy(fit: Fit, bounds, x0, max_evals: int, seed: int) -> float:
    """From the guess, and then from uniform points. Each difference is an evaluation."""
    values, starts = [], np.random.default_rng(seed)
    settings = {"bounds": bounds.T, "x_scale": "jac", "ftol": 1e-12, "xtol": 1e-12, "gtol": 1e-12}

    def residuals(p: np.ndarray) -> np.ndarray:
        if len(values) == max_evals:
            raise BudgetSpent
        found = np.nan_to_num(fit.residuals(p), nan=1e100).clip(-1e100, 1e100)
        values.append(found @ found)
        return found

    with contextlib.suppress(BudgetSpent):
        while True:
            start, x0 = starts.uniform(*bounds.T) if x0 is None else x0, None
            with contextlib.suppress(ValueError, np.linalg.LinAlgError):  # from huge residuals
                scipy.optimize.least_squares(residuals, start, **settings)
    return min(values)


def by_residuals(fit: Fit, bounds, x0, max_evals: int, seed: int) -> float:
    result = de.least_squares(fit.residuals, bounds, x0=x0, max_evals=max_evals, seed=seed)
    if np.allclose(result.x, fit.certified, rtol=1e-4):
        fit.stderr_errors.append(np.abs(result.stderr / fit.deviations - 1).max())
    return 2 * result.cost


def by_their_sum(fit: Fit, bounds, x0, max_evals: int, seed: int) -> float:
    settings = {"algorithm": "auto", "x0": x0, "max_evals": max_evals, "seed": seed}
    return de.minimize(lambda p: np.sum(fit.residuals(p) ** 2), bounds, **settings).fun


SOLVERS = {
    "de.least_squares": by_residuals,
    "scipy's least_squares": by_scipy,
    "auto on the sum": by_their_sum,
}


def share(solve, fit: Fit, width: float, seed: int) -> float:
    x0 = fit.start if width == max(WIDTHS.values()) else None
    value = solve(fit, fit.bounds(width), x0, EVALS_A_VARIABLE * len(fit.start), seed)
    return float(np.mean(value - fit.least <= TARGETS * fit.size))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    given = parser.parse_args()
    fits = {path.stem: Fit(path) for path in sorted(given.folder.glob("*.dat"))}
    if not fits:
        parser.error(f"{given.folder} has no .dat files")
    warnings.simplefilter("ignore")  # the models overflow
    print(f"| {len(fits)} fits | Solver | Share | Below 0.9 |\n{'|---' * 4}|")
    for title, width in WIDTHS.items():
        for name in given.solvers:
            shares = {
                key: np.mean([share(SOLVERS[name], fit, width, k + 1) for k in range(given.runs)])
                for key, fit in fits.items()
            }
            weak = ", ".join(f"{key} {each:.2f}" for key, each in shares.items() if each < 0.9)
            print(f"| {title} | {name} | {np.mean([*shares.values()]):.3f} | {weak} |", flush=True)
    print(f"\n| Fit | Runs at NIST's answer | Largest error of `stderr` |\n{'|---' * 3}|")
    for key, fit in fits.items():
        if errors := fit.stderr_errors:
            print(f"| {key} | {len(errors)} | {np.max(errors):.1e} |")


if __name__ == "__main__":
    main()
