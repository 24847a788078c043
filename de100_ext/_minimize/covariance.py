"""The covariance of a fit's parameters, s²·(JᵀJ)⁻¹, and which of them have none.

J comes from differences, so it is never exactly singular. Each column is therefore divided by its
own error: a direction whose singular value is then near 1 has shown nothing but those errors.
"""

import math
from typing import NamedTuple

import numpy as np

from .._engine.box import Box
from .jacobian import Differences
from .step_ladder import norm

_RESOLVED = 4.0  # errors of the columns; a measured error may be half the true one
_LEAST_ERROR = 1e-13  # relative; it keeps the rounding of the decomposition below the errors
_HOPELESS = 1e3  # widths of the bounds: a larger deviation says only that nothing is known
_PARALLEL = 1e-7  # constraints at a smaller angle count as one
_BLOCK = 16_384  # residuals that are decomposed at once

# A search ends only near a limit. The point is on it within this share of the box and of a standard
# deviation, or within a whole deviation if the data pull it across.
_NEAR = 1e-3


class Limits(NamedTuple):
    """Bounds or constraints near a point, as slopes·step ≤ slack."""

    slopes: np.ndarray  # a row for each
    slack: np.ndarray


class Linearised(NamedTuple):
    """A fit at its answer."""

    x: np.ndarray
    jac: np.ndarray
    weights: np.ndarray | float  # that its rows have been given since they were measured
    grad: np.ndarray
    total: float  # twice the cost; NaN if the answer is of no use
    n_data: int  # the residuals that are not left out
    equalities: np.ndarray  # their slopes
    inequalities: Limits


class Uncertainty(NamedTuple):
    stderr: np.ndarray
    covariance: np.ndarray
    stderr_status: list[str]


class _Spread(NamedTuple):
    root: np.ndarray  # root @ root.T is the inverse of JᵀJ, in the directions that J resolves
    unresolved_root: np.ndarray  # the same in the others, where it is only a lower limit
    is_undetermined: np.ndarray


def uncertainty(fit: Linearised, box: Box, differences: Differences) -> Uncertainty:
    """A parameter on a limit is held there, and the others get the numbers of that smaller fit."""
    is_fixed = box.counts() == 1
    is_free = ~is_fixed & ~box.integer
    status = np.where(is_fixed, "fixed", np.where(is_free, "ok", "integer")).astype(object)
    root = np.zeros((len(fit.x), 0))
    if not (math.isfinite(fit.total) and np.isfinite(fit.grad).all()):
        status[is_free] = "unknown"
    elif is_free.any():
        with np.errstate(all="ignore"):
            root, status[is_free] = _of_free(fit, box, is_free, differences)
    is_ok = status == "ok"
    root[~is_ok] = 0.0
    stderr = np.array([norm(row) for row in root])
    with np.errstate(over="ignore"):
        covariance = root @ root.T
    lacks = ~is_ok & ~is_fixed
    covariance[np.outer(lacks, ~is_fixed) | np.outer(~is_fixed, lacks)] = math.nan
    is_endless = (status == "undetermined") | (status == "too few data")
    stderr[lacks] = covariance[lacks, lacks] = np.where(is_endless, math.inf, math.nan)[lacks]
    return Uncertainty(stderr, covariance, status.tolist())


