"""Ranks, tests and the verdict, on studies whose results are given."""

import numpy as np
import pytest
from scipy import stats

from de100_ext._report import comparison, figures, means_table, plots, tables, verdict
from de100_ext._report.formats import as_text
from de100_ext._report.summarising import summarise
from de100_ext._study.entries import Settings
from de100_ext._study.problems import ProblemSpec
from de100_ext._study.record import RunRecord, Tally
from de100_ext._study.study import Series, Study, StudyRun

FIVE = np.arange(5.0)


def series(name, problem, outcomes):
    """An outcome is a value, a value and a violation, or a record."""
    if isinstance(problem, str):
        problem = ProblemSpec(problem, problem, problem, [[0.0, 1.0]])
    runs = []
    for number, outcome in enumerate(outcomes, 1):
        record = outcome if isinstance(outcome, RunRecord) else RunRecord()
        if record is not outcome:
            f, violation = outcome if isinstance(outcome, tuple) else (outcome, 0.0)
            Tally(record, problem, 1).add(np.zeros((1, 1)), np.array([f]), np.array([violation]))
        runs.append(StudyRun(name, problem.key, number, record))
    return Series(name, Settings(name, problem, 1, {}), runs)


def summary_of(*rows, **fingerprints):
    launches = [{"command": "compare"}]
    return summarise(Study(1, [series(*row) for row in rows], launches, fingerprints))


def summary_of_array(values):
    """Problems × algorithms × runs."""
    return summary_of(
        *[(f"a{k}", f"p{i}", runs) for i, own in enumerate(values) for k, runs in enumerate(own)]
    )


@pytest.mark.parametrize(
    ("a", "b", "headline"),
    [
        (FIVE, FIVE + 9, "a is best on p, and the runs are enough"),
        (FIVE[:3] + 9, FIVE[:3], "b leads on p, but the runs are not enough"),
        (FIVE + 0.5, FIVE, "b leads on p, but the runs are not enough"),
        ([0.1 + 0.2] * 9, [0.3] * 9, "a and b tie"),
        ([1.00000000000004996] * 9, [1.00000000000005018] * 9, "a and b tie"),
        (FIVE * 1e-30, (FIVE + 1) * 1e-17, "a and b tie"),
        ([0.0] * 3, [1.0] * 3, "a leads on p, but the runs are not enough"),
        ([0.0] * 4, [1.0] * 4, "a is best"),
        ([(-9.0, 1e-9)] * 5, FIVE + 1e9, "b is best"),
        ([np.nan] * 5, FIVE, "b is best"),
        ([RunRecord(error="Oops")] * 5, [(0.0, 5.0)] * 4 + [1.0], "b is best"),
        ([(0.0, 2.0)] * 5, [(9.0, 1.0)] * 5, "No run found a feasible point"),
        (FIVE, [RunRecord()] * 5, "Only a has results"),
        ([RunRecord()], [RunRecord()], "There is no verdict yet"),
    ],
)
def test_headlines(a, b, headline):
    summary = summary_of(("a", "p", a), ("b", "p", b))
    assert summary["verdict"]["headline"].startswith(headline)


def test_means_are_of_the_feasible_runs_and_say_so():
    summary = summary_of(("a", "p", [1.0, 3.0, (-50.0, 1.0)]), ("b", "p", [(-9.0, 1.0)] * 3))
    text = as_text(means_table.for_readers(summary))
    assert "2.00000 (1.41e+00; 2 of 3 runs)" in text and "none feasible" in text
    assert "3 found no feasible point" in summary["verdict"]["caveats"][1]


def test_a_mean_does_not_end_in_a_bare_point():
    summary = summary_of_array(np.array([[[6240.2] * 3, [9139.4] * 3]]))
    assert " 6240 " in as_text(means_table.for_readers(summary))


