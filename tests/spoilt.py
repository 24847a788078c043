"""The ways in which a simulator's output is inexact. Each takes exact outputs and their points."""

import zlib

import numpy as np


def in_single_precision(y, x):
    return y.astype(np.float32).astype(float)


def printed(form):
    return lambda y, x: np.reshape([float(form % value) for value in y.ravel()], y.shape)


def off_by(share):
    """The same at the same point, as from an adaptive solver."""

    def spoil(y, x):
        draws = [np.random.default_rng(zlib.crc32(point.tobytes())) for point in x]
        return y * np.array([each.normal(1, share, y.shape[1:]) for each in draws])

    return spoil


def scattered(share, seed=0):
    """Anew at each call."""
    draws = np.random.default_rng(seed)
    return lambda y, x: y * draws.normal(1, share, y.shape)


def errors(seed=0):
    """By name: the error, and about its relative size."""
    return {
        "float32": (in_single_precision, 1e-7),
        "solver": (off_by(1e-6), 1e-6),
        "printed": (printed("%.5g"), 3e-5),
        "random": (scattered(1e-4, seed), 1e-4),
    }


KINDS = list(errors())
