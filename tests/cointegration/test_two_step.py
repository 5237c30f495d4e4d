import dense
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import adfuller

import fracycle as fc
from fracycle.cointegration.two_step.first_step import FirstStep
from fracycle.cointegration.two_step.residual_tests import residual_rule
from fracycle.cointegration.two_step.second_step import SecondStep
from fracycle.scores.variants import Variant

A, B = fc.simulate(200, 1, size=2, seed=1)
DATA = pd.DataFrame({"y": 3 + 2 * A - B + fc.simulate(200, 0.4, seed=2), "a": A, "b": B})
MODEL = fc.FracCointegration.from_formula("y ~ a + b", DATA)
OLS = sm.OLS.from_formula("y ~ a + b", DATA).fit()


def test_both_steps():
    results = MODEL.fit(reps=999)
    assert_allclose(results.params, OLS.params)
    assert results.stat == pytest.approx(fc.FractionalModel(OLS.resid).test(1).stat)
    assert results.d_resid == pytest.approx(fc.FractionalModel(OLS.resid).fit().params["d"])
    assert results.pvalue == 0.001
    assert results.confidence_set()[0][0] < results.d_resid < results.confidence_set()[0][1] < 0.7
    assert_allclose(results.scan().confidence_set(), results.confidence_set(), atol=1e-6)
    assert list(results.orders.index) == ["y", "a", "b"]
    assert results.orders.loc["a", "d"] == pytest.approx(
        fc.FractionalModel(A, trend="ct").fit().params["d"]
    )
    assert not hasattr(results, "bse")
    assert str(results.summary()) == str(MODEL.fit(reps=999).summary())


def test_directions_are_the_reversed_regressions():
    reversed_model = MODEL.reverse("b")
    expected = sm.OLS.from_formula("b ~ a + y", DATA).fit().params
    assert reversed_model.fit(reps=99).params.to_dict() == pytest.approx(expected.to_dict())
    assert MODEL.fit(reps=99).directions.loc["b", "stat"] == pytest.approx(
        reversed_model.test(reps=99).stat
    )


def test_rivals_match_their_own_implementations():
    expected = adfuller(OLS.resid, maxlag=3, autolag=None, regression="c")[0]
    assert MODEL.test("adf", lags=3, reps=99).stat == pytest.approx(expected)
    gph = fc.gph(np.diff(OLS.resid), 18)
    assert MODEL.test("gph", m=18, reps=99).stat == pytest.approx(gph.d / gph.bse)


def test_adf_critical_value_is_mackinnons():
    found = MODEL.test("adf", lags=0, resid_trend="n", seed=1).critical_values["5%"]
    assert found == pytest.approx(sm.tsa.coint(DATA["y"], DATA[["a", "b"]])[2][1], abs=0.06)


@pytest.mark.slow
def test_critical_values_follow_the_specification():
    def point(trend):
        model = fc.FracCointegration(A[:100], B[:100], trend=trend)
        return model.test(variant="robinson", resid_trend="n", reps=39_999, seed=1).critical_values[
            "5%"
        ]

    assert (point("n"), point("c")) == pytest.approx((-2.02, -2.11), abs=0.03)


@pytest.mark.parametrize(("d", "phi"), [(0.7, []), (1.3, [0.5])])
@pytest.mark.slow
def test_size_for_other_orders_and_noises(d, phi):
    noise = fc.AR(len(phi))
    pairs = fc.simulate(100, d, noise=noise, noise_params=phi, size=600, seed=3).reshape(
        300, 2, 100
    )
    rule = residual_rule("score", 100, d, noise, "c", Variant())
    rejected = []
    for i, series in enumerate(pairs):
        first = FirstStep(["y", "x"], series, "ct", np.ones((1, 100)), noise)
        ((stats, draws),) = SecondStep(first, 1, None, "c").outcomes(rule, 19, i, None)
        rejected.append(stats[0] < draws[:, 0].min())
    assert dense.within(np.mean(rejected), 0.05, 300)


def test_unequal_orders_are_flagged():
    model = fc.FracCointegration(fc.simulate(200, 0.3, seed=4), A)
    with pytest.warns(fc.SpecificationWarning) as record:
        results = model.fit(reps=99)
    assert "equal orders" in str(record[0].message)
    assert results.equal_orders.pvalue == model.test_equal_orders().pvalue < 1e-4
    assert fc.FracCointegration(A, B).test_equal_orders().pvalue > 0.05


@pytest.mark.slow
def test_an_order_that_trades_places_with_an_ar_root_is_flagged(macro):
    model = fc.FracCointegration(np.log(macro["realinv"]), np.log(macro["realgdp"]), noise=fc.AR(1))
    assert "For realgdp an order lower by about one" in " ".join(model.fit(reps=19).notes)
    y = fc.simulate(200, 0, noise=fc.AR(1), noise_params=[0.97], seed=14)
    with pytest.warns(fc.SpecificationWarning, match="Weak identification for"):
        fc.FracCointegration(y, y[::-1].cumsum(), noise=fc.AR(1)).fit(reps=19)


@pytest.mark.slow
def test_narrow_band_spans_to_ols_and_is_less_biased():
    odd = fc.FracCointegration.from_formula("y ~ a + b", DATA.iloc[:199])
    assert_allclose(odd.fit("nbls", m=99, reps=19).params, odd.fit(reps=19).params)
    shocks = fc.simulate(1000, 0, seed=5)
    model = fc.FracCointegration(
        fc.integrate(shocks, 0.6) + 2 * shocks, fc.integrate(shocks, 0.6), d=0.6
    )
    narrow, full = (model.fit(method, reps=19).params["x1"] - 1 for method in ("nbls", "ols"))
    assert 0 < narrow < full / 2


def test_deterministic_terms_are_not_series():
    dummy = DATA.assign(late=(DATA.index > 120) * 1.0)
    results = fc.FracCointegration.from_formula("y ~ a + late + trend()", dummy).fit(reps=99)
    assert list(results.orders.index) == ["y", "a"]
    with pytest.raises(ValueError, match="at least one other series"):
        fc.FracCointegration.from_formula("y ~ trend()", DATA)
