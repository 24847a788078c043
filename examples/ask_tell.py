"""Drive a run yourself, as when points are evaluated in a lab or a queue."""

import numpy as np

import de100_ext as de

run = de.optimizer("lshade", [(-2, 2)] * 2, max_evals=4000, seed=1)
while not run.done:
    points = run.ask()  # one point in each row
    values = points.sum(axis=1)
    outside_circle = np.linalg.norm(points, axis=1) - 1  # above zero is infeasible
    run.tell(values, outside_circle)

print(f"f = {run.best_f:.4f} at {run.best_x.round(3)}")

saved = run.to_bytes()  # at any time, also between ask and tell
print(de.restore(saved))
