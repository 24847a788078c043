"""Use all the machine code that a wheel holds, and print the results to their last bit.

The objectives only add and multiply, which numpy does alike on every processor.
"""

import sys

import numpy as np
import pymoo.optimize
from deap import base, creator

import de100_deap
import de100_ext as de
import de100_pymoo

BOX = [(0.5, 5)] * 4


def residuals(x):
    return np.array([x[0] * x[1] - 2, x[1] * x[2] - 3, x[2] - x[3], x[3] * x[0] - 1.5, x[0] - 1])


def squares(x):
    return sum(each * each for each in residuals(x))


def show(result):
    print(result.nfev, result.x.tolist())


for name in de.ALGORITHMS:
    for polish in False, True:
        settings = {"algorithm": name, "polish": polish, "max_evals": 400, "seed": 1}
        rule = {"type": "ineq", "fun": lambda x: x[0] - x[1]}
        show(de.minimize(squares, BOX, tol=1e-3, **settings))
        show(de.minimize(squares, BOX, constraints=rule, **settings))
        show(de.least_squares(residuals, BOX, **settings))
        show(de.minimize(de.cec2019(8), **settings | {"max_evals": 3000}))

settings = {"algorithm": "auto", "max_evals": 300, "seed": 1}
show(de.minimize(squares, BOX, log_scale=True, **settings))
show(de.minimize(squares, BOX, integrality=[1, 0, 0, 0], categorical=[0, 1, 0, 0], **settings))
show(de.minimize(de.cec2019(4), [(1, 1)] + [(-100, 100)] * 9, **settings))

for number in range(1, 11):
    function = de.cec2019(number)
    result = de.minimize(function, algorithm="jde", max_evals=200, seed=1)
    print(function(result.x), de100_deap.CEC2019Evaluator(number)(result.x.tolist()))

problem = de100_pymoo.CEC2019(4)
print(pymoo.optimize.minimize(problem, de100_pymoo.AutoDE(), ("n_eval", 200), seed=1).X.tolist())

creator.create("Cost", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.Cost)
toolbox = base.Toolbox()
bounds = de100_deap.register_cec2019(toolbox, 4).bounds
de100_deap.register(toolbox, "lshade", creator.Individual, bounds=bounds, max_evals=500, seed=1)
print(de100_deap.ea_until_done(toolbox)[0])

print("compiled" if "numba" in sys.modules else "loaded", de.__file__)
