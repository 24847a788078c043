"""What `auto` asks of a searcher, and what it gives it."""

from typing import Any, NamedTuple, Protocol

from ..._engine.records import Record
from ..._engine.state import RowShape, State
from .findings import Findings


class Setting(NamedTuple):
    """What is known of a run before it starts."""

    dim: int
    rows: RowShape
    batch_size: int
    without: str
    has_integers: bool


class Room(NamedTuple):
    """What a searcher needs. With rows it may be less than without, but never more."""

    points: int  # the most that it writes into one batch
    vectors: int = 0  # about how many its own arrays hold, for the limit on memory


class Turn(Record):
    """A searcher's part in the budget and in the batch. It may read this, but not write to it."""

    room: int  # `Room.points`
    batch_size: int  # the option
    planned_share: float = 0.0  # of what the descent, the probes and the groups leave
    evals_left: float = 0.0  # that it can still expect by that share
    share: float = 0.0  # of the evaluations, for now
    credit: float = 0.0  # evaluations that it has earned and not yet spent
    is_due: bool = False
    used: int = 0  # evaluations that it has asked for since it was allocated
    first: int = 0  # the place of its points in the batch
    count: int = 0


class Searcher(Protocol):
    """A module with these functions, of which `ask` and `tell` are compiled.

    It owns what `allocate` returns, and sees no other searcher's. Of the engine's state it may
    change `rng`, the scratch space but for `box` and `rows`, and its own part of `trials.x`.
    `Findings` says what it may change there.
    """

    __name__: str  # its last part is the name that users see

    def room(self, setting: Setting) -> Room: ...

    def allocate(self, setting: Setting) -> Any:
        """A record, or a named tuple of records and arrays. All but a field `work` is saved.

        A vector needs `padded(dim)` numbers, as `copy` and its kin move eight at a time.
        """

    def ask(self, state: State, own: Any, findings: Findings, turn: Turn) -> int:
        """Write points into `state.trials.x` from `turn.first` on, and return their number.

        That may be zero. The points are clipped to the box afterwards.
        """

    def tell(self, state: State, own: Any, findings: Findings, turn: Turn) -> None:
        """Read the `turn.count` results in `state.trials` and `state.work.rows`.

        The points are those evaluated, which a user's repair may have changed. Any that the
        budget has cut off have the value NaN.
        """
