"""Choose the material of a tubular strut, and size it, to carry a load for the least money.

The tube must neither yield nor buckle. Braces shorten its free length and welded ends stiffen it,
but both have a price. The problem gets a dictionary, with the very material that was chosen.
"""

import math
from typing import NamedTuple

from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize

import de100_ext as de
from de100_pymoo import AutoDE

LOAD, LENGTH = 40e3, 3000.0  # N, mm
PRICE_OF_WEIGHT, PRICE_OF_BRACE, PRICE_OF_WELDS = 12.0, 9.0, 14.0  # the first is for each kg


class Material(NamedTuple):
    name: str
    stiffness: float  # MPa
    strength: float  # MPa
    density: float  # kg/mm³
    price: float  # for each kg


MATERIALS = [
    Material("steel", 210e3, 235, 7.85e-6, 1.0),
    Material("titanium", 114e3, 830, 4.43e-6, 45.0),
    Material("aluminium", 70e3, 240, 2.70e-6, 4.0),
    Material("brass", 100e3, 200, 8.50e-6, 7.0),
]


class Strut(ElementwiseProblem):
    def __init__(self):
        variables = {
            "material": Choice(options=MATERIALS),
            "welded": Binary(),
            "braces": Integer(bounds=(0, 4)),
            "diameter": Real(bounds=(10, 120)),
            "wall": Real(bounds=(0.5, 5)),
        }
        super().__init__(vars=variables, n_ieq_constr=3)

    def _evaluate(self, x, out, *args, **kwargs):
        material, diameter, wall = x["material"], x["diameter"], x["wall"]
        area = math.pi * diameter * wall
        free_length = LENGTH / (x["braces"] + 1) * (0.7 if x["welded"] else 1.0)
        buckling_load = math.pi**2 * material.stiffness * area * diameter**2 / 8 / free_length**2
        tube = area * LENGTH * material.density * (material.price + PRICE_OF_WEIGHT)
        out["F"] = tube + PRICE_OF_BRACE * x["braces"] + PRICE_OF_WELDS * x["welded"]
        out["G"] = [
            LOAD / (area * material.strength) - 1,
            LOAD / buckling_load - 1,
            diameter / (50 * wall) - 1,  # a thinner wall would crumple
        ]


result = minimize(Strut(), AutoDE(), ("n_eval", 5000), seed=1)
best = result.X
print(f"{best['material'].name} tube, {best['diameter']:.1f} by {best['wall']:.2f} mm")
print(f"braces: {best['braces']}, welded: {best['welded']}, cost: {result.F[0]:.2f}")
de.plot(result).savefig("material_choice.png")
