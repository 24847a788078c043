"""Eight numbers that compiled code treats as one, with Python's operators.

Each operation is one LLVM vector instruction, so speed does not hang on the auto-vectoriser.
LLVM splits it where registers are narrower. All are exactly rounded, so every lane and every
processor gives the same bits. Lanes hold float64, int64 or, from a comparison, booleans.
The functions are written, and described, in `compiler/lanes/`.
"""

import functools
from typing import Any, TypeAlias

from .jit import intrinsic

LANES = 8

Lanes: TypeAlias = Any  # exists only inside compiled code

_arithmetic = functools.partial(intrinsic, "lanes.arithmetic")
any_lane = _arithmetic("any_lane")
count_from = _arithmetic("count_from")
count_lanes = _arithmetic("count_lanes")
fabs = _arithmetic("fabs")
floor = _arithmetic("floor")
fma = _arithmetic("fma")
lane = _arithmetic("lane")
polynomial = _arithmetic("polynomial")
reinterpret = _arithmetic("reinterpret")
rint = _arithmetic("rint")
splat = _arithmetic("splat")
sqrt = _arithmetic("sqrt")
where = _arithmetic("where")

_memory = functools.partial(intrinsic, "lanes.memory")
load = _memory("load")
load_columns = _memory("load_columns")
lookup = _memory("lookup")
stack_lanes = _memory("stack_lanes")
store = _memory("store")
store_half = _memory("store_half")
