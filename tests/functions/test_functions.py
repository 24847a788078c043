import pickle

import numpy as np
import pytest

import de100_deap
import de100_ext as de
import oracle

every_function = pytest.mark.parametrize("number", range(1, 11))


def around_optimum(f, distance, count, rng):
    return f.x_opt + distance * rng.uniform(-1, 1, (count, f.dim))


@every_function
def test_agrees_with_the_oracle_at_random_points(number):
    f = de.cec2019(number)
    points = np.random.default_rng(number).uniform(*f.bounds.T, (3000, f.dim))
    np.testing.assert_allclose(f(points), oracle.values(number, points), rtol=1e-10, atol=0)


@every_function
def test_agrees_with_the_oracle_at_every_distance_from_the_optimum(number):
    f, rng = de.cec2019(number), np.random.default_rng(number)
    closest = -9 if number == 1 else -15  # F1's optimum sits on a jump
    for exponent in range(1, closest - 1, -1):
        points = around_optimum(f, 10.0**exponent, 200, rng)
        np.testing.assert_allclose(f(points), oracle.values(number, points), rtol=1e-10, atol=0)


def test_happy_cat_has_ten_digits_exactly_where_the_oracle_has():
    f, rng = de.cec2019(9), np.random.default_rng(0)
    points = np.vstack([around_optimum(f, 10.0**k, 4000, rng) for k in (-15, -14, -13, -12)])
    solved = de.correct_digits(f(points)) == 10
    assert 1000 < solved.sum() < len(points) - 1000
    assert solved.tolist() == [oracle.digits(value) == 10 for value in oracle.values(9, points)]


@every_function
def test_optimum_has_ten_digits(number):
    f = de.cec2019(number)
    assert de.correct_digits(f(f.x_opt)) == 10
    assert oracle.digits(oracle.values(number, [f.x_opt])[0]) == 10
    assert ((f.bounds[:, 0] <= f.x_opt) & (f.x_opt <= f.bounds[:, 1])).all()


def test_the_origin_is_an_optimum_of_f1_too():
    assert de.cec2019(1)(np.zeros(9)) == oracle.values(1, [np.zeros(9)])[0] == 1.0


def test_atoms_on_one_spot_cost_what_they_do_in_the_oracle():
    np.testing.assert_allclose(
        de.cec2019(3)(np.zeros((1, 18))), oracle.values(3, np.zeros((1, 18)))
    )


@every_function
def test_value_does_not_depend_on_batch_place_or_layout(number):
    f = de.cec2019(number)
    points = np.random.default_rng(0).uniform(*f.bounds.T, (37, f.dim))
    alone = [f(point.tolist()) for point in points]
    assert all(type(value) is float for value in alone)
    assert [de100_deap.CEC2019Evaluator(number)(point) for point in points] == list(zip(alone))
    for start in range(9):
        assert f(points[start:]).tolist() == alone[start:]
    assert f(points[::-1]).tolist() == alone[::-1]
    assert f(np.asfortranarray(points)).tolist() == alone
    points[3] = np.nan
    assert np.isnan(f(points)[3]) and f(points)[4] == alone[4]
    assert f(points[:0]).shape == (0,)


@every_function
def test_wrong_dimension_is_refused(number):
    f = de.cec2019(number)
    for shape in (f.dim + 1,), (4, f.dim - 1), (), (2, 2, f.dim):
        with pytest.raises(ValueError, match=f"{f.dim} numbers"):
            f(np.zeros(shape))
    with pytest.raises(ValueError, match=f"{f.dim} numbers"):
        de100_deap.CEC2019Evaluator(number)([0.0] * 2)
    with pytest.raises(ValueError, match=f"{f.dim} numbers"):
        de.minimize(f, [(0, 1)] * 2)


def test_description_and_pickle():
    assert [de.cec2019(n).dim for n in range(1, 11)] == [9, 16, 18] + [10] * 7
    assert [de.cec2019(n).bounds[0, 1] for n in range(1, 11)] == [8192, 16384, 4] + [100] * 7
    f = de.cec2019(4)
    f.x_opt[:], f.bounds[:] = 0, 0
    assert (f.name, f.f_opt, f(f.x_opt), f.bounds[0, 0]) == ("Rastrigin", 1, 1, -100)
    assert pickle.loads(pickle.dumps(f)) is f


@pytest.mark.parametrize("number", [0, 11, 2.5, "4", None])
def test_unknown_function_is_refused(number):
    with pytest.raises((ValueError, TypeError), match="function number"):
        de.cec2019(number)


@pytest.mark.parametrize(
    ("value", "digits"),
    [(2.0, 0), (1.924, 1), (1.00324, 3), (1.0, 10), (1 - 9e-12, 10), (np.nan, 0), (np.inf, 0)],
)
def test_digits(value, digits):
    assert de.correct_digits(value) == digits


def test_digits_follow_the_rule_on_each_side_of_every_threshold():
    values = [1 + 10.0**-k + step * 2.0**-52 for k in range(11) for step in range(-3, 4)]
    assert de.correct_digits(values).tolist() == list(map(oracle.digits, values))


def test_score_is_the_mean_digits_of_the_better_half():
    assert de.score([1.0] * 24 + [1.5] + [3.0] * 25) == (24 * 10 + 1) / 25
    assert de.score([np.nan, 1.0, 1.05]) == 6
    with pytest.raises(ValueError, match="one value for each run"):
        de.score([])