def test_extreme_values_are_tabled_and_drawn():
    outcomes = {"huge": (1.7e308, -1.7e308), "tiny": (5e-324, 0.0), "none": (np.nan, -np.inf)}
    rows = [
        (n, p, [f] * 2) for p, pair in outcomes.items() for n, f in zip("ab", pair, strict=True)
    ]
    summary = summary_of(*rows)
    summary["launches"] = []
    assert comparison.files(summary)["convergence.png"].startswith(b"\x89PNG")
    assert summary["standings"]["mean_ranks"] == pytest.approx({"b": 7 / 6, "a": 11 / 6})


def test_instances_are_pooled_by_their_errors():
    instances = [
        ProblemSpec(f"f/i{k}", "f", "f", [[0.0, 1.0]], 100.0 * k, "bbob") for k in range(5)
    ]
    rows = [
        (name, p, [p.f_opt + error]) for p in instances for name, error in (("a", 2), ("b", 1e-9))
    ]
    cells = summary_of(*rows)["standings"]["problems"]["f"]["algorithms"]
    assert [(c["runs"], c["mean"], c["sign"]) for c in cells.values()] == [
        (5, 2, "-"),
        (5, 0, None),
    ]


def test_ranks_and_tests_agree_with_scipy():
    generator = np.random.default_rng(1)
    values = generator.normal(generator.normal([[0], [0.5], [1]], 1, (8, 3, 1)), 1, (8, 3, 12))
    summary = summary_of(
        *[(n, f"p{i}", values[i, k]) for i in range(8) for k, n in enumerate("abc")]
    )
    standings = summary["standings"]
    pooled = stats.rankdata(values.reshape(8, -1), axis=1).reshape(values.shape)
    places = stats.rankdata(pooled.mean(axis=2), axis=1)
    assert standings["mean_ranks"] == dict(zip("abc", places.mean(axis=0), strict=True))
    assert standings["friedman"]["statistic"] == pytest.approx(
        stats.friedmanchisquare(*places.T)[0]
    )
    signs = set()
    for i, (a, b, c) in enumerate(values):
        p = stats.mannwhitneyu([a, a, b], [b, c, c], method="exact", axis=1).pvalue
        holm = np.maximum.accumulate(np.sort(p) * [3, 2, 1])[p.argsort().argsort()]
        cell = standings["problems"][f"p{i}"]["algorithms"]["b"]
        assert (cell["mean"], cell["std"]) == pytest.approx((b.mean(), b.std(ddof=1)))
        assert cell["sign"] == ("=" if holm[0] >= 0.05 else "+" if b.mean() < a.mean() else "-")
        signs.add(cell["sign"])
    assert standings["leader"] == "a" and len(signs) > 1


def test_the_test_over_all_problems_agrees_with_permutation():
    values = np.random.default_rng(2).normal([[[0.0]], [[0.5]]], 1, (2, 4, 6))
    rows = [(name, f"p{i}", values[k, i]) for i in range(4) for k, name in enumerate("ab")]
    (rival,) = summary_of(*rows)["standings"]["rivals"].values()
    ranks = stats.rankdata(np.hstack(values), axis=1) - 6.5
    shuffled = np.random.default_rng(0).permuted(np.tile(ranks, (20_000, 1, 1)), axis=2)
    p = np.mean(np.abs(shuffled[..., :6].sum(axis=(1, 2))) >= abs(ranks[:, :6].sum()))
    assert rival["p_holm"] == pytest.approx(p, abs=0.01) and 0.02 < p < 0.9


@pytest.mark.parametrize("shape", [(1, 2, 3), (1, 4, 5), (3, 3, 2), (6, 2, 1), (8, 2, 5)])
@pytest.mark.parametrize("levels", [2, 10**9])
def test_equal_algorithms_are_told_apart_in_at_most_5_percent_of_studies(shape, levels):
    studies = np.random.default_rng(3).integers(levels, size=(100, *shape)).astype(float)
    said = [" ".join(summary_of_array(values)["verdict"]["evidence"]) for values in studies]
    for claim in "(corrected p", "Another algorithm is", "more than chance":  # its three questions
        mistakes = sum(claim in each for each in said)
        assert stats.binomtest(mistakes, len(said), 0.05, "greater").pvalue > 0.01


