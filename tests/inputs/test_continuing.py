"""New rows for a fitted model: future regressors, appended data and other data."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.ar_model import AutoReg

import fracycle as fc

build = fc.FractionalModel.from_formula
RNG = np.random.default_rng(1)
DATA = pd.DataFrame(
    {"y": fc.simulate(70, 0.4, seed=1), "x": RNG.normal(size=70), "c": RNG.choice(["p", "r"], 70)},
    pd.period_range("1990Q1", periods=70, freq="Q"),
)
PAST, FUTURE = DATA[:60], DATA[60:].drop(columns="y")
RESULTS = build("y ~ x + c", PAST).fit()
INDEXES = {
    "periods": DATA.index,
    "years": pd.Index(range(1931, 2001)),
    "decimal years": pd.Index(np.round(1990 + np.arange(70) / 12, 2)),
    "months": pd.date_range("1990-01-01", periods=70, freq="MS"),
    "weeks": pd.date_range("1990-01-07", periods=70, freq="W"),
    "business days": pd.bdate_range("1990-01-01", periods=70),
    "zoned days": pd.date_range("2020-03-01", periods=70, tz="Europe/London"),
    "zoned hours": pd.date_range("2020-03-28", periods=70, freq="60min", tz="Europe/London"),
}


def least_squares(formula, data):
    return build(formula, data).fit("css", fixed={"d": 0})


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
@pytest.mark.sampled(2)
def test_time_terms_follow_the_dates_of_other_data(index):
    data = DATA.set_axis(index)
    results = least_squares(
        "y ~ cycle(12) + trend() + seasonal(5) + chebyshev(1)", data.iloc[10:50]
    )
    expected = [*results.fittedvalues, *results.forecast(22)]
    later, earlier = results.apply(data.iloc[23:]), results.apply(data.iloc[3:30])
    assert_allclose([*later.fittedvalues, *later.forecast(2)], expected[13:])
    assert_allclose(results.apply(data.iloc[20:21]).forecast(2), expected[11:13])
    assert_allclose(earlier.fittedvalues.iloc[7:], expected[:20])
    assert_allclose(earlier.apply(data.iloc[57:]).fittedvalues, expected[47:60])


def test_breaks_trends_and_the_models_own_cycle_follow_the_dates():
    formula = "y ~ cycle() + ramp('1992Q1') + step('1993Q3') + x.shift(1)"
    fits = [
        fc.GegenbauerModel.from_formula(formula, PAST, period=7).fit(fixed={"d": 0}),
        fc.FractionalModel(PAST["y"], trend="ct").fit(fixed={"d": 0}),
    ]
    for results, exog in zip(fits, [FUTURE, None], strict=True):
        moved, file = results.apply(DATA[30:60]), io.BytesIO()
        moved.save(file)
        for other in (moved, fc.load(io.BytesIO(file.getvalue()))):
            assert_allclose(other.forecast(3, exog), results.forecast(3, exog))
        assert_allclose(moved.append(DATA[60:]).fittedvalues[-10:], results.forecast(10, exog))


def test_data_after_a_break_are_tested_without_its_term():
    moved = build("y ~ step('1993Q1') + x + pulse('1994Q1')", PAST).fit().apply(DATA[30:])
    expected = build("y ~ x", DATA[30:]).test(0.5).stat
    assert moved.model.test(0.5).stat == pytest.approx(expected)
    assert "step" in str(moved.summary())
    with pytest.raises(ValueError, match="collinear"):
        moved.model.fit()


def test_dated_rows_follow_a_sample_whose_dates_were_set_aside():
    results = build("y ~ x + c", PAST, time=False).fit()
    assert_allclose(results.forecast(10, FUTURE[::-1]), RESULTS.forecast(10, FUTURE))
    assert_allclose(results.append(DATA[60:]).resid, RESULTS.append(DATA[60:]).resid)


def test_time_terms_restart_without_a_common_calendar():
    results = least_squares("y ~ trend()", PAST)
    assert_allclose(results.apply(DATA["y"].to_numpy()[30:]).fittedvalues, results.predict()[:40])
    with pytest.warns(fc.SpecificationWarning, match="restart at t = 1"):
        results.apply(DATA.set_axis(INDEXES["weeks"]))


@pytest.mark.parametrize("terms", ["chebyshev(3)", "center(x) + bs(x, df=4) - 1", "c", "x.rank()"])
def test_a_refit_is_a_fresh_fit(terms):
    data = DATA.assign(c=DATA["c"].mask(DATA.index.year > 2005, "a"))
    results = build(f"y ~ {terms}", data[:60]).fit(fixed={"d": 0.3})
    for refit, rows in [
        (results.append(data[60:], refit=True), data),
        (results.apply(data[20:], refit=True), data[20:]),
    ]:
        fresh = build(f"y ~ {terms}", rows).fit(fixed={"d": 0.3})
        pd.testing.assert_series_equal(refit.params, fresh.params)


def test_a_lag_of_the_series_is_used_only_while_it_is_known():
    results = least_squares("y ~ y.shift(2) + x", PAST)
    theirs = AutoReg(PAST["y"], [2], exog=PAST[["x"]]).fit()
    assert_allclose(results.forecast(2, FUTURE), theirs.forecast(2, exog=FUTURE[["x"]][:2]))
    assert_allclose(
        results.predict("2000Q1", "2000Q2", True), theirs.predict("2000Q1", "2000Q2", True)
    )
    for call in (
        lambda: results.forecast(3, DATA),
        lambda: results.predict("2000Q1", "2000Q3", dynamic=True),
        lambda: results.predict("2004Q4", "2005Q2", dynamic=True, exog=FUTURE),
        lambda: results.impulse_responses(2),
        lambda: results.get_impulse_responses(5),
        lambda: results.simulate(),
        lambda: least_squares("y ~ I(y.shift(1) > 0)", PAST).forecast(2),
        lambda: least_squares("y.diff() ~ y.shift(1).fillna(0)", PAST).forecast(2),
    ):
        with pytest.raises(ValueError, match=r"noise=fc.AR\(1\)"):
            call()


def test_exog_that_a_lag_of_the_series_does_not_need_is_reported():
    results = least_squares("y ~ y.shift(1)", PAST)
    with pytest.warns(UserWarning, match="exog has no effect"):
        assert_allclose(results.forecast(1, FUTURE[:1]), results.forecast(1))


def test_an_integer_dynamic_before_start_warns():
    with pytest.warns(UserWarning, match="offset from start"):
        found = RESULTS.predict(40, 42, dynamic=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_allclose(found, RESULTS.predict(40, 42, dynamic="1990Q3"))
        assert_allclose(RESULTS.predict(40, 42, np.True_), RESULTS.predict(40, 42, 40))


def test_one_row_in_any_form():
    expected, row = RESULTS.forecast(1, FUTURE), FUTURE.iloc[0]
    for exog in (row, dict(row), [dict(row)], list(row), DATA.iloc[60].rename(PAST.index[-1])):
        assert_allclose(RESULTS.forecast(1, exog), expected)
    assert_allclose(RESULTS.append(DATA.iloc[60]).fittedvalues[-1:], expected)
    assert_allclose(RESULTS.append(1.0, dict(row)).fittedvalues[-1:], expected)
    with pytest.raises(ValueError, match="from 2005Q1 on"):
        RESULTS.append(DATA.iloc[59])
    with pytest.raises(ValueError, match="for 2005Q1"):
        RESULTS.forecast(1, FUTURE.iloc[3])
    arrays = fc.FractionalModel(PAST["y"].to_numpy(), PAST["x"].to_numpy()).fit()
    assert_allclose(arrays.forecast(1, FUTURE[["x"]].iloc[0]), arrays.forecast(1, row["x"]))
    with pytest.raises(ValueError, match="2 row"):
        RESULTS.forecast(2, dict(row))


def test_a_frame_says_which_rows_to_predict():
    expected = RESULTS.predict(0, 69, exog=FUTURE)
    for frame in (FUTURE, FUTURE[::-1], FUTURE.reset_index(drop=True), FUTURE.to_dict("list")):
        pd.testing.assert_series_equal(RESULTS.predict(frame), expected[60:])
    pd.testing.assert_series_equal(RESULTS.predict(DATA[50:]), expected[50:])
    with pytest.raises(ValueError, match="apply"):
        RESULTS.predict(PAST.assign(x=0.0))
    with pytest.raises(ValueError, match="2005Q1"):
        RESULTS.predict(FUTURE[2:])
    timed = build("y ~ trend()", PAST).fit()
    for rows in (FUTURE[2:][[]], FUTURE.index[2:]):
        assert_allclose(timed.predict(rows), timed.forecast(10)[2:])
    with pytest.raises(ValueError, match="single labels"):
        timed.predict([1, 2])
    with pytest.raises(TypeError, match=r"predict\(future\)"):
        RESULTS.forecast(FUTURE)


def test_numbered_rows_are_the_samples_own_only_if_their_values_say_so():
    data = PAST.reset_index(drop=True).assign(season=np.arange(60) % 4)
    results = build("y ~ C(season)", data).fit()
    assert_allclose(results.predict(data[:4]), results.fittedvalues[:4])
    assert_allclose(results.predict(data[["season"]]), results.fittedvalues)
    assert_allclose(results.predict({"season": [0, 1]}), results.forecast(2, [0, 1]))
