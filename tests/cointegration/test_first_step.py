import dense
import numpy as np
import pandas as pd
import pytest

import fracycle as fc
from fracycle.cointegration.two_step.first_step import equal_orders_ratio
from fracycle.cointegration.two_step.series_orders import own_estimates
from fracycle.numerics import checks
from fracycle.process.noise import WHITE

A, B = fc.simulate(200, 1, size=2, seed=5)
TIME = np.arange(200.0)


def warnings_of(call, **options):
    with checks.held_warnings() as held:
        result = call(reps=19, seed=0, **options)
    messages = [message for message, _ in held]
    assert set(messages) <= set(result.notes)
    return " ".join(messages)


def verdict(results):
    return dict(results.summary().tables[-1].rows)["No cointegration:"]


def rejections(series, noise):
    terms = np.vander(np.arange(series.shape[-1]), 2).T * 1.0
    own = own_estimates(series, terms, noise)
    return np.mean(equal_orders_ratio(series, terms, noise, own) > 3.841)


def test_equal_orders_holds_its_size_for_correlated_series():
    pairs = fc.simulate(100, 1, size=1000, seed=6).reshape(500, 2, 100)
    assert dense.within(rejections(np.array([[1, 2], [0, 1]]) @ pairs, WHITE), 0.05, 500)


def test_equal_orders_spares_cointegrated_series_with_correlated_shocks():
    e, v = np.random.default_rng(0).standard_normal((2, 60, 200))
    x = e.cumsum(axis=1)
    y = 5 * x + np.array([fc.integrate(row, 0.4) for row in e + v])
    assert rejections(np.stack([y, x], axis=1), WHITE) <= 0.1


@pytest.mark.slow
def test_equal_orders_has_power_when_an_autoregression_is_fitted():
    pairs = np.stack([fc.simulate(200, d, size=60, seed=i) for i, d in enumerate([1, 0.4])], axis=1)
    assert rejections(pairs, fc.AR(1)) >= 0.7


def test_equal_orders_ignores_units_trends_and_sides():
    one = fc.FracCointegration(A + B, B, noise=fc.AR(1)).test_equal_orders()
    other = fc.FracCointegration(1e6 * B + 1e9, A + B - TIME, noise=fc.AR(1)).test_equal_orders()
    assert one.stat == pytest.approx(other.stat, abs=1e-4)


@pytest.mark.parametrize("call", ["test", "fit"])
@pytest.mark.sampled(2)
def test_each_failed_assumption_is_named(call):
    def said(y, x, **options):
        return warnings_of(getattr(fc.FracCointegration(y, x, **options), call))

    assert said(A, B) == ""
    low = fc.simulate(200, 0.7, size=2, seed=2)
    assert "rejects d = 1 for y" in said(*low)
    assert said(*low, d=0.7) == said(*low, d=None) == ""

    noise = fc.SeasonalAR(1, 4)
    seasonal = fc.simulate(200, 1, noise=noise, noise_params=[-0.5], seed=3)
    assert "(white noise) is rejected for x1" in said(A, seasonal)
    assert said(A, seasonal, noise=noise) == ""

    assert "drift in x1" in said(A, B + TIME)
    assert said(A, B + TIME, trend="ct") == said(A, B + TIME, d=None) == ""


def test_orders_that_are_a_little_low_are_rejected_together():
    model = fc.FracCointegration(*fc.simulate(200, 1, size=2, seed=1))
    assert "rejects d = 1 for y, x1 taken together" in warnings_of(model.test)


@pytest.mark.parametrize("noise", [None, fc.AR(1)])
def test_a_tight_relation_is_no_evidence_against_the_order(noise):
    model = fc.FracCointegration(50 * A + fc.simulate(200, 0, seed=2), A, noise=noise)
    assert warnings_of(model.test) == ""
    assert model.test_equal_orders().pvalue > 0.01


def test_a_drift_that_the_bootstrap_lacks_is_named():
    model = fc.FracCointegration(A + TIME, B, d=None)
    assert "order_trend='ct'" in warnings_of(model.test, order_trend="c")


def test_the_series_are_judged_net_of_the_regressions_dummies():
    data = pd.DataFrame({"y": A + 5 * (TIME % 4 == 0), "x": B})
    model = fc.FracCointegration.from_formula("y ~ x + seasonal(4)", data)
    assert warnings_of(model.test) == ""
    expected = fc.FractionalModel.from_formula("y ~ trend() + seasonal(4)", data).fit().params["d"]
    assert model.fit(reps=19).orders.loc["y", "d"] == pytest.approx(expected)


def test_the_verdict_follows_step_1():
    spurious = fc.FracCointegration(*fc.simulate(200, 0.6, size=2, seed=2)).fit(reps=99)
    assert spurious.pvalue <= 0.05
    assert verdict(spurious).startswith("inconclusive")
    assert "d = 1" in verdict(spurious)
    assert "mean-reverting" not in spurious.as_text()
    related = fc.FracCointegration(5 * A + fc.simulate(200, 0.3, seed=2), A).fit(reps=99)
    assert verdict(related) == "rejected at 5%"
    assert verdict(fc.FracCointegration(A, B).fit(reps=99)) == "not rejected at 5%"


@pytest.mark.parametrize(
    ("y", "x", "name"),
    [(A + TIME + 1e-9 * B, A, "y"), (TIME, A, "y"), (B, np.c_[A + TIME, A], "x1")],
)
def test_a_series_with_no_shocks_of_its_own_is_refused(y, x, name):
    model = fc.FracCointegration(y, x)
    for call in (model.test, model.test_equal_orders, lambda: model.fit("ml")):
        with pytest.raises(ValueError, match=f"'{name}' is, to seven digits, a linear"):
            call()