def _of_free(
    fit: Linearised, box: Box, is_free: np.ndarray, differences: Differences
) -> tuple[np.ndarray, np.ndarray]:
    """A root of the whole covariance, and the status of each free parameter."""
    triangle, widths = _triangle(fit.jac, is_free), (box.high - box.low)[is_free]
    equalities = fit.equalities[:, is_free]
    scales = _scales(triangle, differences.error_bounds()[is_free], widths)
    if _spread(triangle, scales, equalities[:0]).is_undetermined.any():
        scales = _scales(triangle, differences.measured_errors(fit.weights)[is_free], widths)
    # An answer on a limit may be one of many that fit as well, so the limits have no say here.
    unlimited = _spread(triangle, scales, equalities)
    is_undetermined = unlimited.is_undetermined
    if differences.is_noisy:  # poor slopes allow so large a tilt that it could hide a real part
        resolved, unresolved = (np.hypot.reduce(each, 1, initial=0.0) for each in unlimited[:2])
        is_undetermined |= unresolved > resolved

    unit, lengths = np.eye(len(fit.x)), np.array([norm(column) for column in triangle.T])
    bounds = Limits(np.vstack([-unit, unit]), np.concatenate([fit.x - box.low, box.high - fit.x]))
    on_bounds, on_constraints = (
        _binding(limits, fit, is_free, lengths, widths) for limits in (bounds, fit.inequalities)
    )
    spread = _spread(triangle, scales, np.vstack([equalities, on_bounds, on_constraints]))
    freedom = fit.n_data - spread.root.shape[1]
    # Under noise, an unresolved direction may be a real one, to which "ok" parameters belong too.
    whole = (
        np.hstack([spread.root, spread.unresolved_root]) if differences.is_noisy else spread.root
    )
    root = np.zeros((len(fit.x), whole.shape[1]))
    root[is_free] = whole * math.sqrt(fit.total / freedom if freedom > 0 else 0.0)
    is_hopeless = np.array([norm(row) for row in root[is_free]]) > _HOPELESS * widths
    reasons = {
        "on a bound": on_bounds.any(axis=0),
        "on a constraint": on_constraints.any(axis=0),
        "undetermined": is_undetermined | is_hopeless,
        "too few data": np.full(len(widths), freedom <= 0),
    }
    return root, np.select(list(reasons.values()), list(reasons), "ok")


def _triangle(jac: np.ndarray, is_free: np.ndarray) -> np.ndarray:
    """R of J = QR, with no copy of the whole of J. Unlike JᵀJ, it keeps the small directions."""
    triangle = np.zeros((is_free.sum(),) * 2)
    for start in range(0, len(jac), _BLOCK):
        block = np.vstack([jac[start : start + _BLOCK, is_free], triangle])
        triangle = np.asarray(np.linalg.qr(block, "r"))
    return triangle


def _scales(triangle: np.ndarray, errors: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Each column's error as a length. A column of zeros gets a typical one, for its range."""
    scales = np.array([norm(column) for column in triangle.T]) * errors.clip(_LEAST_ERROR, 1.0)
    typical = np.median((scales * widths)[scales > 0]) if scales.any() else 1.0
    return np.where(scales > 0, scales, typical / widths)


def _spread(triangle: np.ndarray, scales: np.ndarray, held: np.ndarray) -> _Spread:
    """The parameters may move only at right angles to the rows of `held`."""
    normals = held[held.any(axis=1)] / scales
    normals /= np.abs(normals).max(axis=1, keepdims=True)
    _, sizes, directions = np.linalg.svd(np.linalg.qr(np.vstack([normals, 0 * scales]), "r"))
    allowed = directions[np.count_nonzero(sizes > _PARALLEL) :].T
    _, sizes, directions = np.linalg.svd(triangle / scales @ allowed, full_matrices=False)
    directions, is_resolved = allowed @ directions.T, sizes > _RESOLVED
    root = directions[:, is_resolved] / sizes[is_resolved]
    # The errors also tilt an unresolved direction towards the others, but by no more than this.
    tilt = _RESOLVED * np.linalg.norm(root, axis=1) + _LEAST_ERROR
    part = np.linalg.norm(directions[:, ~is_resolved], axis=1)
    unresolved_root = directions[:, ~is_resolved] / sizes[~is_resolved].clip(1.0)
    return _Spread(root / scales[:, None], unresolved_root / scales[:, None], part > tilt)


def _binding(
    limits: Limits, fit: Linearised, is_free: np.ndarray, lengths: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    """The slopes of the limits that the point is on. `lengths` are those of the columns of J."""
    slopes, deviation = limits.slopes[:, is_free], math.sqrt(fit.total / fit.n_data)
    # In these units, a step of 1 in any parameter moves the residuals by 1.
    lengths = np.maximum(lengths, np.finfo(float).eps * (deviation or 1.0) / widths)
    normals = slopes / lengths
    sizes = np.hypot.reduce(normals, axis=1, initial=0.0)
    pull = -(normals @ (fit.grad[is_free] / lengths)) / sizes
    is_within_reach = limits.slack / sizes <= pull.clip(_NEAR * deviation, deviation)
    return slopes[is_within_reach & is_near(Limits(slopes, limits.slack), widths)]


def is_near(limits: Limits, widths: np.ndarray) -> np.ndarray:
    """For each limit, whether the point could be on it, for all that the size of the box says."""
    reach = sum(
        np.abs(slopes) * width for slopes, width in zip(limits.slopes.T, widths, strict=True)
    )
    return limits.slack <= _NEAR * reach
