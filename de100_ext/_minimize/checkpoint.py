"""A run's file, which at every moment holds a whole run: the last one saved, or the new one."""

import os
import time
import warnings
from typing import Any

import numpy as np

from .._engine.engine import Engine
from .._files import remove_drafts, replace_file, user_path
from ..run import Optimizer, restore
from .loss import saved_loss

_SECONDS_BETWEEN_SAVES = 1.0
_MOST_SHARE_OF_TIME = 0.02  # that saving may take


class Checkpoint:
    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the path of a file, got {path!r}")
        self.path = user_path(path).resolve()  # the objective may change the directory
        self._due = 0.0

    def load(self) -> Optimizer | None:
        """None if there is no such file."""
        try:
            return restore(self.path.read_bytes())
        except FileNotFoundError:
            return None
        except OSError as error:
            raise self._unusable("read", error) from None
        except ValueError as error:
            raise self.refusal(str(error)) from None

    def refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"cannot go on from the checkpoint {self.path}: {reason}. "
            "The file is untouched; to start afresh, remove it or name another"
        )

    def claim(self, run: Optimizer) -> None:
        """The first save, which must work, so that a bad path costs no evaluations."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            remove_drafts(self.path)
            self._write(run)
        except OSError as error:
            raise self._unusable("write", error) from None

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, run: Optimizer) -> None:
        """A full disk must not end the run, nor hide the error that did."""
        try:
            self._write(run)
        except OSError as error:
            warnings.warn(
                f"the checkpoint {self.path} is out of date: {error.strerror}", stacklevel=2
            )

    def _unusable(self, verb: str, error: OSError) -> OSError:
        return OSError(
            error.errno, f"cannot {verb} the checkpoint: {error.strerror}", str(self.path)
        )

    def _write(self, run: Optimizer) -> None:
        started = time.monotonic()
        try:
            replace_file(self.path, run.to_bytes())
        finally:
            now = time.monotonic()
            self._due = now + max(_SECONDS_BETWEEN_SAVES, (now - started) / _MOST_SHARE_OF_TIME)


def other_settings(saved: Engine, asked: Engine, seeded: bool) -> str | None:
    """How the two runs' beginnings differ, if they do. Their stops may."""
    if saved.algorithm.name != asked.algorithm.name:
        return f"its algorithm is {saved.algorithm.name}, not {asked.algorithm.name}"
    if (is_fit := saved.metadata.origin.get("is_fit")) != asked.metadata.origin.get("is_fit"):
        return "it is from least_squares" if is_fit else "it is not from least_squares"
    losses = saved_loss(saved.metadata.origin), saved_loss(asked.metadata.origin)
    for name, old, new in zip(("loss", "f_scale"), *losses, strict=True):
        if old != new:
            return f"its {name} is {old}, not {new}"
    if len(saved.box.low) != len(asked.box.low):
        return f"it has {len(saved.box.low)} variables, not {len(asked.box.low)}"
    boxes = [(box.low, box.high, box.categorical, box.integer) for box in (saved.box, asked.box)]
    names = "bounds", "bounds", "categorical", "integrality"
    for name, old, new in zip(names, *boxes, strict=True):
        if (old != new).any():
            what = "another flag in categorical" if name == "categorical" else f"other {name}"
            return f"it has {what} for variable {np.flatnonzero(old != new)[0]}"
    for name in ("x0", "seed") if seeded else ("x0",):
        if len({each.metadata.origin.get(name) for each in (saved, asked)} - {None}) > 1:
            return f"it began with another {name}"
    for name, old in vars(saved.options).items():
        if old != (new := getattr(asked.options, name)):
            return f"its {name} is {old}, not {new}"
    return None
