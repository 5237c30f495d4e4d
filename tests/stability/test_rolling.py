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


@pytest.mark.parametrize(
    ("window", "words"), [(200, "longer than"), (6, "Too few"), (20, "constant")]
)
def test_a_window_that_cannot_be_fitted_is_named(window, words):
    y = DATA["y"].mask(DATA["late"] > 0, 1.0)
    with pytest.raises(ValueError, match=words):
        fc.rolling(fc.FractionalModel(y), window)


@pytest.mark.parametrize(("noise", "last"), [(fc.ARMA(1, 1), 200), (fc.AR(1), 128)], ids=str)
def test_the_ends_span_every_order_that_a_windows_tests_accept(macro, noise, last):
    data, grid = macro.iloc[last - 79 : last + 1], np.linspace(-0.95, 1.95, 30)
    model = fc.FractionalModel.from_formula("infl ~ unemp", data, noise=noise)
    accepted = grid[model.scan(grid, variant="lr").pvalue > 0.05]
    ((low, high),) = fc.rolling(model, 80).conf_int().to_numpy()
    assert 0 <= accepted.min() - low < 0.1 and 0 <= high - accepted.max() < 0.1
