"""Eight numbers that compiled code treats as one, with Python's operators.

Each operation is one LLVM vector instruction, so speed does not hang on the auto-vectoriser.
LLVM splits it where registers are narrower. All are exactly rounded, so every lane and every
processor gives the same bits. Lanes hold float64, int64 or, from a comparison, booleans.
"""

from .arithmetic import (
    any_lane,
    count_from,
    count_lanes,
    fabs,
    floor,
    fma,
    lane,
    polynomial,
    reinterpret,
    rint,
    splat,
    sqrt,
    where,
)
from .kinds import LANES, Lanes
from .memory import load, load_columns, lookup, stack_lanes, store, store_half

__all__ = [
    "LANES",
    "Lanes",
    "any_lane",
    "count_from",
    "count_lanes",
    "fabs",
    "floor",
    "fma",
    "lane",
    "load",
    "load_columns",
    "lookup",
    "polynomial",
    "reinterpret",
    "rint",
    "splat",
    "sqrt",
    "stack_lanes",
    "store",
    "store_half",
    "where",
]
