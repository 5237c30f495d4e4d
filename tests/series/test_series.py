import inspect

import dense
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

import fracycle as fc

X = fc.simulate(40, 0.4, seed=1)

FILTERED = fc.difference(X, 0.3)


def test_filters_return_the_inputs_type():
    series = pd.Series(X, range(1950, 1990), name=3)
    pd.testing.assert_series_equal(
        fc.difference(series, 0.3), pd.Series(FILTERED, series.index, name=3)
    )
    frame = fc.difference(pd.DataFrame({"a": series, "late": series.shift(2)}), 0.3)
    assert_allclose(frame, np.column_stack([FILTERED, np.r_[np.nan, np.nan, FILTERED[:-2]]]))
    assert list(fc.difference(pd.Series([1990, 1991, 1992], name="year"), 1)) == [1990, 1, 1]
    assert isinstance(fc.difference(list(X), 0.3), list)
    assert_allclose(fc.difference(pl.Series("a", X), 0.3).to_numpy(), FILTERED)
    assert_allclose(fc.difference(pl.DataFrame({"a": X}), 0.3)["a"].to_numpy(), FILTERED)
    assert_allclose(fc.difference(X[:, None], 0.3)[:, 0], FILTERED)
    assert_allclose(
        fc.difference(np.array([X, X]), 0.3), fc.difference(np.array([X, X]).T, 0.3, axis=0).T
    )
    assert not np.shares_memory(fc.difference(X, 0), X)


def test_filters_say_that_they_sorted_beside_another_doubt():
    serials = pd.DataFrame({"date": np.arange(15040, 15000, -1), "y": X})
    with pytest.warns(UserWarning, match="day zero|newest first") as caught:
        fc.difference(serials, 0.3)
    assert str(caught[-1].message).startswith("The data were newest first")


def test_filters_follow_time_and_refuse_holes():
    with pytest.warns(UserWarning, match="newest first"):
        assert_allclose(
            fc.difference(pd.Series(X[::-1], range(1989, 1949, -1)), 0.3), FILTERED[::-1]
        )
    with pytest.raises(ValueError, match="missing value.* at 2"):
        fc.difference([1, 2, np.nan, 4], 0.3)


@pytest.mark.parametrize(
    ("shocks", "kurtosis"), [("normal", 0), ("laplace", 3), ("uniform", -1.2), ("student", 1)]
)
def test_shocks_have_unit_variance_and_their_own_tails(shocks, kurtosis):
    draws = fc.simulate(
        1000, 0, shocks=shocks, df=10 if shocks == "student" else None, size=300, seed=1
    ).ravel()
    assert draws.var() == pytest.approx(1, abs=0.02)
    assert stats.kurtosis(draws) == pytest.approx(kurtosis, abs=0.2)


def test_simulation_filters_its_shocks():
    path = fc.simulate(
        50, 0.7, [fc.Cycle(6)], noise=fc.ARMA(1, 1), noise_params=[0.5, 0.2], sigma=2, seed=1
    )
    u = signal.lfilter([1, 0.2], [1, -0.5], 2 * np.random.default_rng(1).standard_normal(50))
    assert_allclose(path, dense.filter_matrix([-0.7], [fc.Cycle(6)], 50) @ u, atol=1e-9)
    with pytest.raises(ValueError, match="nonstationary"):
        fc.simulate(50, 0, noise=fc.AR(1), noise_params=[1.1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("call", [fc.difference, fc.integrate])
def test_a_tall_array_warns_unless_its_axis_is_given(call):
    tall = np.arange(8.0).reshape(4, 2)
    with pytest.warns(UserWarning, match="4 rows and 2 columns.*axis=0"):
        assert_allclose(call(tall, 1), call(tall, 1, axis=-1))
    expected = np.diff(tall, axis=0, prepend=0) if call is fc.difference else tall.cumsum(axis=0)
    assert_allclose(call(tall, 1, axis=0), expected, atol=1e-12)
    assert_allclose(call(tall.T, 1), expected.T, atol=1e-12)
    default = inspect.signature(call).parameters["axis"].default
    assert (default, repr(default)) == (-1, "-1")


def test_a_correlogram_needs_at_least_one_lag():
    with pytest.raises(ValueError, match="lags"):
        fc.plot_series(fc.simulate(50, 0.4, seed=1), lags=0)
