"""Other tests again, in processes whose kernels check every index and every contract."""

import os
import re

import pytest

from front_ends import python

PROPERTIES, DESCENTS = "contract/test_properties.py", "algorithms/test_descents.py"
FUNCTIONS = "functions/test_functions.py::test_value_does_not_depend_on_batch_place_or_layout"
ODD_ROWS = "algorithms/test_constraints.py::test_any_rows_keep_the_points_in_the_box"
PROGRAM = "algorithms/test_quadratic_program.py"

# Each part compiles other kernels, so the parts can run side by side.
PARTS = {
    "published": [
        PROPERTIES,
        "algorithms/test_mechanisms.py",
        FUNCTIONS,
        DESCENTS,
        "-k",
        "not auto",
    ],
    "auto": [PROPERTIES, DESCENTS, "-k", "auto and not (constraints or residuals)"],
    "constraints": [
        DESCENTS,
        ODD_ROWS,
        PROGRAM,
        "-k",
        "(constraints or program) and not residuals",
    ],
    "residuals": [DESCENTS, ODD_ROWS, "-k", "residuals"],
}


@pytest.fixture
def checked(tmp_path):
    return os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}


@pytest.mark.parametrize("part", PARTS)
def test_no_kernel_breaks_a_bound_or_a_contract(part, checked):
    printed = python(
        "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *PARTS[part], env=checked
    )
    assert re.search(r"\d+ passed", printed) and "skipped" not in printed


def test_the_checked_build_does_check_indices(checked):
    script = """
import de100_ext as de, numpy as np
try:
    de.cec2019(4)._batch_kernel(np.zeros((2, 10)), 3, np.zeros(8), ())
except IndexError:
    print("checked")
"""
    assert python("-c", script, env=checked).strip() == "checked"
