import dense
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

import fracycle as fc
from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.mle import process_autocovariances
from fracycle.estimation.space import Space

BOTH = [fc.Zero(), fc.Cycle(10)]
ARMA = 10 + fc.simulate(1500, 0, noise=fc.ARMA(1, 1), noise_params=[0.6, 0.3], burn=100, seed=1)


@pytest.mark.parametrize("method", ["css", "mcss"])
def test_sums_of_squares_equal_a_dense_minimisation(method):
    y = 3 + fc.simulate(60, (0.6, 0.25), BOTH, noise=fc.AR(1), noise_params=[-0.4], seed=2)
    z = np.vander(np.arange(1.0, 61), 2, increasing=True)

    def parts(theta):
        rho = dense.lower([1, -theta[2]], 60) @ dense.filter_matrix(theta[:2], BOTH, 60)
        return dense.annihilator(rho @ z) @ rho @ y, rho @ z

    def objective(theta):
        e, w = parts(theta)
        return np.log(e @ e) + (method == "mcss") * np.linalg.slogdet(w.T @ w)[1] / 58

    best = optimize.minimize(objective, [0.6, 0.25, -0.4], method="BFGS").x
    model = fc.ZeroCycleModel(y, period=10, trend="ct", noise=fc.AR(1))
    results = model.fit(method, start_params=[0.6, 0.25, -0.4])
    assert objective(model.fit(method).params.to_numpy()[2:5]) <= objective(best) + 1e-9
    assert_allclose(results.params[["d_zero", "d_cycle", "ar.L1"]], best, atol=1e-4)
    assert_allclose(results.resid, parts(best)[0], atol=1e-3)
    assert results.llf == pytest.approx(
        stats.norm.logpdf(results.resid, scale=results.params["sigma2"] ** 0.5).sum()
    )
    assert results.llf == pytest.approx(model.loglike(results.params))
    assert results.bic == pytest.approx(-2 * results.llf + 6 * np.log(60))


@pytest.mark.slow
def test_modification_removes_most_of_the_bias():
    models = [
        fc.ZeroCycleModel(y, period=10, trend="ct")
        for y in fc.simulate(100, (0.4, 0.25), BOTH, size=100, seed=3)
    ]
    plain, modified = (
        np.mean([m.fit(method).params["d_zero"] for m in models]) - 0.4
        for method in ("css", "mcss")
    )
    assert plain < -0.1 < -0.06 < modified < 0.02


@pytest.mark.parametrize("options", [{}, {"variant": "robinson", "trim": 0}])
def test_score_estimator_zeroes_the_statistic(options):
    model = fc.ZeroCycleModel(fc.simulate(150, (0.8, 0.2), BOTH, seed=4), period=10)
    d = model.fit("score", **options).params[["d_zero", "d_cycle"]]
    assert model.test(d, **options).stat < 1e-12
    assert_allclose(d, model.scan(np.linspace(0, 1.5, 151), **options).best, atol=0.011)


def test_exact_likelihood_and_forecasts_equal_the_dense_normal():
    y = 2 + fc.simulate(90, 0.3, [fc.Cycle(7.3)], burn=500, seed=5)
    results = fc.GegenbauerModel(y, period=7.3, noise=fc.Bloomfield(1)).fit("mle")
    cov = results.params["sigma2"] * linalg.toeplitz(
        process_autocovariances(results._fitted.process, 94)
    )
    mean = results.params["const"]
    assert results.llf == pytest.approx(
        stats.multivariate_normal(np.full(90, mean), cov[:90, :90]).logpdf(y)
    )
    gain = np.linalg.solve(cov[:90, :90], cov[:90, 90:]).T
    forecast = results.get_forecast(4)
    assert_allclose(forecast.predicted_mean, mean + gain @ (y - mean))
    assert_allclose(forecast.var_pred_mean, np.diag(cov[90:, 90:] - gain @ cov[:90, 90:]))


def test_exact_likelihood_flags_a_nonstationary_series():
    with pytest.warns(fc.SpecificationWarning, match="edge of the stationary range"):
        assert fc.FractionalModel(fc.simulate(200, 1, seed=1)).fit("mle").on_bound == ["d"]


def test_exact_arma_fit_agrees_with_arima():
    ours = fc.FractionalModel(ARMA[:300], noise=fc.ARMA(1, 1)).fit("mle", fixed={"d": 0})
    theirs = sm.tsa.ARIMA(ARMA[:300], order=(1, 0, 1)).fit()
    assert_allclose(ours.params.drop("d"), theirs.params, atol=1e-3)
    assert (ours.llf, ours.aic) == pytest.approx((theirs.llf, theirs.aic), abs=1e-3)
    assert_allclose(ours.get_forecast(8).conf_int(), theirs.get_forecast(8).conf_int(), atol=2e-3)


@pytest.mark.parametrize("method", ["css", "mcss", "whittle"])
@pytest.mark.parametrize("d", [0, 1])
@pytest.mark.sampled(2)
def test_whole_orders_agree_with_arima(method, d):
    y = np.cumsum(ARMA - 10) if d else ARMA
    ours = fc.FractionalModel(y, noise=fc.ARMA(1, 1)).fit(method, fixed={"d": d})
    theirs = sm.tsa.ARIMA(y, order=(1, d, 1)).fit()
    assert_allclose(ours.params.iloc[-3:], theirs.params[-3:], atol=0.012)
    assert_allclose(ours.bse.iloc[-3:-1], theirs.bse[-3:-1], rtol=0.1)
    assert_allclose(
        ours.get_forecast(6).summary_frame(),
        theirs.get_forecast(6).summary_frame(),
        atol=0.03,
        rtol=0.02,
    )


