"""L-SHADE beside pymoo's DE and CMA-ES, one run each. Writes comparison.png.

For many runs, with statistical tests, use `de100 compare`.
"""

import matplotlib.pyplot as plt
import numpy as np
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.callback import Callback
from pymoo.optimize import minimize

from de100_pymoo import CEC2019, LSHADE


class Curve(Callback):
    def __init__(self):
        super().__init__()
        self.points = []

    def notify(self, algorithm):
        self.points.append((algorithm.evaluator.n_eval, algorithm.opt[0].f))


methods = {
    "L-SHADE": LSHADE(),
    "DE": DE(),
    "CMA-ES": CMAES(sigma=0.3, restarts=20),  # without restarts it stops short of the budget
}
for name, method in methods.items():
    curve = Curve()
    result = minimize(CEC2019(6), method, ("n_eval", 25_000), seed=1, callback=curve)
    print(f"{name:8} f = {result.F[0]:.10f} in {result.exec_time:.1f} s")
    evals, values = np.transpose(curve.points)
    plt.semilogy(evals, np.maximum(values - 1, 1e-9), label=name)

plt.gca().set(title="CEC2019 F6, Weierstrass", xlabel="evaluations", ylabel="error, down to 1e-9")
plt.legend()
plt.savefig("comparison.png")
