"""A loop like `eaGenerateUpdate` that ends with the strategy's stops."""

import contextlib
import inspect
import math
from typing import Any

import numpy as np
from deap import tools

from de100_ext.run import NO_LIMIT, map_keeping, one_value, whole_number

from ._fitness import is_demoted
from ._individuals import evaluate_in_turn, make, map_of, read_points, set_fitness
from ._strategy import Strategy, apply_constraints

_LUCK = 10  # standard deviations, with room for an estimate from few values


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

    After an error or Ctrl-C, the same call resumes, and repeats no finished evaluation.

    Args:
        toolbox: A toolbox with `generate`, `evaluate`, `update` and `map`. `evaluate` may give a
            number in place of a tuple.
        stats: DEAP's statistics, which are compiled on the survivors of each generation.
        halloffame: It is offered every feasible individual whose fitness is not NaN. For numpy
            individuals it needs `similar=numpy.array_equal`. Once "auto" has seen random noise,
            the point that it believes best comes first, and samples that lead by luck are removed.
        verbose: Print the logbook as it grows.
        ngen: Return after this many generations at most, to write a checkpoint.
        logbook: A logbook to add to. The default is a new one.

    Returns:
        The survivors, and a logbook with `gen`, `nevals` (in that generation) and `evals` (so far).

    Raises:
        TypeError: The toolbox has no strategy from `register`.
        BaseException: Whatever `evaluate` or a constraint raises. A StopIteration of `evaluate`
            that comes through a pool is the cause of a RuntimeError.

    Example:
        >>> import de100_deap
        >>> from deap import base, creator
        >>> creator.create("FitnessMax", base.Fitness, weights=(1.0,))
        >>> creator.create("Individual", list, fitness=creator.FitnessMax)
        >>> toolbox = base.Toolbox()
        >>> toolbox.register("evaluate", lambda x: (7 - (x[0] - 1) ** 2,))
        >>> strategy = de100_deap.register(
        ...     toolbox, "lshade", creator.Individual, bounds=[(0, 5)], target=6.999, seed=1
        ... )
        >>> population, logbook = de100_deap.ea_until_done(toolbox)
        >>> strategy.ended_by
        'target'
    """
    strategy = _strategy_of(toolbox)
    last = NO_LIMIT if ngen is None else strategy.n_gen + whole_number(ngen, "ngen", 0)
    if logbook is None:
        logbook = tools.Logbook()
    logbook.header = logbook.header or ["gen", "nevals", "evals", *(stats.fields if stats else [])]
    while not strategy.done and strategy.n_gen < last:
        gen, spent = strategy.n_gen, strategy.n_evals
        _one_generation(toolbox, strategy, halloffame)
        if strategy.n_gen == gen:
            raise RuntimeError("toolbox.update does not reach its strategy: call strategy.register")
        record = stats.compile(strategy.population) if stats is not None else {}
        logbook.record(gen=gen, nevals=strategy.n_evals - spent, evals=strategy.n_evals, **record)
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


def _one_generation(toolbox: Any, strategy: Strategy, halloffame: Any) -> None:
    interrupted = strategy.interrupted
    batch = interrupted or toolbox.generate()
    gen, driver = strategy.n_gen, strategy.optimizer.driver
    try:
        apply_constraints(strategy, batch)  # a decorator may have moved a point to a barred one
        places = list(range(len(batch)))
        if interrupted or strategy.has_constraints:
            places = [place for place in places if not batch[place].fitness.valid]
        if places:
            _evaluate(toolbox, batch, places)
        if halloffame is not None and not driver.is_random:
            apply_constraints(strategy, batch)
            halloffame.update([each for each in batch if _may_be_famous(each.fitness)])
        sample = batch[:1]  # `keep_feasible` may have barred them all
        toolbox.update(batch)
        if halloffame is not None and driver.is_random:
            _put_first(halloffame, type((sample or strategy.population)[0]), strategy)
    except BaseException:
        if strategy.n_gen == gen:
            with contextlib.suppress(Exception):  # the batch may be the very fault
                strategy.keep(batch)
        raise


def _may_be_famous(fitness: Any) -> bool:
    return not (math.isnan(fitness.wvalues[0]) or is_demoted(fitness))


def _put_first(halloffame: Any, kind: Any, strategy: Strategy) -> None:
    """Under random noise, an entry that is a little ahead of the believed best was only lucky.

    With constraints, one that is far ahead may have been feasible by luck.
    """
    luck = math.inf if strategy.has_constraints else _LUCK * strategy.noise
    if strategy.has_constraints and strategy.best_violation != 0:
        halloffame.clear()
        return
    (best,) = make(kind, np.array([strategy.best_x]), strategy.optimizer.driver.box)
    set_fitness([best], [strategy.best_f])
    for k in reversed(range(len(halloffame))):
        entry, (weight,) = halloffame[k], best.fitness.weights
        lead = (entry.fitness.wvalues[0] - best.fitness.wvalues[0]) / abs(weight)
        if 0 <= lead <= luck or halloffame.similar(entry, best):
            halloffame.remove(k)
    halloffame.update([best])


def _evaluate(toolbox: Any, batch: list[Any], places: list[int]) -> None:
    """Give a fitness to those at these places that finish, even if one fails.

    An individual that its evaluation changed is made anew, as it was.
    """
    waiting = batch if len(places) == len(batch) else [batch[place] for place in places]
    points = read_points(waiting)
    values: list[Any] = []  # None for those that have not finished

    def keep(k: int, result: Any) -> None:
        if values[k] is None:  # by the second time, `evaluate` may have reused its list
            values[k] = one_value(result)

    try:
        if map_of(toolbox) is None:
            evaluate_in_turn(toolbox.evaluate, waiting, values)
        else:
            values += [None] * len(waiting)
            map_keeping(toolbox.map, toolbox.evaluate, waiting, keep)
    finally:
        if read_points(waiting).tobytes() != points.tobytes():
            for place, point in zip(places, points.tolist(), strict=True):
                if list(batch[place]) != point:
                    batch[place] = type(batch[place])(point)
        if len(values) == len(batch) and None not in values:
            set_fitness(batch, values)
        else:
            for place, value in zip(places, values, strict=False):
                if value is not None:
                    set_fitness([batch[place]], [value])
