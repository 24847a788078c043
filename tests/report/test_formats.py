"""Users' text in LaTeX and CSV."""

import csv
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from de100_ext._report.formats import Table, as_csv
from de100_ext._report.latex import escaped


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("ε-DE", r"$\varepsilon$-DE"),
        ("(µ+λ)Σ", r"($\mu$+$\lambda$)$\Sigma$"),
        ("Bošković", r"Bo\v{s}kovi\'{c}"),
        ("Ørsted–ß²", r"{\O}rsted--{\ss}2"),
        ("Αο", "Ao"),
        ("算", "{[}U+7B97{]}"),
        ("＄＼", r"\$\textbackslash{}"),
    ],
)
def test_latex_spells_what_is_not_ascii(text, latex):
    assert escaped(text) == latex


@settings(derandomize=True, deadline=None)
@given(st.text(st.characters(max_codepoint=0x2200, categories=["L", "M", "N", "P", "S"])))
def test_any_name_is_balanced_ascii_in_latex(name):
    latex = escaped(name)
    bare = re.sub(r"\\.", "", latex)
    assert latex.isascii() and not set(bare) & set("&%#_~")
    assert bare.count("{") == bare.count("}") and bare.count("$") % 2 == 0


@pytest.mark.parametrize(("name", "mark"), [("plain", b"A"), ("ε", b"\xef\xbb\xbfA")])
def test_only_a_csv_file_that_needs_it_has_a_byte_order_mark(name, mark):
    data = as_csv(Table("", ["A"], [[name]])).encode()
    assert data.startswith(mark)
    assert list(csv.reader(data.decode("utf-8-sig").splitlines())) == [["A"], [name]]
