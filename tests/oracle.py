"""The suites' own libraries. minionpy equals the organisers' C program for CEC2019 bit for bit."""

import ioh
import minionpy
import numpy as np


def values(number, points):
    points = np.asarray(points, dtype=float)
    return np.array(minionpy.CEC2019Functions(number, points.shape[1])(points.tolist()))


def digits(value):
    return sum(value - 1 < float(f"1e-{k}") for k in range(10))


def suite_values(suite, number, points, instance=None):
    """Each function object is gone on return, so that two CEC suites never meet."""
    points = np.asarray(points, dtype=float)
    if suite == "bbob":
        function = ioh.get_problem(number, instance, points.shape[1])
    else:
        function = getattr(minionpy, f"{suite.upper()}Functions")(number, points.shape[1])
    return np.array(function(points.tolist()))
