"""What a user might compare algorithms on."""

import os
import threading

import numpy as np
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real


class Bowl(Problem):
    """`noise` is None, or takes the problem and a count and draws that many numbers."""

    def __init__(self, centre=0.3, limit=None, noise=None, **kwargs):
        settings = {"n_var": 3, "xl": -5, "xu": 5, "n_ieq_constr": int(limit is not None)}
        super().__init__(**settings | kwargs)
        self.centre, self.limit, self.noise = centre, limit, noise
        self.generator = np.random.default_rng()

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = ((x - self.centre) ** 2).sum(axis=1)
        if self.noise:
            out["F"] += self.noise(self, len(x))
        if self.limit is not None:
            out["G"] = self.limit - x[:, 0]


class Logged(Bowl):
    """Its lock keeps it in this process, so a test sees every point that it is given."""

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.points, self.lock = [], threading.Lock()

    def _evaluate(self, x, out, *args, **kwargs):
        self.points += x.tolist()
        super()._evaluate(x, out)


class Holed(Bowl):
    """One output is NaN on half of the box."""

    def __init__(self, output):
        super().__init__(limit=-4 if output == "G" else None)
        self.output = output

    def _evaluate(self, x, out, *args, **kwargs):
        super()._evaluate(x, out)
        out[self.output][x[:, 1] > 0] = np.nan


class Counts(ElementwiseProblem):
    """Whole numbers, with an equality."""

    def __init__(self):
        super().__init__(n_var=5, n_eq_constr=1, xl=0, xu=30, vtype=int)

    def _evaluate(self, x, out, *args, **kwargs):
        assert x.dtype.kind == "i"
        out["F"], out["H"] = ((x - 7.3) ** 2).sum(), x[0] - x[1] - 2


class Crashing(Bowl):
    def _evaluate(self, x, out, *args, **kwargs):
        os._exit(3)


class Tank(ElementwiseProblem):
    """One variable of each kind. Without constraints the optimum is 1, at `BEST`.

    Stored fixtures name it, so it must stay as it is.
    """

    PRICES = (("steel", 3.0), (("alloy", 7), 1.0), (None, 2.0))
    BEST = (("width", 1.5), ("metal", ("alloy", 7)), ("ribs", 4), ("lid", True))

    def __init__(self, constrained=False, changed=None, **kwargs):
        variables = {
            "width": Real(bounds=(0.1, 10)),
            "metal": Choice(options=[metal for metal, _ in self.PRICES]),
            "ribs": Integer(bounds=(1, 9)),
            "lid": Binary(),
        }
        counts = {"n_ieq_constr": 1, "n_eq_constr": 1} if constrained else {}
        super().__init__(vars=variables | (changed or {}), **counts, **kwargs)

    def _evaluate(self, x, out, *args, **kwargs):
        price = dict(self.PRICES).get(x["metal"], 9.0)
        out["F"] = price + (x["width"] - 1.5) ** 2 + (x["ribs"] - 4) ** 2 + (not x["lid"])
        if self.n_constr:
            out["G"], out["H"] = 5 - x["ribs"], x["width"] - 0.5 * x["ribs"]
