"""Constrained designs with gauges, on-off units or materials, for mixed.py.

Each model gives its cost and its constraints, which are met up to zero. `python mixed_designs.py`
finds every optimum again, by SLSQP from several starts on each setting of the discrete variables.
"""

import itertools
import warnings
from collections.abc import Callable
from math import exp, log, nan, pi, sqrt
from typing import NamedTuple

import numpy as np
import scipy.optimize
from pymoo.core.variable import Binary, Choice, Integer, Real

# Some balances are two inequalities that leave no room, which rounding alone would break.
SLACK = 1e-8


class Design(NamedTuple):
    model: Callable[..., tuple[float, list[float]]]  # takes the values in the order of `variables`
    variables: list
    optimum: float


def reals(*bounds: tuple[float, float]) -> list[Real]:
    return [Real(bounds=each) for each in bounds]


def switches(count: int) -> list[Binary]:
    return [Binary() for _ in range(count)]


def sixteenths(count: int) -> Choice:
    return Choice(options=[k / 16 for k in range(1, count + 1)])


def pressure_vessel(shell, head, radius, length):
    """Sandgren (1990), with the plates chosen from the first 32 gauges."""
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = pi * radius**2 * length + 4 / 3 * pi * radius**3
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1_296_000]


WIRES = [
    *(0.009, 0.0095, 0.0104, 0.0118, 0.0128, 0.0132, 0.014, 0.015, 0.0162, 0.0173, 0.018),
    *(0.02, 0.023, 0.025, 0.028, 0.032, 0.035, 0.041, 0.047, 0.054, 0.063, 0.072, 0.08, 0.092),
    *(0.105, 0.12, 0.135, 0.148, 0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283),
    *(0.307, 0.331, 0.362, 0.394, 0.4375, 0.5),
]


def coil_spring(wire, coils, diameter):
    """Sandgren (1990)."""
    index = diameter / wire
    stress = ((4 * index - 1) / (4 * index - 4) + 0.615 / index) * 8000 * diameter / pi / wire**3
    stiffness = 11.5e6 * wire**4 / (8 * coils * diameter**3)
    length = 1000 / stiffness + 1.05 * (coils + 2) * wire
    limits = [stress / 189_000 - 1, length / 14 - 1, 1 - wire / 0.2, (diameter + wire) / 3 - 1]
    limits += [1 - index / 3, 300 / stiffness / 6 - 1, 1 - 700 / stiffness / 1.25]
    return pi**2 * diameter * wire**2 * (coils + 2) / 4, limits


def eight_processes(y1, y2, y3, y4, y5, y6, y7, y8, x1, x2, x3, x4, x5, x6, x7, x8, x9):
    """The third example of Duran and Grossmann (1986)."""
    cost = 5 * y1 + 8 * y2 + 6 * y3 + 10 * y4 + 6 * y5 + 7 * y6 + 4 * y7 + 5 * y8 + 120
    cost += -10 * x1 - 15 * x2 + 15 * x3 + 80 * x4 + 25 * x5 + 35 * x6 - 40 * x7 + 15 * x8 - 35 * x9
    cost += exp(x1) + exp(x2 / 1.2) - 65 * log(x3 + x4 + 1) - 90 * log(x5 + 1) - 80 * log(x6 + 1)
    feed, middle = x1 + x2, 0.8 * (x5 + x6)
    flows = [
        -feed + x3 + 2 * x4 + middle - 0.5 * x7 - x8 - 2 * x9,
        -feed + 2 * x4 + middle - 2 * x7 - x8 - 2 * x9,
        -2 * x4 - middle + 2 * x7 + x8 + 2 * x9,
        *(x8 - middle, x7 + x9 - x4, 1.5 * x8 - middle / 2, middle / 5 - 1.2 * x8),
        *(x3 - 0.8 * x4, 0.4 * x4 - x3),
    ]
    loads = exp(x1) - 1, exp(x2 / 1.2) - 1, x7, middle, 2 * (x4 - x7 - x9), x5, x6, x3 + x4
    units = y1, y2, y3, y4, y5, y6, y7, y8
    gates = [load - 10 * y for load, y in zip(loads, units, strict=True)]
    logic = [abs(y1 + y2 - 1), y4 + y5 - 1, abs(y6 + y7 - y4), y3 - y8]
    return cost, [each - SLACK for each in flows + gates] + logic


GENERATORS = [  # the least and the most power, and the fuel's cost as a + b·p + c·p²
    (150, 455, 1000, 16.19, 0.00048),
    (150, 455, 970, 17.26, 0.00031),
    (20, 130, 700, 16.6, 0.002),
    (20, 130, 680, 16.5, 0.00211),
    (25, 162, 450, 19.7, 0.00398),
    (20, 80, 370, 22.26, 0.00712),
    (25, 85, 480, 27.74, 0.00079),
    (10, 55, 660, 25.92, 0.00413),
    (10, 55, 665, 27.27, 0.00222),
    (10, 55, 670, 27.79, 0.00173),
]


