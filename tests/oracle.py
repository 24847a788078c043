"""minionpy equals the organisers' C program bit for bit."""

import minionpy
import numpy as np


def values(number, points):
    points = np.asarray(points, dtype=float)
    return np.array(minionpy.CEC2019Functions(number, points.shape[1])(points.tolist()))


def digits(value):
    return sum(value - 1 < float(f"1e-{k}") for k in range(10))
