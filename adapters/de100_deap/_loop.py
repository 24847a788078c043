"""A loop like `eaGenerateUpdate` that ends with the strategy's budget or target."""

import inspect
import math
from typing import Any

from deap import tools

from de100_ext.run import NO_LIMIT, whole_number

from ._individuals import plain_values, read_points, set_fitness
from ._strategy import Strategy


def ea_until_done(
    toolbox: Any,
    *,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = False,
    ngen: int | None = None,
    logbook: Any = None,
) -> tuple[list[Any], Any]:
    """Generate, evaluate and update until the registered strategy is done.

    Args:
        toolbox: With `generate`, `evaluate`, `update` and `map`.
        stats: Compiled on the survivors of each generation.
        halloffame: Offered every evaluated individual whose fitness is not NaN.
        verbose: Print the logbook as it grows.
        ngen: Return after this many generations at most, to write a checkpoint.
        logbook: One to go on with.

    Returns:
        The survivors, and a logbook with `gen`, `nevals` (in that generation) and `evals` (so far).
    """
    strategy = _strategy_of(toolbox)
    last = NO_LIMIT if ngen is None else strategy.n_gen + whole_number(ngen, "ngen", 0)
    if logbook is None:
        logbook = tools.Logbook()
    logbook.header = logbook.header or ["gen", "nevals", "evals", *(stats.fields if stats else [])]
    while not strategy.done and strategy.n_gen < last:
        gen, batch = strategy.n_gen, toolbox.generate()
        count = len(batch)
        _evaluate(toolbox, batch)
        if halloffame is not None:
            halloffame.update([each for each in batch if not math.isnan(each.fitness.wvalues[0])])
        toolbox.update(batch)
        if strategy.n_gen == gen:
            raise RuntimeError("toolbox.update does not reach its strategy: call strategy.register")
        record = stats.compile(strategy.population) if stats is not None else {}
        logbook.record(gen=gen, nevals=count, evals=strategy.n_evals, **record)
        if verbose:
            print(logbook.stream)
    return strategy.population, logbook


def _strategy_of(toolbox: Any) -> Strategy:
    """The one behind `update`, or, if a decorator hides it, the one last registered."""
    update: Any = getattr(getattr(toolbox, "update", None), "func", None)
    for found in (
        getattr(inspect.unwrap(update), "__self__", None),
        getattr(toolbox, "strategy", None),
    ):
        if isinstance(found, Strategy):
            return found
    raise TypeError("the toolbox has no strategy of de100_deap: call de100_deap.register first")


def _evaluate(toolbox: Any, batch: list[Any]) -> None:
    """An individual that its evaluation changed is made anew, as it was."""
    points = read_points(batch)
    results = plain_values(toolbox.map(toolbox.evaluate, batch))
    if len(results) != len(batch):
        raise ValueError(f"toolbox.map gave {len(results)} results for {len(batch)} individuals")
    if read_points(batch).tobytes() != points.tobytes():
        for i, point in enumerate(points.tolist()):
            batch[i] = type(batch[i])(point) if list(batch[i]) != point else batch[i]
    set_fitness(batch, results)
