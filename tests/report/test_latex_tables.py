"""The tables compile, fit an article's page, and lose nothing."""

import re
import shutil
import subprocess

import pytest

import de100_ext as de
from de100_ext import challenge
from de100_ext._report.formats import Cell, Table
from de100_ext._report.latex import escaped, width
from de100_ext._report.latex_tables import as_latex
from studies import NASTY

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
LONG = ["W" * 200, "算" * 200, "a long name " * 16, NASTY, "ΩMœ→" * 9]


def compiled(folder, body=r"\input{tables}", options=""):
    """Its log, which must have no complaint about size."""
    paper = rf"\documentclass[{options}]{{article}}\begin{{document}}{body}\end{{document}}"
    (folder / "paper.tex").write_text(paper)
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    subprocess.run(command, cwd=folder, capture_output=True, timeout=100, check=True)
    log = (folder / "paper.log").read_text(errors="replace")
    assert re.findall("Overfull.*|Float too large.*", log) == []
    return log


def means(problems, names):
    def cell(k, j):
        return Cell(f"{k}.{j}e+00", f"1.41e+00{'; 2 of 3 runs' * (k == j)}", "+=-"[j % 3], k == j)

    rows = [[name, *(cell(k, j) for j in range(len(names)))] for k, name in enumerate(problems)]
    return Table(f"{names[0]}: means", ["Problem", *names], rows, tuple(names))


def test_a_split_table_has_each_cell_once_and_each_name_whole():
    latex = as_latex([means([f"p{k}" for k in range(59)], [*LONG, *"abcdefg"])])
    cells = re.findall(r"(\d+)\.(\d+)e\+00\}?\\,\\makebox\[7pt\]\{\$", latex)
    assert sorted(cells) == sorted((str(k), str(j)) for k in range(59) for j in range(12))
    joined = re.sub(r"\s", "", latex)
    assert all(re.sub(r"\s", "", escaped(name)) in joined for name in LONG[::2])


@needs_latex
@pytest.mark.parametrize("options", ["", "12pt,a4paper", "twocolumn"])
def test_any_table_fits_the_page(tmp_path, options):
    many = means([f"bbob:{k}/10D" for k in range(120)], [f"algorithm {k}" for k in range(50)])
    noted = Table("Notes", ["A", "B"], [[1, 2]] * 45, ("x" * 9000, *LONG, *["short"] * 99))
    (tmp_path / "tables.tex").write_text(as_latex([many, means(LONG * 6, LONG), noted]))
    compiled(tmp_path, options=options)


@needs_latex
def test_no_character_is_wider_than_we_reckon(tmp_path):
    characters = [*map(chr, range(33, 127)), *"ΩΔωεßÆŒœØłé–—−×±≤→∞°算"]
    boxes = "".join(rf"\sbox0{{{escaped(c)}}}\typeout{{width \the\wd0}}" for c in characters)
    log = compiled(tmp_path, rf"\fontsize{{8}}{{10}}\selectfont x{boxes}")
    measured = zip(characters, map(float, re.findall(r"width ([\d.]+)pt", log)), strict=True)
    assert {c: points for c, points in measured if points > width(c)} == {}


@needs_latex
def test_the_tables_of_a_comparison_and_of_the_challenge_compile(tmp_path, no_processes):
    entries = [de.Entry("lshade", name) for name in ("lshade", LONG[0], NASTY)]
    challenge.run(entries, tmp_path, functions=[4, 5], runs=2, max_evals=9)
    de.compare(entries, "bbob:1-2", tmp_path, runs=2, max_evals=9)
    de.report(tmp_path)
    compiled(tmp_path, r"\input{tables}\input{challenge/tables}")
