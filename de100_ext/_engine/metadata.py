"""What a run remembers in Python, beside the arrays that its kernels work on."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple


class Evaluation(NamedTuple):
    """What one point gave."""

    value: float
    violation: float = 0.0  # summed over the constraints
    largest_violation: float = 0.0


@dataclasses.dataclass
class RunMetadata:
    """Plain data, saved under these names."""

    origin: dict[str, Any] = dataclasses.field(default_factory=dict)  # the call that began the run
    max_time: float = math.inf
    seconds: float = 0.0  # counted only with a `max_time`
    start_seconds: float = 0.0  # where the schedule began
    tolerances: Sequence[float] = ()  # tol and atol, if the run is to stop on them
    sweeping: bool = False  # whether the first batch is every point of the box
    whole_box_laps: bool = False  # as a framework's run of format 1 would have gone on

    # These are keyed by the number of an evaluation, counted from 0.
    finished: dict[int, Evaluation] = dataclasses.field(default_factory=dict)  # not yet told
    largest_violations: dict[int, float] = dataclasses.field(default_factory=dict)
    moved: dict[int, list[float]] = dataclasses.field(default_factory=dict)  # off a fixed value

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "RunMetadata":
        metadata = cls(**saved)
        metadata.finished = {int(key): Evaluation(*each) for key, each in metadata.finished.items()}
        metadata.largest_violations = {
            int(key): each for key, each in metadata.largest_violations.items()
        }
        metadata.moved = {int(key): each for key, each in metadata.moved.items()}
        return metadata
