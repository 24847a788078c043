"""`plot`, judged by what its figure holds."""

import io
import math

import numpy as np
import pymoo.optimize
import pytest
import scipy.optimize
from matplotlib.figure import Figure
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling

import de100_deap
import de100_ext as de
import front_ends as fe
from de100_pymoo import LSHADE

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def panels(result):
    """By name, once they have been drawn."""
    figure = de.plot(result)
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return {axes.get_label(): axes for axes in figure.axes}


def legend(result):
    return [text.get_text() for text in de.plot(result).legends[0].get_texts()]


def told(values, bounds=fe.BOX, points=None, **options):
    """A run whose batches had these values."""
    run = de.optimizer("jde", bounds, pop_size=4, seed=1, **options)
    for value in values:
        run.ask()
        run.tell([value] * 4, points=points and [points] * 4)
    return run


def test_the_curve_is_the_history():
    result = de.minimize(fe.sphere, fe.BOX, max_evals=900, seed=1)
    shown, history = panels(result), result.optimizer.history
    assert list(shown) == ["value", "variables"] and shown["value"].get_yscale() == "log"
    assert np.array_equal(shown["value"].lines[0].get_data(), history[:2])


def test_a_checkpoint_is_drawn_as_its_run(tmp_path):
    result = de.minimize(fe.sphere, fe.BOX, max_evals=200, seed=1, checkpoint=tmp_path / "run")
    assert legend(tmp_path / "run") == legend(str(tmp_path / "run")) == legend(result)


def test_the_legend_says_what_the_latter_half_gained():
    assert legend({"a": told([9, 5, 4, 3.5]), "b": told([9, 5, 6, 7])}) == [
        "a: 3.5 after 16 evaluations; gained 1.5 since evaluation 5",
        "b: 5 after 16 evaluations; found at evaluation 5",
    ]


def test_a_gain_by_rounding_is_called_so():
    runs = {"a": told([9e-20, 5e-20, 4e-20, 3e-20]), "b": told([6000, 5885, 5885, 5885 - 3e-12])}
    assert [text.split("; ")[1] for text in legend(runs)] == [
        "gained 2e-20 since evaluation 5",
        "no gain beyond rounding since evaluation 5",
    ]


def test_a_strategy_that_maximises_keeps_its_sign():
    individual = fe.individual_class(weights=(2.0,))
    toolbox, strategy = fe.deap_toolbox(
        "lshade", lambda x: 7 - fe.sphere(x), individual=individual, max_evals=600, seed=1
    )
    de100_deap.ea_until_done(toolbox)
    values = panels(strategy)["value"].lines[0].get_ydata()
    assert values[0] < values[-1] == strategy.best_f == pytest.approx(7, abs=0.01)


@pytest.mark.parametrize("wrap", [lambda each: each, AdaptiveEpsilonConstraintHandling])
def test_the_violation_is_shown_until_a_point_is_feasible(wrap):
    problem = fe.Constrained(floor=4.9, equality=False)
    result = pymoo.optimize.minimize(problem, wrap(LSHADE()), ("n_eval", 900), seed=1)
    for given in result, result.algorithm, result.algorithm.result():
        value, violation = (each.lines[0].get_xydata() for each in de.plot(given).axes[:2])
        assert violation[-1].tolist() == [value[0, 0], 0] and (violation[:-1, 1] > 0).all()
        assert value[-1].tolist() == [900, result.F[0]]


def test_a_result_with_nothing_feasible():
    result = pymoo.optimize.minimize(fe.Constrained(floor=6), LSHADE(), ("n_eval", 600), seed=1)
    shown = panels(result)
    assert result.X is None and not shown["value"].lines and shown["violation"].lines
    assert legend(result)[0].startswith("lshade: nothing feasible in 600 evaluations; violation")
    assert "x[0], x[1] at or near" in shown["variables"].get_title("left")


