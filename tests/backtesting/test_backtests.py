"""Forecasts from a moving origin."""

import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA

import fracycle as fc
from fracycle.backtesting.losses import diebold_mariano

F = fc.FractionalModel.from_formula
DATA = pd.DataFrame(
    {"y": 3 + fc.simulate(80, 0.4, [fc.Cycle(8)], seed=1), "x": fc.simulate(80, 0.3, seed=2)},
    pd.period_range("1990Q1", periods=80, freq="Q"),
)


@pytest.mark.slow
def test_each_forecast_is_that_of_a_fit_up_to_its_origin():
    def build(rows):
        arima = ARIMA(rows["y"], rows[["x"]], order=(1, 0, 0), trend="ct")
        return {"ours": F("y ~ trend() + center(x)", rows, noise=fc.AR(1)), "arima": arima}

    for refit in (True, False):
        found = fc.backtest(build(DATA), start="2008Q1", steps=3, refit=refit)
        assert found.errors.groupby("horizon").size().tolist() == [8, 7, 6]
        for name, model in build(DATA[: 75 if refit else 72]).items():
            fit, new = model.fit(), DATA[72:75]
            if not refit:
                fit = fit.append(new) if name == "ours" else fit.append(new["y"], new[["x"]])
            errors = DATA["y"][75:78] - fit.forecast(3, exog=DATA[["x"]][75:78])
            assert_allclose(found.errors.loc[DATA.index[74], name], errors, atol=1e-5)
    last = found.errors.xs(3, level="horizon")
    assert_allclose(found.rmse.loc[3], np.sqrt((last**2).mean()))
    assert "later values of x" in " ".join(found.notes)


@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.sampled(2)
def test_nothing_after_an_origin_enters_its_forecasts(refit):
    def forecasts(data):
        data = data.assign(y=data["y"].mask(np.arange(80) == 73))
        formula = "y ~ chebyshev(2) + standardize(x.shift(2)) + step('2008Q2') + ramp('2009Q1')"
        models = {
            "terms": F(formula, data, missing="estimate", initialization="diffuse"),
            "period": fc.GegenbauerModel(data["y"], missing="estimate"),
            "arima": ARIMA(data["y"], order=(1, 0, 0)),
        }
        return fc.backtest(models, start="2008Q1", steps=2, stride=2, refit=refit).forecasts

    changed = DATA.copy()
    changed.iloc[76:] += 50
    before, after = forecasts(DATA), forecasts(changed)
    early = before.index.get_level_values("origin") <= DATA.index[75]
    assert early.sum() == 5
    assert_allclose(before[early], after[early], atol=1e-9)
    assert (np.abs(before[~early] - after[~early]) > 1).all(axis=None)


@pytest.mark.slow
def test_workers_give_the_same_numbers_and_intervals_may_count_estimation():
    models = {"mle": fc.FractionalModel(DATA["y"]).fit("mle")}
    options = {"start": 70, "stride": 3, "estimation_error": True, "alpha": 0.5}
    with joblib.parallel_config("threading"):
        one, two = (fc.backtest(models, n_jobs=jobs, **options) for jobs in (1, 2))
    assert one.to_frame().equals(two.to_frame())
    fits = [fc.FractionalModel(DATA["y"][:stop]).fit("mle") for stop in range(70, 80, 3)]
    ends = pd.concat([fit.get_forecast(estimation_error=True).conf_int(0.5) for fit in fits])
    assert one.coverage.iloc[0, 0] == DATA["y"][70::3].between(*ends.T.to_numpy()).mean()


def test_one_step_ahead_the_test_is_a_t_test():
    first, second = fc.simulate(40, 0, size=2, seed=3) ** 2
    assert_allclose(diebold_mariano(first, second, 1), stats.ttest_rel(first, second)[:2])
    assert diebold_mariano(first, first, 4) == (0, 1)


@pytest.mark.parametrize("horizon", [1, 4])
def test_equally_good_forecasts_are_rejected_at_the_nominal_rate(horizon):
    shocks = np.random.default_rng(4).standard_normal((2000, 2, 80 + horizon - 1))
    errors = np.lib.stride_tricks.sliding_window_view(shocks, horizon, axis=-1).sum(axis=-1)
    assert 0.03 < np.mean([diebold_mariano(*pair, horizon)[1] <= 0.05 for pair in errors**2]) < 0.08


@pytest.mark.parametrize(
    ("other", "start", "words"),
    [
        (ARIMA(DATA["x"]), 70, "same series"),
        (ARIMA(DATA["y"]), "2020Q1", "leave 1 to forecast"),
        (ARIMA(DATA["y"]), 5, "'ours', on the data up to 1991Q1: Too few"),
        (sm.OLS(DATA["y"], DATA["x"]), 70, "is a OLS"),
    ],
)
def test_what_cannot_be_compared_is_named(other, start, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fc.backtest({"ours": fc.FractionalModel(DATA["y"]), "other": other}, start=start)


def test_an_arima_fit_with_options_of_its_own_is_refused():
    model = sm.tsa.ARIMA(fc.simulate(60, 0.2, seed=0), order=(1, 0, 0))
    for fit in (model.fit_constrained({"ar.L1": 0}), model.fit(method="yule_walker")):
        with pytest.raises(ValueError, match="cannot repeat"):
            fc.backtest({"ar": fit}, start=58)
    assert fc.backtest({"ar": model.fit()}, start=58).rmse.shape == (1, 1)
