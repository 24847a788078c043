"""The best individual under random noise, with the run's means in place of one sample's numbers."""

import copy

import numpy as np
from pymoo.core.population import Population

from de100_ext.run import Evaluation


def as_estimated(best: Population, means: Evaluation) -> Population:
    """A copy, as the individual itself is a member of a batch too. Its other data stay."""
    individual = copy.copy(best[0])
    individual.data, individual.F = dict(individual.data), np.array([means.value])
    if means.row is not None:  # the reverse of `rows_of`
        count = np.size(individual.G) if individual.G is not None else 0
        individual.G = means.row[:count] + individual.config["cv_ieq"]["eps"]
        individual.H = (means.row[count::2] - means.row[count + 1 :: 2]) / 2
    individual.CV = np.array([means.violation])
    return Population.create(individual)
