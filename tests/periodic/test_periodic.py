import dense
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from statsmodels.tsa.ar_model import AutoReg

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


def test_ar2_periods():
    freqs, gain = signal.freqz([1], [1, -0.55, 0.84], 100_000)
    cycle, flat = fc.ar2_cycle(0.55, -0.84), fc.ar2_cycle(0.278, -0.072)
    assert cycle.peak_period == pytest.approx(2 * np.pi / freqs[np.abs(gain).argmax()], abs=1e-3)
    assert cycle.root_period == pytest.approx(
        2 * np.pi / np.angle(np.roots([1, -0.55, 0.84])).max()
    )
    assert (round(flat.root_period, 2), flat.peak_period) == (6.12, None)
    assert fc.ar2_cycle(0.5, 0.2).root_period is None


def test_ahtola_tiao_statistic_quantiles_and_size():
    y = fc.simulate(1000, 1, [fc.Cycle(6)], seed=1)
    test = fc.ahtola_tiao(y)
    assert test.stat == pytest.approx(1000 * (AutoReg(y, 2, trend="n").fit().params[1] + 1))
    assert test.critical_values["10%"] == pytest.approx((-2.04, 8.34), rel=0.06)
    paths = fc.simulate(100, 1, [fc.Cycle(8)], size=1000, seed=2)
    assert (
        0.03
        <= np.mean([fc.ahtola_tiao(x, reps=39, seed=i).pvalue <= 0.05 for i, x in enumerate(paths)])
        <= 0.07
    )


@pytest.mark.parametrize("frame", [5, 8])
def test_hinich_wild_is_the_analysis_of_variance(frame):
    y = fc.simulate(120, 0, seed=3)
    test = fc.hinich_wild(y, frame, ar_order=0)
    assert (test.stat, test.pvalue) == pytest.approx(tuple(stats.f_oneway(*y.reshape(-1, frame).T)))
    published = fc.hinich_wild(y, frame, ar_order=0, variant="published")
    means = stats.zscore(y, ddof=1).reshape(-1, frame).mean(axis=0)
    assert (published.stat, published.df) == pytest.approx((120 / frame * means @ means, frame - 1))
    assert published.harmonics["contribution"].sum() == pytest.approx(published.stat)


@pytest.mark.parametrize(
    ("phi", "options"), [([], {}), ([0.7], {}), ([], {"prewhiten": "spectral"})]
)
def test_hinich_wild_size(phi, options):
    paths = fc.simulate(100, 0, noise=fc.AR(len(phi)), noise_params=phi, size=1000, seed=4)
    assert 0.03 <= np.mean([fc.hinich_wild(y, 10, **options).pvalue < 0.05 for y in paths]) <= 0.07


def test_hinich_wild_bands_modulation_and_preparation():
    y = fc.simulate_modulated(600, 12, [1.0], harmonics=[3], amplitude_sd=1, seed=5)
    assert (
        fc.hinich_wild(y, 12, band=(3.5, 4.5)).pvalue
        < 1e-6
        < 0.01
        < fc.hinich_wild(y, 12, band=(6, 12)).pvalue
    )
    assert fc.hinich_wild(y, 12, ar_order=0).harmonics["modulation"].idxmax() == 3
    assert fc.hinich_wild(np.cumsum(y), 12, diff=1).stat == pytest.approx(
        fc.hinich_wild(y[1:], 12).stat
    )
    assert fc.hinich_wild(y + np.arange(600), 12, trend="ct").stat == pytest.approx(
        fc.hinich_wild(y, 12, trend="ct").stat
    )
    with pytest.warns(fc.SpecificationWarning, match="Only 9 frames"):
        fc.hinich_wild(y[:110], 12)
    with pytest.raises(ValueError, match="at least 24"):
        fc.hinich_wild(y[:20], 12)


def test_hinich_c():
    z = stats.zscore(X)
    assert fc.hinich_c(X, 3).stat == pytest.approx(
        sum((z[r:] @ z[:-r]) ** 2 / (40 - r) for r in (1, 2, 3))
    )


@pytest.mark.parametrize(
    ("estimator", "options", "expected"),
    [
        (fc.gph, {}, (0.503829, 0.449863)),
        (fc.local_whittle, {}, (0.466848, 0.409044)),
        (fc.exact_local_whittle, {"mean": "mean"}, (0.453753, 0.407458)),
        (fc.exact_local_whittle, {"mean": "first"}, (0.457723, 0.408301)),
        (fc.exact_local_whittle, {"trend": "ct"}, (0.434448, 0.397066)),
    ],
)
def test_nile_values_from_other_packages(nile, estimator, options, expected):
    """From R's fracdiff and LongMemoryTS, gretl and pyelw, each cut off at six places."""
    assert [estimator(nile, m, **options).d for m in (25, 68)] == pytest.approx(
        expected, abs=1.5e-6
    )


@pytest.mark.parametrize("estimator", [fc.gph, fc.local_whittle])
@pytest.mark.parametrize(
    ("factor", "period"), [(fc.Cycle(7.3), 7.3), (fc.Seasonal(4), 4), (fc.Nyquist(), 2)]
)
def test_estimators_at_other_poles(estimator, factor, period):
    fits = [
        estimator(y, 40, period=period) for y in fc.simulate(1000, 0.3, [factor], size=100, seed=6)
    ]
    assert np.mean([fit.d for fit in fits]) == pytest.approx(0.3, abs=0.04)
    assert np.std([fit.d for fit in fits]) == pytest.approx(fits[0].bse, rel=0.35)


@pytest.mark.parametrize("d", [-0.3, 0.6, 1.0, 1.8])
def test_two_step_estimator_at_any_order_and_level(d):
    found = [fc.exact_local_whittle(100 + y).d for y in fc.simulate(1000, d, size=30, seed=7)]
    assert np.mean(found) == pytest.approx(d, abs=0.04)


def test_semiparametric_limits_are_named():
    with pytest.raises(ValueError, match="between 2 and 19"):
        fc.gph(X, 30)
    with pytest.warns(fc.SpecificationWarning, match="exact_local_whittle"):
        fc.local_whittle(fc.simulate(300, 1.5, seed=8))
