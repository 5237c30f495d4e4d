"""What is taken as time, whatever the order of the rows, their numbers and the dates' spelling."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fracycle as fc

M, F = fc.FractionalModel, fc.FractionalModel.from_formula
N = 60
Y = np.arange(N) + np.sin(np.arange(N) ** 2.0)
YEARS = np.arange(1961, 1961 + N)
MONTHS = pd.period_range("1997-01", periods=N, freq="M")
STARTS = MONTHS.to_timestamp()
QUARTERS = pd.period_range("1990Q1", periods=N, freq="Q")
WEEKS = pd.date_range("2020-06-01", periods=N, freq="7D")
HALVES = [(1990 + i // 2, 1 + i % 2) for i in range(N)]
TRADING = pd.bdate_range("2024-01-01", periods=N + 2).delete([10, 35])
SERIALS = (STARTS - pd.Timestamp("1899-12-30")).days
ZONED = STARTS.tz_localize("Europe/Paris")
MONTH, STAMP, QUARTER = pd.Period("2002-01"), pd.Timestamp("2002-01-01"), pd.Period("2005Q1")
WEEK, HALF, END = pd.Period("2021-07-26", "W"), pd.Timestamp("2020"), pd.Timestamp("2002-01-31")

# The columns that date the rows, and the label that follows the last.
SPELLINGS = {
    "years": ({"year": YEARS}, 2021),
    "padded header": ({" Year ": YEARS}, 2021),
    "byte-order mark": ({"ï»¿year": YEARS}, 2021),
    "years as a period": ({"TIME_PERIOD": YEARS}, 2021),
    "years as text": ({"Jahr": YEARS.astype(str)}, 2021),
    "World Bank": ({"Time": [f"{y} [YR{y}]" for y in YEARS]}, 2021),
    "brackets": ({"when": [f"[{y}]" for y in YEARS]}, 2021),
    "footnotes": ({"year": [*map(str, YEARS[:-2]), "2019 (r)", "2020*"]}, 2021),
    "two digits": ({"yr": YEARS % 100}, 2021),
    "FY1961": ({"when": [f"FY{y}" for y in YEARS]}, 2021),
    "1961/62": ({"fiscal_year": [f"{y}/{(y + 1) % 100:02d}" for y in YEARS]}, 2021),
    "1961-1962": ({"when": [f"{y}-{y + 1}" for y in YEARS]}, 2021),
    "decimal years": ({"decimal date": 1990 + np.arange(N) / 4}, 2005),
    "decimal commas": ({"time": [f"{1990 + i / 4}".replace(".", ",") for i in range(N)]}, 2005),
    "1997.01": ({"Date": MONTHS.year + MONTHS.month / 100}, MONTH),
    "ISO weeks": ({"TIME_PERIOD": WEEKS.strftime("%G-W%V")}, WEEK),
    "packed weeks": ({"week": WEEKS.strftime("%G%V").astype(int)}, WEEK),
    "week spans": ({"when": WEEKS.to_period("W").astype(str)}, WEEK),
    "1990-S1": ({"when": [f"{y}-S{h}" for y, h in HALVES]}, HALF),
    "H1 1990": ({"when": [f"H{h} {y}" for y, h in HALVES]}, HALF),
    "1Q90": ({"when": QUARTERS.strftime("%qQ%y")}, QUARTER),
    "1990:1": ({"obs": QUARTERS.strftime("%Y:%q")}, QUARTER),
    "FY1990 Q1": ({"when": QUARTERS.strftime("FY%Y Q%q")}, QUARTER),
    "19901": ({"yq": QUARTERS.year * 10 + QUARTERS.quarter}, QUARTER),
    "Jan-97": ({"when": STARTS.strftime("%b-%y")}, STAMP),
    "01/1997": ({"when": STARTS.strftime("%m/%Y")}, MONTH),
    "199701": ({"month": MONTHS.year * 100 + MONTHS.month}, MONTH),
    "31.01.1997": ({"when": MONTHS.strftime("%d.%m.%Y")}, END),
    "1/31/97": ({"when": MONTHS.strftime("%m/%d/%y")}, END),
    "Excel": ({"date": SERIALS}, STAMP),
    "Excel 1904": ({"date": SERIALS + STARTS.days_in_month - 1463}, END),
    "Unix": ({"timestamp": (STARTS - pd.Timestamp(0)).days * 86400}, STAMP),
    "mixed offsets": ({"date": ZONED.astype(str)}, STAMP),
    "mixed zones": ({"date": [pd.Timestamp(str(t)).to_pydatetime() for t in ZONED]}, STAMP),
    "year, quarter": ({"year": QUARTERS.year, "quarter": QUARTERS.quarter}, QUARTER),
    "year, month name": ({"Month": STARTS.strftime("%B"), "Year": STARTS.year}, MONTH),
    "BLS": ({"year": STARTS.year, "period": STARTS.strftime("M%m")}, MONTH),
    "datadate": ({"datadate": STARTS.strftime("%Y%m%d").astype(int)}, STAMP),
    "serials under a longer name": ({"report_date": SERIALS}, STAMP),
    "survey years": ({"survey_year": YEARS}, 2021),
    "FY61": ({"when": [f"FY{y % 100:02d}" for y in YEARS]}, 2021),
    "61/62": ({"when": [f"{y % 100:02d}/{(y + 1) % 100:02d}" for y in YEARS]}, 2021),
    "1961-A1": ({"when": [f"{y}-A1" for y in YEARS]}, 2021),
    "2020-W23-1": ({"when": WEEKS.strftime("%G-W%V-%u")}, WEEK.start_time),
    "1997-001": ({"when": STARTS.strftime("%Y-%j")}, STAMP),
    "1997M01D01": ({"when": STARTS.strftime("%YM%mD%d")}, STAMP),
    "weekdays": ({"when": STARTS.strftime("%A, %B %d, %Y")}, STAMP),
    "a constant date": ({"updated": ["2024-03-15"] * N, "year": YEARS}, 2021),
}


def frame(name="years"):
    return pd.DataFrame(SPELLINGS[name][0] | {"y": Y})


def panel(labels=("de", "fr", "it")):
    parts = [
        pd.DataFrame({"year": YEARS, "series": label, "y": Y + i * np.cos(YEARS**2.0)})
        for i, label in enumerate(labels)
    ]
    return pd.concat(parts).sort_values("year", kind="stable").reset_index(drop=True)


@pytest.fixture(autouse=True)
def _no_unexpected_doubts():
    with warnings.catch_warnings():
        warnings.simplefilter("error", fc.SpecificationWarning)
        warnings.filterwarnings("ignore", "Autocorrelation|Omitted seasons")
        yield


@pytest.mark.parametrize("name", SPELLINGS)
def test_newest_first_rows_of_a_long_download_are_read_by_their_dates(name):
    model = M(frame(name)[::-1].set_axis(range(500, 500 + N)))
    assert_array_equal(model.endog, Y)
    assert model._sample.labels(N, 1)[0] == SPELLINGS[name][1]
    assert "taken as the time index" in model.notes[0]


@given(
    st.sampled_from(list(SPELLINGS)),
    st.permutations(range(N)),
    st.sampled_from([0, 500, 1961, 3000, 199001]),
    st.sampled_from([1, -1, 14]),
    st.sampled_from([None, "id"]),
)
@pytest.mark.slow
def test_order_numbers_and_spelling_never_change_an_estimate(name, order, first, step, title):
    numbers = pd.Index(first + abs(step) * np.arange(N)[:: np.sign(step)], name=title)
    data = frame(name).iloc[order].set_axis(numbers)
    assert F("y ~ trend()", data).test(0.2).stat == M(Y, trend="ct").test(0.2).stat


@given(st.sampled_from(list(SPELLINGS)), st.integers(5, N - 5), st.sampled_from([0, 500]))
def test_no_spelling_hides_an_absent_period(name, lost, first):
    with pytest.raises(ValueError, match="is absent"):
        M(frame(name).drop(lost).set_axis(range(first, first + N - 1)))


def test_a_country_cut_from_a_download_forecasts_the_next_year():
    forecast = F("y ~ trend()", frame()[::-1].set_axis(range(500, 560))).fit().forecast(1)
    assert forecast.to_dict() == {2021: pytest.approx(60.06, abs=0.005)}


def test_two_digit_years_span_centuries_and_the_notes_say_which():
    long = np.sin(np.arange(150.0) ** 2)
    model = M(pd.DataFrame({"year": np.arange(1871, 2021) % 100, "y": long})[::-1])
    assert_array_equal(model.endog, long)
    assert "two-digit years from 1871 to 2020" in model.notes[0]


def test_hours_across_a_change_of_offset_stay_evenly_spaced():
    hours = pd.date_range("2023-10-28", periods=N, freq="60min", tz="Europe/Paris")
    assert_array_equal(M(pd.Series(Y, hours.astype(str))[::-1]).endog, Y)


def test_rows_that_years_and_quarters_confirm_keep_their_numbers():
    data = frame("year, quarter")
    model = F("y ~ 1", data)
    assert model._sample.index.equals(data.index)
    assert "1990Q1 to 2004Q4. To label them so, pass time='year'" in model.notes[0]
    for time in ("year", "YEAR", ["year", "quarter"]):
        assert F("y ~ 1", data, time=time)._sample.index.equals(QUARTERS)
    assert M(data.set_index(["year", "quarter"])[::-1])._sample.index.equals(QUARTERS)


def test_an_index_of_years_that_a_column_of_dates_confirms_is_kept():
    data = pd.DataFrame({"easter": [f"{y}-0{3 + y % 2}-25" for y in YEARS], "y": Y}, YEARS)
    assert list(M(data)._sample.index) == list(YEARS)


def test_a_counter_orders_the_rows_and_other_columns_do_not():
    assert_array_equal(F("y ~ t", {"t": np.arange(N)[::-1], "y": Y[::-1]}).endog, Y)
    model = F("y ~ 1", {"ten_year": YEARS[::-1] ** 2, "time": 5 + np.cos(Y), "y": Y})
    assert (list(model.endog), model.notes) == (list(Y), [])


@pytest.mark.parametrize("months", [[12, 1], [7, 8, 9, 10, 11, 12, 1, 2, 3, 4, 5, 6]])
def test_future_regressors_are_not_sorted_by_their_season(months):
    data = pd.DataFrame({"y": Y, "x": np.cos(Y), "month": STARTS.month}, MONTHS)
    fit = F("y ~ x + month", data).fit(fixed={"d": 0}, cov_type="robust")
    future = pd.DataFrame({"x": 0.0, "month": months})
    expected = fit.params["Intercept"] + fit.params["month"] * future["month"]
    assert_allclose(fit.forecast(len(months), future), expected)


def test_future_regressors_may_repeat_a_year():
    data = pd.DataFrame({"y": Y, "x": np.cos(Y), "year": QUARTERS.year}, QUARTERS)
    fit = F("y ~ x + year", data).fit(fixed={"d": 0})
    forecast = fit.forecast(2, pd.DataFrame({"x": 0.0, "year": [2005, 2005]}))
    assert_allclose(forecast, fit.params["Intercept"] + 2005 * fit.params["year"])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "columns",
    [
        {"fiscal_year": (MONTHS + 12).year, "month": (MONTHS + 6).strftime("%b")},
        {"year": (QUARTERS + 4).year, "quarter": (QUARTERS + 2).quarter},
        {"year": WEEKS.year, "week": WEEKS.shift(-1).isocalendar()["week"].to_numpy()},
        {"elapsed": pd.to_timedelta(np.arange(N), "D")},
        {"census": 1700 + 5 * np.arange(N)},
    ],
    ids=lambda columns: ", ".join(columns),
)
def test_columns_that_give_an_order_but_no_dates_are_followed(columns, sign):
    data = pd.DataFrame(columns | {"y": Y})[::sign].reset_index(drop=True)
    assert_array_equal(F("y ~ 1", data).endog, Y)


def test_shuffled_months_of_fiscal_years_are_refused():
    data = pd.DataFrame({"fiscal_year": MONTHS.year, "month": (MONTHS + 6).month, "y": Y})
    with pytest.raises(ValueError, match="which month starts one"):
        F("y ~ 1", data.sample(frac=1, random_state=0))


@pytest.mark.parametrize(
    "columns",
    [
        {"storms_per_year": np.arange(N)[::-1] % 13},
        {"price": 2100 - np.arange(N) ** 1.01 / 3},
        {"sales_to_date": 4000 + np.cumsum(np.arange(N))[::-1]},
        {"m": 9 - np.arange(N) ** 1.01},
        {"period": 5 + np.cos(Y)},
    ],
    ids=lambda columns: ", ".join(columns),
)
def test_data_that_resemble_time_are_left_alone(columns):
    model = F("y ~ 1", columns | {"y": Y})
    assert (list(model.endog), model.notes) == (list(Y), [])


def test_a_column_that_contradicts_the_index_is_named():
    data = frame()[::-1].set_axis(MONTHS)
    with pytest.warns(fc.SpecificationWarning, match="'year' runs backwards.*time='year'"):
        F("y ~ 1", data)
    assert_array_equal(F("y ~ 1", data, time="year").endog, Y)


def test_time_in_an_unknown_spelling_is_noted_or_refused():
    data = pd.DataFrame({"crop": [f"harvest of {y}" for y in YEARS], "y": Y})
    with pytest.warns(fc.SpecificationWarning, match="'crop' looks like time"):
        assert "'harvest of 1961'" in F("y ~ 1", data).notes[0]
    for time in (None, False):
        with pytest.raises(ValueError, match="'crop'.*not oldest first"):
            F("y ~ 1", data[::-1].reset_index(drop=True), time=time)


@pytest.mark.parametrize("labels", [list("abcdefghijklmn"), range(1, 15), (1, 2, 3, 4), "ab"])
@pytest.mark.parametrize("first", [0, 1000])
@pytest.mark.sampled(2)
def test_a_panel_is_refused_and_its_remedy_selects_a_series(labels, first):
    data = panel(labels).rename(index=lambda row: row + first)
    for shaped in (data, data.sort_values(["series", "year"]), data.set_index(["series", "year"])):
        for call in (lambda d: F("y ~ 1", d), fc.order_table, fc.gph):
            with pytest.raises(ValueError, match="1961 is repeated in 'year', and 'series'") as e:
                call(shaped)
        remedy = str(e.value).partition("as in ")[2].partition(", or tabulate")[0]
        assert_array_equal(F("y ~ 1", eval(remedy, {"data": shaped})).endog, Y)


def test_years_that_repeat_with_nothing_to_divide_them_warn():
    data = frame("year, quarter").drop(columns="quarter")
    with pytest.warns(fc.SpecificationWarning, match="wrong for a panel.*time=False"):
        F("y ~ 1", data)
    assert_array_equal(F("y ~ 1", data, time=False).endog, Y)


CALLS = {
    "model": lambda x, **time: M(x, **time).endog,
    "gph": lambda x, **time: fc.gph(x, trend="ct", **time).d,
    "local_whittle": lambda x, **time: fc.local_whittle(x, trend="ct", **time).d,
    "exact": lambda x, **time: fc.exact_local_whittle(x, trend="ct", **time).d,
    "hinich_c": lambda x, **time: fc.hinich_c(x, **time).stat,
    "hinich_wild": lambda x, **time: fc.hinich_wild(x, 5, trend="ct", **time).stat,
    "scan": lambda x, **time: fc.hinich_wild_scan(x, [4, 5], trend="ct", **time).pvalue,
    "ahtola_tiao": lambda x, **time: fc.ahtola_tiao(x, trend="ct", reps=19, **time).stat,
    "plot_series": lambda x, **time: fc.plot_series(x, **time).axes[0].lines[0].get_ydata(),
    "select_order": lambda x, **time: (
        fc.select_order(x, trend="ct", max_cycles=0, max_ar=0, **time).results.llf
    ),
    "order_table": lambda x, **time: fc.order_table(x, trends="ct", **time).to_frame()["estimate"],
}


@pytest.mark.parametrize("name", CALLS)
def test_the_remedy_for_trading_days_works_in_every_call_and_sorts_them(name):
    expected = CALLS[name](Y)
    for data in (pd.Series(Y, TRADING)[::-1], pd.DataFrame({"Date": TRADING, "y": Y})[::-1]):
        with pytest.raises(ValueError, match="2024-01-15 is absent.*time=False"):
            CALLS[name](data)
        assert_allclose(CALLS[name](data, time=False), expected)


def test_the_remedy_for_trading_days_works_in_the_filters():
    data = pd.DataFrame({"Date": TRADING, "y": Y})[::-1]
    with pytest.raises(ValueError, match="time=False"), pytest.warns(UserWarning, match="newest"):
        fc.difference(data, 0.4)
    with pytest.warns(UserWarning, match="newest first"):
        out = fc.integrate(data, 0.4, time=False)
    assert_allclose(out["y"][::-1], fc.integrate(Y, 0.4))
    assert out["Date"].equals(data["Date"])


@pytest.mark.filterwarnings("ignore:The data were newest first")
@pytest.mark.parametrize("sign", [1, -1])
def test_filters_leave_the_columns_that_date_the_rows(sign):
    data = frame("year, quarter")[::sign].reset_index(drop=True)
    out = fc.difference(data, 1)
    assert out[["year", "quarter"]].equals(data[["year", "quarter"]])
    assert_allclose(out["y"][::sign], np.diff(Y, prepend=0))


def test_years_across_the_header_are_named_with_a_remedy():
    wide = pd.DataFrame([["de", *Y], ["fr", *-Y]], columns=["country", *map(str, YEARS)])
    with pytest.raises(ValueError, match="'1961' to '2020' are dates.*transpose"):
        M(wide)
    assert_array_equal(M(wide.set_index("country").T["de"]).endog, Y)


def test_regressors_are_matched_by_their_dates():
    x = np.cos(Y)
    y, longer = pd.Series(Y, TRADING), pd.Series(x, TRADING, name="x")[::-1]
    assert_array_equal(M(y[5:], longer, time=False).exog[:, 1], x[5:])
    backwards = pd.DataFrame({"year": YEARS[::-1].astype(str), "x": x[::-1]})
    assert_array_equal(M(frame(), backwards).exog[:, -1], x)
    cut = pd.DataFrame({"date": STARTS, "y": Y, "x": x})[::-1].set_axis(range(700, 700 + N))
    assert_array_equal(M(cut["y"], cut[["date", "x"]][2:]).endog, Y[:-2])


def test_naming_the_time_still_matches_regressors_by_label():
    data = pd.DataFrame({"date": STARTS, "y": Y, "x": np.cos(Y)})
    indexed = data.set_index("date")
    for endog, exog, rows in [
        (data[["date", "y"]], data[["x"]][::-1], slice(None)),
        (data["y"][::-1], data[["date", "x"]], slice(None)),
        (data[["date", "y"]], indexed["x"].rename_axis(None)[::-1], slice(None)),
        (indexed["y"][1:], indexed["x"][:-1], slice(1, -1)),
    ]:
        model = M(endog, exog, time="date")
        assert_array_equal(model.endog, Y[rows])
        assert_array_equal(model.exog[:, 1], np.cos(Y)[rows])


def dated(dates):
    return pd.DataFrame({"date": dates, "y": Y})


# A frame, its message, and that message's remedy.
REMEDIES = {
    "repeated": (
        frame().iloc[[0, *range(N)]],
        "drop the duplicates",
        lambda d: d.drop_duplicates(),
    ),
    "undated": (
        pd.concat([frame(), pd.DataFrame({"y": [1.0]})], ignore_index=True),
        "Row 60 has values but no date.*remove the row",
        lambda d: d.drop(60),
    ),
    "row numbers": (pd.DataFrame({"y": Y})[::-1], "sort_index", lambda d: d.sort_index()),
    "ambiguous": (
        dated(STARTS.strftime("%d.%m.%y"))[::-1],
        "format='%d.%m.%y'",
        lambda d: d.assign(date=pd.to_datetime(d["date"], format="%d.%m.%y")),
    ),
    "unknown": (
        dated(STARTS.strftime("%Y day %j")),
        "pd.to_datetime",
        lambda d: d.assign(date=pd.to_datetime(d["date"], format="%Y day %j")),
    ),
    "coarse": (
        frame("year, quarter").rename(columns={"quarter": "part"})[::-1].reset_index(drop=True),
        "Sort the rows by year and by quarter",
        lambda d: d.sort_values(["year", "part"]).reset_index(drop=True).drop(columns="year"),
    ),
    "months alone": (
        pd.DataFrame({"month": MONTHS.month, "y": Y})[::-1].reset_index(drop=True),
        r"'month' runs backwards.*iloc\[::-1\]",
        lambda d: d.iloc[::-1].reset_index(drop=True),
    ),
    "hours": (
        dated(np.repeat(STARTS[0] + pd.to_timedelta([0, 1, 2], "D"), 24)[:N]).assign(
            hour=np.arange(N) % 24
        ),
        "'hour' divides it.*pd.to_timedelta",
        lambda d: d.assign(date=d["date"] + pd.to_timedelta(d["hour"], "h")),
    ),
    "absent": (
        frame()[::-1].assign(year=lambda d: d["year"] + (d["year"] > 1990)),
        "1991 is absent.*leave the dates out",
        lambda d: d.sort_values("year")[["y"]],
    ),
    "levels": (
        pd.DataFrame({"y": Y}, pd.MultiIndex.from_product([["a"], range(N)])),
        r"MultiIndex.*\.xs",
        lambda d: d.xs("a"),
    ),
}


@pytest.mark.parametrize("name", REMEDIES)
def test_each_remedy_gives_the_clean_series(name):
    data, words, remedy = REMEDIES[name]
    with pytest.raises(ValueError, match=words):
        F("y ~ 1", data)
    assert_array_equal(F("y ~ 1", remedy(data)).endog, Y)


def test_time_false_is_offered_only_where_it_works():
    data = dated(STARTS.strftime("%d/%m/%Y"))
    with pytest.raises(ValueError, match="time=False"):
        M(data)
    assert_array_equal(M(data, time=False).endog, Y)
    with pytest.raises(ValueError, match="cannot be taken as they stand"):
        M(data[::-1], time=False)
    with pytest.warns(fc.SpecificationWarning, match="only numbers the rows.*time=False"):
        M(pd.Series(Y, range(5059, 4999, -1)))
    assert_array_equal(M(pd.Series(Y, range(5059, 4999, -1)), time=False).endog, Y)


@pytest.mark.parametrize(
    ("index", "label"),
    [
        (pd.period_range("1990Q1", periods=N, freq="Q-MAR"), "2000Q1"),
        (pd.period_range("1990Q1", periods=N, freq="Q-SEP"), "Q1 2000"),
        (pd.period_range("1960", periods=N, freq=pd.offsets.YearEnd(month=6)), "2000"),
        (pd.Index([f"{y}/{(y + 1) % 100:02d}" for y in YEARS + 8]), "2009/10"),
        (pd.Index(WEEKS.strftime("%G-W%V")), "2021-W10"),
        (pd.Index([f"{y}H{h}" for y, h in HALVES]), "2010H1"),
    ],
)
def test_a_label_is_the_indexs_own(index, label):
    model = F(f"y ~ trend() + step({label!r})", pd.DataFrame({"y": Y}, index))
    assert model.exog[:, -1].argmax() == 40
    fit = model.fit(fixed={"d": 0})
    assert list(fit.predict(label, label)) == [fit.fittedvalues.iloc[40]]
