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
from .._compiled.copies import Copies
from .._compiled.lanes import LANES
from .._engine import attribution, history
from .._engine.box import Box
from .._engine.engine import Engine, Inherited
from .._engine.linking import Linked
from .._engine.metadata import Evaluation, RunMetadata
from .._engine.state import Account, RowShape, State
from .._version import __version__
from . import _archive

FORMAT = 4

_EVALUATIONS = "finished", "best"  # the metadata that holds rows


def pack(engine: Engine) -> bytes:
    arrays, records, metadata = {}, {}, vars(engine.metadata)
    for name, part in (*_parts_of_engine(engine), *_leaves("own", engine.own)):
        if isinstance(part, np.void):
            records[name] = _fields(part)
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
        "unpolished_revision": algorithms.find(engine.algorithm.name).revision,
        "options": dataclasses.asdict(engine.options),
        "box": [part.tolist() for part in (*engine.box, engine.box.categorical)],
        "planned_evals": engine.planned_evals,
        "constrained": engine.constrained,
        "row_shape": engine.row_shape,
        "searched": engine.searched.tolist(),
        "metadata": metadata,
        "records": records,
        "accounts": {name: _fields(account) for name, account in engine.accounts.items()},
    }
    return _archive.write(header, arrays)


def unpack(data: bytes) -> Engine:
    header, arrays = _read(data)
    if header["format"] == 1:
        _upgrade_from_1(header)
    if header["format"] <= 2:
        _upgrade_from_2(header, arrays)
    if header["format"] <= 3:
        _upgrade_from_3(header, arrays)
    algorithm, box = algorithms.find(header["algorithm"]), Box(*map(np.array, header["box"]))
    searched, inherited = np.array(header["searched"]), _inherited(header, arrays)
    engine = Engine(algorithm, header["options"], box, header["planned_evals"], searched, inherited)
    saved, is_current = header["records"] | arrays, header["revision"] == engine.algorithm.revision
    for name, part in _parts_of_engine(engine):
        _fill(name, part, saved.get(name), is_current)
    for name, account in header["accounts"].items():
        _fill(name, engine.accounts[name], account, is_current)
    engine.expect_rows(RowShape(*header["row_shape"]))  # only now is the pending batch known
    engine.constrained = header["constrained"]
    engine.metadata = _metadata(header["metadata"], arrays)

    lasting = (
        engine.algorithm.lasting if header["unpolished_revision"] == algorithm.revision else ()
    )
    kept = "own" if is_current else tuple(f"own.{field}" for field in lasting)
    for name, part in _leaves("own", engine.own):
        if name.startswith(kept):
            _fill(name, part, saved.get(name), is_current)
    return engine


def _inherited(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Inherited:
    """Another revision may have had other searchers, and more room for its points."""
    size, trials = len(arrays.get("pop.f", ())), len(arrays.get("trials.f", ()))
    archive = len(arrays.get("pop.x", ())) - size
    return Inherited(tuple(header["accounts"]), size, archive, trials)


def _upgrade_from_1(header: dict[str, Any]) -> None:
    """Runs of format 1 searched the fixed variables too, and had other laps. They go on so."""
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


def _upgrade_from_3(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Format 3 kept no accounts. Only a polished run knew whose its pending batch was."""
    records, accounts = header["records"], {}
    run, is_auto = records["run"], header["algorithm"] == "auto"
    tol, atol = header["metadata"].get("tolerances") or (0.0, 0.0)
    run.update(
        tol=tol,
        atol=atol,
        contrast=np.inf if run["n_gen"] else 0.0,
        is_random=False,
        noise=0.0,
        doubt=0.0,
        outer_target=np.nan,
        has_mean_row=False,
        row_noise=0.0,
    )
    if run["n_gen"] and (is_auto or header["options"].get("polish")):
        pending, best = run["pending"] if is_auto else 0, arrays["best.eval_index"][0]
        accounts[attribution.UNKNOWN] = Account(count=pending, evals=run["n_evals"], found=best)
        if not is_auto:
            accounts["polish"] = Account(count=records["own.p"]["finish_rows"])
    header.update(accounts=accounts, unpolished_revision=1)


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


def _fields(record: Any) -> dict[str, Any]:
    return dict(zip(record.dtype.names, record.item(), strict=True))


def _fill(name: str, part: Any, saved: Any, is_current: bool) -> None:
    """Copy what was saved into a part of a new engine. Another revision may have had less room."""
    if isinstance(part, np.void):
        for field in (part.dtype.names or ())[1:]:  # the first is only a tag
            part[field] = saved[field]
        return
    if saved is not None and not is_current:
        part = part[tuple(map(slice, saved.shape))]
    if saved is None or saved.shape != part.shape:
        raise ValueError(f"the saved optimizer is damaged: {name} does not fit its settings")
    part[...] = saved


def _parts_of_engine(engine: Engine) -> Iterator[tuple[str, Any]]:
    """Views of what every run saves, whatever its algorithm."""
    yield from _parts_of_state("", engine.state)
    yield "history", engine.history


def _parts_of_state(prefix: str, state: State) -> Iterator[tuple[str, Any]]:
    """Views of a state, without its padding and its scratch space."""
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
    if isinstance(part, State):  # that of a nested algorithm
        yield from _parts_of_state(f"{name}.", part)
    elif isinstance(part, Copies):
        yield from _leaves(name, part.stacked)
    elif isinstance(part, Linked):
        yield from _leaves(name, part.own)
    elif hasattr(part, "_fields"):
        for field in part._fields:
            if field not in ("work", "kernels"):  # scratch space, as in `State`, and code
                yield from _leaves(f"{name}.{field}", getattr(part, field))
    elif isinstance(part, np.ndarray) and part.dtype.names:
        yield name, part.view(np.int64)
    else:
        yield name, part
