"""Rows for `Driver.tell`, made in one way so that every front end gives the same bits."""

import numpy as np


def constraint_rows(
    g: np.ndarray | None, h: np.ndarray | None, eq_tolerance: float
) -> np.ndarray | None:
    """For g ≤ 0 and |h| ≤ eq_tolerance: each point's g, and then both sides of each h."""
    parts = [] if g is None or not g.size else [g]
    if h is not None and h.size:
        parts.append(np.stack([h, -h], axis=-1).reshape(len(h), -1) - eq_tolerance)
    return np.concatenate(parts, axis=1) if parts else None
