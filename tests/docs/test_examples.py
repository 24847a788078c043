"""The examples, and the code in the README and the docs, run as a user would run them."""

import functools
import os
import re
from pathlib import Path

import pytest

import de100_ext
from front_ends import python

ROOT = Path(__file__).parents[2]
PRINTS = {
    "ask_tell": "f = -1.4142 at [-0.707 -0.707]",
    "checkpoint_deap": "x = [",
    "checkpoint_pymoo": "x = [",
    "compare_with_pymoo": "CMA-ES",
    "constrained_design": "any number of turns: weight 0.012665",
    "curve_fit_njit": "[2.  0.3 7.  1. ]",
    "deap_constraints": "volume 1107.3 with radius 5.00 and height 14.10",
    "deap_statistics": "best: [1. 1. 1. 1. 1.]",
    "heat_exchangers": "a feasible point\ntotal area 7049: [ 580. 1360. 5110.]",
    "material_choice": "aluminium tube",
    "outside_program": "scatter of the data: 0.05",
    "process_pool": "x = [ 1. -2.]",
    "pymoo_quick_start": "10 digits",
    "reaction_rates": "rates: 0.04, 3e+07, 1e+04",
}


def code_of(page):
    return "\n".join(
        re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    )


PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if code_of(page)]


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_example(path, tmp_path):
    printed = python(path, cwd=tmp_path, env=os.environ | {"MPLBACKEND": "Agg"})
    assert PRINTS[path.stem] in printed
    if path.stem.startswith("checkpoint"):
        again = python(path, cwd=tmp_path)
        assert again.startswith("resuming after") and again.endswith(printed)
    if path.stem.startswith("compare"):
        assert (tmp_path / "comparison.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_prints_what_its_comments_say(page, tmp_path):
    code = code_of(page)
    (tmp_path / "page.py").write_text(code)
    said = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert said and python("page.py", cwd=tmp_path).splitlines() == said


def test_every_example_is_listed():
    page = (ROOT / "examples" / "README.md").read_text()
    assert set(re.findall(r"\((\w+)\.py\)", page)) == set(PRINTS)


def test_the_citation_is_of_this_release():
    assert f"\nversion: {de100_ext.__version__}\n" in (ROOT / "CITATION.cff").read_text()


@functools.cache
def anchors_of(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_links_lead_somewhere_in_plain_markdown():
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"), ROOT / "examples" / "README.md":
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            assert not anchor or anchor in anchors_of(target), f"{page.name}: {path}#{anchor}"
