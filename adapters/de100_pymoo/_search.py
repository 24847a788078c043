"""The core's optimizer within a pymoo run: its schedule, its count and its individuals."""

import dataclasses
import math
from typing import Any

import numpy as np
from pymoo.core.population import Population

from de100_ext import Optimizer
from de100_ext.run import NO_LIMIT, check_format, one_per_point

from . import _designs
from ._constraints import rows_of_individuals
from ._estimate import as_estimated
from ._individuals import Individuals
from ._resumable import Finished
from ._termination import EVALS, GENS, SECONDS, Limits
from ._variables import Variable, Variables

FORMAT = 4
_VIEWS = "pop", "off", "opt"
_LATE = 0.5  # of a schedule: by now, a population may have shrunk too far to serve a longer one


def nearest_limits(
    limits: Limits, offset: int, spent: dict[str, float]
) -> tuple[int, int, float] | None:
    """The next limits on the optimizer's evaluations, generations and seconds, if any is left."""
    ahead = [(unit, limit) for unit, limit in limits if limit > spent[unit]]
    if not ahead:
        return None
    evals, gens, seconds = (
        min((limit for unit, limit in ahead if unit == wanted), default=none)
        for wanted, none in ((EVALS, NO_LIMIT), (GENS, NO_LIMIT), (SECONDS, math.inf))
    )
    return min(math.ceil(evals) - offset, NO_LIMIT), min(math.ceil(gens), NO_LIMIT), seconds


