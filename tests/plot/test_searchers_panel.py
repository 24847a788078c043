"""The panel of `plot` that shows each searcher's share."""

import gzip
import io
import itertools
import math
from pathlib import Path

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy.optimize import LinearConstraint

import de100_ext as de
import front_ends as fe
from de100_ext._plot.searchers import Part
from de100_ext.run import Evaluation

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

F = de.cec2019(4)
OLD_AUTO = Path(__file__).parents[1] / "fixtures" / "format-3" / "auto.core.gz"


def run_of(algorithm="auto", max_evals=3000, fun=F, **options):
    settings = {"algorithm": algorithm, "max_evals": max_evals, "seed": 1}
    return de.minimize(fun, F.bounds, **settings, **options).optimizer


def panel(result):
    """None if the figure has none."""
    figure = de.plot(result)
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return {axes.get_label(): axes for axes in figure.axes}.get("searchers")


def texts(axes):
    return [each.get_text() for each in axes.texts]


def captions(axes):
    return [text for text in texts(axes) if ": " in text]


def pieces(axes):
    return {each.get_label(): each[0] for each in axes.containers}


def outlined(axes):
    return [name for name, each in pieces(axes).items() if each.get_edgecolor() == (0, 0, 0, 1)]


@pytest.mark.parametrize("options", [{}, {"algorithm": "lshade", "polish": True}])
def test_the_bar_is_the_account_and_the_finder_is_marked(options):
    run = run_of(**options)
    axes, end = panel(run), 0
    shares = {name: count / 3000 for name, count in run.evals_by_searcher.items() if count}
    assert {name: each.get_width() for name, each in pieces(axes).items()} == pytest.approx(shares)
    for name, piece in pieces(axes).items():
        assert piece.get_x() == pytest.approx(end)
        assert Part(name, 0, shares[name]).label in ", ".join(texts(axes))
        end += shares[name]
    assert captions(axes) == [f"{run.algorithm}: {run.found_by} found the best point"]
    (triangle,) = axes.lines
    assert triangle.get_xdata() == pytest.approx([pieces(axes)[run.found_by].get_center()[0]])
    assert outlined(axes) == [run.found_by]


def test_only_runs_with_several_searchers_get_a_bar():
    alone = {"lshade": run_of("lshade"), "only a sample": run_of(max_evals=3)}
    assert panel(alone) is None
    assert [text.split(":")[0] for text in captions(panel(alone | {"mine": run_of()}))] == ["mine"]


@pytest.mark.parametrize(
    ("share", "shown"),
    [
        (1e-7, "<0.1%"),
        (0.0012, "0.1%"),
        (0.0099, "1%"),
        (0.5, "50%"),
        (0.991, "99%"),
        (0.9999, ">99%"),
    ],
)
def test_no_share_is_rounded_to_nothing_or_to_everything(share, shown):
    assert Part("hop", 0, share).label == f"hop {shown}"


@pytest.mark.parametrize(
    ("settings", "lacking"),
    [
        ({"fun": lambda x: math.nan}, "finite value"),
        ({"fun": lambda x: math.inf}, "finite value"),
        ({"constraints": LinearConstraint([[1] + [0] * 9], 200, 300)}, "feasible point"),
    ],
)
def test_no_finder_is_marked_if_nothing_of_use_was_found(settings, lacking):
    axes = panel(run_of(max_evals=300, **settings))
    assert captions(axes) == [f"auto: no searcher found a {lacking}"]
    assert not axes.lines and not outlined(axes)


def test_unknown_evaluations_come_first_and_are_no_finder():
    run = de.restore(gzip.decompress(OLD_AUTO.read_bytes()))
    assert panel(run) is None
    run.tell([1e9] * len(run.ask()))
    axes = panel(run)
    assert pieces(axes)["unknown"].get_x() == 0 and not axes.lines
    assert captions(axes) == ["auto: it is unknown which searcher found the best point"]


def test_a_finder_whose_only_point_is_not_told_yet_is_named():
    run = de.optimizer("auto", fe.BOX, max_evals=3000, seed=1)
    while not run.done:
        points = run.ask()
        trial = de.restore(run.to_bytes())
        trial.driver.keep([(len(points) - 1, Evaluation(-1.0))])
        counts = trial.evals_by_searcher
        if not counts[trial.found_by] and sum(map(bool, counts.values())) > 1:
            break
        run.tell(list(map(fe.sphere, points)))
    axes = panel(trial)
    assert captions(axes) == [f"auto: {trial.found_by} found the best point"] and not axes.lines


def test_a_dozen_runs_keep_their_names_and_no_texts_collide():
    names = ["_mine", r"$\nonsense$", "a name of just thirty letters.", *"abcdefghi"]
    budgets = itertools.cycle([30, 3000, 200_000])
    runs = {name: run_of(max_evals=budget) for name, budget in zip(names, budgets, strict=False)}
    axes = panel(runs)
    assert [text.partition(": ")[0] for text in captions(axes)] == names
    FigureCanvasAgg(axes.figure).draw()
    boxes = [each.get_window_extent() for each in axes.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(box.x0 >= 0 and box.x1 <= axes.figure.bbox.x1 for box in boxes)
