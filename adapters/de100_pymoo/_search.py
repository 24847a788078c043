"""The core's optimizer within a pymoo run: its schedule, its count and its individuals."""

import dataclasses
import math
from typing import Any

import numpy as np
from pymoo.core.population import Population

from de100_ext import Optimizer
from de100_ext.run import NO_LIMIT, check_format

from ._ledger import Ledger
from ._resumable import Finished
from ._sameness import Original
from ._termination import EVALS, GENS, SECONDS, Limits

FORMAT = 2
_LATE = 0.5  # of a schedule: by now, a population may have shrunk too far to serve a longer one


def nearest_limits(
    limits: Limits, offset: int, spent: dict[str, float]
) -> tuple[int, int, float] | None:
    """The next limits on the optimizer's evaluations, generations and seconds, if any is left."""
    ahead = [(unit, limit) for unit, limit in limits if limit > spent[unit]]
    if not ahead:
        return None
    evals, gens, seconds = (
        min((limit for unit, limit in ahead if unit == wanted), default=NO_LIMIT)
        for wanted in (EVALS, GENS, SECONDS)
    )
    return min(math.ceil(evals) - offset, NO_LIMIT), min(math.ceil(gens), NO_LIMIT), seconds


@dataclasses.dataclass(slots=True)  # pymoo's `get_params` would descend into a `__dict__`
class Search:
    """Its fields are saved in checkpoints under their names."""

    run: Optimizer
    offset: int  # pymoo's count of evaluations, less the optimizer's
    limits: Limits  # those that the schedule was made from
    lap_seconds: tuple[float, float]  # when this lap began, and when it ends
    whole_numbers: bool  # whether the problem takes an array of ints
    given: Population | None = None  # the user's initial individuals
    asked: Population | None = None
    told: int = 0  # points in the last batch
    ledger: Ledger = dataclasses.field(default_factory=lambda: Ledger({}))
    views: dict[str, Population | None] = dataclasses.field(default_factory=dict)
    finished: Finished = dataclasses.field(default_factory=dict)  # in the waiting batch
    original: Original | None = None
    seconds: float | None = None  # of the run, when the last batch was told
    paused: bool = False  # whether it has been copied or set up again since then
    largest_size: int = 0
    holds_stalls: bool = True  # whether stall criteria wait for the population
    caps_epsilon: bool = True

    def __post_init__(self) -> None:
        self.largest_size = max(self.largest_size, self.run.pop_size)

    @property
    def n_eval(self) -> int:
        return self.offset + self.run.n_evals

    @property
    def pending(self) -> Population | None:
        """The individuals that wait for their values. Ctrl-C can leave `asked` out of date."""
        return self.asked if self.asked is not None and self.run.driver.waiting else None

    def limits_ahead(self, limits: Limits, seconds: float) -> tuple[int, int, float] | None:
        spent = {EVALS: self.n_eval, GENS: self.run.n_gen, SECONDS: seconds}
        return nearest_limits(limits, self.offset, spent)

    def follow(self, limits: Limits, counted: int, seconds: float) -> None:
        """Before each batch: heed a changed termination, and start a new lap if one has ended."""
        driver = self.run.driver
        ended = driver.stops.out_of_budget or driver.stops.out_of_time
        extra = max(0, counted - self.n_eval) if self.told else 0  # as by a callback's local search
        if not (ended or extra or limits != self.limits) or driver.waiting:
            return
        self.offset += extra
        nearest = self.limits_ahead(limits, seconds)
        if ended or (limits != self.limits and nearest and self._is_late_extension(*nearest)):
            self.pop()  # while its members are still known
            driver.start_lap(*nearest[:2] if nearest else ())
            self.lap_seconds = seconds, nearest[2] if nearest else NO_LIMIT
            self.holds_stalls &= nearest is not None  # or nothing might ever end the run
        elif nearest:
            driver.stops.set_limits(*nearest[:2])
            self.lap_seconds = self.lap_seconds[0], nearest[2]
        self.limits = limits

    def ask(self) -> np.ndarray:
        self.asked = None
        points = self.run.driver.ask()
        return points.astype(int) if self.whole_numbers else points

    def tell(self, values: Any, violations: Any, seconds: float, **more: Any) -> None:
        """The batch must be in the ledger first."""
        run, (began, ends) = self.run, self.lap_seconds
        if ends != NO_LIMIT:
            run.driver.stops.set_clock((seconds - began) / (ends - began))
        opt, self.views = self.views.get("opt"), {}
        self.finished = {}  # a new one, as a thread that outlived an error may still add to the old
        run.tell(values, violations, **more)
        self.told, self.asked, self.given = len(values), None, None
        self.seconds, self.largest_size = seconds, max(self.largest_size, size := run.pop_size)
        if opt is not None and run.driver.best_evaluation < run.n_evals - self.told:
            self.views["opt"] = opt
        if self.ledger.is_bulky(size):
            self.ledger.forget_all_but(self._in_use())

    def pop(self) -> Population | None:
        if "pop" not in self.views:
            self.views["pop"] = self.ledger.population(
                self.run.driver.member_evaluations().tolist()
            )
        return self.views["pop"]

    def off(self) -> Population | None:
        if "off" not in self.views:
            self.views["off"] = self.ledger.population(self._last_batch())
        return self.views["off"]

    def opt(self) -> Population | None:
        if "opt" not in self.views:
            self.views["opt"] = self.ledger.population([self.run.driver.best_evaluation])
        return self.views["opt"]

    def saved(self) -> dict[str, Any]:
        """Plain data and pymoo's own objects."""
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {**fields, "ledger": self.ledger.individuals(self._in_use()), "format": FORMAT}

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Search":
        fields = {**saved, "ledger": Ledger(dict(saved["ledger"])), "views": dict(saved["views"])}
        check_format(fields.pop("format"), FORMAT, "this checkpoint")
        if saved["format"] == 1:  # it must end as it would have then
            fields |= {"holds_stalls": False, "caps_epsilon": False}
        fields["paused"] = True
        return cls(**fields)

    def _is_late_extension(self, evals: int, gens: int, seconds: float) -> bool:
        stops = self.run.driver.stops
        further = evals > stops.max_evals or gens > stops.max_gens
        return further and stops.share_spent > _LATE

    def _last_batch(self) -> range:
        return range(self.run.n_evals - self.told, self.run.n_evals)

    def _in_use(self) -> list[int]:
        best = [self.run.driver.best_evaluation] if self.run.n_gen else []
        return [*self.run.driver.member_evaluations().tolist(), *best, *self._last_batch()]
