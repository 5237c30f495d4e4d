import numpy as np
import pytest
from numpy.testing import assert_allclose

from fracycle.numerics.minimize import minimize, roots


def wells(x, rows):
    return (x[:, 0] ** 2 - 1) ** 2 + 0.3 * x[:, 0], 4 * x * (x**2 - 1) + 0.3


def test_paths_that_meet_are_joined_and_distinct_minima_are_kept():
    start, box = np.array([[-1.6], [-0.7], [0.6], [1.5]] * 2), (np.array([-3.0]), np.array([3.0]))
    joined = minimize(wells, start, *box, 8 * np.eye(1), starts=4)
    left, _, right = np.sort(np.roots([4, 0, -4, 0.3]))
    assert_allclose(joined.x[:, 0], [left, left, right, right] * 2, atol=1e-7)


def test_a_path_far_behind_gives_up_and_the_winner_does_not():
    start, box = np.array([[-1.3], [0.9]]), (np.array([-3.0]), np.array([3.0]))
    raced = minimize(wells, start, *box, 8 * np.eye(1), behind=0.1)
    assert_allclose(raced.x[0], np.roots([4, 0, -4, 0.3]).min(), atol=1e-7)
    assert raced.decrement[1] > 1e-12


@pytest.mark.parametrize(("undefined", "starts"), [(np.nan, 1), (np.nan, 2), (-np.inf, 1)])
def test_an_undefined_problem_does_not_stop_the_others(undefined, starts):
    def objective(x, rows):
        value, gradient = wells(x, rows)
        return np.where(rows == 0, undefined, value), gradient

    start, box = np.full((4, 1), -1.3), (np.array([-3.0]), np.array([3.0]))
    found = minimize(objective, start, *box, 8 * np.eye(1), starts=starts)
    assert_allclose(found.x[1:, 0], np.roots([4, 0, -4, 0.3]).min(), atol=1e-7)


def test_roots_are_found_in_smooth_flat_and_jumping_functions():
    each = [lambda x: np.exp(x) - 2, lambda x: (x - 0.3) ** 3, lambda x: np.sign(x - 0.6), np.sin]
    calls = []

    def function(x, rows):
        calls.extend(rows)
        return np.array([each[row](at) for at, row in zip(x, rows, strict=True)])

    ends = np.array([[0.0] * 4, [1.0] * 4])
    values = np.array([[own(end) for own in each] for end in (0.0, 1.0)])
    assert_allclose(roots(function, ends, values, 1e-9), [np.log(2), 0.3, 0.6, 0], atol=1e-9)
    assert calls.count(0) <= 8 and 3 not in calls
