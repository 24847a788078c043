"""Checkpoint a DEAP run. Stop the script at any time, and it resumes when run again."""

import pickle
from pathlib import Path

from deap import base, creator, tools

import de100_deap

creator.create("FitnessMin", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.FitnessMin)
toolbox = base.Toolbox()
function = de100_deap.register_cec2019(toolbox, 6)

checkpoint = Path("deap.checkpoint")
if checkpoint.exists():
    strategy, hall, logbook = pickle.loads(checkpoint.read_bytes())
    print("resuming after", strategy.n_evals, "evaluations")
else:
    strategy = de100_deap.Strategy(
        "mlshade", creator.Individual, bounds=function.bounds, max_evals=100_000, seed=1
    )
    hall, logbook = tools.HallOfFame(1), tools.Logbook()
strategy.register(toolbox)

while not strategy.done:
    draft = checkpoint.with_suffix(".draft")  # a kill while writing must not spoil the last one
    draft.write_bytes(pickle.dumps((strategy, hall, logbook)))
    draft.replace(checkpoint)
    de100_deap.ea_until_done(toolbox, halloffame=hall, logbook=logbook, ngen=500)

print("x =", strategy.best_x.tolist())
