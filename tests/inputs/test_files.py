"""CSV files as people save them, once pandas has read them."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fracycle as fc

pytestmark = pytest.mark.filterwarnings("error::fracycle.SpecificationWarning")
M, F = fc.FractionalModel, fc.FractionalModel.from_formula
Y = np.arange(60) + np.sin(np.arange(60) ** 2.0)
STARTS = pd.date_range("1997-01-01", periods=60, freq="MS")
SERIALS = (STARTS - pd.Timestamp("1899-12-30")).days
DATA = pd.DataFrame({"date": STARTS, "y": Y})
CSV = DATA[::-1].to_csv(index=False)
BODY = CSV.partition("\n")[2]


@pytest.mark.parametrize(
    ("text", "encoding", "words", "options"),
    [
        (CSV, "utf-8-sig", None, {"encoding": "latin-1"}),
        (CSV.replace("\n", "\r\n"), "utf-16", None, {"encoding": "utf-16"}),
        (" DATE , y\n" + BODY.replace(",", " , "), "utf-8", None, {}),
        (CSV.replace("\n", ",,\n"), "utf-8", None, {}),
        (CSV.replace("\n", "\n,\n", 3) + ",\n , \n", "utf-8", None, {}),
        (CSV, "utf-16", "encoding='utf-16'", {"encoding": "utf-16"}),
        ("Details,Values\n" + CSV, "utf-8", "header=1", {"header": 1}),
        (CSV + "Source: the office\n", "utf-8", None, {}),
        (DATA.assign(date=SERIALS).to_csv(index=False), "utf-8", None, {}),
        (CSV.replace(",", ";"), "utf-8", "sep=';'", {"sep": ";"}),
        (CSV.replace(",", "\t"), "utf-8", r"sep='\\t'", {"sep": "\t"}),
        (CSV.replace(",", ";").replace(".", ","), "utf-8", "sep=';'", {"sep": ";", "decimal": ","}),
        ("sep=,\n" + CSV, "utf-8", "skiprows=1", {"skiprows": 1}),
        ("Output,\n" + CSV, "utf-8", "title 'Output'.*header=1", {"header": 1}),
        (
            "Output\n\nIn euros\n" + CSV.replace(",", ";"),
            "utf-8",
            "header=2",
            {"header": 2, "sep": ";"},
        ),
        ("Output\n" + CSV, "utf-8", "header=1", {"header": 1}),
        ("Output,\n,\n" + CSV, "utf-8", "header=2", {"header": 2}),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_a_file_gives_the_clean_series_or_names_the_option_that_does(
    text, encoding, words, options
):
    def read(**given):
        return M(pd.read_csv(io.BytesIO(text.encode(encoding)), **given))

    if words:
        with pytest.raises(ValueError, match=words):
            read(encoding="latin-1")
    assert_allclose(read(**options).endog, Y)


def test_a_header_in_another_case_is_named_with_its_remedy():
    data = DATA.rename(columns={"y": " Output "})
    with pytest.raises(ValueError, match="case or spaces: write ` Output `"):
        F("output ~ 1", data)
    assert_array_equal(F("` Output ` ~ 1", data).endog, Y)


def test_a_file_with_no_header_warns():
    with pytest.warns(fc.SpecificationWarning, match="header=None"):
        M(pd.read_csv(io.StringIO(BODY)))
