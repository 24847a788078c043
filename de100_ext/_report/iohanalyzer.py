"""A study's finished runs in the format of IOHanalyzer and iohinspector.

As with ioh's own logger, `raw_y` is the error, or the value where the optimum is unknown.
"""

import contextlib
import itertools
import json
import math
import os
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._study.problems import ProblemSpec
from .._study.record import CURVE_EVALS, RunRecord
from .._study.study import Series, Study
from . import files
from .descriptive import json_number
from .tables import options_text

_FORMAT_VERSION = "0.3.18"
_FIRST_USERS_ID = 10_001


def export(study: Study, source: Path, folder: Path) -> None:
    """In place of the last export from the study's folder `source`. Other studies' exports stay."""
    made = _files(study)
    route = str(source.resolve())
    with contextlib.suppress(ValueError):  # on another drive
        route = os.path.relpath(route, folder.resolve())  # the two may move together
    files.write(made, folder, f".de100-export-{zlib.crc32(os.fsencode(route)):08x}")
    indexes = {path.relative_to(folder).as_posix() for path in folder.glob("*/IOHprofiler_f*.json")}
    if others := sorted(indexes - made.keys()):
        warnings.warn(
            f"{folder} also holds runs that are not of this export, such as {others[0]}; "
            "IOHanalyzer will load them too",
            stacklevel=3,
        )


def _files(study: Study) -> files.Files:
    """A folder for each algorithm, with an index for each function and data for each dimension."""
    ids, stems = _function_ids(study), files.stems(dict.fromkeys(s.name for s in study.series))
    data: dict[str, str] = defaultdict(str)
    indexes: dict[str, dict[str, Any]] = {}
    for series in study.series:
        problem, folder = series.problem, stems[series.name]
        number = ids[problem.key]
        path = f"data_f{number}/IOHprofiler_f{number}_DIM{problem.dim}.dat"
        index_path = f"{folder}/IOHprofiler_f{number}.json"
        for record in (each for each in series.records if each.finished):
            index = indexes.setdefault(index_path, _index(series, number))
            if f"{folder}/{path}" not in data:
                index["scenarios"].append({"dimension": problem.dim, "path": path, "runs": []})
            steps = list(_steps(record, problem.f_opt or 0.0))
            scenario = next(each for each in index["scenarios"] if each["path"] == path)
            scenario["runs"].append(_run(record, problem, steps))
            lines = "".join(f"{evals} {y!r}\n" for evals, y in steps)
            data[f"{folder}/{path}"] += f"evaluations raw_y\n{lines}"
    return {**data, **{path: json.dumps(index, indent=1) for path, index in indexes.items()}}


def _function_ids(study: Study) -> dict[str, int]:
    """The tools know a function by its number alone, so several suites must not share one."""
    suites = {problem.suite for problem in study.problems.values()} - {None}
    users = itertools.count(_FIRST_USERS_ID)
    return {
        key: (problem.number or 0) + (problem.rules.export_offset if len(suites) > 1 else 0)
        if problem.suite
        else next(users)
        for key, problem in study.problems.items()
    }


def _index(series: Series, number: int) -> dict[str, Any]:
    problem, settings = series.problem, series.settings
    name = f"{problem.suite}:{problem.number}" if problem.suite else problem.key
    return {
        "version": _FORMAT_VERSION,
        "suite": (problem.suite or "unknown_suite").upper(),
        "function_id": number,
        "function_name": problem.name if problem.suite == "bbob" else name,
        "maximization": False,
        "algorithm": {
            "name": series.name,
            "info": f"{settings.algorithm} {options_text(settings.options)}".strip(),
        },
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [],
    }


def _run(record: RunRecord, problem: ProblemSpec, steps: list[tuple[int, float]]) -> dict[str, Any]:
    evals, y = min(steps, key=lambda step: step[1])
    best = {"evals": evals, "y": json_number(y), "x": record.x or []}
    return {"instance": problem.instance or 1, "evals": record.evals, "best": best}


def _steps(record: RunRecord, optimum: float) -> Iterator[tuple[int, float]]:
    """The first and last evaluation, and those known to have had a better value than the last."""
    known = [
        *zip(CURVE_EVALS, record.curve, strict=False),
        *zip(record.hit_evals, record.hit_values, strict=True),
        (record.evals, record.feasible_f),
    ]
    best = math.inf
    for evals, values in itertools.groupby(sorted(known), key=lambda pair: pair[0]):
        value = next(values)[1]
        if value < best or evals in (1, record.evals):
            best = min(best, value)
            yield evals, best - optimum
