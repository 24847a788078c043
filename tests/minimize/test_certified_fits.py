"""`least_squares` against the answers and standard deviations that NIST has certified."""

import numpy as np
import pytest

import de100_ext as de
import nist_fits


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the models overflow
@pytest.mark.parametrize("name", [*nist_fits.TUNING, *nist_fits.HELD_OUT])
def test_near_the_certified_answer(name):
    problem = nist_fits.Fit(name)
    # In wider bounds, two terms of some models could change places.
    bounds = np.sort(np.outer(problem.certified, [0.85, 1.2]))
    fit = de.least_squares(problem.residuals, bounds, max_evals=3000, seed=1)
    assert fit.x == pytest.approx(problem.certified, rel=1e-4)
    # Lanczos1's residuals of 1e-13 are near the rounding of its data.
    assert fit.stderr == pytest.approx(problem.deviations, rel=1e-2 if name == "Lanczos1" else 1e-4)
