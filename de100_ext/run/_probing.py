"""Tell whether a problem has changed, by evaluating known points again. Noise is no change.

Only values can tell: no look at a function's code or data sees a file, or every container.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._engine.engine import Engine
from .._engine.metadata import Evaluation

Samples: TypeAlias = np.ndarray  # rounds × points × outputs, with NaN for what is not known

_MOST_ROUNDS = 10
_ROUNDING = 1e-9  # relative; another processor or library may sum in another order
_NEAR_ZERO = 1e-12  # of an output's typical size, or of 1 if that is more
_NOISE_RANGES = 3  # in ten rounds of normal noise, a gap of some nine standard deviations
_MOST_LUCK = 1e4  # ranges of the noise; the best of many draws with heavy tails lies this far out
_LUCK_IN_SPREADS = 4  # of the members' values, which are lucky ones too
_WITNESS_QUANTILES = 0.5, 0.25, 0.75  # of the distinct values, and so not all on one plateau


class Probe(NamedTuple):
    """A point, and what it once gave."""

    point: np.ndarray
    evaluation: Evaluation


def has_changed(
    then: Samples, sample: Callable[[int], np.ndarray], luck: Any = 0.0, typical: Any = math.nan
) -> bool:
    """Whether an output stays further from what it was than rounding and noise explain.

    Args:
        then: What the points gave.
        sample: Gives a round, by its number. One that agrees with `then` is the only one.
        luck: How much further out `then` may lie under noise, as the best of many values does.
        typical: The size of each output elsewhere in the box, if known.
    """
    sizes = np.fmax(np.fmax.reduce(np.abs(then), axis=(0, 1)), np.abs(typical))
    floor = _NEAR_ZERO * np.where((sizes > 0) & (sizes < 1), sizes, 1.0)
    now = np.empty((0, *then.shape[1:]))
    for number in range(_MOST_ROUNDS):
        now = np.concatenate([now, sample(number)[None]])
        (low, high), (new_low, new_high) = _range(then), _range(now)
        with np.errstate(invalid="ignore", over="ignore"):
            gap = np.fmax(new_low - high, low - new_high)
            noise = np.maximum(_noise(then), _noise(now))
            noise = np.clip(luck, noise, _MOST_LUCK * noise)
            rounding = _ROUNDING * np.nan_to_num(np.fmin(np.abs(low), np.abs(new_low)))
            if not (gap > _NOISE_RANGES * noise + rounding + floor).any():
                return False
    return True


def note_witnesses(engine: Engine) -> None:
    """Keep a few members of the first population: points that no selection has favoured."""
    pop, rows = engine.state.pop, np.arange(engine.run["size"])[engine.evaluated_rows()]
    values, places = np.unique(pop.f[rows], return_index=True)  # inf and NaN come last
    count = np.count_nonzero(values < math.inf)
    rows = rows[places[list(dict.fromkeys(int(share * count) for share in _WITNESS_QUANTILES))]]
    parts = engine.as_evaluated(pop, rows), pop.f[rows], pop.violation[rows]
    engine.metadata.origin["witnesses"] = list(zip(*(part.tolist() for part in parts), strict=True))


def run_has_changed(
    engine: Engine, best: Probe, evaluate: Callable[[np.ndarray], Evaluation]
) -> bool:
    """Mostly one evaluation, of the best point.

    Where that says little, a witness is tried too: under noise, and at a value that is zero or not
    finite. All are tried if a variable is zero, as a weight of zero hides its price.
    """
    noted = engine.metadata.origin.get("witnesses", ())
    witnesses = [Probe(np.array(point), Evaluation(*gave)) for point, *gave in noted]
    values = engine.state.pop.f[engine.evaluated_rows()]
    finite = values[np.isfinite(values)].tolist()
    luck = _LUCK_IN_SPREADS * (max(finite) - min(finite)) if finite else 0.0
    usual = witnesses[0] if witnesses else best
    differs, values_now = _probe(best, evaluate, luck, usual.evaluation.value)
    if differs:
        return True
    if len(values_now) > 1 or not _has_come_back(best.evaluation.value, values_now[0]):
        witnesses = witnesses[:1]
    elif not _has_zero_variable(best, witnesses):
        return False
    return any(_probe(each, evaluate)[0] for each in witnesses)


def _probe(
    probe: Probe,
    evaluate: Callable[[np.ndarray], Evaluation],
    luck: float = 0.0,
    typical: float = math.nan,
) -> tuple[bool, list[float]]:
    """Whether it has changed, and its values now. `luck` and `typical` are the value's."""
    known_row, values = probe.evaluation.row, []

    def sample(number: int) -> np.ndarray:
        values.append((now := evaluate(probe.point.copy())).value)
        return _outputs(now, known_row)[None]

    then = _outputs(probe.evaluation, known_row)
    is_value = np.arange(len(then)) == 0
    lucks, sizes = np.where(is_value, luck, 0.0), np.where(is_value, typical, 1.0)
    return has_changed(then[None, None], sample, lucks, sizes), values


def _has_come_back(value: float, now: float) -> bool:
    """Digit for digit, if it has any."""
    return 0 < abs(value) < math.inf and math.isclose(value, now, rel_tol=_ROUNDING)


def _has_zero_variable(best: Probe, witnesses: list[Probe]) -> bool:
    """One too small to have a say in the value."""
    sizes = np.abs([[each.evaluation.value, *each.point] for each in (best, *witnesses)])
    is_slight = sizes[0] < _NEAR_ZERO * sizes.max(axis=0)
    return bool(is_slight[1:].any() and not is_slight[0])


def _outputs(evaluation: Evaluation, known_row: np.ndarray | None) -> np.ndarray:
    """As many as were known. NaN is a result like inf here, and not a gap in the record."""
    count, row = 0 if known_row is None else len(known_row), evaluation.row
    if row is None or len(row) != count:
        row = np.full(count, math.inf)
    outputs = np.concatenate([evaluation[:2], row])
    return np.where(np.isnan(outputs), math.inf, outputs)


def _noise(samples: Samples) -> np.ndarray:
    """For each output, the widest range at one point."""
    low, high = _range(np.where(np.isfinite(samples), samples, np.nan))
    return np.fmax.reduce(high - low, initial=0.0)


def _range(samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    return np.fmin.reduce(samples), np.fmax.reduce(samples)
