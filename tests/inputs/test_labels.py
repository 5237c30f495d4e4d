"""A label is read as the column that gave the dates was."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fracycle as fc
from fracycle.numerics import checks

pytestmark = pytest.mark.filterwarnings(
    "error::fracycle.SpecificationWarning", "ignore:Omitted seasons"
)
M, F = fc.FractionalModel, fc.FractionalModel.from_formula
N, AT = 120, 69
Y, X = np.random.default_rng(0).normal(size=(2, N + 4))
MONTHS = pd.period_range("1990-01", periods=N + 4, freq="M")
QUARTERS = pd.period_range("1970Q1", periods=N + 4, freq="Q")
WEEKS = pd.date_range("2018-01-01", periods=N + 4, freq="7D")
DAYS = pd.date_range("1999-09-03", periods=N + 4)
TRADING = pd.bdate_range("2024-01-01", periods=N + 1).delete(75)  # without Monday 15 April
DOTTED = (MONTHS.year + MONTHS.month / 100).to_numpy().round(2)
COLUMNS = {
    "1995.10": DOTTED,
    "single precision": DOTTED.astype(np.float32),
    "1995,10": MONTHS.strftime("%Y,%m"),
    "1987.2": (QUARTERS.year + QUARTERS.quarter / 10).to_numpy().round(1),
    "199510": MONTHS.year * 100 + MONTHS.month,
    "19872": QUARTERS.year * 10 + QUARTERS.quarter,
    "201918": WEEKS.strftime("%G%V").astype(int),
    "19991111": DAYS.strftime("%Y%m%d").astype(int),
    "Excel": (DAYS - pd.Timestamp("1899-12-30")).days,
    "R": (MONTHS.to_timestamp() - pd.Timestamp("1970-01-01")).days,
    "Unix": (DAYS - pd.Timestamp("1970-01-01")).days * 86400,
    "1987:2": QUARTERS.strftime("%Y:%q"),
    "1987-2": QUARTERS.strftime("%Y-%q"),
    "2Q87": QUARTERS.strftime("%qQ%y"),
    "Oct-95": MONTHS.strftime("%b-%y"),
    "1995Oct": MONTHS.strftime("%Y%b"),
    "day first": (DAYS + pd.Timedelta(days=-1)).strftime("%d/%m/%Y"),
    "month first": (DAYS + pd.Timedelta(days=-1)).strftime("%m/%d/%y"),
    "01oct1995": MONTHS.to_timestamp().strftime("%d%b%Y").str.lower(),
}


def fitted(data, formula="y ~ 1", **options):
    return F(formula, data, **options).fit(fixed={"d": 0}, cov_type="robust")


def table(name):
    data = pd.DataFrame({"date": COLUMNS[name], "y": Y, "x": X})
    written = data["date"].astype(str).astype(float) if name == "single precision" else data["date"]
    return data, written.tolist()


@pytest.mark.parametrize("name", COLUMNS)
def test_a_value_of_the_column_is_the_label_of_its_row(name):
    data, labels = table(name)
    fit = fitted(data[:N], f"y ~ step({labels[AT]!r})")
    assert fit.model.exog[:, 1].argmax() == AT
    assert fit.predict(labels[AT], labels[AT + 1]).index.equals(fit.resid.index[AT : AT + 2])
    assert fit.predict(3, 5).index.equals(fit.resid.index[3:6])
    assert len(fit.forecast(labels[N + 2])) == len(fit.forecast(3)) == 3
    for row in range(N, N + 2):
        fit = fit.append(data[row : row + 1])
    assert len(fit.predict(labels[AT], labels[-1], dynamic=labels[AT + 1])) == N + 4 - AT


@pytest.mark.parametrize("name", ["1995.10", "199510", "day first"])
def test_the_notation_outlives_saving_and_other_data(name, tmp_path):
    data, labels = table(name)
    fit = fitted(data[:N], f"y ~ x + step({labels[AT]!r})")
    expected = fit.forecast(2, X[N : N + 2])
    fit.save(tmp_path / "fit")
    for other in (fc.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit)), fit.apply(data[:N])):
        assert_allclose(other.forecast(labels[N + 1], data[N:][["date", "x"]]), expected)
    refit = fit.append(data[N : N + 1], refit=True)
    assert refit.model.exog[:, -1].argmax() == AT and len(refit.predict(labels[N])) == 1


def test_other_data_bring_their_own_notation_and_terms_keep_theirs():
    fit = fitted(table("1995.10")[0], "y ~ step(1995.10)").apply(table("199510")[0])
    assert fit.model.exog[:, 1].argmax() == AT
    assert fit.model._sample.regressors[1].label == "step at 1995.10"
    assert list(fit.predict(199501, 199502).index) == list(MONTHS[60:62])


def test_an_index_of_codes_is_read_like_a_column():
    fit = M(pd.Series(Y, DOTTED).iloc[:N]).fit(fixed={"d": 0})
    assert fit.append(pd.Series([1.0], [2000.01])).predict(1995.10).index[0] == MONTHS[AT]


def test_two_digit_years_get_the_samples_century():
    data = pd.DataFrame({"year": np.arange(1961, 2021) % 100, "y": Y[:60]})
    assert F("y ~ step(73)", data).exog[:, 1].argmax() == 12
    assert list(fitted(data).predict(99, 1).index) == [1999, 2000, 2001]
    with pytest.raises(ValueError, match="more than one year 05"):
        F("y ~ step(5)", pd.DataFrame({"year": np.arange(1901, 2021) % 100, "y": Y[:N]}))


def test_numbers_that_are_no_label_are_refused():
    with pytest.raises(ValueError, match="no month 13"):
        fitted(table("199510")[0]).predict(199513)
    with pytest.raises(ValueError, match="198001 is not a label"):
        fitted(table("199510")[0]).predict(198001)
    with pytest.raises(ValueError, match="decimal year or a year and its part.*'1990-10'"):
        F("y ~ step(1995.10)", pd.DataFrame({"y": Y}, MONTHS))


def test_an_integer_among_ordinary_dates_is_a_position():
    fit = fitted(pd.DataFrame({"y": Y}, DAYS))
    assert fit.predict(19951, 19951).index[0] == DAYS[0] + pd.Timedelta(days=19951)


HOURS = pd.date_range("2000-01-01", periods=N + 4, freq="60min")


@pytest.mark.parametrize(
    ("index", "label", "first", "count"),
    [
        (HOURS, "2000-01-02", 24, 24),
        (HOURS, datetime.date(2000, 1, 2), 24, 24),
        (HOURS, "2 Jan 2000", 24, 24),
        (HOURS, "2000-01-02 00:00", 24, 1),
        (HOURS, pd.Timestamp("2000-01-02"), 24, 1),
        (HOURS, "2000-01-08", 168, 24),
        (HOURS.tz_localize("Asia/Tokyo"), "2000-01-02", 24, 24),
        (HOURS.to_period("h"), "2000-01-02", 24, 24),
        (pd.date_range("2000-01-01", periods=N + 4, freq="15min"), "2000-01-01 03", 12, 4),
        (DAYS, "Oct 1999", 28, 31),
        (DAYS, "1999Oct", 28, 31),
        (MONTHS, "1990H2", 6, 6),
        (QUARTERS.to_timestamp(), "1970-05", 1, 1),
    ],
)
def test_a_label_spans_its_whole_period(index, label, first, count):
    fit = fitted(pd.DataFrame({"y": Y}, index))
    assert fit.predict(label, label).index.equals(fit.predict(first, first + count - 1).index)


def test_a_bound_on_a_holiday_means_the_trading_days_within_it():
    data = pd.DataFrame({"y": Y[:N]}, TRADING)
    fit = fitted(data, "y ~ step('2024-04-15')", missing="drop")
    assert fit.model.exog[:, 1].argmax() == 75
    assert fit.predict("2024-04-13", "2024-04-21").index.equals(TRADING[75:79])
    assert len(fit.forecast("2024-06-23")) == 4
    with pytest.raises(ValueError, match="between 2024-04-12 and 2024-04-16"):
        F("y ~ pulse('2024-04-15')", data, missing="drop")


def test_a_backtest_starts_at_a_label_or_on_the_next_trading_day():
    def errors(model, start):
        return fc.backtest({"A": model}, start=start, refit=False).rmse

    model = fitted(pd.DataFrame({"y": Y[:80]}, TRADING[:80]), missing="drop")
    assert errors(model, "2024-04-15").equals(errors(model, 75))
    model = fitted(table("199510")[0])
    assert errors(model, 199912).equals(errors(model, 119))


@pytest.mark.parametrize("time", [None, "date"])
@pytest.mark.parametrize("dates", [DAYS, MONTHS.to_timestamp()], ids=["daily", "monthly"])
def test_days_since_1960_warn_of_both_origins(dates, time):
    data = pd.DataFrame({"date": (dates - pd.Timestamp("1960-01-01")).days, "y": Y})
    with pytest.warns(fc.SpecificationWarning, match="Excel.*1960-01-01, as in Stata") as caught:
        F("y ~ 1", data, time=time)
    note = caught[0].message.args[0]
    assert note.kind == "uncertain_origin" and str(dates[0].date()) in note.finding
    exec(note.advice.partition("as in ")[2][:-1], {"data": data, "pd": pd})
    assert list(fitted(data).fittedvalues.index) == list(dates)


def test_a_system_forecasts_up_to_a_label():
    data = table("199510")[0][:N]
    for model in (fc.FCVAR(data), fc.FCVAR.from_formula("y + x", data)):
        with checks.held_warnings():
            fit = model.fit()
        assert list(fit.forecast(200002).index) == list(MONTHS[N : N + 2])
