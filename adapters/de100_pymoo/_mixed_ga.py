"""pymoo's `MixedVariableGA` as a baseline, on a problem of any kind."""

import math
from typing import Any

import numpy as np
from pymoo.core.mixed import MixedVariableGA

from de100_ext.run import Box

from ._black_box import MixedBlackBox
from ._variables import Variable, Variables


def solve(
    options: dict[str, Any], objective: Any, bounds: np.ndarray, max_evals: int, seed: int
) -> None:
    """On a small grid its mating runs out of new points, and tries a hundred times for each batch.

    It then starts again, until it has seen the whole grid.
    """
    problem = by_index(objective, bounds)
    n_points = Box.parse(bounds, objective.integrality).n_points()
    generator = np.random.default_rng(seed)
    seen: set[tuple[Any, ...]] = set()
    while len(seen) < n_points:
        algorithm = MixedVariableGA(**options)
        algorithm.setup(problem, termination=("n_eval", max_evals), seed=seed, verbose=False)
        while algorithm.has_next() and len(seen) < n_points:
            is_first, batch = not algorithm.is_initialized, algorithm.ask()
            if batch is None:
                break
            if n_points < math.inf:
                seen.update(tuple(each.X[name] for name in problem.vars) for each in batch)
            algorithm.tell(algorithm.evaluator.eval(problem, batch))
            if len(batch) < algorithm.n_offsprings and not is_first:
                break
        seed = int(generator.integers(1, 2**31))


def by_index(objective: Any, bounds: np.ndarray) -> MixedBlackBox:
    """Its operators fail on some options, such as tuples, so it chooses among their indices."""
    own = objective.variables or ()
    shown = own if len(own) == len(bounds) else [each for each in own if each.low < each.high]
    variables = []
    for i, (low, high) in enumerate(bounds.tolist()):
        if shown and shown[i].kind == "Binary":
            variables.append(shown[i]._replace(name=i))
        elif objective.categorical[i]:
            indices = tuple(range(math.floor(high) - math.ceil(low) + 1))
            texts = tuple(map(str, indices))
            variables.append(Variable(i, "Choice", 0, indices[-1], indices, texts))
        else:
            variables.append(
                Variable(i, "Integer" if objective.integrality[i] else "Real", low, high)
            )
    lowest = np.where(objective.categorical, np.ceil(bounds[:, 0]), 0.0)
    return MixedBlackBox(objective, Variables(variables), lowest)
