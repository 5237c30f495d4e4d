"""Intervals that count estimation, the original scale, and half-lives."""

import re

import dense
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import fracycle as fc

F, M = fc.FractionalModel.from_formula, fc.FractionalModel
Y = fc.simulate(50, 0.7, seed=1) + 0.1 * np.arange(50)
Z = np.vander(np.arange(1.0, 56), 2, increasing=True)


def test_with_no_memory_the_interval_is_that_of_least_squares():
    ours = M(Y, trend="ct").fit(fixed={"d": 0}).get_forecast(5, estimation_error=True)
    theirs = sm.OLS(Y, Z[:50]).fit().get_prediction(Z[50:])
    assert_allclose(ours.conf_int(0.1), theirs.conf_int(obs=True, alpha=0.1))


def test_the_interval_matches_a_dense_average_over_the_order():
    holed, seen = np.where(np.arange(50) == 47, np.nan, Y), np.delete(np.arange(50), 47)
    y, z, laws, logs = Y[seen], Z[seen], [], []
    for d in np.linspace(-0.3, 1.7, 81):
        cov = dense.covariance([d], [fc.Zero()], 55)
        inverse, link = np.linalg.inv(cov[np.ix_(seen, seen)]), cov[54, seen]
        gram = z.T @ inverse @ z
        beta = np.linalg.solve(gram, z.T @ inverse @ y)
        resid, rest = y - z @ beta, Z[54] - link @ inverse @ z
        ssr = resid @ inverse @ resid
        variance = cov[54, 54] - link @ inverse @ link + rest @ np.linalg.solve(gram, rest)
        laws.append([Z[54] @ beta + link @ inverse @ resid, np.sqrt(variance * ssr / 47)])
        logs.append(np.linalg.slogdet(inverse)[1] - np.linalg.slogdet(gram)[1] - 47 * np.log(ssr))
    fit = M(holed, trend="ct", missing="estimate").fit()
    wide = fit.get_forecast(5, estimation_error=True)
    tails = stats.t.cdf(wide.conf_int()[-1, :, None], 47, *np.transpose(laws))
    assert_allclose(tails @ special.softmax(np.array(logs) / 2), [0.025, 0.975], atol=1e-3)
    assert_allclose(wide.predicted_mean, fit.forecast(5))
    assert "leave out" in str(fit.get_forecast(5)) and "leave out" not in str(wide)


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ({"factors": [fc.Zero()], "noise": fc.ARMA(1, 1)}, {"fixed": {"trend()": 0.0}}),
        ({"factors": [fc.Cycle()], "noise": fc.Bloomfield(1)}, {}),
        ({"factors": [fc.Zero(), fc.Cycle()], "initialization": "diffuse"}, {}),
        ({"factors": [fc.Seasonal(4)], "noise": fc.AR(1), "initialization": "diffuse"}, {}),
        ({"factors": [fc.Cycle(8)]}, {"method": "mle"}),
    ],
)
@pytest.mark.sampled(3)
def test_every_model_gets_intervals_a_little_wider(options, settings):
    data = pd.DataFrame({"y": 5 + fc.simulate(150, 0.35, [fc.Cycle(8)], burn=100, seed=2)})
    fit = fc.MultiFactorModel.from_formula("y ~ trend()", data, **options).fit(**settings)
    plain, wide = (fit.get_prediction(148, 157, estimation_error=flag) for flag in (False, True))
    widths = [np.ptp(found.conf_int().to_numpy(), axis=1) for found in (plain, wide)]
    assert (widths[1] > widths[0]).all() and (widths[1] < 1.3 * widths[0]).all()
    assert plain.predicted_mean.between(*wide.conf_int(0.5).T.to_numpy()).all()
    one = fit.get_forecast(1, estimation_error=True)
    assert_allclose(one.conf_int().iloc[0], wide.conf_int().loc[150])
    dynamic = fit.get_prediction(146, 151, dynamic=True, estimation_error=True)
    assert (dynamic.se_mean > fit.get_prediction(146, 151, dynamic=True).se_mean).all()


