"""Checkpoint a pymoo run. Stop the script at any time, and it resumes when run again."""

import pickle
from pathlib import Path

from de100_pymoo import CEC2019, MLSHADE

checkpoint = Path("pymoo.checkpoint")
if checkpoint.exists():
    algorithm = pickle.loads(checkpoint.read_bytes())
    print("resuming after", algorithm.evaluator.n_eval, "evaluations")
else:
    algorithm = MLSHADE().setup(CEC2019(6), termination=("n_eval", 100_000), seed=1)

while algorithm.has_next():
    algorithm.next()
    if algorithm.n_gen % 500 == 0:
        draft = checkpoint.with_suffix(".draft")  # a kill while writing must not spoil the last one
        draft.write_bytes(pickle.dumps(algorithm))
        draft.replace(checkpoint)

print("x =", algorithm.result().X.tolist())