@pytest.mark.parametrize(
    ("values", "drawn", "scale"),
    [
        ([0, 0], [0, 0], "linear"),
        ([3, 1e-4, -8], [3, 1e-4, -8, -8], "linear"),
        ([1e3, 1e-9, 0], [1e3, 1e-9, 0, 0], "symlog"),
        ([1e9, -2], [1e9, -2, -2], "symlog"),
        ([1e100, 5e-324], [1e100, 5e-324, 5e-324], "symlog"),
        ([math.nan, math.inf, 1.7e308, 2, 1], [2, 1, 1], "linear"),
        ([2, -math.inf], [2], "linear"),
        ([1.7e308, -1.7e308], [1.7e108, -1.7e108, -1.7e108], "linear"),
        ([1e-290, 1e-300], [1e-90, 1e-100, 1e-100], "log"),
    ],
)
def test_awkward_values_lie_within_the_axis(values, drawn, scale):
    axes = panels(told(values))["value"]
    low, high = axes.get_ylim()
    assert axes.lines[0].get_ydata() == pytest.approx(drawn, rel=1e-9, abs=0)
    assert axes.get_yscale() == scale and low < min(drawn) <= max(drawn) < high
    assert ("in units of" in axes.get_ylabel()) == (values[0] in (1.7e308, 1e-290))


def test_a_run_with_no_finite_value():
    assert not panels(told([math.nan]))["value"].lines
    assert legend(told([math.nan])) == ["jde: no finite value in 4 evaluations"]


def test_each_kind_of_variable_has_its_place():
    kinds = [  # bounds, value, share, whether it is marked
        ((0, 4), 1, 0.25, False),
        ((0, 4), 3.9999, 1, True),
        ((0, 1e9), 3, 0, False),
        ((-1e300, 1e300), -1e300, 0, True),
        ((1e-6, 1e2), 1e-4, 0.25, False),  # on a log scale
        ((0.5, 5.5), 1, 0, True),  # an integer
        ((0, 1), 1, 1, False),  # a switch is always at a bound
        ((2, 2), 2, None, False),
    ]
    bounds, x, shares, marked = zip(*kinds, strict=True)
    flags = {"log_scale": np.arange(8) == 4, "integrality": np.isin(range(8), (5, 6))}
    axes = panels(told([1], bounds, x, **flags))["variables"]
    dots, rings = (each.get_offsets() for each in axes.collections[:2])
    assert dots[:, 0].tolist() == pytest.approx(shares[:-1], abs=1e-4)
    assert rings[:, 1].tolist() == np.flatnonzero(marked).tolist()
    labels = [each.get_text() for each in axes.get_yticklabels()]
    assert (labels[4], labels[7]) == ("x[4] = 0.0001 (log)", "x[7] = 2 (fixed)")


def test_hundreds_of_variables_beside_a_few():
    many = told([1], [(0, 1)] * 500, [0.0] * 20 + [0.5] * 480)
    axes = panels({"many": many, "few": told([1], points=[0, 0, 0])})["variables"]
    assert axes.get_title("left").endswith("x[7] and 12 more at or near a bound")
    assert axes.figure.get_figheight() < 8


def test_names_stay_text():
    runs = dict.fromkeys(["_mine", r"$\nonsense$", "", 1, "1", "long " * 40], told([1]))
    assert panels(runs)
    names = [each.partition(": ")[0] for each in legend(runs)]
    assert names == ["_mine", r"$\nonsense$", "", "1", "1", "long " * 5 + "long…"]


def test_it_draws_in_a_given_figure_and_shows_in_a_notebook():
    figure = Figure()
    assert de.plot(told([1]), figure=figure) is figure and len(figure.axes) == 2
    assert de.plot(told([1]))._repr_png_().startswith(b"\x89PNG")


def test_what_holds_no_run_is_refused():
    theirs = pymoo.optimize.minimize(fe.Wrapped(), DE(), ("n_gen", 1), seed=1)
    for given in theirs, scipy.optimize.minimize(fe.sphere, [0]), [told([1])], None:
        with pytest.raises(TypeError, match=r"the result, of type .* holds no run"):
            de.plot(given)
    with pytest.raises(TypeError, match="'theirs', of type Result"):
        de.plot({"ours": told([1]), "theirs": theirs})
    for given in told([]), LSHADE():
        with pytest.raises(ValueError, match="no evaluations"):
            de.plot(given)
    with pytest.raises(ValueError, match="empty dictionary"):
        de.plot({})


def test_matplotlib_is_imported_on_use_and_its_globals_are_left_alone():
    script = """
import sys, de100_ext as de
result = de.minimize(lambda x: x @ x, [(-1, 1)], max_evals=50)
print("matplotlib" in sys.modules)
import matplotlib
before = list(dict.items(matplotlib.rcParams))
de.plot(result)._repr_png_()
print("matplotlib.pyplot" in sys.modules, list(dict.items(matplotlib.rcParams)) == before)
"""
    assert fe.python("-c", script).split() == ["False", "False", "True"]
