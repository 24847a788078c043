"""Three heat exchangers in series warm a stream from 100 to 500 degrees, with the least area.

Each must balance the heat that the stream gains against the heat that its area passes. Those are
equalities, which AutoDE meets by sequential quadratic programming. The best known area is 7049.
"""

import numpy as np
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

import de100_ext as de
from de100_pymoo import AutoDE

HOT_SIDES = np.array([300, 400, 600])  # degrees
TRANSFER = np.array([120, 80, 40]) / 1e5  # for each unit of area, over the stream's heat capacity


class HeatExchangers(ElementwiseProblem):
    """The variables are three areas, and the two temperatures between the exchangers."""

    def __init__(self):
        super().__init__(n_var=5, n_eq_constr=3, xl=[100] * 5, xu=[10_000] * 3 + [300, 400])

    def _evaluate(self, x, out, *args, **kwargs):
        areas, temperatures = x[:3], np.array([100, *x[3:], 500])
        out["F"] = areas.sum()
        out["H"] = np.diff(temperatures) - TRANSFER * areas * (HOT_SIDES - temperatures[1:])


result = minimize(HeatExchangers(), AutoDE(), ("n_eval", 3000), seed=1)
print(result.message)
print(f"total area {result.F[0]:.0f}: {result.X[:3].round(-1)}, at {result.X[3:].round()} degrees")
de.plot(result).savefig("heat_exchangers.png")
