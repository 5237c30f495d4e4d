"""Files as agencies serve them: the rows and symbols that differ are named, with a remedy."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fracycle as fc

pytestmark = pytest.mark.filterwarnings("error::fracycle.SpecificationWarning")
M, F = fc.FractionalModel, fc.FractionalModel.from_formula
Y = np.random.default_rng(0).normal(size=60).round(3)
MONTHS = pd.period_range("1990-01", periods=60, freq="M")
QUARTERS = pd.period_range("1990Q1", periods=60, freq="Q")
ONS = ["CDID,D7BT", "Source dataset ID,MM23", "PreUnit,", "Release date,17-01-2024", "Notes,"]


def lines(periods, form, total=None):
    """Return a line for each period, and one for a total after each year."""
    out = []
    for period, value in zip(periods, Y, strict=True):
        out.append(f"{period.strftime(form)},{value}")
        if total and period.month == 12:
            out.append(f"{period.strftime(total)},99.5")
    return out


YEARS = [f"{year},9.5" for year in range(1990, 1995)]
BY_QUARTER = [f"{quarter.strftime('%Y Q%q')},9.5" for quarter in QUARTERS[:20]]
# The header of the time, the lines, and the words of the error.
FILES = {
    "codes": ("sasdate", ["Transform:,5", *lines(MONTHS, "%m/%d/%Y")], "'Transform:' in row 0"),
    "two rows of codes": ("x", ["factors,1", "transform,5", *lines(MONTHS, "%Y-%m")], "2 rows"),
    "units above codes": ("k", ["Unit,5", *lines(MONTHS, "%Y%m")], "'Unit' in row 0"),
    "a late total": ("when", [*lines(MONTHS, "%b-%y"), "Total,5"], "'Total' in row 60"),
    "frequencies": (
        "Title",
        [*YEARS, *BY_QUARTER, *lines(MONTHS, "%Y %b")],
        "'1990' in row 0 and 4 more; '1990 Q1' in row 5 and 19 more",
    ),
    "ONS": ("Title", [*ONS, *YEARS, *BY_QUARTER, *lines(MONTHS, "%Y %b")], "'CDID' in row 0"),
    "ONS quarters": ("Title", [*ONS, *YEARS, *lines(QUARTERS, "%Y Q%q")], "'1990' in row 5"),
    "ONS years": (
        "Title",
        [*ONS, *lines(pd.period_range("1950", periods=60, freq="Y"), "%Y")],
        "'CDID' in row 0",
    ),
    "199013": ("YYYYMM", lines(MONTHS, "%Y%m", "%Y13"), "'199013' in row 12.*no month 13"),
    "199013 unannounced": ("key", lines(MONTHS, "%Y%m", "%Y13"), "no month 13"),
    "199000": ("date", lines(MONTHS, "%Y%m", "%Y00"), "no month 0"),
    "1990 among 199001": ("date", lines(MONTHS, "%Y%m", "%Y"), "'1990' in row 12"),
    "1990.13": ("date", lines(MONTHS, "%Y.%m", "%Y.13"), "no month 13"),
    "19905": ("date", lines(QUARTERS, "%Y%q", "%Y5"), "no quarter 5"),
    "1990M13": ("obs", lines(MONTHS, "%YM%m", "%YM13"), "no month 13"),
    "1990-13": ("obs", lines(MONTHS, "%Y-%m", "%Y-13"), "no month 13"),
    "1990 Total": ("obs", lines(MONTHS, "%Y %B", "%Y Total"), "'1990 Total' in row 12"),
    "M13": ("year,period", lines(MONTHS, "%Y,M%m", "%Y,M13"), "'period'.*'M13'.*no month 13"),
    "Q05": ("year,period", lines(QUARTERS, "%Y,Q0%q", "%Y,Q05"), "no quarter 5"),
    "month 13": ("Year,Month", lines(MONTHS, "%Y,%m", "%Y,13"), "no month 13"),
    "Annual": ("Year,Month", lines(MONTHS, "%Y,%b", "%Y,Annual"), "'Annual' in row 12"),
    "no month": ("Year,Month", lines(MONTHS, "%Y,%m", "%Y,"), "'Month'.*row 12"),
}


def read(name, **options):
    header, rows, _ = FILES[name]
    return pd.read_csv(io.StringIO("\n".join([f"{header},y", *rows])), **options)


def remedied(data, error):
    names = {"data": data, "pd": pd, "np": np}
    exec(re.search(r"(?:with|Use) (data.*[\])])(?:\. Otherwise|\.$|, if)", str(error))[1], names)
    return names["data"]


@pytest.mark.parametrize("name", FILES)
def test_rows_that_differ_are_named_and_the_remedy_leaves_the_series(name):
    data, words = read(name), FILES[name][2]
    for options in ({"time": False}, {"missing": "drop"}, {"time": data.columns[0]}):
        with pytest.raises(ValueError, match=words):
            F("y ~ 1", data, **options)
    with pytest.raises(ValueError, match=words) as caught:
        M(data)
    assert_allclose(M(remedied(data, caught.value)).endog, Y)


@pytest.mark.parametrize("name", ["codes", "ONS", "199013", "1990.13"])
def test_an_index_is_held_to_the_same_rule(name):
    data = read(name, index_col=0)
    with pytest.raises(ValueError, match=FILES[name][2]) as caught:
        fc.gph(data["y"], time=False)
    assert_allclose(M(remedied(data, caught.value)).endog, Y)


def test_dates_that_will_still_be_ambiguous_get_their_remedy_too():
    rows = ["sasdate,y", "Transform:,5", *lines(MONTHS, "%m/1/%Y")]
    data = pd.read_csv(io.StringIO("\n".join(rows)))
    with pytest.raises(ValueError, match="'Transform:'.*format='%m/%d/%Y'") as caught:
        F("y ~ 1", data)
    data = remedied(data, caught.value)
    assert_allclose(M(data["y"].set_axis(pd.to_datetime(data.sasdate, format="%m/%d/%Y"))).endog, Y)


@pytest.mark.parametrize(
    "column",
    [
        [".", *(1900 + 30 * Y[1:]).astype(str)],
        (19000 + 900 * Y).round(),
        (199000 + 9 * Y).round(),
        ["none", *["2024-03-15"] * 59],
    ],
)
def test_data_that_only_resemble_dates_are_left_alone(column):
    assert F("y ~ 1", {"other": column, "y": Y}).notes == []


def test_totals_in_single_precision_are_left_out_by_the_remedy():
    data = read("1990.13", dtype={"date": "float32"})
    with pytest.raises(ValueError, match="'1990.13' in row 12") as caught:
        M(data)
    assert_allclose(M(remedied(data, caught.value)).endog, Y)


def test_ranges_of_ages_are_labels():
    assert F("y ~ age", {"y": Y, "age": ["18-", "25-34", "65+"] * 20}).exog.shape[1] == 3


@pytest.mark.parametrize(
    ("positive", "negative", "marks"),
    [
        ("{}", "({})", ""),
        ("{}", "\u2212{}", ""),
        ("{}", "\u2013{}", ""),
        ("{}", "\u25b2{}", ""),
        ("{}", "{}-", ""),
        ("{}%", "({}%)", ""),
        ("${}", "$({})", ",."),
        ("${}", "-${}", ",."),
        ("{}", "({})", ",."),
        ("{} \u20ac", "\u2212{} \u20ac", ".,"),
        ("{}", "\u2212{}", " ,"),
    ],
)
@pytest.mark.parametrize("formula", ["x ~ 1", "y ~ x"])
def test_the_remedy_for_symbols_keeps_the_sign(positive, negative, marks, formula):
    values = np.append(np.nan, (2000 * (Y[1:] - 0.5)).round(1))
    digits = (f"{abs(value):,.1f}" if marks else str(abs(value)) for value in values[1:])
    digits = [text.translate(str.maketrans(",.", marks or ",.")) for text in digits]
    texts = [
        (negative if v < 0 else positive).format(t) for v, t in zip(values[1:], digits, strict=True)
    ]
    data = pd.DataFrame({"x": [None, *texts], "y": Y})
    with pytest.raises(ValueError, match="text among its numbers") as caught:
        F(formula, data)
    assert_allclose(remedied(data, caught.value)["x"], values)
