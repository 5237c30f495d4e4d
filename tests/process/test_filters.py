import dense
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

import fracycle as fc

FACTORS = [
    fc.Zero(),
    fc.Nyquist(),
    fc.Cycle(6),
    fc.Cycle(7.3),
    fc.Cycle(2),
    fc.Cycle(1),
    fc.Seasonal(4),
]
X = np.random.default_rng(0).standard_normal(60)


@pytest.mark.parametrize("factor", FACTORS, ids=repr)
@pytest.mark.parametrize("d", [-1.4, -0.3, 0, 0.5, 1, 2.3])
def test_filter_equals_the_matrix_power(factor, d):
    expected = dense.filter_matrix([d], [factor], X.size) @ X
    assert_allclose(fc.difference(X, d, [factor]), expected, atol=1e-9 * np.abs(expected).max())


def test_cycle_weights_are_gegenbauer_polynomials():
    weights = fc.integrate(np.eye(40)[0], 0.35, [fc.Cycle(9)])
    assert_allclose(
        weights, special.eval_gegenbauer(np.arange(40), 0.35, np.cos(2 * np.pi / 9)), atol=1e-12
    )


@given(
    st.lists(
        st.tuples(st.sampled_from(FACTORS[:4] + FACTORS[6:]), st.floats(-1.2, 1.6)),
        min_size=1,
        max_size=3,
    ),
    st.integers(1, 60),
)
def test_integrate_undoes_difference(pairs, nobs):
    factors, d = map(list, zip(*pairs, strict=True))
    assert_allclose(
        fc.integrate(fc.difference(X[:nobs], d, factors), d, factors), X[:nobs], atol=1e-6
    )


@given(st.floats(-1.5, 2.5))
def test_seasonal_filters_like_its_three_factors(d):
    parts = [fc.Zero(), fc.Nyquist(), fc.Cycle(4)]
    assert_allclose(
        fc.difference(X, d, [fc.Seasonal(4)]), fc.difference(X, [d] * 3, parts), atol=1e-9
    )


@pytest.mark.parametrize("factor", [fc.Zero(), fc.Cycle(7.3)], ids=repr)
def test_precision_at_a_million_observations(factor):
    u = np.random.default_rng(1).standard_normal(10**6)
    x = fc.integrate(u, 2.3, [factor])
    # The early values are tiny beside the late ones, and must not drown in their rounding.
    assert_allclose(
        x[:60], dense.filter_matrix([-2.3], [factor], 60) @ u[:60], rtol=1e-8, atol=1e-9
    )
    error = np.abs(fc.difference(x, 2.3, [factor]) - u)
    assert error[:100].max() < 1e-7
    assert error.max() < 100 * np.finfo(float).eps * np.abs(x).max()


@pytest.mark.parametrize("period", [1.5, 0, -6, 0.5, np.inf, np.nan])
def test_impossible_periods_are_refused(period):
    with pytest.raises(ValueError, match="period"):
        fc.Cycle(period)