def unit_commitment(*values):
    """One hour of the ten units of Kazarlis, Bakirtzis and Petridis (1996): 1,200 MW and 10%."""
    cost, capacity, gates = 0.0, 0.0, []
    for on, power, (least, most, a, b, c) in zip(values[:10], values[10:], GENERATORS, strict=True):
        cost, capacity = cost + a * on + b * power + c * power**2, capacity + most * on
        gates += [power - most * on, least * on - power]
    return cost, [*gates, 1200 - sum(values[10:]), 1320 - capacity]


def stepped_cantilever(b1, h1, b2, h2, b3, h3, b4, h4, b5, h5):
    """Thanedar and Vanderplaats (1995)."""
    steps = (b1, h1), (b2, h2), (b3, h3), (b4, h4), (b5, h5)
    stresses = [6 * 50_000 * 100 * (5 - k) / (b * h**2) for k, (b, h) in enumerate(steps)]
    bending = sum(12 * w / (b * h**3) for w, (b, h) in zip((61, 37, 19, 7, 1), steps, strict=True))
    limits = [stress / 14_000 - 1 for stress in stresses] + [h / b / 20 - 1 for b, h in steps]
    return 100 * sum(b * h for b, h in steps), [*limits, 50_000e6 / 6e7 * bending / 2.7 - 1]


METALS = {  # strength, Young's and the shear modulus, and the prices of the weld and of the bar
    "steel": (30e3, 30e6, 12e6, 0.1047, 0.0481),
    "cast iron": (8e3, 14e6, 6e6, 0.0489, 0.0224),
    "aluminium": (5e3, 10e6, 4e6, 0.5235, 0.2405),
    "brass": (8e3, 16e6, 6e6, 0.5584, 0.2566),
}


def welded_beam(four_sided, metal, weld, width, length, height):
    """Deb and Goyal (1996), but the bar's height is continuous and the gauges end at one inch."""
    strength, young, shear, weld_price, bar_price = METALS[metal]
    seam, across = length + height * four_sided, weld + height
    area, inertia = (
        sqrt(2) * weld * seam,
        sqrt(2) * weld * length * (across**2 / 4 + length**2 / 12),
    )
    if four_sided:
        inertia = sqrt(2) * weld * (across + length) ** 3 / 12
    lever = sqrt(length**2 + across**2) / 2
    direct, torsion = 6000 / area, 6000 * (14 + length / 2) * lever / inertia
    stress = sqrt(direct**2 + torsion**2 + direct * torsion * length / lever)
    buckling = 4.013 * height * width**3 * sqrt(young * shear) / (6 * 14**2)
    buckling *= 1 - height / 56 * sqrt(young / shear)
    sag = 4 * 6000 * 14**3 / (young * height**3 * width)
    cost = (1 + weld_price) * weld**2 * seam + bar_price * height * width * (14 + length)
    limits = [stress / (0.577 * strength) - 1, 6 * 6000 * 14 / (width * height**2) / strength - 1]
    return cost, [*limits, 1 - buckling / 6000, sag / 0.25 - 1]


def four_units(y1, y2, y3, y4, x1, x2, x3):
    """The process synthesis of Yuan and others (1988)."""
    cost = (y1 - 1) ** 2 + (y2 - 2) ** 2 + (y3 - 1) ** 2 - log(y4 + 1)
    cost += (x1 - 1) ** 2 + (x2 - 2) ** 2 + (x3 - 3) ** 2
    limits = [y1 + y2 + y3 + x1 + x2 + x3 - 5, y3 + x1**2 + x2**2 + x3**2 - 5.5]
    limits += [y1 + x1 - 1.2, y2 + x2 - 1.8, y3 + x3 - 2.5, y4 + x1 - 1.2]
    return cost, [*limits, y2 + x2**2 - 1.64, y3 + x3**2 - 4.25, y2 + x3**2 - 4.64]


def batch_plant(n1, n2, n3, v1, v2, v3, size_a, size_b, cycle_a, cycle_b):
    """Grossmann and Sargent (1979): two products go through three stages of parallel vessels."""
    limits = [(40_000 * cycle_a / size_a + 20_000 * cycle_b / size_b) / 6000 - 1]
    stages = (n1, v1, 2, 4, 8, 16), (n2, v2, 3, 6, 20, 4), (n3, v3, 4, 3, 8, 4)
    for n, volume, need_a, need_b, hours_a, hours_b in stages:
        limits += [need_a * size_a - volume, need_b * size_b - volume]
        limits += [hours_a - n * cycle_a, hours_b - n * cycle_b]
    return 250 * (n1 * v1**0.6 + n2 * v2**0.6 + n3 * v3**0.6), limits


def concrete_beam(bars, depth, width):
    """Amir and Hasegawa (1989)."""
    moment = 180 + 7.375 * bars**2 / width - bars * depth
    return 29.4 * bars + 0.6 * depth * width, [depth / width - 4, moment]


