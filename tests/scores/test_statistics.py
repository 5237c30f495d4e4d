import dense
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fracycle as fc

Y = 5 + fc.simulate(72, 0.8, seed=1)
TIME = np.arange(1.0, 73)
NOISES = [None, fc.AR(2), fc.ARMA(1, 1), fc.SeasonalAR(1, 4), fc.Bloomfield(2)]


def parse(text):
    name, _, argument = text.rstrip(")").partition("(")
    known = {"zero": fc.Zero, "nyquist": fc.Nyquist, "cycle": fc.Cycle, "seasonal": fc.Seasonal}
    known |= {"ar": fc.AR, "bloomfield": fc.Bloomfield, "white": lambda: None}
    return known[name](*[float(argument)] if argument else [])


@pytest.mark.parametrize("part", range(7))
@pytest.mark.sampled(7)
def test_reference_statistics(data_folder, nelson_plosser, part):
    path = data_folder.parent / "reference" / "statistics.csv"
    if not path.exists():
        pytest.skip("the reference statistics are not beside the data")
    rows = pd.read_csv(path)
    assert len(rows) == 180
    for row in rows[part::7].itertuples():
        factors = [parse(text) for text in row.factors.split()]
        model = fc.MultiFactorModel(
            nelson_plosser[row.series], factors=factors, trend=row.trend, noise=parse(row.noise)
        )
        d, options = (
            tuple(map(float, row.d.split())),
            {"variant": row.variant, "trim": np.nan_to_num(row.trim, nan=1)},
        )
        assert model.test(d, **options).stat == pytest.approx(row.stat, rel=1e-7), row
        assert model.scan(d, **options).stat.item() == pytest.approx(row.stat, rel=1e-7), row


@pytest.mark.parametrize(
    ("factors", "d"),
    [
        ([fc.Zero()], [0.7]),
        ([fc.Cycle(7.3)], [0.3]),
        ([fc.Zero(), fc.Nyquist(), fc.Seasonal(4)], [0.6, 0.1, 0.2]),
    ],
)
@pytest.mark.parametrize("k", [0, 1, 3])
def test_corrected_equals_the_dense_formula(factors, d, k):
    model = fc.MultiFactorModel(Y, factors=factors, trend=["n", "c", "ct", "ctt"][k])
    assert model.test(d).stat == pytest.approx(
        dense.corrected(Y, np.vander(TIME, k), d, factors), rel=1e-8
    )


@pytest.mark.parametrize(
    ("noise", "log_g"),
    [
        (
            fc.ARMA(1, 1),
            lambda t, w: (
                2 * np.log(abs(1 + t[1] * np.exp(1j * w)) / abs(1 - t[0] * np.exp(1j * w)))
            ),
        ),
        (fc.SeasonalAR(1, 4), lambda t, w: -2 * np.log(abs(1 - t[0] * np.exp(4j * w)))),
        (fc.Bloomfield(2), lambda t, w: 2 * (t[0] * np.cos(w) + t[1] * np.cos(2 * w))),
    ],
    ids=["arma", "seasonal", "bloomfield"],
)
def test_published_with_noise_equals_a_direct_minimisation(noise, log_g):
    u = fc.simulate(240, 0, noise=fc.ARMA(1, 1), noise_params=[0.5, 0.3], seed=2)
    power, freqs = np.abs(np.fft.fft(u)) ** 2, 2 * np.pi * np.arange(240) / 240
    options = {"xatol": 1e-10, "fatol": 1e-14}
    tau = optimize.minimize(
        lambda t: np.log(power @ np.exp(-log_g(t, freqs))),
        np.full(noise.size, 0.1),
        method="Nelder-Mead",
        options=options,
    ).x
    test = fc.GegenbauerModel(u, period=6, trend="n", noise=noise).test(0, variant="robinson")
    assert test.stat == pytest.approx(dense.published(u, fc.Cycle(6), log_g, tau), abs=1e-5)


@given(
    st.sampled_from(NOISES),
    st.sampled_from(["corrected", "robinson"]),
    st.floats(-9, 9),
    st.floats(-1e4, 1e4),
)
@pytest.mark.slow
def test_statistics_ignore_units_and_multiples_of_regressors(noise, variant, exponent, multiple):
    def stat(y):
        return (
            fc.ZeroCycleModel(y, period=7.3, trend="ct", noise=noise)
            .test((0.8, 0.1), variant=variant)
            .stat
        )

    assert stat(-Y * 10**exponent) == pytest.approx(stat(Y), rel=1e-7)
    assert stat(Y + multiple * (TIME + 3)) == pytest.approx(stat(Y), rel=1e-6)


def test_pvalues_and_critical_values_follow_the_alternative():
    model = fc.FractionalModel(Y)
    both, smaller, larger = (
        model.test(0.5, alternative=side) for side in ("two-sided", "smaller", "larger")
    )
    assert both.stat > 0
    assert (both.pvalue, smaller.pvalue) == pytest.approx(
        (2 * stats.norm.sf(both.stat), stats.norm.cdf(both.stat))
    )
    assert both.critical_values["5%"] == pytest.approx((-1.959964, 1.959964))
    assert (smaller.critical_values["5%"], larger.critical_values["1%"]) == pytest.approx(
        (-1.644854, 2.326348)
    )
    assert 0 < model.test(-0.2).pvalue < 1e-17


def test_regression_under_the_null_is_ols_on_the_filtered_data():
    test = fc.FractionalModel(Y, trend="ct").test(0.7)
    rho = dense.filter_matrix([0.7], [fc.Zero()], 72)
    ols = sm.OLS(rho @ Y, rho @ np.vander(TIME, 2, increasing=True)).fit()
    for name in ("params", "bse", "resid"):
        assert_allclose(getattr(test, name), getattr(ols, name), atol=1e-9)


def test_summary_prints_both_statistics():
    model = fc.GegenbauerModel(Y, period=6, noise=fc.AR(1))
    text = str(model.test(0.2).summary())
    assert all(
        f"{model.test(0.2, variant=variant).stat:.4f}" in text
        for variant in ("corrected", "robinson")
    )


def test_corrected_is_continuous_in_the_period():
    near = [fc.GegenbauerModel(Y, period=6 + gap).test(0.3).stat for gap in (0, 1e-7)]
    assert near[0] == pytest.approx(near[1], abs=1e-4)


def test_the_size_holds_with_an_ar2_near_the_unit_circle():
    options = {"noise": fc.AR(2), "noise_params": [1.79, -0.9], "reps": 2000, "seed": 1}
    assert dense.within(
        fc.monte_carlo(120, 0, terms="c", **options).rejection_rate()[0], 0.05, 2000
    )
