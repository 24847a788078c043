"""A study in memory."""

import dataclasses
import functools
from typing import Any

from .entries import Settings
from .problems import ProblemSpec
from .record import RunRecord


@dataclasses.dataclass(eq=False)
class StudyRun:
    name: str
    problem: str  # its key
    number: int  # from 1
    record: RunRecord = dataclasses.field(default_factory=RunRecord)
    checkpoint: bytes | None = None


@dataclasses.dataclass(eq=False)
class Series:
    """The runs of one entry on one problem."""

    name: str
    settings: Settings
    runs: list[StudyRun]

    @property
    def problem(self) -> ProblemSpec:
        return self.settings.problem

    @property
    def records(self) -> list[RunRecord]:
        return [run.record for run in self.runs]

    def resized(self, count: int) -> "Series":
        numbers = range(len(self.runs) + 1, count + 1)
        more = [StudyRun(self.name, self.problem.key, number) for number in numbers]
        return Series(self.name, self.settings, self.runs[:count] + more)


@dataclasses.dataclass
class Study:
    """A name or a problem with no evaluations is not in use, so a mistake can be corrected."""

    seed: int
    series: list[Series] = dataclasses.field(default_factory=list)
    launches: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    fingerprints: dict[str, Any] = dataclasses.field(default_factory=dict)  # of users' problems

    @functools.cached_property
    def problems(self) -> dict[str, ProblemSpec]:
        return {each.problem.key: each.problem for each in self.series}

    @functools.cached_property
    def names_in_use(self) -> set[str]:
        return {each.name for each in self._started}

    @functools.cached_property
    def problems_in_use(self) -> set[str]:
        return {each.problem.key for each in self._started}

    def revisions(self, name: str) -> list[int]:
        """Of the algorithm that made this entry's runs. Several, if a release has changed it."""
        own = (each for each in self.series if each.name == name)
        return sorted({n for each in own for record in each.records for n in record.revisions})

    @property
    def commands(self) -> set[str]:
        """Those that have worked on it: "challenge", "compare" or both."""
        return {launch.get("command", "challenge") for launch in self.launches}

    @property
    def _started(self) -> list[Series]:
        return [each for each in self.series if any(run.record.evals for run in each.runs)]
