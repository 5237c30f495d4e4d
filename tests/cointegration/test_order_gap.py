import io
import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import fracycle as fc

X = fc.simulate(120, 0.9, seed=1)
Y = 3 + 2 * X + fc.simulate(120, 0.2, seed=2)
MODEL = fc.FracCointegration(Y, X, d=None)


def gap(y, x, noise):
    resid = sm.OLS(y, sm.add_constant(x)).fit().resid
    after = fc.FractionalModel(resid, noise=noise).fit()
    return after.params["d"] - fc.FractionalModel(y, trend="ct", noise=noise).fit().params["d"]


@pytest.mark.parametrize("noise", [None, fc.AR(1)])
@pytest.mark.sampled(2)
def test_the_statistic_and_its_draws_match_single_fits(noise, monkeypatch):
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (19, 120))

    class Signs:
        def choice(self, *_):
            return signs

    monkeypatch.setattr(
        "fracycle.cointegration.two_step.second_step.replicate", lambda draw, *_: draw(Signs(), 19)
    )
    results = fc.FracCointegration(Y, X, d=None, noise=noise).fit(reps=19)
    assert results.stat == pytest.approx(gap(Y, X, noise), abs=1e-6)

    def rebuilt(series, flips):
        fit = fc.FractionalModel(series, trend="ct", noise=noise).fit()
        u = flips * fit.resid
        for t in range(1, 120 if noise else 0):
            u[t] += fit.params["ar.L1"] * u[t - 1]
        return fc.integrate(u, fit.params["d"]) + fit.params["trend"] * np.arange(120)

    expected = [gap(rebuilt(Y, flips), rebuilt(X, flips), noise) for flips in signs[:2]]
    assert_allclose(results._findings.draws[:2, 0], expected, atol=2e-3)


def test_fit_test_and_reverse_agree_and_survive_saving():
    results, file = MODEL.fit(reps=99), io.BytesIO()
    assert results.pvalue == MODEL.test(reps=99, seed=0).pvalue == 0.01
    other = MODEL.reverse().test(reps=99, seed=0)
    assert_allclose(results.directions.iloc[1, :2], [other.stat, other.pvalue], atol=1e-6)
    results.save(file)
    for copy in (fc.load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(results))):
        assert copy.model.d is None
        assert copy.as_text() == results.as_text()


def test_options_that_need_a_given_order_are_named():
    with pytest.raises(ValueError, match="give the model a d"):
        MODEL.test("adf")
    with pytest.warns(UserWarning, match="variant has no effect with d=None"):
        MODEL.test(variant="robinson", reps=19)
