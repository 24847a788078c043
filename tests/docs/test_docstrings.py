"""Every public function and class explains its arguments, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import de100_deap
import de100_ext
import de100_pymoo
from de100_ext import challenge, run

PUBLIC = dict.fromkeys(
    each
    for module in (de100_ext, challenge, run, de100_pymoo, de100_deap)
    for name in module.__all__
    if callable(each := getattr(module, name))
)
# Users get these from a function, or they hold only fields.
NOT_CALLED_BY_USERS = {
    *("CEC2019Function", "SuiteFunction", "Optimizer", "Driver", "Stops", "StudyError"),
    *("Box", "Ending", "Evaluation", "StopCriteria"),
}

pytestmark = pytest.mark.parametrize("public", PUBLIC, ids=lambda each: each.__name__)


@pytest.mark.filterwarnings("ignore:A class named")  # each DEAP example creates its own
def test_its_example_prints_what_it_says(public, tmp_path, monkeypatch, no_processes):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(public.__doc__, {}, public.__name__, None, 0)
    failed, tried = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(example)
    assert tried and not failed


def test_it_names_every_argument(public):
    names = () if public.__name__ in NOT_CALLED_BY_USERS else inspect.signature(public).parameters
    prose = public.__doc__.partition("Example:")[0]
    assert prose and set(names) <= set(re.findall(r"\w+", prose))
