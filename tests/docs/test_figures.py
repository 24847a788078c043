"""The figures in the README and the docs are those of stored measurements of this code."""

import re
from statistics import mean

import pytest
from PIL import Image

import challenge_tables
import field
import field_tables
import kept
import pages

AGAIN = "see 'Measurements' in docs/development.md"
# The numbers that are parts of names, or that nobody has measured.
NOT_MEASURED = r"de100|jDE100|CEC2019|100-Digit|x86-64|Python 3\.11"


@pytest.fixture(scope="module")
def tables():
    return pages.tables()


def test_each_table_stands_once_and_shows_what_is_kept(tables):
    texts = [page.read_text(encoding="utf-8") for page in pages.PAGES]
    assert sorted(name for text in texts for name in pages.MARKED.findall(text)) == sorted(tables)
    assert [pages.filled(text, tables) for text in texts] == texts, AGAIN


def test_every_row_that_was_measured_is_shown(tables):
    shown = "".join(tables[name] for name in field_tables.GROUPS)
    assert all(f"| {row.title} | {row.budget} |" in shown for row in field.ROWS.values())


def test_the_picture_shows_what_is_kept():
    with Image.open(pages.PICTURE) as picture:
        assert picture.info["Description"] == ascii(field_tables.pictured()), AGAIN


def test_the_picture_has_no_larger_share_of_leads_than_all_the_rows():
    leads = {
        label: "ahead" in own.verdict
        for label, own in field_tables.standings().items()
        if field.ROWS[label].held_out
    }
    assert mean(leads[label] for label in field_tables.PICTURED) <= mean(leads.values())


def test_the_readme_has_the_kept_figures_and_no_others():
    text = pages.words_of("README.md")
    for claim in pages.claims()["README.md"]:
        assert claim in text, AGAIN
        text = text.replace(claim, "")
    assert re.findall(r"\S*\d\S*", re.sub(rf"```.*?```|{NOT_MEASURED}", "", text)) == []


def test_the_sentences_of_the_results_have_the_kept_figures():
    for claim in pages.claims()["docs/results.md"]:
        assert claim in pages.words_of("docs/results.md"), AGAIN


def test_every_solver_of_a_row_has_all_its_runs_from_its_present_revision():
    records = kept.load("field")
    for label, row in field.ROWS.items():
        assert len(row.peers) >= 2 and not set(row.tuning) & set(row.held_out)
        for solver in row.solvers:
            record = records.pop(f"{label} {solver}")
            runs = {problem: len(shares) for problem, shares in record["shares"].items()}
            assert runs == dict.fromkeys(row.problems_of(solver), row.runs), (label, solver)
            assert record["revision"] == field.revision(solver), AGAIN
    assert not records


def test_the_other_measurements_are_from_the_present_revisions():
    assert {each["auto"] for each in kept.load("tables").values()} == {field.revision("auto")}
    for name in *challenge_tables.TITLES, "equal-budget":
        for solver, entry in kept.load(name)["algorithms"].items():
            assert entry["revisions"] == [field.revision(solver)], AGAIN


def test_the_pages_name_the_processors():
    records = kept.load("tables")
    timed = [records.pop(name) for name in pages.TIMED]
    for words in {record[key] for record in timed for key in ("processor", "level")}:
        assert words in pages.words_of("docs/speed.md"), AGAIN
    for record in *kept.load("field").values(), *records.values():
        assert record["processor"] in pages.words_of("docs/results.md")


@pytest.mark.parametrize("design", ["pressure_vessel", "stepped_cantilever"])
def test_kept_runs_of_auto_come_out_the_same_today(design):
    """These models are plain arithmetic, so every processor gives the same."""
    found = next(field.ROWS["designs-500"].measure("auto", [design], 1, 1))
    assert field.rounded(found)[design] == kept.load("field")["designs-500 auto"]["shares"][design]
