"""Bad input is refused at once, with its cause, and nothing is lost."""

import dataclasses
import json

import numpy as np
import pytest
from scipy.optimize import Bounds

import de100_ext as de
import front_ends as fe
from de100_ext import algorithms
from de100_ext.run import _saving
from front_ends import BOX, sphere

main_front_ends = pytest.mark.parametrize("run", fe.MAIN)


def never(x):
    raise AssertionError("the input should have been refused first")


@main_front_ends
@pytest.mark.parametrize("pair", [(0, None), (0, np.inf), (np.nan, 1), (2, 1), (-1e308, 1e308)])
def test_bad_bounds_name_the_variable(algorithm, run, pair):
    with pytest.raises(ValueError, match="variable 1"):
        run(algorithm, never, [(0, 1), pair], max_evals=10)


@pytest.mark.parametrize("run", [fe.by_ask_tell, fe.by_minimize, fe.by_deap])
class TestFormsOfBounds:
    @pytest.mark.parametrize("bounds", [None, [], [0, 1], 3, [(0, 1, 2)], "ab"])
    def test_missing_or_shapeless(self, run, bounds):
        with pytest.raises((ValueError, TypeError), match="bounds"):
            run("lshade", never, bounds)

    def test_pairs_an_array_or_scipys(self, algorithm, run):
        forms = BOX, np.array(BOX), Bounds([-5] * 3, 5), zip([-5] * 3, [5] * 3, strict=True)
        first, *others = (run(algorithm, sphere, form, max_evals=1e2, seed=0) for form in forms)
        assert others == [first] * 3


@main_front_ends
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"x0": [1, 1]}, r"3 numbers.*shape \(2,\)"),
        ({"x0": [1, 9, 1]}, "out of bounds: variable 1"),
        ({"x0": [1, np.nan, 1]}, "out of bounds: variable 1"),
        ({"x0": np.zeros((90, 3)), "pop_size": 10}, "90 initial points"),
        ({"pop_sise": 10}, "did you mean 'pop_size'.*choose from.*polish"),
        ({"pop_size": 3}, "pop_size must be a whole number from 4"),
        ({"pop_size": 10.5}, "pop_size must be a whole number"),
        ({"cr_init": 1.5}, "cr_init must be a number from 0 to 1"),
        ({"f_init": "0.5"}, "f_init must be a number"),
        ({"polish": "yes"}, "polish must be True or False"),
        ({"pop_size": 10**9}, "over the limit of 4 GiB; lower pop_size"),
        ({"integrality": [1, 0]}, "integrality has shape"),
    ],
)
def test_bad_settings(algorithm, run, settings, message):
    if (settings.keys() & {"cr_init", "f_init"}) - set(algorithms.find(algorithm).options.names()):
        message = "unknown .*_init.*choose from"
    with pytest.raises((ValueError, TypeError), match=message):
        run(algorithm, never, BOX, max_evals=100, **settings)


@pytest.mark.parametrize("name", ["max_evals", "max_gens", "seed", "target", "workers", "callback"])
@pytest.mark.parametrize("value", ["many", np.nan])
def test_bad_arguments_of_minimize(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        de.minimize(never, BOX, **{name: value})


@pytest.mark.parametrize("budget", [0, -1, 2.5, np.inf, True])
def test_bad_budget(budget):
    with pytest.raises((ValueError, TypeError), match="max_evals"):
        de.optimizer("lshade", BOX, max_evals=budget)


def test_every_option_is_checked(algorithm):
    for field in dataclasses.fields(algorithms.find(algorithm).options):
        for value in -1, np.nan, "other":
            with pytest.raises((ValueError, TypeError), match=field.name):
                fe.CLASSES[algorithm](**{field.name: value})


def test_misspelt_algorithm_lists_the_choices():
    for make in de.optimizer, fe.de100_pymoo.AdaptiveDE, fe.deap_toolbox:
        with pytest.raises(ValueError, match=r"did you mean 'lshade'.*jde100, hydedf"):
            make("L-SHADE")


@main_front_ends
def test_a_misspelt_argument_of_the_front_end_is_recognised(run):
    with pytest.raises(TypeError, match="did you mean 'integrality'"):
        run("lshade", never, BOX, max_evals=9, integrallity=True)


def test_memory_limit_can_be_set(monkeypatch):
    monkeypatch.setenv("DE100_MAX_MEMORY_GIB", "0.001")
    with pytest.raises(ValueError, match="pop_size"):
        de.optimizer("lshade", BOX, pop_size=10_000)


def test_a_refused_tell_changes_nothing(algorithm):
    run = de.optimizer(algorithm, BOX, max_evals=300, seed=1)
    while not run.done:
        points = run.ask()
        values, n = list(map(sphere, points)), len(points)
        for arguments, message in [
            ({"values": [*values, 1]}, f"expected {n}.*got {n + 1}"),
            ({"values": [None] * n}, "real numbers"),
            ({"values": [1j] * n}, "real numbers"),
            ({"values": values, "violations": [0] * (n + 2)}, f"expected {n}.*got {n + 2}"),
            ({"values": values, "points": points[:, :2]}, "shape"),
            ({"values": values, "points": points * np.nan}, "finite"),
            ({"values": values, "points": points / 2, "tolerance": -1}, "tolerance"),
        ]:
            with pytest.raises((ValueError, TypeError), match=message):
                run.tell(**arguments)
        run.tell(np.array(values)[:, None])
    assert fe.best_of(run) == fe.by_ask_tell(algorithm, sphere, BOX, max_evals=300, seed=1)
    with pytest.raises(RuntimeError, match="budget is spent"):
        run.ask()


def test_wrong_length_names_both_lengths(algorithm):
    for run in fe.by_minimize, fe.by_deap:
        with pytest.raises(ValueError, match=r"expected 1.*got 2"):
            run(algorithm, lambda x: (1.0, 2.0), BOX, max_evals=100)
    with pytest.raises(ValueError, match=r"expected 20.*got 3"):
        de.minimize(sum, BOX, algorithm=algorithm, max_evals=20, pop_size=20, vectorized=True)
    with pytest.raises(Exception, match=r"\(20, 1\).*\(20, 2\)"):
        fe.by_pymoo(algorithm, lambda x: (1.0, 2.0), BOX, max_evals=20, pop_size=20)


def test_a_forgotten_return_is_named():
    with pytest.raises(TypeError, match="returned None"):
        de.minimize(lambda x: None, BOX)


def test_damaged_or_newer_bytes_are_refused(monkeypatch):
    run = de.optimizer("lshade", BOX)
    data = run.to_bytes()
    flipped = bytearray(data)
    flipped[len(data) // 4] ^= 1
    for bad in b"", data[:-40], bytes(flipped), json.dumps({}).encode():
        with pytest.raises(ValueError, match="damaged"):
            de.restore(bad)
    with monkeypatch.context() as patch:
        patch.setattr(_saving, "FORMAT", 99)
        newer = run.to_bytes()
    with pytest.raises(ValueError, match="newer format 99; upgrade"):
        de.restore(newer)
