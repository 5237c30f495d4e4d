import dense
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fracycle as fc

DATA = pd.DataFrame(
    {"y": 5 + fc.simulate(70, 0.8, seed=1), "x": fc.simulate(70, 0.2, seed=2)}, range(1931, 2001)
)
PAST, FUTURE = DATA.iloc[:60], DATA.iloc[60:]
RESULTS = fc.FractionalModel.from_formula(
    "y ~ x + trend() + chebyshev(2)", PAST, noise=fc.AR(1)
).fit()


@pytest.mark.parametrize(
    "noise", [None, fc.ARMA(1, 1), fc.SeasonalAR(1, 4), fc.Bloomfield(1)], ids=str
)
def test_forecasts_are_the_conditional_normal(noise):
    results = fc.ZeroCycleModel(DATA["y"], period=6, noise=noise).fit()
    psi = dense.lower(results.impulse_responses(74).to_numpy(), 75)
    forecast = results.get_forecast(5)
    assert_allclose(psi[:70, :70] @ results.resid + results.params["const"], DATA["y"], atol=1e-8)
    assert_allclose(
        forecast.predicted_mean, psi[70:, :70] @ results.resid + results.params["const"], atol=1e-8
    )
    assert_allclose(
        forecast.var_pred_mean, results.params["sigma2"] * (psi[70:, 70:] ** 2).sum(axis=1)
    )


@pytest.mark.parametrize("d", [0.3, 1.3])
@pytest.mark.slow
def test_interval_coverage(d):
    inside = []
    for y in fc.simulate(312, d, size=500, seed=3):
        low, high = fc.FractionalModel(y[:300]).fit().get_forecast(12).conf_int().T
        inside.append((low < y[300:]) & (y[300:] < high))
    assert all(0.91 <= share <= 0.98 for share in np.mean(inside, axis=0)[[0, 11]])


@pytest.mark.parametrize(
    "index",
    [
        PAST.index,
        pd.period_range("1931", periods=60, freq="Y"),
        pd.to_datetime([f"{year}-12-31" for year in PAST.index]),
    ],
    ids=["integers", "periods", "dates"],
)
def test_years_mean_years(index):
    results = fc.FractionalModel(PAST["y"].set_axis(index)).fit()
    expected = [results.fittedvalues.iloc[-1], *results.forecast(2)]
    assert_allclose(results.predict(1990, 1992), expected)
    assert_allclose(results.predict("1990", "1992"), expected)
    assert_allclose(results.predict(), PAST["y"].to_numpy() - results.resid)
    with pytest.raises(ValueError, match="not a label"):
        results.predict(1900, 1992)


def test_a_column_of_years_is_the_index():
    results = fc.FractionalModel.from_formula("y ~ 1", PAST.rename_axis("YEAR").reset_index()).fit()
    assert_allclose(results.predict(1991, 1992), results.forecast(2))
    assert "'YEAR' was taken as the time index" in results.notes[0]


def test_quarterly_labels_and_positions(macro):
    results = fc.FractionalModel(macro["infl"]).fit()
    assert_allclose(results.predict("2009Q4", "2010Q2"), results.predict(203, 205))
    assert results.forecast("2010").index[-1] == pd.Period("2010Q4")


def test_future_regressors_are_aligned_or_asked_for():
    expected = RESULTS.forecast(3, FUTURE["x"].to_numpy()[:3])
    for exog in (FUTURE, FUTURE[::-1], DATA["x"], FUTURE.iloc[:3].reset_index(drop=True)):
        assert_allclose(RESULTS.forecast(3, exog), expected)
    for exog in (None, FUTURE.iloc[1:4], FUTURE.iloc[:2], [1.0, np.nan, 1.0]):
        with pytest.raises(ValueError, match="'x'.*1991 to 1993"):
            RESULTS.forecast(3, exog)
    with pytest.raises(ValueError, match="no regressors that need"):
        fc.FractionalModel(PAST["y"]).fit().forecast(3, [1, 2, 3])


def test_regressors_that_outlast_the_series_are_used():
    model = fc.FractionalModel.from_formula(
        RESULTS.model.formula, DATA.assign(y=PAST["y"]), noise=fc.AR(1)
    )
    assert_allclose(model.fit().forecast(4), RESULTS.forecast(4, FUTURE), atol=1e-7)


def test_append_keeps_the_parameters_and_the_terms():
    longer = RESULTS.append(FUTURE)
    assert longer.params.equals(RESULTS.params)
    assert_allclose(longer.resid.iloc[:60], RESULTS.resid, atol=1e-9)
    assert_allclose(longer.predict(1991, 1995, dynamic=True), RESULTS.forecast(5, FUTURE))
    assert RESULTS.nobs == 60
    with pytest.raises(ValueError, match="from 1991 on"):
        RESULTS.append(FUTURE.iloc[1:])


def test_refits_equal_fresh_fits():
    results, fresh = (
        fc.FractionalModel(part["y"], part[["x"]], trend="ct").fit("css") for part in (PAST, DATA)
    )
    assert_allclose(results.append(FUTURE["y"], FUTURE[["x"]], refit=True).params, fresh.params)
    assert_allclose(
        results.append(FUTURE["y"].to_numpy(), FUTURE["x"].to_numpy(), refit=True).params,
        fresh.params,
    )
    assert_allclose(results.apply(DATA["y"], DATA[["x"]], refit=True).params, fresh.params)
    assert results.apply(PAST["y"], PAST[["x"]]).llf == pytest.approx(results.llf)
    assert fc.FractionalModel(PAST["y"]).fit().append([1.0]).resid.index[-1] == 1991


def test_simulated_continuations_have_the_forecasts_moments():
    paths = RESULTS.simulate(4, anchor="end", repetitions=20_000, exog=FUTURE, seed=1)
    forecast = RESULTS.get_forecast(4, FUTURE)
    assert list(paths.index) == [1991, 1992, 1993, 1994]
    assert_allclose(paths.mean(axis=1), forecast.predicted_mean, atol=0.05)
    assert_allclose(paths.std(axis=1), forecast.se_mean, rtol=0.02)
    assert RESULTS.simulate(seed=1).equals(RESULTS.simulate(seed=1))


def test_a_last_date_inside_the_sample_is_refused():
    y = pd.Series(fc.simulate(40, 0.3, seed=0), pd.period_range("2000Q1", periods=40, freq="Q"))
    with pytest.raises(ValueError, match="not after the sample's end, 2009Q4"):
        fc.FractionalModel(y).fit().forecast("2005Q1")
