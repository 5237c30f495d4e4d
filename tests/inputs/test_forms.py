import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fracycle as fc

N = 48
Y = np.round(8 * fc.simulate(N, 0.6, seed=1))
X = np.round(8 * fc.simulate(N, 0.2, seed=2))
CLEAN = fc.FractionalModel(Y).test(0.5).stat
MONTHS = pd.period_range("1990-01", periods=N, freq="M")
DAYS = pd.bdate_range("2024-01-01", periods=N)

# Each index, and the label that follows it.
INDEXES = {
    "years": (pd.Index(range(1950, 1950 + N)), 1998),
    "float years": (pd.Index(np.arange(1950.0, 1950 + N)), 1998),
    "decimal years": (pd.Index(1950 + np.arange(N) / 4), 1962),
    "every fifth year": (pd.Index(np.arange(1700, 1700 + 5 * N, 5)), 1940),
    "year strings": (pd.Index([str(year) for year in range(1950, 1950 + N)]), 1998),
    "periods": (MONTHS, pd.Period("1994-01")),
    "dates without a frequency": (
        pd.DatetimeIndex(list(MONTHS.to_timestamp())),
        pd.Timestamp("1994-01-01"),
    ),
    "mid-month": (
        pd.DatetimeIndex(list(MONTHS.to_timestamp() + pd.Timedelta(days=14))),
        pd.Timestamp("1994-01-15"),
    ),
    "business days": (pd.DatetimeIndex(list(DAYS)), pd.Timestamp("2024-03-07")),
    "date objects": (pd.Index([day.date() for day in DAYS]), pd.Timestamp("2024-03-07")),
    "zoned": (
        pd.DatetimeIndex(list(pd.date_range("2024-03-01", periods=N, tz="Europe/Paris"))),
        pd.Timestamp("2024-04-18", tz="Europe/Paris"),
    ),
    "1990-01-31": (MONTHS.strftime("%Y-%m-%d"), pd.Timestamp("1994-01-31")),
    "19900131": (MONTHS.strftime("%Y%m%d").astype(int), pd.Timestamp("1994-01-31")),
    "199001": (MONTHS.strftime("%Y%m").astype(int), pd.Period("1994-01")),
    "1990M01": (MONTHS.strftime("%YM%m"), pd.Period("1994-01")),
    "Jan 1990": (MONTHS.strftime("%b %Y"), pd.Timestamp("1994-01-01")),
    "1990Q1": (pd.period_range("1990Q1", periods=N, freq="Q").astype(str), pd.Period("2002Q1")),
}


@pytest.mark.parametrize("name", INDEXES)
@pytest.mark.parametrize("step", [1, -1])
def test_every_index_gives_the_clean_result_and_continues(name, step):
    index, following = INDEXES[name]
    model = fc.FractionalModel(
        pd.Series(Y, index)[::step]
        if name != "decimal years"
        else pd.Series(Y[::step], index[::step])
    )
    test, results = model.test(0.5), model.fit(fixed={"d": 0.5})
    assert test.stat == pytest.approx(CLEAN)
    assert ("newest first" in str(test.summary())) == (step == -1)
    file = io.BytesIO()
    results.save(file)
    for own in (results, fc.load(io.BytesIO(file.getvalue()))):
        assert own.forecast(1).index[0] == following


@pytest.mark.parametrize("name", [name for name in INDEXES if name != "zoned"])
def test_absent_and_repeated_periods_are_refused(name):
    series = pd.Series(Y, INDEXES[name][0])
    with pytest.raises(ValueError, match="is absent"):
        fc.FractionalModel(series.iloc[np.arange(N) != 20])
    with pytest.raises(ValueError, match="is repeated"):
        fc.FractionalModel(series.iloc[[0, *range(N)]])


@given(
    st.sampled_from(["M", "Q", "Y", "D"]),
    st.integers(1700, 2050),
    st.integers(2, N - 3),
    st.booleans(),
    st.permutations(range(N)),
)
@pytest.mark.slow
def test_any_order_is_sorted_and_any_gap_is_named(freq, year, lost, stamps, order):
    index = pd.period_range(f"{year}-01-01", periods=N, freq=freq)
    series = pd.Series(Y, index.to_timestamp() if stamps else index)
    assert fc.FractionalModel(series.iloc[order]).test(0.5).stat == pytest.approx(CLEAN)
    with pytest.raises(ValueError, match=f"{str(series.index[lost])[:10]} is absent"):
        fc.FractionalModel(series.drop(series.index[lost]))


@pytest.mark.parametrize(
    "data",
    [
        list(Y),
        tuple(Y),
        Y[:, None],
        Y.astype("float32"),
        Y.astype(int),
        pd.Series(Y, dtype="Float64"),
        pd.Series([None, *Y.astype(int)], dtype="Int64"),
        pd.Series(Y).astype(str),
        pd.DataFrame({"a": Y}),
        pl.Series("a", [*Y, None]),
        pl.DataFrame({"a": Y}),
        pl.DataFrame({"date": [day.date() for day in DAYS], "a": Y}).reverse(),
        pd.DataFrame({"DATE": MONTHS.strftime("%Y-%m-%d")[::-1], "a": Y[::-1]}),
        pd.DataFrame({"when": MONTHS.strftime("%d %B %Y")[::-1], "a": Y[::-1]}),
        pd.DataFrame({"year": range(1997, 1949, -1), "a": Y[::-1]}),
    ],
    ids=lambda data: type(data).__name__,
)
def test_containers_and_types(data):
    assert fc.FractionalModel(data).test(0.5).stat == pytest.approx(CLEAN)


