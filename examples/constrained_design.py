"""The lightest tension spring within four limits. The best known weight is 0.012665."""

import numpy as np
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from de100_pymoo import LSHADE


class Spring(Problem):
    def __init__(self):
        super().__init__(n_var=3, n_ieq_constr=4, xl=[0.05, 0.25, 2], xu=[2, 1.3, 15])

    def _evaluate(self, x, out, *args, **kwargs):
        wire, coil, turns = x.T
        deflection = coil**3 * turns / (71785 * wire**4)
        shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
        shear += 1 / (5108 * wire**2)
        surge = 140.45 * wire / (coil**2 * turns)
        out["F"] = (turns + 2) * coil * wire**2
        out["G"] = np.column_stack([1 - deflection, shear - 1, 1 - surge, (wire + coil) / 1.5 - 1])


for label, method in {
    "any number of turns": LSHADE(),
    "whole turns": LSHADE(integrality=[False, False, True]),
}.items():
    result = minimize(Spring(), method, ("n_eval", 30_000), seed=1)
    print(f"{label}: weight {result.F[0]:.6f} at {result.X.round(4)}")
