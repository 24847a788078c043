"""A seed gives the same bits whichever instructions the kernels are compiled to."""

import os

import pytest
from llvmlite import binding

from front_ends import python

FEATURES = binding.get_host_cpu_features()

# jDE100 has the half-width stores; L-SHADE has the normal and Cauchy draws. auto has BFGS, CMA-ES
# and its model, and polish under constraints has SQP.
RUNS = """
import de100_ext as de
for name in "jde100", "lshade":
    result = de.minimize(de.cec2019(8), algorithm=name, max_evals=20_000, seed=1)
    print(result.population.tolist(), result.population_energies.tolist())
f = de.cec2019(8)
print(de.minimize(f, algorithm="auto", max_evals=5000, seed=1).population.tolist())
run = de.optimizer("lshade", f.bounds, max_evals=2000, seed=1, polish=True)
run.driver.expect_rows("constraints")
while not run.done:
    x = run.ask()
    run.tell(f(x), x[:, :3] * x[:, :3] - x[:, 1:4])
print(run.best_x.tolist())
"""


@pytest.mark.skipif(not FEATURES.get("avx2"), reason="the processor cannot run AVX2")
def test_avx2_alone_gives_the_same_bits(capsys):
    exec(RUNS, {})
    narrow = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    assert python("-c", RUNS, env=os.environ | narrow) == capsys.readouterr().out
