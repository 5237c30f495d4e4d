"""Estimates over moving and growing windows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fracycle as fc

DATA = pd.DataFrame(
    {
        "y": fc.simulate(130, (0.5, 0.2), [fc.Zero(), fc.Cycle(8)], seed=1),
        "x": np.cos(np.arange(130) ** 2),
    },
    pd.period_range("1980Q1", periods=130, freq="Q"),
)
DATA["holed"] = DATA["y"].mask(np.isin(np.arange(130), [15, 16, 72, 101]))
DATA["late"] = 1.0 * (np.arange(130) >= 95)


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ trend() + seasonal(4)", {}),
        ("y ~ x + late", {"noise": fc.AR(1)}),
        ("holed ~ 1", {"missing": "estimate", "factors": [fc.Zero(), fc.Cycle(8)]}),
        ("y ~ 1", {"initialization": "diffuse", "factors": [fc.Cycle(8)]}),
        ("holed ~ x", {"initialization": "diffuse", "missing": "estimate"}),
    ],
)
@pytest.mark.sampled(3)
def test_each_window_is_a_fit_of_its_own(formula, options, expanding):
    def build(rows):
        terms = formula if rows["late"].any() else formula.replace(" + late", "")
        return fc.MultiFactorModel.from_formula(terms, rows, **{"factors": [fc.Zero()]} | options)

    windows = fc.rolling(build(DATA), 70, step=20, expanding=expanding)
    assert list(windows.params.index) == list(DATA.index[69::20])
    for stop in (90, 130):
        fit, last = build(DATA[0 if expanding else stop - 70 : stop]).fit(), DATA.index[stop - 1]
        assert_allclose(windows.params.loc[last], fit.params[windows.params.columns], atol=1e-5)
    name = windows.params.columns[0]
    pieces = fit.confidence_set(order=name, variant="lr")
    piece = next(piece for piece in pieces if piece[0] <= fit.params[name] <= piece[1])
    assert_allclose(windows.conf_int().iloc[-1, :2], piece, atol=1e-4)


def test_the_order_of_inflation_falls(macro):
    windows = fc.rolling(fc.FractionalModel(macro["infl"].iloc[1:]), 80)
    frame = windows.to_frame()
    assert frame.loc["1980Q4", "d_lower"] > frame.loc["2005Q4", "d_upper"]
    assert "123 of 80 observations" in str(windows)


def test_a_persistent_cycle_needs_the_diffuse_start():
    model = fc.GegenbauerModel(fc.simulate(120, 0.9, [fc.Cycle(8)], seed=2), period=8)
    with pytest.warns(fc.SpecificationWarning, match="initialization='diffuse'"):
        fc.rolling(model, 80, step=20)


@pytest.mark.parametrize(("window", "words"), [(200, "longer than"), (6, "Too few")])
def test_a_window_that_cannot_be_fitted_is_named(window, words):
    y = DATA["y"].mask(DATA["late"] > 0, 1.0)
    with pytest.raises(ValueError, match=words):
        fc.rolling(fc.FractionalModel(y), window)


@pytest.mark.parametrize(("noise", "last"), [(fc.ARMA(1, 1), 200), (fc.AR(1), 128)], ids=str)
@pytest.mark.sampled(2)
def test_the_ends_span_every_order_that_a_windows_tests_accept(macro, noise, last):
    data, grid = macro.iloc[last - 79 : last + 1], np.linspace(-0.95, 1.95, 30)
    model = fc.FractionalModel.from_formula("infl ~ unemp", data, noise=noise)
    accepted = grid[model.scan(grid, variant="lr").pvalue > 0.05]
    ((low, high),) = fc.rolling(model, 80).conf_int().to_numpy()
    assert 0 <= accepted.min() - low < 0.1 and 0 <= high - accepted.max() < 0.1


@pytest.mark.parametrize(
    "options", [{}, {"initialization": "diffuse"}, {"noise": fc.AR(1)}], ids=str
)
@pytest.mark.sampled(2)
def test_a_window_that_starts_or_ends_in_a_hole_is_a_fresh_fit(options):
    y = pd.Series(fc.simulate(130, 0.5, seed=4) + 10)
    y[[20, 21, 22, 23, 31, 88, 89]] = np.nan
    windows = fc.rolling(fc.FractionalModel(y, missing="estimate", **options), 80, step=10)
    for end, (*params, low, high) in windows.to_frame().iterrows():
        fresh = fc.FractionalModel(y[end - 79 : end + 1], missing="estimate", **options).fit()
        pieces = fresh.confidence_set(variant="lr")
        assert_allclose(params, fresh.params.iloc[1:-1], atol=1e-4)
        assert_allclose([low, high], [pieces[0][0], pieces[-1][1]], atol=1e-3)


@pytest.mark.parametrize("value", [1.0, np.nan])
@pytest.mark.parametrize("options", [{}, {"initialization": "diffuse"}], ids=str)
@pytest.mark.sampled(2)
def test_a_flat_or_empty_window_is_a_blank_row(value, options):
    y = fc.simulate(160, 0.4, seed=1)
    y[60:105] = value
    model = fc.FractionalModel(y, missing="estimate", **options)
    with pytest.warns(fc.SpecificationWarning, match=r"1 window\(s\) have no estimate.* at 99"):
        windows = fc.rolling(model, 40, step=20)
    frame = windows.to_frame()
    assert list(frame.index[frame.isna().any(axis=1)]) == [99] and frame.loc[99].isna().all()
    assert_allclose(
        frame["d"].iloc[0], fc.FractionalModel(y[:40], **options).fit().params["d"], 1e-4
    )
    assert "nan" not in windows.as_text() and windows.plot().axes
    assert fc.rolling(model, 80, step=20).to_frame().notna().all(axis=None)


def test_a_fits_options_and_sets_carry_over():
    y = fc.simulate(140, 0.4, seed=2) + 5
    options = {"method": "css", "fixed": {"ar.L1": 0.3, "const": 5}, "cov_type": "robust"}
    windows = fc.rolling(fc.FractionalModel(y, noise=fc.AR(1)).fit(**options), 100, step=40)
    fresh = fc.FractionalModel(y[40:], noise=fc.AR(1)).fit(**options)
    ends = np.ravel(fresh.confidence_set(variant="robust"))[[0, -1]]
    assert_allclose(windows.to_frame().iloc[-1], [fresh.params["d"], 0.3, *ends], atol=1e-4)
    assert "conditional sum of squares" in windows.notes[0] and "robust" in windows.as_text()
