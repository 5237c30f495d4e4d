import io
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import fracycle as fc

M = fc.FractionalModel


def weights(d, n):
    return special.binom(d, np.arange(n)) * (-1.0) ** np.arange(n)


@pytest.fixture(scope="module")
def series():
    shocks, x = np.random.default_rng(3).normal(size=160), np.zeros(160)
    for t in range(160):
        x[t] = shocks[t] - weights(0.1 if t < 80 else 0.9, t + 1)[1:] @ x[:t][::-1]
    return pd.Series(10 + x + 6 * (np.arange(160) >= 80), name="y")


@pytest.fixture(scope="module")
def fit(series):
    return fc.break_test(M(series), "all", reps=19).results


def test_forecasts_follow_the_last_regime(series, fit):
    const, size, _, d, sigma2 = fit.params
    x = list(series - const - size * (series.index >= fit.dates[0]))
    for _ in range(5):
        x.append(-weights(d, len(x) + 1)[1:] @ x[::-1])
    forecast = fit.get_forecast(5)
    assert_allclose(forecast.predicted_mean, const + size + np.array(x[-5:]))
    assert_allclose(forecast.var_pred_mean, sigma2 * np.cumsum(weights(-d, 5) ** 2))
    assert_allclose(series - fit.predict(), fit.resid, atol=1e-8)


def test_the_table_and_the_criteria_agree_with_their_formulas(fit):
    assert_allclose(fit.llf, stats.norm.logpdf(fit.resid, scale=fit.params["sigma2"] ** 0.5).sum())
    assert_allclose([fit.aic, fit.bic], -2 * fit.llf + 5 * np.array([2, np.log(160)]))
    assert_allclose(fit.pvalues, 2 * stats.norm.sf(abs(fit.params / fit.bse)))
    row = np.array([0, 0, 1, -1, 0])
    z = row @ fit.params / np.sqrt(row @ fit.cov_params() @ row)
    assert_allclose(fit.t_test("d[1] = d[2]").tvalue, z)
    assert_allclose(fit.wald_test("d[1] = d[2]").statistic, z**2)
    assert z < -3 and fit.test_serial_correlation().pvalue > 0.05


@pytest.mark.parametrize("options", [{}, {"initialization": "diffuse", "noise": fc.AR(1)}])
@pytest.mark.sampled(2)
def test_it_saves_and_pickles_with_a_formula_and_a_period(series, options):
    frame = pd.DataFrame({"y": series + fc.simulate(160, 0.4, [fc.Cycle(8)], seed=1)})
    frame["x"] = np.random.default_rng(0).normal(size=160)
    model = fc.ZeroCycleModel.from_formula("y ~ x:trend()", frame, **options)
    fit, future = fc.find_breaks(model, "all", max_breaks=1).results, {"x": [0.0, 1.0]}
    files = io.BytesIO(), io.BytesIO()
    fit.save(files[0])
    fit.save(files[1], remove_data=True)
    whole, bare = (fc.load(io.BytesIO(file.getvalue())) for file in files)
    for copy in (whole, pickle.loads(pickle.dumps(fit))):
        assert_allclose(copy.forecast(2, future), fit.forecast(2, future))
    assert whole.as_text() == bare.as_text() == fit.as_text()
    with pytest.raises(ValueError, match="remove_data"):
        bare.forecast(2, future)


def test_what_it_cannot_offer_says_why(fit):
    with pytest.raises(TypeError, match="errors of the dates"):
        fit.get_forecast(2, estimation_error=True)
    with pytest.raises(ValueError, match="within its last regime"):
        fit.predict(20, dynamic=True)
    assert fit.simulate(3, anchor="end", seed=1).shape == (3,)


@pytest.mark.parametrize("term", ["x:trend()", "I(trend() ** 2)", "step(30)", "ramp(30)"])
@pytest.mark.sampled(2)
def test_a_breaks_table_does_not_depend_on_how_a_term_is_written(series, term):
    frame = pd.DataFrame({"y": series, "x": np.random.default_rng(0).normal(size=160)})
    written = M.from_formula(f"y ~ trend() + {term}", frame)
    column = M.from_formula("y ~ trend() + z", frame.assign(z=written.exog[:, -1]))
    first, second = (fc.break_test(model, "trend", reps=19) for model in (written, column))
    assert_allclose(first.estimates, second.estimates, rtol=1e-5)
