"""`plot` on a pymoo problem with `vars`."""

import collections
import io

import numpy as np
import pytest
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize

import de100_ext as de
import front_ends as fe
from de100_pymoo import LSHADE
from user_problems import Tank

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BAD_MATH = r"$\oops{$"
Metal = collections.namedtuple("Metal", "name price")


class Record(dict):
    __getattr__ = dict.__getitem__


class Mute:
    def __repr__(self):
        raise NotImplementedError


def panel(result):
    figure = de.plot(result)
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    (axes,) = [axes for axes in figure.axes if axes.get_label() == "variables"]
    return axes, [label.get_text() for label in axes.get_yticklabels()]


def solved(**changed):
    return minimize(Tank(changed=changed), LSHADE(), ("n_eval", 1500), seed=1)


def test_variables_and_options_have_their_names_and_a_category_no_bound():
    result = solved(metal=Choice(options=["steel", "tin", "zinc"]), width=Real(bounds=(2, 3)))
    for shown in result, result.algorithm, result.algorithm.result():
        axes, labels = panel(shown)
        assert labels == ["width = 2", "metal = steel", "ribs = 4", "lid = True"]
        assert axes.get_title("left") == "The best point: width at or near a bound"
        assert "3 options" in [text.get_text() for text in axes.texts]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([Metal("tin", 1), Metal("lead", 2), None], ["tin", "lead", "None"]),
        ([1, "1"], ["1", "'1'"]),
        ([(1,), 1, np.float32(0.1), np.datetime64("2020")], ["(1,)", "1", "0.1", "2020"]),
        (["", "a b", "a\nb", "\udc80"], ["''", "a b", r"'a\nb'", r"'\udc80'"]),
        ([lambda: 1, np.sin, lambda: 2, np], ["<lambda> #0", "sin", "<lambda> #2", "numpy"]),
        ([Record(name="tin"), Record(price=2), Mute()], ["tin", "{'price': 2}", "<Mute>"]),
    ],
)
def test_an_option_is_shown_by_its_name_unless_that_is_ambiguous(options, expected):
    method = LSHADE().setup(Tank(changed={"metal": Choice(options=options)}))
    assert method.variable_labels[:2] == [("width", []), ("metal", expected)]


def test_names_stay_text_and_several_runs_show_their_choices():
    problem = Tank(changed={BAD_MATH: Choice(options=[BAD_MATH])})
    result = minimize(problem, LSHADE(), ("n_eval", 50), seed=1)
    assert panel(result)[1][-1] == f"{BAD_MATH} = {BAD_MATH} (fixed)"
    axes, labels = panel({"odd": result, "usual": solved()})
    assert labels[:2] == ["width", "metal"]
    assert {BAD_MATH, "('alloy', 7)"} <= {text.get_text() for text in axes.texts}


def test_different_options_at_one_place_are_both_named():
    runs = {name: solved(metal=Choice(options=["x", "y", name])) for name in ("steel", None)}
    assert "None / steel" in [text.get_text() for text in panel(runs)[0].texts]


def test_a_category_without_names_is_at_no_bound_either():
    result = de.minimize(fe.sphere, [(1, 5)], algorithm="lshade", categorical=True, seed=1)
    axes, labels = panel(result)
    assert labels == ["x[0] = 1"] and "no variable" in axes.get_title("left")
