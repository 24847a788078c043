"""The largest tin from 600 cm² of sheet, in DEAP. Its shelf limits the diameter to 10 cm."""

import numpy as np
from deap import base, creator, tools
from scipy.optimize import LinearConstraint, NonlinearConstraint

import de100_deap


def volume(tin):
    radius, height = tin
    return (np.pi * radius**2 * height,)


def area(tin):
    radius, height = tin
    return 2 * np.pi * radius * (radius + height)


creator.create("FitnessMax", base.Fitness, weights=(1.0,))
creator.create("Individual", list, fitness=creator.FitnessMax)

toolbox = base.Toolbox()
toolbox.register("evaluate", volume)
strategy = de100_deap.register(
    toolbox,
    "auto",
    creator.Individual,
    bounds=[(1, 20), (1, 40)],
    constraints=[NonlinearConstraint(area, 600, 600), LinearConstraint([[2, 0]], ub=10)],
    max_evals=1000,
    seed=1,
)

hall = tools.HallOfFame(1)
de100_deap.ea_until_done(toolbox, halloffame=hall)
if strategy.best_violation > 0:
    raise SystemExit("no tin meets the constraints")
radius, height = hall[0]
print(f"volume {strategy.best_f:.1f} with radius {radius:.2f} and height {height:.2f}")
