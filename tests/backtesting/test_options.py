"""Windows, horizons, losses, scales and hindsight."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg

import fracycle as fc

M, F = fc.FractionalModel, fc.FractionalModel.from_formula
MONTHS = pd.period_range("1990-01", periods=160, freq="M")
Y = pd.Series(np.exp(1 + fc.simulate(160, 0.4, sigma=0.3, seed=1)), MONTHS, name="y")
DATA = Y.to_frame().assign(x=fc.simulate(160, 0.2, seed=2))


def last(past, steps):
    return np.full(steps, past.iloc[-1])


def test_the_options_together_give_the_forecasts_of_a_loop():
    def qlike(y, f):
        return y / f - np.log(y / f) - 1

    seen = []
    models = {
        "log": F("np.log(y) ~ 1", DATA),
        "last": lambda past, steps: seen.append(past) or last(past, steps),
    }
    options = {"steps": [5, 2], "refit": 3, "window": 100, "stride": 2, "alpha": 0.5}
    found = fc.backtest(models, start=140, loss="qlike", endog=Y, **options)
    rows = []
    for i, origin in enumerate(range(140, 159, 2)):
        assert seen[i].equals(Y[origin - 100 : origin])
        if i % 3 == 0:
            fit = F("np.log(y) ~ 1", DATA[origin - 100 : origin]).fit()
        else:
            fit = fit.append(DATA[origin - 2 : origin])
        frame = fit.get_forecast(5, original_scale=True).summary_frame(0.5)
        rows.append(frame.assign(horizon=range(1, 6), y=Y, last=Y.iloc[origin - 1]).iloc[[1, 4]])
    rows = pd.concat(rows).dropna()
    assert_allclose(found.forecasts, rows[["mean", "last"]])
    losses = rows[["mean", "last"]].apply(lambda f: qlike(rows["y"], f))
    assert_allclose(found.mean_loss, losses.groupby(rows["horizon"]).mean())
    inside = rows["y"].between(rows["mean_ci_lower"], rows["mean_ci_upper"])
    assert_allclose(found.coverage["log"], inside.groupby(rows["horizon"]).mean())
    # Two steps ahead from every second origin, the forecasts do not overlap.
    test = stats.ttest_rel(*losses[rows["horizon"] == 2].to_numpy().T[::-1])
    assert_allclose(found.diebold_mariano.loc[0, ["stat", "pvalue"]].astype(float), test[:2])
    text = found.as_text()
    assert "every 3 origins, on the last 100" in text and "QLIKE" in text and "nan" not in text
    with joblib.parallel_config("threading"):
        own = fc.backtest(
            models, start=140, loss=lambda y, f: qlike(y, f), endog=Y, n_jobs=2, **options
        )
    assert_allclose(pickle.loads(pickle.dumps(own)).to_frame()["loss"], found.to_frame()["loss"])
    assert own.plot().axes[0].get_ylabel() == "mean loss"


def test_a_window_may_move_past_the_first_origin():
    found = fc.backtest({"A": M(np.log(Y))}, start=40, window=30, stride=50, endog=Y)
    fits = [F("np.log(y) ~ 1", DATA[end - 30 : end]).fit() for end in (40, 90, 140)]
    expected = [fit.forecast(original_scale=True).iloc[0] for fit in fits]
    assert_allclose(found.errors["A"], Y[40::50] - expected)


def test_absolute_errors_are_tested_as_such():
    found = fc.backtest({"AR": AutoReg(Y, 1), "last": last}, start=140, loss="absolute", refit=0)
    errors = found.errors.abs()
    assert_allclose(found.to_frame()["stat"][1], stats.ttest_rel(errors["last"], errors["AR"])[0])
    assert_allclose(found.plot().axes[0].lines[1].get_ydata(), errors["last"].cumsum())


def test_transformed_models_race_on_the_scale_that_they_share():
    logs = {"formula": F("np.log(y) ~ 1", DATA), "values": M(np.log(Y))}
    root = {"root": F("np.sqrt(y) ~ 1", DATA)}
    fit = logs["formula"].from_formula("np.log(y) ~ 1", DATA[:159]).fit()
    alone = fc.backtest(logs, start=159)
    assert_allclose(alone.errors.iloc[0], np.log(Y.iloc[-1]) - fit.forecast().iloc[0])
    lognormal = np.exp(fit.forecast().iloc[0] + fit.params["sigma2"] / 2)
    for others in ({"y": AutoReg(Y, 1)}, root):
        errors = fc.backtest(logs | others, start=159).errors
        assert_allclose(errors[list(logs)].iloc[0], Y.iloc[-1] - lognormal)
    own = F("np.sqrt(y) ~ 1", DATA[:159]).fit().forecast(original_scale=True)
    assert_allclose(errors["root"], Y.iloc[-1] - own)
    with pytest.raises(ValueError, match="takes a number from the sample"):
        fc.backtest({"A": F("np.log(y + y.mean()) ~ 1", DATA)}, start=150, endog=Y)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"steps": []}, "steps is empty"),
        ({"steps": [0, 1]}, "at least 1"),
        ({"refit": 2.5}, "whole number"),
        ({"window": 151}, "longer than the 150"),
        ({"window": 3}, "'AR', on the data up to 2002-06: Too few"),
        ({"loss": "mse"}, "'squared', 'absolute', 'qlike'"),
        ({"loss": lambda y, f: np.mean(y - f)}, "not their mean"),
        ({"loss": "qlike"}, "QLIKE needs positive"),
        ({"endog": DATA}, "one series"),
        ({"endog": Y}, "other values than 'y'"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        fc.backtest({"AR": AutoReg(DATA["x"], 2)}, start=150, **options)


def test_functions_alone_need_the_series():
    with pytest.raises(ValueError, match="endog="):
        fc.backtest({"last": last}, start=150)
    found = fc.backtest({"last": last}, start="2002-07", endog=Y[::-1])
    assert_allclose(found.errors["last"], Y.diff()[150:])


@pytest.mark.parametrize(
    ("left", "column"),
    [
        ("y", lambda y: y.shift(2).rolling(22).mean()),
        ("y", lambda y: y.shift(2).rolling(5).mean().round(4)),
        ("np.log(y)", lambda y: np.log(y.shift(2).rolling(5).mean())),
        ("np.log(y)", lambda y: y.shift(2)),
    ],
)
def test_a_column_of_past_values_is_refused_beyond_its_lag(left, column):
    data = DATA.assign(past=column(Y)).dropna()
    y, x = data.eval(left.replace("np.", "")), data[["past"]]
    for model in (F(f"{left} ~ past", data), sm.tsa.ARIMA(y, x), AutoReg(y, 0, exog=x)):
        with pytest.raises(ValueError, match=r"'past' is computed from .* only 2 period"):
            fc.backtest({"HAR": model}, start=-5, steps=3)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for terms, steps in (("past", 2), ("past.shift(1)", 3)):
            found = fc.backtest(
                {"HAR": F(f"{left} ~ {terms}", data)}, start=-3, steps=steps, refit=0
            )
            assert "hindsight" not in found.as_text()


def test_a_mean_that_includes_the_present_and_a_lag_in_a_formula_are_refused():
    with pytest.raises(ValueError, match="only 0 period"):
        fc.backtest({"A": F("y ~ week", DATA.assign(week=Y.rolling(5).mean()))}, start=-5)
    for refit in (1, 5):
        with pytest.raises(ValueError, match="only 1 period"):
            fc.backtest({"A": F("y ~ y.shift(1)", DATA)}, start=-5, steps=2, refit=refit)


def test_other_hindsight_is_a_warning_and_is_marked_where_it_applies():
    # None of these columns is made from the series, however closely it follows it.
    time = np.arange(160)
    data = DATA.assign(near=Y + DATA["x"] / 50, time=time, january=time % 12 == 0, late=time > 9)
    models = {
        "plain": M(Y),
        "lagged": F("y ~ x.shift(2)", data),
        "known": F("y ~ near + time + january + late", data),
        "dated": F("y ~ step('1995-01')", data),
    }
    with pytest.warns(fc.SpecificationWarning) as caught:
        found = fc.backtest(models, start=-3, steps=3, refit=3)
    assert [warning.message.kind for warning in caught] == ["hindsight"] * 3
    marked = found.to_frame().groupby("model", sort=False)["hindsight"].sum()
    assert marked.tolist() == [0, 1, 3, 3] and found.as_csv().count(",yes") == 7


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("spoil", [lambda d: d[::-1], lambda d: d.assign(y=d["y"][:-1])])
def test_every_model_reads_the_rows_in_time_order_up_to_the_last_value(spoil):
    def errors(data):
        y, x = data["y"], data[["x"]]
        models = {"ours": M(y), "ARIMA": sm.tsa.ARIMA(y, x), "AR": AutoReg(y, 2, exog=x)}
        return fc.backtest(models, start="2003-01", refit=False).errors

    found = errors(spoil(DATA))
    assert len(found) > 2
    assert_allclose(found, errors(DATA)[: len(found)])


def test_an_arima_fit_after_append_is_its_model():
    model = sm.tsa.ARIMA(Y, order=(1, 0, 0))
    appended = sm.tsa.ARIMA(Y[:150], order=(1, 0, 0)).fit().append(Y[150:])
    found = fc.backtest({"model": model, "fit": appended}, start=158, refit=False)
    assert_allclose(found.errors["fit"], found.errors["model"])
