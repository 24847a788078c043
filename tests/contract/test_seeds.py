"""Each kind of seed repeats its run, and a SeedSequence is left as it was."""

import numpy as np
import pytest
from pymoo.operators.sampling.lhs import LHS

import de100_ext as de
import front_ends as fe
from front_ends import BOX, sphere

STARTS = [
    *[(each, {}) for each in fe.MAIN],
    *[(fe.by_minimize, {"init": init}) for init in ("latinhypercube", "sobol", "halton")],
    (fe.by_pymoo, {"sampling": LHS()}),
]


@pytest.mark.parametrize(("front_end", "start"), STARTS)
def test_each_kind_of_seed_repeats_its_run(front_end, start):
    def run(seed):
        return front_end("lshade", sphere, BOX, max_evals=100, seed=seed, **start)

    sequence = np.random.SeedSequence(5)
    assert run(sequence) == run(sequence) == run(5) and sequence.n_children_spawned == 0
    legacy = np.random.RandomState(1)
    assert run(legacy) == run(np.random.RandomState(1)) != run(legacy)


def test_a_checkpoint_goes_on_with_the_same_seed_sequence(tmp_path):
    settings = {"seed": np.random.SeedSequence(5), "init": "sobol", "checkpoint": tmp_path / "fit"}
    de.minimize(sphere, BOX, max_evals=100, **settings)
    assert de.minimize(sphere, BOX, max_evals=200, **settings).nfev == 200