@pytest.mark.parametrize(
    ("left", "back"),
    [
        ("np.log(y)", np.exp),
        ("np.log10(y)", lambda v: 10**v),
        ("np.log1p(y)", np.expm1),
        ("I(100 * np.log(y))", lambda v: np.exp(v / 100)),
        ("I(np.log(`y`) / -2)", lambda v: np.exp(-2 * v)),
    ],
)
def test_a_logarithm_is_undone(left, back):
    fit = F(f"{left} ~ trend()", pd.DataFrame({"y": np.exp(Y / 5)})).fit()
    for flag in (False, True):
        logs, own = (
            fit.get_forecast(4, estimation_error=flag, original_scale=o) for o in (False, True)
        )
        assert_allclose(own.predicted_median, back(logs.conf_int(1 - 1e-9).mean(axis=1)), rtol=1e-6)
        assert_allclose(own.conf_int(), np.sort(back(logs.conf_int().to_numpy())))
    paths = back(fit.simulate(4, anchor="end", repetitions=40_000, seed=1))
    assert_allclose(fit.forecast(4, original_scale=True), paths.mean(axis=1), rtol=0.005)
    assert list(own.conf_int()) == ["lower y", "upper y"] and "median" in own.summary_frame()
    drawn = fit.plot_forecast(4, original_scale=True).axes[0].lines[0].get_ydata()
    assert drawn[-1] == pytest.approx(np.exp(Y[-1] / 5))


@pytest.mark.parametrize(
    "left", ["y", "np.arcsinh(y)", "np.log(y).diff()", "I(np.log(y) + y)", "I(1 / np.log(y))"]
)
def test_any_other_response_is_refused_by_name(left):
    fit = F(f"{left} ~ 1", pd.DataFrame({"y": 2 + np.exp(Y / 5)})).fit()
    with pytest.raises(ValueError, match=re.escape(repr(left))):
        fit.get_forecast(original_scale=True)


@pytest.mark.parametrize("phi", [0.3, 0.9, -0.8, 0.998])
def test_the_half_life_of_an_ar1(phi):
    fit = M(Y, noise=fc.AR(1)).fit(fixed={"d": 0, "ar.L1": phi})
    assert fit.half_life().value == pytest.approx(np.log(0.5) / np.log(abs(phi)))


@pytest.mark.parametrize("d", [0.8, 0.93])
def test_the_half_life_of_fractional_noise(d):
    def excess(lag):
        return special.gammaln(lag + d) - special.gammaln(lag + 1) - special.gammaln(d) + np.log(2)

    value = M(Y).fit(fixed={"d": d}).half_life().value
    assert value == pytest.approx(optimize.brentq(excess, 1, 1e6), rel=2e-3)


def test_a_shock_that_stays_or_comes_back():
    assert M(Y).fit(fixed={"d": 1}).half_life().value == np.inf
    assert M(Y, noise=fc.ARMA(0, 1)).fit(
        fixed={"d": 1, "ma.L1": -0.75}
    ).half_life().value == pytest.approx(0.5)
    fit = fc.GegenbauerModel(Y, period=12).fit(fixed={"d": 0.75})
    last = np.flatnonzero(fit.impulse_responses(500).abs() >= 0.5)[-1]
    assert 12 < last < fit.half_life().value < last + 1


def test_the_half_lifes_interval_follows_the_orders_set():
    model = M(fc.simulate(300, 0.7, seed=3))
    fit = model.fit()
    (ends,) = fit.confidence_set(variant="lr")
    expected = [model.fit(fixed={"d": end}).half_life().value for end in ends]
    assert_allclose(fit.half_life().conf_int(), expected, rtol=0.1)
    assert "never" in str(M(fc.simulate(100, 1, seed=3)).fit().half_life())
