"""Fit a damped oscillation. With `@njit` on the objective, the whole run is compiled."""

import numba
import numpy as np

import de100_ext as de


@numba.njit
def model(parameters, t):
    amplitude, decay, frequency, phase = parameters
    return amplitude * np.exp(-decay * t) * np.cos(frequency * t + phase)


@numba.njit
def misfit(parameters, t, measured):
    return ((model(parameters, t) - measured) ** 2).sum()


t = np.linspace(0, 10, 200)
measured = model(np.array([2.0, 0.3, 7.0, 1.0]), t) + np.random.default_rng(0).normal(0, 0.02, 200)

bounds = [(0, 10), (0, 2), (0, 30), (-np.pi, np.pi)]
result = de.minimize(misfit, bounds, args=(t, measured), seed=1)
print("amplitude, decay, frequency, phase:", result.x.round(1))
