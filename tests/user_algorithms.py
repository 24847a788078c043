"""What a user might name as `module:name`."""

import os

import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population

import de100_ext as de

small_de = DE(pop_size=10)


class Fragile(DE):
    """Fails in the runs with an odd seed, while the variable is set."""

    def _advance(self, infills=None, **kwargs):
        if self.seed % 2 and (how := os.environ.get("FRAGILE")):
            os._exit(3) if how == "crash" else 1 / 0
        return super()._advance(infills, **kwargs)


class Quitter(DE):
    def _advance(self, infills=None, **kwargs):
        print("enough")
        self.termination.terminate()


class Scripted(Algorithm):
    """On F4, in batches of ten: evaluation 13 has three digits, and evaluation 27 has ten."""

    def _infill(self):
        f = de.cec2019(4)
        points = np.zeros((10, 10))
        if self.n_iter == 2:
            points[2] = f.x_opt + 0.025
        if self.n_iter == 3:
            points[6], points[8] = f.x_opt + 1e-6, f.x_opt
        return Population.new(X=points)

    _initialize_infill = _infill
