"""A formula builds the model that statsmodels builds, and means the same on later rows."""

import copy
import io
import pickle

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import fracycle as fc

build = fc.FractionalModel.from_formula
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "y": fc.simulate(68, 0.4, seed=1),
        "x": RNG.normal(size=68),
        "k": RNG.integers(1, 4, 68),
        "b": RNG.random(68) > 0.5,
        "c": RNG.choice(["p", "q", "r"], 68),
    },
    pd.period_range("1990Q1", periods=68, freq="Q"),
)
DATA["bin"] = pd.cut(DATA["x"], [-9, -0.5, 0.5, 9])
DATA["day"] = DATA.index.to_timestamp()
WEIGHTS = np.array([0.0, 1.0, 5.0, 2.0])
PAST, FUTURE = DATA.iloc[:60], DATA.iloc[60:].drop(columns="y")
TERMS = [
    *(
        "C(k) + k:x",
        "x:b",
        "x * b",
        "I(~b)",
        "0 + b",
        "b:c",
        "b * c",
        "x + x:b:c",
        "I(b & (x > 0))",
        "I(x > 0)",
    ),
    *("C(k, Sum) + I(k ** 2):x", "C(c, Treatment('q'))", "I(c == 'p')", "c.str.upper()", "bin"),
    *("standardize(x)", "cr(x, df=3) - 1", "I(k // 2)", "np.where(b, x, 0)", "C(b)"),
    *("I(k & 1)", "I(WEIGHTS[k])", "k.astype(str).str[-1]", "C(day.dt.month)", "I(day > '1999')"),
    *("c.shift(1)", "C(k.shift(1))", "x.diff()", "x.rolling(3).mean()", "x.cumsum()"),
]


def least_squares(formula, data=PAST, **options):
    return build(formula, data, eval_env=1, **options).fit("css", fixed={"d": 0})


def reloaded(results, **options):
    file = io.BytesIO()
    results.save(file)
    return fc.load(io.BytesIO(file.getvalue()), **options)


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.sampled(3)
def test_fits_and_forecasts_are_those_of_ols(terms):
    ours, theirs = least_squares(f"y ~ {terms}"), sm.OLS.from_formula(f"y ~ {terms}", PAST).fit()
    assert_allclose(np.sort(ours.params.iloc[:-2]), np.sort(theirs.params), atol=1e-9)
    assert_allclose(ours.fittedvalues, theirs.fittedvalues, atol=1e-9)
    expected = theirs.predict(DATA).iloc[-8:]
    for results in (ours, reloaded(ours)):
        assert_allclose(results.forecast(8, FUTURE), expected, atol=1e-9)


@pytest.mark.parametrize("term", ["np.arange(len(y))", "C(x.index.quarter)"])
def test_a_columns_length_or_index_needs_no_future_value(term):
    expected = sm.OLS.from_formula(f"y ~ {term}", PAST).fit().predict(DATA)[-8:]
    assert_allclose(least_squares(f"y ~ {term}").forecast(8), expected)


def test_a_plain_boolean_keeps_its_name_and_takes_a_share():
    results = least_squares("y ~ x + b")
    assert results.model.exog_names == ["Intercept", "x", "b"]
    expected = results.params["Intercept"] + results.params["b"] / 2
    assert results.forecast(1, {"x": 0, "b": 0.5}).item() == pytest.approx(expected)
    with pytest.raises(ValueError, match="'b' was fitted as True or False"):
        least_squares("y ~ x:b").forecast(1, {"x": 0, "b": 0.5})


def test_a_transform_of_a_lag_learns_from_the_rows_that_have_it():
    lag = PAST["x"].shift(1).dropna()
    assert_allclose(build("y ~ center(x.shift(1))", PAST).exog[:, 1], lag - lag.mean())


@pytest.mark.parametrize("terms", ["c", "C(c)", "x:c"])
def test_a_label_of_trimmed_rows_alone_has_no_column(terms):
    data = PAST.copy()
    data.loc["1990Q1", ["y", "c"]] = np.nan, "a"
    assert_allclose(
        least_squares(f"y ~ {terms}", data).params, least_squares(f"y ~ {terms}", PAST[1:]).params
    )


@pytest.mark.parametrize(
    "term",
    ["I(x > 0)", "np.where(x > 0, 1, 0)", "C(x > 0)", "x.gt(0).astype(int)", "np.fmax(x, 0)"],
)
def test_a_missing_value_is_not_taken_for_false(term):
    results = least_squares(f"y ~ {term}")
    for exog in (None, [1.0, np.nan]):
        with pytest.raises(ValueError, match="future values of 'x'"):
            results.forecast(2, exog)
    with pytest.raises(ValueError, match="1995Q1.*'x'"):
        build(f"y ~ {term}", PAST.assign(x=PAST["x"].mask(PAST.index == "1995Q1")))