def test_series_that_start_in_different_years_are_matched():
    y, x = pd.Series(Y, range(1950, 1998), name="y"), pd.Series(X, range(1955, 2003), name="x")
    expected = fc.FractionalModel(Y[5:], X[:-5], trend="ct").test(0.5)
    by_formula = fc.FractionalModel.from_formula("y ~ trend() + x", pd.concat([y, x], axis=1))
    for model in (fc.FractionalModel(y, x, trend="ct"), by_formula):
        assert model.test(0.5).params.to_numpy() == pytest.approx(expected.params.to_numpy())
        assert "5 at the start and 5 at the end" in model.notes[0]
    with pytest.raises(ValueError, match="same kind of index"):
        fc.FractionalModel(y, x.set_axis(MONTHS))


def test_users_data_are_neither_changed_nor_watched():
    frame = pd.DataFrame({"y": Y, "x": X}, MONTHS)[::-1]
    array, before = Y.copy(), frame.copy()
    models = fc.FractionalModel.from_formula("y ~ x", frame), fc.FractionalModel(array)
    models[0].fit().summary()
    pd.testing.assert_frame_equal(frame, before)
    array[:] = 0
    assert models[1].test(0.5).stat == pytest.approx(CLEAN)


def test_a_regressor_of_years_is_kept():
    exog = pd.DataFrame({"year": range(1950, 1998), "x": X})
    assert fc.FractionalModel(pd.Series(Y), exog).exog_names == ["const", "year", "x"]


def test_a_constant_among_the_regressors_is_not_added_twice():
    assert fc.FractionalModel(Y, np.column_stack([X, np.full(N, 2.0)])).exog_names == ["x1", "x2"]
    assert fc.FractionalModel(Y, X).exog_names == ["const", "x1"]


def from_csv(cells, dates=None):
    dates = MONTHS.strftime("%Y-%m-%d") if dates is None else dates
    text = "date;gdp\n" + "\n".join(
        f"{date};{cell}" for date, cell in zip(dates, cells, strict=True)
    )
    return fc.FractionalModel.from_formula("gdp ~ 1", pd.read_csv(io.StringIO(text), sep=";"))


def replaced(value):
    return [*Y[:5], value, *Y[6:]]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (replaced(""), "'gdp' has a missing value.* at 1990-06-30"),
        (replaced("inf"), "'gdp' has an infinite value at 1990-06-30"),
        (replaced("."), r"'gdp'.*'\.' at 1990-06-30.*na_values='\.'"),
        ([f"{value / 7:.2f}".replace(".", ",") for value in Y], "'gdp'.*1990-01-31.*decimal=','"),
        ([f"{value + 5000:,.1f}" for value in Y], "'gdp'.*1990-01-31.*thousands=','"),
        (replaced("1.234,5"), r"thousands='\.' and decimal=','"),
        ([3.0] * N, "'gdp' is constant"),
    ],
)
def test_bad_columns_are_refused_with_their_remedy(cells, words):
    with pytest.raises(ValueError, match=words):
        from_csv(cells)


def test_ambiguous_dates_and_orders_are_never_guessed():
    with pytest.raises(ValueError, match="day-first or month-first"):
        from_csv(Y, MONTHS.strftime("01/%m/%Y"))
    with pytest.raises(ValueError, match="dayfirst=True"):
        fc.FractionalModel(
            pd.Series(Y, pd.to_datetime(MONTHS.strftime("01/%m/%Y"), format="%m/%d/%Y"))
        )
    with pytest.raises(ValueError, match="order in time is unclear"):
        fc.FractionalModel(pd.Series(Y).iloc[::-1])


def test_quarterly_rows_that_run_backwards_with_no_quarter_are_refused(macro):
    with pytest.raises(ValueError, match="'year' shows that the rows are not oldest first"):
        fc.FractionalModel.from_formula(
            "infl ~ 1", macro[["year", "infl"]][::-1].reset_index(drop=True)
        )


def test_trading_days_can_be_taken_as_consecutive():
    series = pd.Series(Y, pd.bdate_range("2024-01-01", periods=N + 1).delete(10))
    with pytest.raises(ValueError, match="2024-01-15 is absent.*time=False"):
        fc.FractionalModel(series)
    assert fc.FractionalModel(series, time=False).test(0.5).stat == pytest.approx(CLEAN)


def test_the_sample_size_that_an_error_asks_for_is_enough():
    with pytest.raises(ValueError, match="needs at least 16, and there are 15"):
        fc.ZeroCycleModel(Y[:15], period=4, trend="ct", noise=fc.AR(2))
    assert "results" in str(
        fc.ZeroCycleModel(Y[:16], period=4, trend="ct", noise=fc.AR(2)).fit().summary()
    )