@pytest.mark.parametrize(("algorithms", "runs"), [(2, 4), (8, 7)])
def test_tied_runs_need_as_many_runs_as_the_guide_says(algorithms, runs):
    values = np.tile(np.arange(float(algorithms))[:, None], (1, 1, runs))
    assert summary_of_array(values)["standings"]["decided"]
    assert not summary_of_array(values[..., 1:])["standings"]["decided"]


def test_a_rival_that_beats_the_leader_is_said_to():
    runs = np.arange(15.0)
    summary = summary_of_array([[runs + 99, runs], [runs, runs + 0.1], [runs, runs + 0.1]])
    said = " ".join([summary["verdict"]["headline"], *summary["verdict"]["evidence"]])
    assert said.startswith("No algorithm is best") and "cannot be told" not in said
    assert "a0 is significantly worse than a1" in said and not summary["standings"]["decided"]
    assert tables.ranks(summary).rows[1][2].startswith("better, p = 0.0")


@pytest.mark.parametrize("order", [1, -1])
def test_of_equal_mean_ranks_the_significantly_better_leads(order):
    runs = np.arange(15.0)
    values = np.array([[runs, runs + 99], [runs + 0.1, runs]])[:, ::order]
    standings = summary_of_array(values)["standings"]
    assert standings["decided"] and standings["leader"] == ["a0", "a1"][::order][0]


@pytest.mark.parametrize(("problems", "words"), [(3, "is significantly"), (9, "may be")])
def test_a_loss_on_one_problem_is_corrected_for_all(problems, words):
    values = [[FIVE + 9, FIVE], *[[FIVE, FIVE + 2]] * (problems - 1)]
    evidence = summary_of_array(values)["verdict"]["evidence"]
    assert evidence[-1].startswith(f"Another algorithm {words} better than a0 on p0")


@pytest.mark.parametrize(
    ("base", "gap", "warned"), [(0, 1e-11, True), (1e9, 1e-3, True), (0, 1e-6, False)]
)
def test_a_win_in_the_last_digits_has_a_caveat(base, gap, warned):
    summary = summary_of(("a", "p", [base + gap] * 5), ("b", "p", [base + 0.0] * 5))
    assert summary["standings"]["decided"]
    assert any("may be rounding" in each for each in summary["verdict"]["caveats"]) == warned


def test_a_problem_of_tiny_values_still_has_a_winner():
    fingerprint = {"samples": [[[9e-19, 0.0], [np.nan, 0.0]]]}
    summary = summary_of(("a", "p", (FIVE + 9) * 1e-20), ("b", "p", FIVE * 1e-20), p=fingerprint)
    assert summary["verdict"]["headline"].startswith("b is best")


def test_a_p_is_never_rounded_across_the_level():
    assert [verdict.p_digits(p) for p in (0.04996, 0.05, 0.0312)] == ["0.04996", "0.05", "0.031"]


def test_ranks_rest_on_the_problems_that_all_have():
    rows = [("a", "p", FIVE), ("a", "q", FIVE), ("b", "q", FIVE - 9), ("c", "r", FIVE)]
    summary = summary_of(*rows)
    assert summary["standings"]["mean_ranks"] == {"b": 1, "a": 2}
    on_which, left_out = summary["verdict"]["caveats"]
    assert "1 of the 3 problems" in on_which and left_out.endswith(": c.")


def test_a_lead_over_all_problems_is_not_called_one_on_each():
    ten = np.arange(10.0)
    rows = [("a", "p", ten), ("b", "p", ten + 99), ("a", "q", ten), ("b", "q", ten + 0.5)]
    found = summary_of(*rows)["verdict"]
    assert found["headline"].startswith("a is best overall on these 2 problems")
    assert "On q alone, a cannot be told from some of its rivals." in found["evidence"]


def test_the_curves_name_an_algorithm_that_has_no_line():
    summary = summary_of(("a", "p", FIVE), ("$b", "p", [(0.0, 2.0)] * 5))
    (axes,) = figures._figure(plots.convergence(summary)).axes
    assert [text.get_text() for text in axes.texts] == ["too few feasible runs to draw\n$b"]
