"""What a run remembers in Python, beside the arrays that its kernels work on."""

import dataclasses
from typing import Any, NamedTuple


class Evaluation(NamedTuple):
    """What one point gave."""

    value: float
    violation: float = 0.0  # summed over the constraints
    largest_violation: float = 0.0


@dataclasses.dataclass
class Notes:
    """Plain data. All but `origin` is keyed by the number of an evaluation, counted from 0."""

    origin: dict[str, Any] = dataclasses.field(default_factory=dict)  # the call that began the run
    finished: dict[int, Evaluation] = dataclasses.field(default_factory=dict)  # not yet told
    largest_violations: dict[int, float] = dataclasses.field(default_factory=dict)
    moved: dict[int, list[float]] = dataclasses.field(default_factory=dict)  # off a fixed value

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Notes":
        def numbered(name: str) -> dict[int, Any]:
            return {int(number): entry for number, entry in saved[name].items()}

        finished = {number: Evaluation(*entry) for number, entry in numbered("finished").items()}
        return cls(saved["origin"], finished, numbered("largest_violations"), numbered("moved"))
