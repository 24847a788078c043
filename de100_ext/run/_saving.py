"""A run as bytes: a numpy .npz archive of named arrays, with a JSON header. No pickles.

The names come from the fields of the state. Renaming one, or changing what it means, needs a new
FORMAT and a migration in `unpack`.
"""

import dataclasses
import io
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import algorithms
from .._compiled.lanes import LANES
from .._engine.box import Box
from .._engine.engine import Engine
from .._engine.metadata import RunMetadata
from .._engine.state import State
from .._version import __version__

FORMAT = 3


def pack(engine: Engine) -> bytes:
    arrays: dict[str, Any] = {}
    records = {}
    for name, part in _parts(engine.state, engine.own):
        if isinstance(part, np.void):
            records[name] = {field: part[field].item() for field in _fields(part)}
        else:
            arrays[name] = part
    header = {
        "format": FORMAT,
        "version": __version__,
        "algorithm": engine.algorithm.name,
        "options": dataclasses.asdict(engine.options),
        "box": [part.tolist() for part in engine.box],
        "planned_evals": engine.planned_evals,
        "constrained": engine.constrained,
        "searched": engine.searched.tolist(),
        "metadata": vars(engine.metadata),
        "records": records,
    }
    buffer = io.BytesIO()
    np.savez(buffer, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
    return buffer.getvalue()


def unpack(data: bytes) -> Engine:
    header, arrays = _read(data)
    if header["format"] == 1:
        _upgrade_from_1(header)
    if header["format"] <= 2:
        _upgrade_from_2(header, arrays)
    algorithm, box = algorithms.find(header["algorithm"]), Box(*map(np.array, header["box"]))
    searched = np.array(header["searched"])
    engine = Engine(algorithm, header["options"], box, header["planned_evals"], searched)
    engine.constrained, engine.metadata = (
        header["constrained"],
        RunMetadata.from_json(header["metadata"]),
    )
    _fill(engine.state, engine.own, header, arrays)
    return engine


def _upgrade_from_1(header: dict[str, Any]) -> None:
    """Its runs searched the fixed variables too, and had other laps. They must go on so."""
    header["searched"] = range(len(header["box"][0]))
    header["notes"] = vars(RunMetadata(whole_box_laps=True))
    header["records"]["run"].update(horizon_evals=0, horizon_gens=0, reserve=0.0, finish=0)


def _upgrade_from_2(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    header["metadata"] = header.pop("notes")
    for name in list(arrays):
        arrays[name.replace(".birth", ".eval_index")] = arrays.pop(name)


def _read(data: bytes) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"a saved optimizer is bytes, got {type(data).__name__}")
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays.pop("header").tobytes())
        saved_format, version = header["format"], header["version"]
    except Exception as error:  # zipfile and numpy raise a dozen kinds on damaged bytes
        raise ValueError(f"this is not a saved optimizer, or it is damaged: {error}") from None
    check_format(saved_format, FORMAT, f"this optimizer, saved by de100-ext {version},")
    return header, arrays


def check_format(saved: int, newest: int, what: str, error: type[Exception] = ValueError) -> None:
    """Refuse `what` if a later release stored it, in a format that this one cannot read."""
    if saved > newest:
        raise error(
            f"{what} has the newer format {saved}; upgrade de100-ext, "
            f"as {__version__} reads up to format {newest}"
        )


def _fill(state: State, own: Any, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Copy what was saved into a fresh state made from the same settings."""
    for name, part in _parts(state, own):
        if isinstance(part, np.void):
            for field in _fields(part):
                part[field] = header["records"][name][field]
        elif name not in arrays or arrays[name].shape != part.shape:
            raise ValueError(f"the saved optimizer is damaged: {name} does not fit its settings")
        else:
            part[...] = arrays[name]


def _fields(record: np.void) -> list[str]:
    return [name for name in record.dtype.names or () if not name.startswith("_")]


def _parts(state: State, own: Any) -> Iterator[tuple[str, Any]]:
    """Views of all that must be saved."""
    yield from _parts_of_state("", state)
    yield from _leaves("own", own)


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
            yield from _leaves(f"{name}.{field}", getattr(part, field))
    else:
        yield name, part
