"""A run as bytes: its settings, records and arrays, by name.

The names come from the fields of the state. Renaming one, or changing what it means, needs a new
FORMAT and a migration in `unpack`. The searchers of `auto` and `polish` need only a new revision of
the algorithm: those of another one start afresh, from the saved counts, population and best point.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import algorithms
from .._compiled.lanes import LANES
from .._engine import history
from .._engine.box import Box
from .._engine.engine import Engine
from .._engine.metadata import Evaluation, RunMetadata
from .._engine.state import RowShape, State
from .._version import __version__
from . import _archive

FORMAT = 3


_EVALUATIONS = "finished", "best"  # the metadata that holds rows


def pack(engine: Engine) -> bytes:
    arrays, records, metadata = {}, {}, vars(engine.metadata)
    for name, part in _parts(engine):
        if isinstance(part, np.void):
            records[name] = dict(zip(part.dtype.names or (), part.item(), strict=True))
        else:
            arrays[name] = part
    for name in _EVALUATIONS:
        held = metadata[name].items()  # JSON takes their numbers
        arrays |= {f"{name}.{k}": each.row for k, each in held if each.row is not None}
    header = {
        "format": FORMAT,
        "version": __version__,
        "algorithm": engine.algorithm.name,
        "revision": engine.algorithm.revision,
        "options": dataclasses.asdict(engine.options),
        "box": [part.tolist() for part in engine.box],
        "planned_evals": engine.planned_evals,
        "constrained": engine.constrained,
        "row_shape": engine.row_shape,
        "searched": engine.searched.tolist(),
        "metadata": metadata,
        "records": records,
    }
    return _archive.write(header, arrays)


def unpack(data: bytes) -> Engine:
    header, arrays = _read(data)
    if header["format"] == 1:
        _upgrade_from_1(header)
    if header["format"] <= 2:
        _upgrade_from_2(header, arrays)
    algorithm, box = algorithms.find(header["algorithm"]), Box(*map(np.array, header["box"]))
    searched = np.array(header["searched"])
    engine = Engine(algorithm, header["options"], box, header["planned_evals"], searched)
    engine.expect_rows(RowShape(*header["row_shape"]))
    engine.constrained = header["constrained"]
    engine.metadata = _metadata(header["metadata"], arrays)
    is_current = header["revision"] == engine.algorithm.revision
    kept = tuple(f"own.{field}" for field in engine.algorithm.lasting)
    for name, part in _parts(engine):
        if is_current or not name.startswith("own") or name.startswith(kept):
            _fill(name, part, header["records"].get(name, arrays.get(name)), is_current)
    return engine


def _upgrade_from_1(header: dict[str, Any]) -> None:
    """Its runs searched the fixed variables too, and had other laps. They must go on so."""
    header["searched"] = range(len(header["box"][0]))
    header["notes"] = {"whole_box_laps": True}
    header["records"]["run"].update(horizon_evals=0, horizon_gens=0, reserve=0.0, finish=0)


def _upgrade_from_2(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    metadata = header["metadata"] = header.pop("notes")
    metadata["exact_points"] = metadata.pop("moved", {})
    largest = metadata.pop("largest_violations", {})
    metadata["best"] = {k: (0.0, each, each) for k, each in largest.items()}
    header.update(revision=1, row_shape=())
    header["records"]["run"].update(given=0, has_logs=False, resolution=0.0)
    arrays["history"] = history.allocate()
    for name in list(arrays):
        arrays[name.replace(".birth", ".eval_index")] = arrays.pop(name)


def _read(data: bytes) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"a saved optimizer is bytes, got {type(data).__name__}")
    try:
        header, arrays = _archive.read(data)
        saved_format, version = header["format"], header["version"]
    except Exception as error:  # zipfile and numpy raise a dozen kinds on damaged bytes
        raise ValueError(f"this is not a saved optimizer, or it is damaged: {error}") from None
    check_format(saved_format, FORMAT, f"this optimizer, saved by de100-ext {version},")
    return header, arrays


def check_format(saved: int, newest: int, what: str, error: type[Exception] = ValueError) -> None:
    """Raise `error` about `what` if its format, `saved`, is above the `newest` that can be read.

    Example:
        >>> from de100_ext import run
        >>> run.check_format(4, 3, "this checkpoint")
        Traceback (most recent call last):
        ValueError: this checkpoint has the newer format 4; upgrade de100-ext, ...
    """
    if saved > newest:
        raise error(
            f"{what} has the newer format {saved}; upgrade de100-ext, "
            f"as {__version__} reads up to format {newest}"
        )


def _metadata(saved: dict[str, Any], arrays: dict[str, np.ndarray]) -> RunMetadata:
    """JSON has turned the numbers of evaluations into text."""
    metadata = RunMetadata(**saved)
    metadata.exact_points = {int(k): point for k, point in metadata.exact_points.items()}
    for name in _EVALUATIONS:
        held = getattr(metadata, name).items()
        evaluations = {
            int(k): Evaluation(value, violation, largest, arrays.get(f"{name}.{k}"))
            for k, (value, violation, largest) in held
        }
        setattr(metadata, name, evaluations)
    return metadata


def _fill(name: str, part: Any, saved: Any, is_current: bool) -> None:
    """A part of a fresh state. Another revision may have had less room for its batches."""
    if isinstance(part, np.void):
        for field in (part.dtype.names or ())[1:]:  # the first is only a tag
            part[field] = saved[field]
        return
    if saved is not None and not is_current:
        part = part[tuple(map(slice, saved.shape))]
    if saved is None or saved.shape != part.shape:
        raise ValueError(f"the saved optimizer is damaged: {name} does not fit its settings")
    part[...] = saved


def _parts(engine: Engine) -> Iterator[tuple[str, Any]]:
    """Views of all that must be saved."""
    yield from _parts_of_state("", engine.state)
    yield from _leaves("own", engine.own)
    yield "history", engine.history


def _parts_of_state(prefix: str, state: State) -> Iterator[tuple[str, Any]]:
    """Without the padding and the scratch space."""
    dim = int(state.run["dim"])
    yield f"{prefix}run", state.run
    yield f"{prefix}rng", state.rng
    yield f"{prefix}shown", state.shown[:, : dim if state.shown is not state.trials.x else 0]
    for group in "pop", "trials", "best":
        points = getattr(state, group)
        yield f"{prefix}{group}.x", points.x[:, :dim]
        for field in "f", "violation", "rank", "eval_index", "controls":
            yield f"{prefix}{group}.{field}", getattr(points, field)[..., :-LANES]


def _leaves(name: str, part: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(part, State):  # a member's
        yield from _parts_of_state(f"{name}.", part)
    elif hasattr(part, "_fields"):
        for field in part._fields:
            if field != "work":  # scratch space, as in `State`
                yield from _leaves(f"{name}.{field}", getattr(part, field))
    elif isinstance(part, np.ndarray) and part.dtype.names:
        yield name, part.view(np.int64)
    else:
        yield name, part
