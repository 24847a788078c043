"""A slow objective on a pool of processes. The result is the serial run's."""

import time

import de100_ext as de


def simulate(x):
    time.sleep(0.003)  # your simulation goes here
    return (x[0] - 1) ** 2 + 10 * (x[1] + 2) ** 2


result = de.minimize(simulate, [(-5, 5)] * 2, max_evals=600, seed=1, workers=4, progress=True)
print("x =", result.x.round(2))