@dataclasses.dataclass(slots=True)  # pymoo's `get_params` would descend into a `__dict__`
class Search:
    """Its fields are saved in checkpoints under their names."""

    run: Optimizer
    offset: int  # pymoo's count of evaluations, less the optimizer's
    limits: Limits  # those that the schedule was made from
    whole_numbers: bool  # whether the problem takes an array of ints
    given: Population | None = None  # the user's initial individuals
    asked: Population | None = None
    told: int = 0  # points in the last batch
    individuals: Individuals = dataclasses.field(default_factory=lambda: Individuals({}))
    views: dict[str, Population | None] = dataclasses.field(default_factory=dict)
    numbers: dict[str, list[int]] = dataclasses.field(default_factory=dict)  # see `saved`
    finished: Finished = dataclasses.field(default_factory=dict)  # in the waiting batch
    paused: bool = False  # whether it has been copied or set up again since the last batch
    evaluates: bool = False  # whether values have come through `next`, and not only through `tell`
    largest_size: int = 0
    residual_count: int | None = None
    holds_stalls: bool = True  # whether stall criteria wait for the population
    caps_epsilon: bool = True
    variables: Variables | None = None  # if the problem has `vars`

    @property
    def n_eval(self) -> int:
        return self.offset + self.run.n_evals

    @property
    def pending(self) -> Population | None:
        """The individuals that wait for their values. Ctrl-C can leave `asked` out of date."""
        return self.asked if self.asked is not None and self.run.driver.waiting else None

    def limits_ahead(self, limits: Limits) -> tuple[int, int, float] | None:
        spent = {EVALS: self.n_eval, GENS: self.run.n_gen, SECONDS: self.run.driver.stops.seconds}
        return nearest_limits(limits, self.offset, spent)

    def follow(self, limits: Limits, counted: int) -> None:
        """Before each batch: heed a changed termination, and start a new lap if one has ended."""
        driver = self.run.driver
        ended = driver.stops.reached_limit
        extra = max(0, counted - self.n_eval) if self.told else 0  # as by a callback's local search
        if not (ended or extra or limits != self.limits) or driver.waiting:
            return
        self.offset += extra
        nearest = self.limits_ahead(limits)
        if ended or (limits != self.limits and nearest and self._is_late_extension(*nearest)):
            self.view("pop")  # while its members are still known
            evals, gens = nearest[:2] if nearest else (None, NO_LIMIT)
            driver.start_lap(evals, gens, math.inf)  # so that a far time limit changes no bit
            self.holds_stalls &= nearest is not None  # or nothing might ever end the run
        if nearest:
            driver.stops.set_limits(*nearest)
        self.limits = limits

    def ask(self) -> np.ndarray:
        self.asked = None
        points = self.run.driver.ask()
        return points.astype(int) if self.whole_numbers else points

    def points_of(self, x: Any, source: str) -> Any:
        """The waiting batch as numbers, from the X that a repair or the problem has left."""
        if self.variables is None:
            return x
        asked = self.run.driver.ask()
        if len(x) != len(asked):
            raise ValueError(f"{source} has {len(x)} points for a batch of {len(asked)}")
        return self.variables.points(x, source, asked)

    def adopt(self, variables: Variables | None) -> None:
        """Go on with the options of another problem object, which are copies of the run's."""
        if not (variables and self.variables) or variables.has_objects_of(self.variables):
            return
        held = [*self.views.values(), self.asked, self.given]
        held += [self.individuals.population(self._numbers(name)) for name in _VIEWS]
        individuals = (each for part in held if part is not None for each in part)
        _designs.hand_over(individuals, self.variables, variables)
        pairs = zip(self.variables, variables, strict=True)
        self.variables = Variables(was._replace(options=now.options) for was, now in pairs)

    def tell(
        self, f: Any, cv: Any, points: Any, seconds: float, tolerance: float = 0.0, **rows: Any
    ) -> None:
        """The batch must be among `individuals` first. `rows` go to `Driver.tell`."""
        run, driver, count = self.run, self.run.driver, len(f)
        values = one_per_point(f, count, "objective values")
        violations = None if cv is None else np.maximum(one_per_point(cv, count, "violations"), 0.0)
        if points is not None:
            driver.replace_batch(points)
        driver.set_tolerance(tolerance)
        driver.stops.set_seconds(seconds)
        opt, self.views, self.numbers = self.views.get("opt"), {}, {}
        self.finished = {}  # a new one, as a thread that outlived an error may still add to the old
        driver.tell(values, violations, **rows)
        self.told, self.asked, self.given = count, None, None
        self.largest_size = max(self.largest_size, size := run.pop_size)
        if driver.is_random:
            self.views["opt"] = self.best()
        elif opt is not None and driver.best_evaluation < run.n_evals - count:
            self.views["opt"] = opt
        if self.individuals.is_bulky(size):
            self.individuals.forget_all_but([k for name in _VIEWS for k in self._numbers(name)])

    def view(self, name: str) -> Population | None:
        """pymoo's "pop", "off" or "opt"."""
        if name not in self.views:
            self.views[name] = self.individuals.population(self._numbers(name))
        return self.views[name]

    def best(self) -> Population:
        """The run's best individual, if there is one, whatever a wrapper has made of `opt`."""
        best = self.individuals.population(self._numbers("opt"))
        return as_estimated(best, self.run.driver.best()) if self.run.driver.is_random else best

    def best_row(self, problem: Any) -> np.ndarray | None:
        """The best point's constraints, which the run has only if its algorithm uses them."""
        best = self.best()
        rows = rows_of_individuals(best, problem) if len(best) else None
        return None if rows is None else rows[0]

    def saved(self) -> dict[str, Any]:
        """Plain data and pymoo's own objects.

        It has the views' numbers, so that reading an entry of a history leaves its run packed.
        """
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        numbers = {name: self._numbers(name) for name in _VIEWS}
        individuals = self.individuals.only([k for each in numbers.values() for k in each])
        fields["variables"] = self.variables and [tuple(each) for each in self.variables]
        return fields | {"numbers": numbers, "individuals": individuals, "format": FORMAT}

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Search":
        fields = {**saved, "views": dict(saved["views"]), "paused": True}
        check_format(fields.pop("format"), FORMAT, "this checkpoint")
        if saved["format"] == 1:  # it must end as it would have then
            fields |= {"holds_stalls": False, "caps_epsilon": False}
            fields["largest_size"] = saved["run"].pop_size
        if "ledger" in saved:
            _upgrade_from_2(fields)
        if isinstance(fields["individuals"], dict):
            fields["individuals"] = Individuals(dict(fields["individuals"]))
        if saved.get("variables"):  # new in format 4
            fields["variables"] = Variables(Variable(*each) for each in saved["variables"])
        return cls(**fields)

    def _is_late_extension(self, evals: int, gens: int, seconds: float) -> bool:
        stops = self.run.driver.stops
        further = evals > stops.max_evals or gens > stops.max_gens
        return further and stops.share_spent > _LATE

    def _numbers(self, view: str) -> list[int]:
        if self.numbers:
            return self.numbers[view]
        if view == "pop":
            return self.run.driver.member_evaluations().tolist()
        if view == "opt":
            return [self.run.driver.best_evaluation] if self.run.n_gen else []
        return list(range(self.run.n_evals - self.told, self.run.n_evals))


def _upgrade_from_2(fields: dict[str, Any]) -> None:
    """Formats 1 and 2 kept the time here, and not in the run."""
    fields["individuals"], stops = fields.pop("ledger"), fields["run"].driver.stops
    fields.pop("original", None)
    _, ends = fields.pop("lap_seconds")
    stops.set_limits(stops.max_evals, stops.max_gens, math.inf if ends == NO_LIMIT else ends)
    stops.set_seconds(fields.pop("seconds", None) or 0.0)
