"""docs/reference.md is complete, and is what the docstrings give today."""

import re
import runpy
from pathlib import Path

import pytest

import de100_deap
import de100_ext as de
import de100_pymoo
from de100_ext import challenge, run

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "reference.md").read_text(encoding="utf-8")


def test_it_is_not_stale():
    assert runpy.run_path(DOCS / "make_reference.py")["text"]() == PAGE, "run `make reference`"


def test_every_public_name_has_a_heading():
    headings = set(re.findall(r"^### (?:class |challenge\.)?(\w+)$", PAGE, re.MULTILINE))
    modules = de, challenge, run, de100_pymoo, de100_deap
    assert {name for module in modules for name in module.__all__} - headings == {"__version__"}


@pytest.mark.parametrize("name", de.ALGORITHMS)
def test_an_algorithms_table_has_each_of_its_options_with_the_true_default(name):
    table = PAGE.partition(f'Its name is `"{name}"`')[2].partition("\n#")[0]
    shown = {"polish": "False", "log_scale": "False"}
    for names, defaults in re.findall(r"^\| `(.*?)` \| `(.*?)` \| \S", table, re.MULTILINE):
        shown |= dict(zip(names.split("`, `"), defaults.split("`, `"), strict=True))
    options = run.checked_options(name, {})
    assert shown == {key: repr(value) for key, value in dict(options).items()}
