"""Read `weights.toml` into what the policy takes. A fault is named before anything compiles."""

import functools
import sys
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import real_number, unknown
from .policy import Case, DescentWeights, Uses, Weights
from .roster import NAMES, RULED

FILE = Path(__file__).with_name("weights.toml")
_CASES = [name for name, kind in Weights.__annotations__.items() if kind is Case]
_OTHERS = [name for name in NAMES if name not in RULED]
_LIGHTEST, _HEAVIEST = 1e-100, 1e100  # so that the policy's sums and ratios stay in range


@functools.cache
def for_run(without: str) -> Weights:
    try:
        tables = tomllib.loads(FILE.read_text("utf-8"))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{FILE}: {error}") from None
    return from_tables(tables, without)


def from_tables(tables: Mapping[str, Any], without: str) -> Weights:
    _refuse_unknown(tables, [*_CASES, "descent"], "table")
    descent = _numbers(tables, "descent", DescentWeights._fields)
    return Weights(
        **{name: _case(tables, name, without) for name in _CASES},
        descent=DescentWeights(**descent),
        uses=Uses(*(name != without for name in Uses._fields)),
    )


def _case(tables: Mapping[str, Any], name: str, without: str) -> Case:
    given = _numbers(tables, name, ["hop", "cma", "de", *_OTHERS, "de_done_by"])
    if "de_done_by" not in tables[name]:
        given["de_done_by"] = 1.0
    if not 0.0 < given["de_done_by"] <= 1.0:
        raise ValueError(f"{FILE.name}: {name}.de_done_by must be above 0, and at most 1")
    others = [given[each] if each in _OTHERS and each != without else 0.0 for each in NAMES]
    parts = np.array(others) / (sum(others) or 1.0)
    return Case(given["hop"], given["cma"], given["de"], sum(others), parts, given["de_done_by"])


def _numbers(tables: Mapping[str, Any], name: str, keys: Collection[str]) -> dict[str, float]:
    """The numbers of one table, with 0 for each key that it lacks."""
    if not isinstance(table := tables.get(name), dict):
        raise ValueError(f"{FILE.name} lacks the table [{name}]")
    _refuse_unknown(table, keys, f"key of [{name}]")
    return {key: _weight(table.get(key, 0.0), f"{name}.{key}") for key in keys}


def _weight(given: Any, name: str) -> float:
    weight = real_number(given, f"{FILE.name}: {name}", 0, sys.float_info.max)
    return weight and min(max(weight, _LIGHTEST), _HEAVIEST)


def _refuse_unknown(given: Collection[str], known: Collection[str], what: str) -> None:
    for name in given:
        if name not in known:
            raise ValueError(f"{FILE.name}: {unknown(what, name, known)}")
