import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fracycle as fc

TIME = np.arange(1, 61)
DATA = pd.DataFrame(
    {"y": fc.simulate(60, 0.5, seed=1), "x": 9 + fc.simulate(60, 0.2, seed=2)}, range(1941, 2001)
)
DATA["g"] = np.tile(["a", "b", "c"], 20)
PLAIN = fc.FractionalModel.from_formula("y ~ x", DATA).fit()
TERMS = {
    "trend()": lambda t: [t],
    "cycle(7.3)": lambda t: [np.cos(2 * np.pi * t / 7.3), np.sin(2 * np.pi * t / 7.3)],
    "cycle(2)": lambda t: [(-1.0) ** t],
    "seasonal(4)": lambda t: [(t - 1) % 4 == season for season in (1, 2, 3)],
    "chebyshev(2)": lambda t: [np.sqrt(2) * np.cos(i * np.pi * (t - 0.5) / 60) for i in (1, 2)],
    "step(1970)": lambda t: [t >= 30],
    "ramp(1980)": lambda t: [np.maximum(t - 40, 0)],
    "pulse('1950')": lambda t: [t == 10],
    "I(trend() ** 2)": lambda t: [t**2],
}


@given(
    st.lists(
        st.sampled_from([t for t in TERMS if t != "cycle(2)"]), min_size=1, max_size=3, unique=True
    )
    | st.just(["cycle(2)"]),
    st.integers(0, 3),
)
@pytest.mark.slow
def test_terms_equal_their_columns_in_and_out_of_sample(terms, padding):
    padded = DATA.reindex(range(1941 - padding, 2001 + padding))
    formula = fc.FractionalModel.from_formula("y ~ " + " + ".join(terms), padded).fit(
        fixed={"d": 0.4}
    )
    columns = np.array(
        [row for term in terms for row in TERMS[term](np.arange(1.0, 66))], dtype=float
    ).T
    arrays = fc.FractionalModel(DATA["y"], columns[:60]).fit(fixed={"d": 0.4})
    assert_allclose(np.sort(formula.params), np.sort(arrays.params), atol=1e-8)
    pd.testing.assert_series_equal(
        formula.forecast(5), arrays.forecast(5, columns[60:]), check_index_type=False
    )


@given(
    st.sampled_from(
        [
            "d",
            "trend",
            "sigma2",
            "C",
            "I",
            "Q",
            "cycle",
            "np",
            "año",
            "real gdp",
            "50%",
            "a~b",
            "class",
            "x'y",
            "const",
        ]
    )
)
@pytest.mark.slow
def test_any_name_can_be_a_regressor(name):
    data = DATA.rename(columns={"x": name})
    spellings = [f"Q({name!r})", f"`{name}`"] + [name] * (name.isidentifier() and name != "class")
    models = [fc.FractionalModel.from_formula(f"y ~ {text}", data) for text in spellings]
    for model in [*models, fc.FractionalModel(data["y"], data[[name]])]:
        results = model.fit()
        assert results.params.index.is_unique
        assert_allclose(results.params, PLAIN.params)
        assert results.t_test("d = 0").tvalue == pytest.approx(PLAIN.tvalues["d"])


def test_a_column_called_trend_beside_the_term():
    data = DATA.rename(columns={"x": "trend"})
    assert fc.FractionalModel.from_formula("y ~ trend + trend()", data).exog_names == [
        "Intercept",
        "trend",
        "trend()",
    ]
    assert fc.FractionalModel(data["y"], data["trend"], trend="ct").exog_names == [
        "const",
        "trend",
        "trend_exog",
    ]


def test_polars_frames_and_dicts():
    for data in (
        pl.DataFrame({"y": DATA["y"].to_numpy(), "x": DATA["x"].to_numpy()}),
        DATA.to_dict("list"),
    ):
        assert_allclose(fc.FractionalModel.from_formula("y ~ x", data).fit().params, PLAIN.params)


def test_callers_variables_and_functions_are_found():
    period, other = 6, DATA["x"].to_numpy()

    def double(x):
        return 2 * x

    model = fc.FractionalModel.from_formula("y ~ cycle(period) + double(other)", DATA)
    assert_allclose(model.exog[:, 1], np.cos(2 * np.pi * TIME / period), atol=1e-12)
    assert_allclose(model.exog[:, 3], double(other))


def test_lags_categories_and_stateful_transforms_reach_forecasts():
    data = DATA.copy()
    data.loc[1941, ["x", "g"]] = np.nan
    results = fc.FractionalModel.from_formula("y ~ center(x) + g + x.shift(1)", data).fit(
        fixed={"d": 0}
    )
    assert results.nobs == 58
    beta = results.params
    expected = (
        beta["Intercept"]
        + beta["g[T.c]"]
        + beta["center(x)"] * (11 - data["x"].mean())
        + beta["x.shift(1)"] * data.loc[2000, "x"]
    )
    assert results.forecast(1, {"x": [11], "g": ["c"]}).item() == pytest.approx(expected)
    with pytest.raises(ValueError, match="label 'z'"):
        results.forecast(1, {"x": [11], "g": ["z"]})


def test_seasons_follow_the_calendar_and_fill_in_for_an_intercept():
    data = DATA.set_axis(pd.period_range("1990Q3", periods=60, freq="Q"))
    model = fc.FractionalModel.from_formula("y ~ 0 + seasonal(4) + step('1995Q2')", data)
    assert_allclose(model.exog[0], [0, 0, 1, 0, 0])
    assert model.exog[:, -1].argmax() == 19


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ x + I(2 * x + 1)", r"'I\(2 \* x \+ 1\)' is a linear combination of 'Intercept', 'x'"),
        ("y ~ seasonal(4) + cycle(4)", "collinear"),
        ("y ~ I(2 * y)", "exact linear combination"),
        ("y ~ z", r"'z', which is not among the columns \['y', 'x', 'g'\]"),
        ("y ~ trend", r"write trend\("),
        ("y ~ real gdp", "backticks"),
        ("y ~ step(1900)", "1900 is not a label.*1941 to 2000"),
        ("y ~ cycle(1.5)", "impossible"),
        ("y ~ DATA.x", "Put its columns in the data"),
        ("g ~ 1", "'g' has text"),
        ("np.log(y) ~ 1", "logarithm"),
        ("y + x ~ 1", "one numeric series"),
        ("y", "y ~ 1"),
    ],
)
def test_bad_formulas_are_explained(formula, words):
    with pytest.raises(ValueError, match=words):
        fc.FractionalModel.from_formula(formula, DATA)


def test_text_in_a_regressor_does_not_become_dummies():
    data = DATA.astype({"x": object})
    data.loc[1960, "x"] = "n/a"
    with pytest.raises(ValueError, match="'x' has text.*'n/a' at 1960"):
        fc.FractionalModel.from_formula("y ~ x", data)