def three_processes(y1, y2, y3, x1, x2, x3):
    """The first example of Duran and Grossmann (1986). Its model fails in a corner of the box."""
    first, second = log(x2 + 1), log(x1 - x2 + 1) if x1 - x2 > -1 else nan
    cost = 5 * y1 + 6 * y2 + 8 * y3 + 10 * x1 - 7 * x3 - 18 * first - 19.2 * second + 10
    limits = [x3 - first - 1.2 * second, x3 + 2 * y3 - 2 - first - 1.2 * second]
    limits += [x2 - x1, x2 - 2 * y1, x1 - x2 - 2 * y2]
    return cost, [each - SLACK for each in limits] + [y1 + y2 - 1]


_WIDTHS, _HEIGHTS = Choice(options=[2.4, 2.6, 2.8, 3.1]), Choice(options=[45, 50, 55, 60])
_BARS = [6.0, 6.16, 6.32, 6.6, 7.0, 7.11, 7.2, 7.8, 7.9, 8.0, 8.4]

# Every other one, from the first, is for tuning.
DESIGNS = {
    design.model.__name__: design
    for design in [
        Design(
            pressure_vessel, [*map(sixteenths, (32, 32)), *reals((10, 200), (10, 200))], 6059.714335
        ),
        Design(
            coil_spring,
            [Choice(options=WIRES), Integer(bounds=(1, 70)), *reals((0.6, 3))],
            2.658559166,
        ),
        Design(
            eight_processes,
            [*switches(8), *reals(*((0, high) for high in (2, 2, 1, 2, 2, 2, 2, 1, 3)))],
            68.00974284,
        ),
        Design(
            unit_commitment, [*switches(10), *reals(*((0, g[1]) for g in GENERATORS))], 24150.34075
        ),
        Design(
            stepped_cantilever,
            [
                *(Integer(bounds=(1, 5)), Integer(bounds=(30, 65))),
                *(_WIDTHS, _HEIGHTS, _WIDTHS, _HEIGHTS),
                *reals((1, 5), (30, 65), (1, 5), (30, 65)),
            ],
            64578.19402,
        ),
        Design(
            welded_beam,
            [
                *(Binary(), Choice(options=[*METALS]), sixteenths(16), sixteenths(16)),
                *reals((0.0625, 20), (2, 20)),
            ],
            1.935821192,
        ),
        Design(four_units, [*switches(4), *reals((0, 1.2), (0, 1.8), (0, 2.5))], 4.579582402),
        Design(
            batch_plant,
            [
                *(Integer(bounds=(1, 3)) for _ in range(3)),
                *reals(*[(250, 2500)] * 3, (40, 625), (10, 420), (6, 20), (5, 16)),
            ],
            38499.46512,
        ),
        Design(
            concrete_beam,
            [Choice(options=_BARS), Integer(bounds=(28, 40)), *reals((5, 10))],
            359.208,
        ),
        Design(three_processes, [*switches(3), *reals((0, 2), (0, 2), (0, 1))], 6.009758765),
    ]
}


def values_of(variable: Binary | Choice | Integer) -> list:
    if isinstance(variable, Integer):
        return list(range(variable.lb, variable.ub + 1))
    return [False, True] if isinstance(variable, Binary) else list(variable.options)


def least_cost(design: Design, setting: tuple, starts: int = 5) -> float:
    """Over the continuous variables, which come last in each design."""
    low, high = np.array([each.bounds for each in design.variables[len(setting) :]], float).T

    def model(shares: np.ndarray) -> tuple[float, list[float]]:
        return design.model(*setting, *(low + (high - low) * np.clip(shares, 0, 1)))

    points, least = np.random.default_rng(0).random((starts, len(low))), np.inf
    costs, limits = map(np.array, zip(*map(model, points), strict=True))
    spread, size = np.nanstd(limits, axis=0), np.nanmax(np.abs(costs))
    if (limits[0, spread < 1e-12] > 0).any():  # no continuous variable can mend it
        return np.inf
    constraint = {"type": "ineq", "fun": lambda x: -np.divide(model(x)[1], spread + 1e-3)}
    for start in points:
        found = scipy.optimize.minimize(
            lambda x: model(x)[0] / size,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(low),
            constraints=constraint,
            tol=1e-13,
        )
        if constraint["fun"](found.x).min() >= -1e-9:
            least = min(least, model(found.x)[0])
    return least


def enumerated(design: Design) -> list[tuple[float, tuple]]:
    """The least cost of every setting, with that setting, and the best first."""
    choices = [values_of(each) for each in design.variables if not isinstance(each, Real)]
    with warnings.catch_warnings(action="ignore"):
        return sorted((least_cost(design, each), each) for each in itertools.product(*choices))


if __name__ == "__main__":
    for name, design in DESIGNS.items():
        (best, setting), (second, _), *rest = enumerated(design)
        print(f"{name}: {best:.10g} at {setting}, of {len(rest) + 2} settings; then {second:.10g}")
        print(
            f"  the stated optimum is off by a relative {design.optimum / best - 1:.1e}", flush=True
        )
