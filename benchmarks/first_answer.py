"""Small runs as whole processes, ours and the peers', for `speed.py`. Each ends with an answer."""

_BOX = "box = [(-5, 5)] * 3\n"
_SCIPY = f"from scipy.optimize import differential_evolution, NonlinearConstraint\n{_BOX}"
_OURS = f"import de100_ext as de\n{_BOX}"
_SPHERE = "lambda x: (x - 1) @ (x - 1)"
_RULE = "lambda x: 1 - x[0] * x[1] - x[2]"
_SQUARES = "lambda p: (residuals(p) ** 2).sum()"
_DECAY = """
import numpy as np
t = np.linspace(0, 4, 60)
def residuals(p):
    return p[0] * np.exp(-p[1] * t) + p[2] - (2 * np.exp(-0.3 * t) + 1 + 0.01 * np.sin(40 * t))
"""
_PYMOO = """
from pymoo.optimize import minimize
from pymoo.problems import get_problem
{}
minimize(get_problem("rosenbrock", n_var=3), Method(), ("n_eval", 2000), seed=1)
"""
_DEAP = """
from deap import algorithms, base, creator
creator.create("Cost", base.Fitness, weights=(-1.0,))
creator.create("Individual", list, fitness=creator.Cost)
toolbox = base.Toolbox()
toolbox.register("evaluate", lambda x: (sum((each - 1) ** 2 for each in x),))
"""
_DEAP_CMA = f"""{_DEAP}
from deap import cma
strategy = cma.Strategy([-2.0, 3.0, 4.0], 3.0, lambda_=10)
toolbox.register("generate", strategy.generate, creator.Individual)
toolbox.register("update", strategy.update)
algorithms.eaGenerateUpdate(toolbox, 200, verbose=False)
"""
_DEAP_OURS = f"""{_DEAP}{_BOX}
import de100_deap
de100_deap.register(toolbox, {{!r}}, creator.Individual, bounds=box, max_evals=2000, seed=1)
de100_deap.ea_until_done(toolbox)
"""
_AUTO = 'algorithm="auto", max_evals=2000, seed=1'
_AS_LONG = "maxiter=43, tol=0, seed=1"  # 44 generations of 45
_PYMOO_DE = _PYMOO.format("from pymoo.algorithms.soo.nonconvex.de import DE as Method")

# Our run, the peer's name, our script and the peer's. All have about 2,000 evaluations.
PAIRS = [
    (
        "`auto`",
        "scipy's `differential_evolution`",
        f"{_OURS}de.minimize({_SPHERE}, box, {_AUTO})",
        f"{_SCIPY}differential_evolution({_SPHERE}, box, {_AS_LONG})",
    ),
    (
        "`auto` with a constraint",
        "scipy's `differential_evolution`",
        f"{_OURS}de.minimize({_SPHERE}, box, constraints=dict(type='ineq', fun={_RULE}), {_AUTO})",
        f"{_SCIPY}rule = NonlinearConstraint({_RULE}, 0, float('inf'))\n"
        f"differential_evolution({_SPHERE}, box, constraints=rule, polish=False, {_AS_LONG})",
    ),
    (
        "`auto` with residuals",
        "scipy's `differential_evolution`",
        f"{_OURS}{_DECAY}de.least_squares(residuals, box, {_AUTO})",
        f"{_SCIPY}{_DECAY}differential_evolution({_SQUARES}, box, {_AS_LONG})",
    ),
    *(
        (
            f"pymoo `{name}`",
            "pymoo `DE`",
            _PYMOO.format(f"from de100_pymoo import {name} as Method"),
            _PYMOO_DE,
        )
        for name in ("LSHADE", "AutoDE")
    ),
    *(
        (f"DEAP {name}", "DEAP's CMA-ES", _DEAP_OURS.format(name), _DEAP_CMA)
        for name in ("lshade", "auto")
    ),
]
