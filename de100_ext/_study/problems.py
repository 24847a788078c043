"""A problem as a study knows it, and the model that evaluates it."""

import contextlib
import dataclasses
import functools
import math
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..functions import CEC2019Function, cec2019
from ..run._noise import NoiseSources
from .pickled import Pickled
from .suites import SUITES, Suite, SuiteFunction, value_within

ERROR_TARGETS = tuple(10 ** ((10 - k) / 5) for k in range(51))  # BBOB's, from 100 down to 1e-8
EQUALITY_TOLERANCE = 1e-4  # pymoo's


class Model(Protocol):
    """A user's problem, as its framework's adapter presents it."""

    name: str
    bounds: np.ndarray  # a (low, high) row for each variable
    integer: bool | list[bool]  # for all variables, or for each
    categorical: bool | list[bool]  # False, or a flag for each
    variables: Any  # the adapter's own account of variables that have names, or None
    described: list[dict[str, Any]]  # each of those: its "name", "options" and their "checksum"
    inequalities: int
    equalities: int
    f_opt: float | None
    function: Any  # the suite's function that it only wraps, or None
    parts: list[Any]  # the objects and functions through which it may draw noise

    def evaluate(self, points: np.ndarray) -> dict[str, Any]:
        """The fields of `Values`."""


class Values(NamedTuple):
    """Of a batch, with one entry or row for each point."""

    f: np.ndarray
    violation: np.ndarray | None = None
    g: np.ndarray | None = None  # feasible up to zero
    h: np.ndarray | None = None  # feasible within EQUALITY_TOLERANCE of zero
    x: np.ndarray | None = None  # what was evaluated, if the problem repairs its points


@dataclasses.dataclass(frozen=True)
class ProblemSpec:
    """Plain data, which a study stores, apart from `source`."""

    key: str  # in the store and the summary
    label: str  # in tables, where a function's instances share it
    name: str
    bounds: list[list[float]]
    f_opt: float | None = None
    suite: str | None = None  # None for a user's problem, or one of pymoo's
    number: int | None = None
    instance: int | None = None
    integer: bool | list[bool] = False  # for all variables, or for each
    inequalities: int = 0
    equalities: int = 0
    categorical: bool | list[bool] = False  # False, or a flag for each variable
    variables: list[dict[str, Any]] | None = None  # if they have names; see `Model.described`
    source: Pickled | None = dataclasses.field(default=None, compare=False, repr=False)

    @property
    def dim(self) -> int:
        return len(self.bounds)

    @property
    def free(self) -> np.ndarray:
        """For each variable, whether its bounds differ."""
        return np.array([low < high for low, high in self.bounds])

    @property
    def constrained(self) -> bool:
        return self.inequalities + self.equalities > 0

    @property
    def kinds(self) -> list[str]:
        """What it has that not every solver can take."""
        has = {"constraints": self.constrained, "integer variables": self.integer}
        return [kind for kind in has if has[kind]]

    @property
    def is_plain(self) -> bool:
        """Whether it is a suite's function of real variables that gives only a value."""
        return self.suite is not None and not self.kinds

    def rounded(self, points: np.ndarray) -> np.ndarray:
        """With each integer variable at its nearest value within the bounds."""
        if not self.integer:
            return points
        low, high = np.transpose(self.bounds)
        whole = np.clip(np.rint(points), np.ceil(low), np.floor(high)) + 0.0
        return np.where(self.integer, whole, points)

    @property
    def rules(self) -> Suite:
        return SUITES[self.suite] if self.suite else Suite()

    @functools.cached_property
    def targets(self) -> tuple[float, ...]:
        """Falling values. In a suite, a run ends with the last."""
        if self.f_opt is None:
            return ()
        return self.rules.digits or tuple(value_within(self.f_opt, e) for e in ERROR_TARGETS)

    def run_seed(self, study_seed: int, run: int) -> int:
        """Never 0, which pymoo's CMAES ignores, and small enough for every library."""
        own = int(self.key) if self.key.isdigit() else zlib.crc32(self.key.encode())
        (word,) = np.random.SeedSequence([study_seed, own, run]).generate_state(1)
        return int(word) % (2**31 - 1) + 1

    def stored(self) -> dict[str, Any]:
        """Summaries show this too, so categories and names are left out where there are none."""
        names = [field.name for field in dataclasses.fields(self) if field.compare]
        unused = [name for name in ("categorical", "variables") if not getattr(self, name)]
        return {name: getattr(self, name) for name in names if name not in unused}

    def evaluator(self) -> "Evaluator":
        assert self.source is not None
        return Evaluator(self.source.open(), is_suite=self.suite is not None)


class Evaluator:
    """Evaluates a suite's function or a `Model`."""

    def __init__(self, source: Any, is_suite: bool) -> None:
        self.source, self._is_suite = source, is_suite
        self.noise = NoiseSources(*([] if is_suite else source.parts))

    def __call__(self, points: np.ndarray) -> Values:
        if not self._is_suite:
            return Values(**self.source.evaluate(points))
        if not getattr(self.source, "inequalities", 0):
            return Values(self.source(points))
        g = self.source.constraints(points)
        return Values(self.source(points), np.maximum(g, 0.0).sum(axis=1), g)

    @contextlib.contextmanager
    def seeded(self, seed: int) -> Iterator[None]:
        """Seed all that a noisy problem or a baseline may draw from, and restore it afterwards."""
        with self.noise.restored():
            self.noise.reseed(seed)
            yield


@functools.cache
def challenge_problem(number: int) -> ProblemSpec:
    """Its key is its bare number, which is how the challenge's summaries have it."""
    function = cec2019(number)
    return ProblemSpec(
        str(function.number),
        f"cec2019:{function.number}",
        function.name,
        function.bounds.tolist(),
        function.f_opt,
        "cec2019",
        function.number,
        source=Pickled(function),
    )


def suite_problem(function: SuiteFunction | CEC2019Function) -> ProblemSpec:
    if isinstance(function, CEC2019Function):
        return challenge_problem(function.number)
    label = f"{function.suite}:{function.number}/{function.dim}D"
    return ProblemSpec(
        label if function.instance is None else f"{label}/i{function.instance}",
        label,
        function.name,
        function.bounds.tolist(),
        function.f_opt,
        function.suite,
        function.number,
        function.instance,
        integer=function.integrality.any().item() and function.integrality.tolist(),
        inequalities=function.inequalities,
        source=Pickled(function),
    )


def user_problem(key: str, model: Model) -> ProblemSpec:
    """An optimum is stated for exact equalities. Their tolerance lets runs pass below it."""
    known = model.f_opt is not None and math.isfinite(model.f_opt) and not model.equalities
    return ProblemSpec(
        key,
        key,
        key,
        model.bounds.tolist(),
        model.f_opt if known else None,
        integer=model.integer,
        inequalities=model.inequalities,
        equalities=model.equalities,
        categorical=model.categorical,
        variables=model.described or None,
        source=Pickled(model),
    )
