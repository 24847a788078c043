"""Other tests again, in processes whose kernels check every index and every contract."""

import os
import re

import pytest

from front_ends import python

FUNCTIONS = "functions/test_functions.py::test_value_does_not_depend_on_batch_place_or_layout"
ODD_ROWS = "algorithms/test_constraints.py::test_any_rows_keep_the_points_in_the_box"
TESTS = [
    "contract/test_properties.py",
    "algorithms/test_mechanisms.py",
    "algorithms/test_descents.py",
    "algorithms/test_quadratic_program.py",
    FUNCTIONS,
    ODD_ROWS,
]
OF_AUTO = "auto or any_rows or quadratic_program"  # the rest compiles other kernels


@pytest.fixture
def checked(tmp_path):
    return os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}


@pytest.mark.parametrize("chosen", [OF_AUTO, f"not ({OF_AUTO})"], ids=["auto", "others"])
def test_no_kernel_breaks_a_bound_or_a_contract(chosen, checked):
    options = "-q", "-x", "-p", "no:cacheprovider", "-k", chosen
    printed = python("-m", "pytest", *options, *TESTS, env=checked, timeout=1200)
    assert re.search(r"\d+ passed", printed) and "skipped" not in printed


def test_the_checked_build_does_check_indices(checked):
    script = """
import de100_ext as de, numpy as np
try:
    de.cec2019(4)._kernels.evaluate(np.zeros((2, 10)), 3, np.zeros(8))
except IndexError:
    print("checked")
"""
    assert python("-c", script, env=checked).strip() == "checked"
