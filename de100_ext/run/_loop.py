"""The compiled loop: ask, evaluate and tell without Python or the GIL, in short slices."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .._checks import NO_LIMIT
from .._compiled import interrupts
from .._compiled.handle import Handle
from .._compiled.library import Library
from .._engine.engine import Engine
from .._engine.metadata import Evaluation
from ..functions import CEC2019Function
from ._loop_kernels import KERNELS, Callee, Cursor, Slice
from ._stops import Stops

_SLICE_SECONDS = 0.05
_SLICES_IN_MAX_TIME = 200  # at least, as the schedule sees the clock only between two


class CompiledObjective(NamedTuple):
    """`run` evaluates a batch, and goes on to the slice's end. It takes (parts, slice, count)."""

    run: Callable[[np.ndarray, np.ndarray, int], None]
    may_be_slow: bool
    libraries: tuple[Library, ...] = ()


def compile_objective(
    function: Any, dim: int, args: tuple[Any, ...], vectorized: bool
) -> CompiledObjective | None:
    """Prepare a function for the loop, or return None if it has to be called from Python."""
    if isinstance(function, CEC2019Function):
        kernels = function._kernels  # noqa: SLF001  they take unchecked arrays
        callee = Handle(Callee(kernels))
        return CompiledObjective(
            lambda *rest: KERNELS.run_function(callee.words, *rest), False, (kernels,)
        )
    numba = interrupts.imported_numba()
    if not (numba and numba.extending.is_jitted(function)):
        return None
    from ._jitted import loop_round

    run = loop_round(function, dim, args, vectorized)
    return CompiledObjective(run, True) if run else None


class Loop:
    """Within `with`, a slice that takes too long ends after the evaluation at hand.

    That is how Ctrl-C is heard when an objective turns slow: Python handles a signal only once the
    machine code returns. `unfinished_batch` then has what the batch gave so far.
    """

    def __init__(self, engine: Engine, stops: Stops, objective: CompiledObjective) -> None:
        self._engine, self._stops, self._objective = engine, stops, objective
        self._cursor = Cursor()
        self._parts: Handle | None = None  # the engine's, for which `_now` was made
        self._slice, self._closed = 1, threading.Event()
        engine.state.trials.violation[:] = 0.0

    def __enter__(self) -> "Loop":
        if self._objective.may_be_slow:
            threading.Thread(target=self._beat, daemon=True).start()
        return self

    def __exit__(self, *error: object) -> None:
        self._closed.set()

    def advance(self, until: int = NO_LIMIT, watch: float = math.nan) -> bool:
        """Run one slice of whole batches, and say whether the run is done.

        It ends early with the batch that reaches `until` evaluations, or a value down to `watch`.
        """
        self._follow_engine()
        run, stops = self._engine.run, self._stops
        before, started = int(run["n_evals"]), time.perf_counter()
        self._cursor["watch"] = watch
        if until > before:
            self._run(min(self._slice, until - before))
        rate = (run["n_evals"] - before) / max(time.perf_counter() - started, 1e-6)
        stops.read_watch()
        left = stops.max_time - stops.seconds
        seconds = min(_SLICE_SECONDS, stops.max_time / _SLICES_IN_MAX_TIME, left)
        self._slice = max(1, int(rate * seconds))
        return stops.ended_by is not None

    def advance_one_batch(self) -> bool:
        """Run one batch, at less cost than a slice of one, and say whether the run is done."""
        self._follow_engine()
        count = self._run(0)
        if 0 < self._cursor["evaluated"] < count:
            return False
        self._stops.read_watch()
        return self._engine.tell() or self._stops.ended_early

    def unfinished_batch(self) -> Iterable[tuple[int, Evaluation]]:
        """Return what the last slice evaluated and did not tell, by place in the batch."""
        values = self._engine.state.trials.f[: self._cursor["evaluated"]].tolist()
        return enumerate(map(Evaluation, values))

    def _follow_engine(self) -> None:
        """Load the kernels for the engine's arrays, which a callback may have had made anew."""
        engine = self._engine
        self._cursor["has_tolerance"] = bool(engine.metadata.tolerances)
        if self._parts is engine.handle:
            return
        points, searched = engine.state.shown, np.zeros(0, np.int64)
        if engine.has_fixed:
            points, searched = np.tile(engine.corner, (len(points), 1)), engine.searched
        libraries = KERNELS, *self._objective.libraries, *engine.handle.libraries
        self._now = Handle(Slice(self._cursor, points, searched.astype(np.int64)), *libraries)
        self._stops.stop_watch()  # this may compile
        self._now.load()
        self._parts = engine.handle

    def _run(self, evals: int) -> int:
        """Return the size of the first batch."""
        cursor, parts, now = self._cursor, self._engine.handle.words, self._now.words
        cursor["evals_left"], cursor["beats"], cursor["evaluated"] = evals, 0, 0
        self._stops.start_watch()
        count = KERNELS.first_batch(parts, now)
        self._objective.run(parts, now, count)
        return count

    def _beat(self) -> None:
        while not self._closed.wait(_SLICE_SECONDS):
            self._cursor["beats"] += 1