@pytest.mark.parametrize(
    ("factors", "d"),
    [
        ([fc.Zero()], [1.4]),
        ([fc.Zero()], [0.55]),
        ([fc.Cycle(8)], [0.3]),
        ([fc.Cycle(8)], [0.9]),
        ([fc.Cycle(2)], [0.6]),
        (BOTH, [1.0, 0.7]),
        ([fc.Seasonal(4)], [0.8]),
    ],
)
@pytest.mark.sampled(3)
def test_whittle_with_large_orders_and_poles_on_the_grid(factors, d):
    paths = fc.simulate(400, d, factors, size=30, seed=6) + 0.1 * np.arange(400)
    found = [
        fc.MultiFactorModel(y, factors=factors, trend="ct").fit("whittle").params.iloc[2:]
        for y in paths
    ]
    assert_allclose(np.mean(found, axis=0)[:-1], d, atol=0.04)
    assert np.mean(found, axis=0)[-1] == pytest.approx(1, abs=0.06)


@pytest.mark.slow
def test_robust_errors_track_the_spread_under_heteroskedasticity():
    paths = fc.simulate(400, 0.7, sigma=np.repeat([1, 1, 1, 4], 100), size=150, seed=7)
    fits = [fc.FractionalModel(y).fit(cov_type="robust") for y in paths]
    spread = np.std([fit.params["d"] for fit in fits])
    assert np.mean([fit.bse["d"] for fit in fits]) == pytest.approx(spread, rel=0.2)
    assert fc.FractionalModel(paths[0]).fit().bse["d"] < 0.75 * spread


@pytest.mark.parametrize(("d", "name"), [(0.2, "pulse(40)"), (1.0, "Intercept")])
@pytest.mark.slow
def test_robust_errors_hold_for_a_coefficient_that_one_value_decides(d, name):
    paths = fc.simulate(100, d, size=40, seed=7)
    build = fc.FractionalModel.from_formula
    fits = [build("y ~ pulse(40)", {"y": y}).fit(cov_type="robust") for y in paths]
    spread = np.std([fit.params[name] for fit in fits])
    assert np.median([fit.bse[name] for fit in fits]) == pytest.approx(spread, rel=0.3)


def test_fixed_values_start_values_and_bounds():
    data = pd.DataFrame({"y": ARMA[:300], "x": fc.simulate(300, 0, seed=8)})
    held = fc.FractionalModel.from_formula("y ~ x", data, noise=fc.AR(2)).fit(
        fixed={"x": 0.1, "ar.L2": 0}
    )
    plain = fc.FractionalModel.from_formula("I(y - 0.1 * x) ~ 1", data, noise=fc.AR(1)).fit()
    assert_allclose(held.params.drop(["x", "ar.L2"]), plain.params, atol=1e-5)
    assert held.aic == pytest.approx(plain.aic)
    assert held.bse[["x", "ar.L2"]].isna().all()
    assert "(fixed)" in str(held.summary())
    assert_allclose(
        plain.model.fit(start_params=plain.params + 0.01).params, plain.params, atol=1e-5
    )
    assert plain.model.fit(bounds={"ar.L1": (None, 0.1)}).params["ar.L1"] == 0.1
    with pytest.warns(fc.SpecificationWarning, match="did not converge"):
        assert not plain.model.fit(maxiter=1).converged


@pytest.mark.slow
def test_a_needless_ar_term_does_not_take_a_unit_of_memory():
    fits = [
        fc.FractionalModel(y, noise=fc.AR(1)).fit() for y in fc.simulate(500, 0.3, size=40, seed=1)
    ]
    assert np.mean([abs(fit.params["d"] - 0.3) < 0.25 for fit in fits]) >= 0.95
    for fit in fits[:8]:
        mirror = fit.model.fit(start_params={"d": -0.7, "ar.L1": 0.98})
        if mirror.llf > fit.llf - 0.5 and len(fit.confidence_set(variant="lr")) == 1:
            assert "d may also be" in fit.as_text()
            break
    else:
        pytest.fail("No sample has a mirror minimum outside its set.")
    persistent = fc.simulate(2000, 0, noise=fc.AR(1), noise_params=[0.97], seed=2)
    assert fc.FractionalModel(persistent, noise=fc.AR(1)).fit().params["d"] == pytest.approx(
        0, abs=0.1
    )


def test_a_long_series_is_fitted_in_full():
    y = fc.simulate(60_000, 0.3, noise=fc.AR(1), noise_params=[0.5], seed=9)
    for method in ("mcss", "whittle"):
        results = fc.FractionalModel(y, noise=fc.AR(1)).fit(method)
        assert results.converged
        assert (np.abs(results.params - [0, 0.3, 0.5, 1]) < 3.5 * results.bse).all()


@pytest.mark.parametrize("factors", [[fc.Zero()], [fc.Zero(), fc.Cycle()]])
def test_the_quick_values_with_many_holes_are_the_ordinary_ones(factors):
    y = fc.simulate(600, 0.7, seed=1)
    y[np.random.default_rng(1).choice(np.arange(10, 590), 120, replace=False)] = np.nan
    options = {"noise": fc.ARMA(1, 1), "initialization": "diffuse", "missing": "estimate"}
    problem = fc.MultiFactorModel(y, factors=factors, **options)._spec.problem
    squares = SumOfSquares(problem, Space.of(problem), True, stationary_noise=True)
    x = np.array([[d, *[0.2, 50.3] * (len(factors) - 1), 0.3, -0.5] for d in (0.3, 0.9)])
    assert_allclose(squares.many_values(x), squares.values(x, np.zeros(2, int)), rtol=1e-11)