def test_holes_may_be_filled_on_purpose_but_the_future_may_not():
    results = least_squares("y ~ x.fillna(0)", PAST.assign(x=PAST["x"].mask(PAST["k"] == 1)))
    assert results.nobs == 60
    with pytest.raises(ValueError, match="future values of 'x'"):
        results.forecast(1)


@pytest.mark.parametrize(
    ("term", "function"),
    [
        ("I(x - x.mean())", lambda x, past: x - past.mean()),
        ("I(x / np.std(x))", lambda x, past: x / np.std(past)),
        ("I(x > x.median())", lambda x, past: x > past.median()),
        ("I(x / x.iloc[-1])", lambda x, past: x / past.iloc[-1]),
    ],
)
def test_a_statistic_of_a_column_is_the_samples(term, function):
    results = least_squares(f"y ~ {term}")
    expected = results.params.iloc[0] + results.params.iloc[1] * function(FUTURE["x"], PAST["x"])
    assert_allclose(results.forecast(8, FUTURE), expected)
    assert_allclose(results.append(DATA[60:]).fittedvalues[60:], expected)
    assert_allclose(results.apply(DATA[60:]).fittedvalues, expected)


def demeaned(x):
    return x - x.mean()


def relative(x):
    return x / x.max()


@pytest.mark.parametrize(
    "term", ["demeaned(x)", "relative(x)", "x.rank()", "pd.qcut(x, 2, labels=False)", "x.shift(-1)"]
)
def test_a_term_that_later_rows_would_change_is_refused(term):
    data = PAST.assign(x=PAST["x"].mask(PAST.index == "1990Q2", 5.0))
    with pytest.raises(ValueError, match=r"center\(x\)"):
        least_squares(f"y ~ {term}", data).forecast(8, FUTURE.assign(x=9.0))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sampled(3)
def test_the_first_step_and_a_saved_copy_give_the_same_forecasts(seed):
    rng = np.random.default_rng(seed)
    terms = [
        rng.choice(["I(x - x.mean())", "center(x.shift(1))", "x.ewm(span=3).mean()", "bin"]),
        rng.choice(["C(k):b", "c.shift(2)", "I(k / k.max())", "I(~b)"]),
        rng.choice(
            ["chebyshev(2)", "center(trend())", "seasonal(4)", "I(trend() / trend().max())"]
        ),
    ]
    model = build("y ~ " + " + ".join(terms), PAST, noise=[None, fc.AR(1)][seed % 2])
    results = model.fit(fixed={"d": rng.uniform(0, 1.2)})
    far = results.get_forecast(8, FUTURE).summary_frame()
    assert_allclose(results.get_forecast(1, FUTURE[:1]).summary_frame(), far[:1], atol=1e-10)
    for other in (reloaded(results), pickle.loads(pickle.dumps(results))):
        pd.testing.assert_frame_equal(other.get_forecast(8, FUTURE).summary_frame(), far)


def test_variables_are_copied_and_a_changed_function_is_noticed():
    knots, scale = np.array([-0.5, 0.5]), [2.0]
    results = least_squares("y ~ bs(x, knots=knots, lower_bound=-9, upper_bound=9)")
    before = results.forecast(2, FUTURE)
    knots += 0.3
    assert_allclose(results.forecast(2, FUTURE), before)

    def scaled(x):
        return scale[0] * x

    results = least_squares("y ~ scaled(x)")
    before = results.forecast(2, FUTURE)
    for other in (copy.deepcopy(results), copy.copy(results.model).fit("css", fixed={"d": 0})):
        assert_allclose(other.forecast(2, FUTURE), before)
        assert_allclose(other.append(DATA[60:62]).fittedvalues[60:], before)
    scale[0] = 3.0
    with pytest.raises(ValueError, match="no longer has the values that were fitted"):
        results.forecast(2, FUTURE)


def test_subset_drop_cols_and_environments_are_those_of_statsmodels():
    options = {"subset": PAST.index.year > 1992, "drop_cols": ["C(k)[T.2]"]}
    ours, theirs = (
        m("y ~ center(x) + C(k)", PAST, **options) for m in (build, sm.OLS.from_formula)
    )
    assert ours.exog_names == theirs.exog_names
    assert_allclose(ours.exog, theirs.exog)
    with pytest.raises(ValueError, match="absent"):
        build("y ~ x", PAST, subset=PAST["k"] > 1)
    model = build("y ~ I(a * x)", PAST, eval_env=patsy.EvalEnvironment([{"a": 2}]))
    assert_allclose(model.exog[:, 1], 2 * PAST["x"])
    with pytest.raises(ValueError, match="'demeaned'"):
        build("y ~ demeaned(x)", PAST, eval_env=-1)
