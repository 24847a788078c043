"""L-SHADE in pymoo, on the challenge's Griewank function."""

from pymoo.optimize import minimize

from de100_ext import correct_digits
from de100_pymoo import CEC2019, LSHADE

result = minimize(CEC2019(5), LSHADE(), seed=1)  # until ten digits, or 2e6 evaluations
print(f"{correct_digits(result.F[0])} digits in {result.algorithm.evaluator.n_eval} evaluations")
print("x =", result.X)

# Any termination works, and the population shrinks to fit it.
minimize(CEC2019(5), LSHADE(pop_size=50), ("n_gen", 8), seed=1, verbose=True)
