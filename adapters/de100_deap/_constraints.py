"""A strategy's constraints, as its individuals meet them.

DEAP's loops evaluate all that `generate` returns, and show it to the hall of fame before `update`.
So the constraints are evaluated first: an individual that `keep_feasible` bars is never handed
out, and an infeasible one has its fitness demoted as soon as it gets one.
"""

import contextlib
import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from de100_ext import Optimizer
from de100_ext.run import ConstraintSet, Evaluation

from ._fitness import WatchedFitness, demote, unwatch
from ._individuals import map_of, read_points


class Judge:
    """Knows what the constraints give for the waiting batch. Places are those in the whole of it.

    A result holds for a place while its point stays as it is. A repaired point is judged again.
    """

    def __init__(self, constraints: ConstraintSet) -> None:
        self.constraints = constraints
        self.toolbox: Any = None  # whose map evaluates the constraints
        self._results: dict[int, tuple[bytes, Evaluation]] = {}  # each after its point
        self._withheld: dict[int, Any] = {}

    def hand_out(self, whole: list[Any]) -> list[Any]:
        """Judge a new batch, and return those of it that the objective may see."""
        self.apply(whole)
        self._withheld = {place: each for place, each in enumerate(whole) if self._is_barred(place)}
        for place, each in enumerate(whole):
            if place not in self._withheld:
                WatchedFitness.watch(each, functools.partial(self._apply_to_one, place))
        return [each for place, each in enumerate(whole) if place not in self._withheld]

    def whole(self, handed_out: list[Any]) -> list[Any]:
        """The batch with the withheld individuals back in their places."""
        whole = list(handed_out)
        for place, each in self._withheld.items():
            whole.insert(place, each)
        return whole

    def apply(self, whole: list[Any]) -> None:
        """Bring the results up to date, and demote each infeasible individual that has a value."""
        self._evaluate(dict(enumerate(read_points(whole))), self.toolbox and map_of(self.toolbox))
        for place, each in enumerate(whole):
            unwatch(each)
            self._mark(place, each)

    def known(self, place: int, point: np.ndarray) -> Evaluation | None:
        """What the constraints gave at this place, unless that was for another point."""
        judged, result = self._results.get(place, (None, None))
        return result if judged == point.tobytes() else None

    def tell(self, run: Optimizer, values: np.ndarray, violations: list[float] | None) -> None:
        """Report on the batch that `apply` has seen. A `ConstrainedFitness` adds `violations`."""
        results = [self._results[place][1] for place in range(len(values))]
        for place, more in enumerate(violations or ()):
            (value, total, largest), row = results[place], results[place].row
            results[place] = Evaluation(value, total + more, max(largest, more), row)
        self.constraints.tell(run, values, results)
        self._results, self._withheld = {}, {}

    def saved(self) -> dict[str, Any]:
        """Its part of a checkpoint, which must name no private class."""
        results = {k: (point, *each, each.row) for k, (point, each) in self._results.items()}
        return {"constraints": self.constraints, "results": results, "withheld": self._withheld}

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Judge":
        self = cls(saved["constraints"])
        self._results = {k: (x, Evaluation(*rest)) for k, (x, *rest) in saved["results"].items()}
        self._withheld = dict(saved["withheld"])
        return self

    def _apply_to_one(self, place: int, individual: Any) -> None:
        self._evaluate({place: read_points([individual])[0]}, None)
        self._mark(place, individual)

    def _evaluate(self, points: dict[int, np.ndarray], mapper: Any) -> None:
        places = [place for place, point in points.items() if self.known(place, point) is None]

        def keep(results: Iterable[tuple[int, Evaluation]]) -> None:
            for k, result in results:
                self._results[places[k]] = points[places[k]].tobytes(), result

        if not places:
            return
        try:
            unknown = np.array([points[place] for place in places])
            keep(enumerate(self.constraints.evaluate(unknown, mapper, keep)))
        except Exception as error:
            if mapper is not None:
                with contextlib.suppress(AttributeError):  # a frozen exception class
                    error.add_note("This came from evaluating the constraints through toolbox.map")
            raise

    def _mark(self, place: int, individual: Any) -> None:
        fitness, violation = individual.fitness, self._results[place][1].violation
        if self._is_barred(place):
            fitness.wvalues = (-math.inf,)
        if fitness.valid and violation != 0:
            demote(fitness, violation)

    def _is_barred(self, place: int) -> bool:
        return self._results[place][1].value == math.inf
