"""Qu's test, and Hou and Perron's estimator."""

import dense
import numpy as np
import pytest

import fracycle as fc


@pytest.mark.parametrize(("epsilon", "limits"), [(0.02, [1.24, 1.10]), (0.05, [1.14, 1.01])])
@pytest.mark.slow
def test_the_critical_values_near_their_limits(epsilon, limits):
    test = fc.qu_test(fc.simulate(9000, 0.2, seed=1), 4000, epsilon=epsilon, reps=1999)
    assert list(test.critical_values.values())[1:] == pytest.approx(limits, rel=0.04)


def test_qus_test_holds_its_size_in_a_short_sample():
    paths = fc.simulate(100, 0.3, size=200, seed=2)
    limit = fc.qu_test(paths[0]).critical_values["5%"]
    assert dense.within(np.mean([fc.qu_test(y, reps=19).stat > limit for y in paths]), 0.05, 200)


def test_level_shifts_are_told_from_memory():
    y = fc.simulate(4000, 0, seed=3) + np.repeat([0, 1, 0.3, 1.2], 1000)
    assert fc.qu_test(y, reps=199).pvalue < 0.01
    assert fc.local_whittle(y, 600).d > 0.2
    low, high = fc.local_whittle(y, 600, level_shifts=True).conf_int()
    assert low < 0 < high < 0.2


def test_what_they_cannot_take_is_named():
    walk = fc.simulate(300, 1, seed=4)
    with pytest.warns(fc.SpecificationWarning, match="differences"):
        fc.qu_test(walk, reps=19)
    with pytest.raises(ValueError, match="frequency zero only"):
        fc.local_whittle(walk, period=4, level_shifts=True)
