"""Fit the three rates of Robertson's reaction, which lie nine decades apart, with no guess."""

import warnings

import numpy as np
from scipy.integrate import ODEintWarning, odeint

import de100_ext as de

TIMES = np.append(0, np.geomspace(1e-4, 1e3, 22))
warnings.simplefilter("error", ODEintWarning)


def change(amounts, t, slow, fast, middle):
    a, b, c = amounts
    a_to_b, b_to_c = slow * a - middle * b * c, fast * b * b
    return -a_to_b, a_to_b - b_to_c, b_to_c


def simulate(rates):
    """The amounts of A and B. Where the solver fails, NaN makes the point a bad one."""
    try:
        return odeint(change, [1, 0, 0], TIMES, tuple(rates), atol=1e-14)[1:, :2]
    except ODEintWarning:
        return np.full((22, 2), np.nan)


measured = simulate([0.04, 3e7, 1e4]) * np.random.default_rng(0).normal(1, 0.01, (22, 2))


def residuals(rates):
    return simulate(rates) / measured - 1  # relative, as B is scarce


fit = de.least_squares(residuals, [(1e-4, 1e9)] * 3, log_scale=True, max_evals=600, seed=1)

relative = fit.jac * fit.x  # columns of like size invert more accurately
variance = 2 * fit.cost / (len(fit.fun) - len(fit.x))
deviations = np.sqrt(variance * np.diag(np.linalg.inv(relative.T @ relative)))
print("rates:", ", ".join(f"{rate:.1g}" for rate in fit.x))
print("relative standard deviations:", deviations.round(3))
