"""NIST's Statistical Reference Datasets for nonlinear regression, read from the folder `nist`."""

import ast
import re
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).with_name("nist")
HELD_OUT = "Bennett5", "BoxBOD", "Hahn1", "MGH10", "MGH17", "Nelson", "Rat43", "Roszman1", "Thurber"
TUNING = tuple(sorted({path.stem for path in FOLDER.glob("*.dat")} - set(HELD_OUT)))
ROUNDING = 1e-14  # of Σy²: a smaller sum of squares, as Lanczos1's, is measured against this
FUNCTIONS = {"exp": np.exp, "cos": np.cos, "sin": np.sin, "arctan": np.arctan, "pi": np.pi}
ARITHMETIC = (
    *(ast.Expression, ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.Constant),
    *(ast.operator, ast.unaryop, ast.Load),
)


class Fit:
    def __init__(self, name: str) -> None:
        text = (FOLDER / f"{name}.dat").read_text()
        response, formula = re.findall(r"\n\s+(y|log\[y\])\s+=(.*?)\+\s+e\s", text, re.S)[0]
        tree = ast.parse(" ".join(formula.replace("[", "(").replace("]", ")").split()), mode="eval")
        if not all(isinstance(node, ARITHMETIC) for node in ast.walk(tree)):
            raise ValueError(f"the model of {name} is not plain arithmetic")
        self.model = compile(tree, name, "eval")
        table = np.loadtxt(re.findall(r"^\s*b\d+ =(.*)", text, re.M))
        self.known, self.start, self.deviations = table[:, :3], table[:, 0], table[:, 3]
        self.certified = table[:, 2]
        header, *lines = text[text.rindex("Data:") :].splitlines()
        y, *predictors = np.loadtxt(lines).T
        self.y = y if response == "y" else np.log(y)
        self.predictors = dict(zip(header.split()[2:], predictors, strict=True))
        self.least = float(re.findall(r"Residual Sum of Squares:\s+(\S+)", text)[0])
        self.size = max(self.least, ROUNDING * self.y @ self.y)

    def output(self, p: np.ndarray) -> np.ndarray:
        names = {f"b{k}": value for k, value in enumerate(p, 1)}
        return eval(self.model, {"__builtins__": {}, **self.predictors, **FUNCTIONS, **names})

    def residuals(self, p: np.ndarray) -> np.ndarray:
        return self.output(p) - self.y

    def bounds(self, width: float) -> np.ndarray:
        """So many times the largest of both starts and the answer, and 0 if those have one sign."""
        far = width * np.abs(self.known).max(axis=1)
        return np.column_stack([-far * (self.known < 0).any(1), far * (self.known > 0).any(1)])
