"""L-SHADE in DEAP, with statistics and a hall of fame."""

import numpy as np
from deap import base, benchmarks, creator, tools

import de100_deap

creator.create("FitnessMin", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.FitnessMin)

toolbox = base.Toolbox()
toolbox.register("evaluate", benchmarks.rosenbrock)
de100_deap.register(
    toolbox, "lshade", creator.Individual, bounds=[(-5, 5)] * 5, max_evals=20_000, seed=1
)

stats = tools.Statistics(lambda individual: individual.fitness.values[0])
stats.register("min", np.min)
stats.register("median", np.median)
hall = tools.HallOfFame(3)

population, logbook = de100_deap.ea_until_done(toolbox, stats=stats, halloffame=hall)
for entry in logbook[::100]:
    print("{evals:6} evaluations: min {min:9.3g}, median {median:9.3g}".format(**entry))
print("best:", np.round(hall[0], 6))
