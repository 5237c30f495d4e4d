import io
import pickle
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from arch.univariate import (
    APARCH,
    EGARCH,
    FIGARCH,
    GARCH,
    ConstantMean,
    ConstantVariance,
    FixedVariance,
    GeneralizedError,
    Normal,
    SkewStudent,
    StudentsT,
)
from scipy import special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import fracycle as fc


def garch(nobs, seed, params=(0.05, 0.15, 0.8)):
    return GARCH().simulate(params, nobs, Normal(seed=seed).simulate([]))[0]


def by_loops(y, const, d, omega, alpha, beta, held=0):
    """Return the log densities of ARFIMA(0, d, 0)-GARCH(1, 1), the innovations and variances."""
    lags = np.arange(y.size)
    e = np.convolve(y - const, special.binom(d, lags) * (-1.0) ** lags)[held : y.size]
    variances = [omega + (alpha + beta) * np.mean(e**2)]
    for shock in e:
        variances.append(omega + alpha * shock**2 + beta * variances[-1])
    return stats.norm.logpdf(e, 0, np.sqrt(variances[:-1])), e, np.array(variances)


SHOCKS = garch(300, 3)
DATES = pd.period_range("1990-01", periods=300, freq="M")
Y = pd.Series(20 + fc.integrate(SHOCKS, 0.3), DATES, name="y")
FRAME = pd.DataFrame(
    {
        "y": Y,
        "walk": 50 + np.cumsum(SHOCKS),
        "wave": fc.integrate(SHOCKS, 0.4, [fc.Cycle(8)]),
        "omega": np.random.default_rng(0).normal(size=300),
    }
)


@pytest.fixture(scope="module")
def fit():
    return fc.VolatilityModel(fc.FractionalModel(Y)).fit()


def test_the_likelihood_and_the_sandwich_equal_those_of_loops(fit):
    y, params = Y.to_numpy(), fit.params.to_numpy()
    terms, e, variances = by_loops(y, *params)
    assert fit.llf == pytest.approx(terms.sum(), abs=1e-8)
    assert fit.model.loglike(0.9 * params) == pytest.approx(by_loops(y, *0.9 * params)[0].sum())
    assert fit.std_resid.to_numpy() == pytest.approx(e / np.sqrt(variances[:-1]))
    assert (fit.std_resid * fit.conditional_volatility).to_numpy() == pytest.approx(fit.resid)
    scores = approx_fprime(params, lambda x: by_loops(y, *x)[0], centered=True)
    bread = np.linalg.inv(approx_hess(params, lambda x: by_loops(y, *x)[0].sum()))
    assert np.abs(bread @ scores.sum(axis=0) / fit.bse).max() < 1e-3
    errors = np.sqrt(np.diag(bread @ scores.T @ scores @ bread))
    assert fit.bse.to_numpy() == pytest.approx(errors, rel=0.02)

    # Each end of the set has the critical ratio, scaled as the sandwich scales the variance.
    inflation = errors[1] ** 2 / -bread[1, 1]
    for end in fit.confidence_set()[0]:
        ratio = 2 * (fit.llf - fit.model.fit(fixed={"d": end}).llf)
        assert ratio / inflation == pytest.approx(stats.chi2.ppf(0.95, 1), rel=0.02)
    assert (fit.aic, fit.df_resid) == (10 - 2 * fit.llf, 295)


@pytest.mark.parametrize(
    ("volatility", "distribution"),
    [
        pytest.param(GARCH(1, 1, 1, power=1.0), GeneralizedError(), marks=pytest.mark.slow),
        (EGARCH(1, 1, 1), SkewStudent()),
        pytest.param(FIGARCH(truncation=50), Normal(), marks=pytest.mark.slow),
        (APARCH(), Normal()),
    ],
    ids=["TARCH", "EGARCH", "FIGARCH", "APARCH"],
)
def test_with_no_memory_it_is_archs_fit_in_any_units(volatility, distribution):
    model = fc.VolatilityModel(fc.FractionalModel(1e4 * SHOCKS), volatility, distribution)
    ours = model.fit(fixed={"d": 0})
    start = np.mean(ours.resid**2) / 1e8
    theirs = ConstantMean(SHOCKS, None, volatility, distribution).fit(disp="off", backcast=start)
    assert ours.llf + 300 * np.log(1e4) == pytest.approx(theirs.loglikelihood, abs=0.01)
    assert ours.conditional_volatility / 1e4 == pytest.approx(
        theirs.conditional_volatility, rel=0.01
    )
    # The parameters are in the data's own units, where arch gives them the same likelihood.
    large = ConstantMean(1e4 * SHOCKS, None, volatility, distribution, rescale=False)
    there = large.fix(ours.params.drop("d").to_numpy()).conditional_volatility
    assert there[-100:] == pytest.approx(ours.conditional_volatility[-100:], rel=1e-4)

    file = io.BytesIO()
    ours.save(file)
    loaded = fc.load(io.BytesIO(file.getvalue()))
    assert loaded.get_forecast(2).as_text() == ours.get_forecast(2).as_text()


def test_rows_held_back_leave_the_likelihood():
    fit = fc.VolatilityModel(fc.FractionalModel(Y, hold_back=7)).fit()
    assert fit.llf == pytest.approx(by_loops(Y.to_numpy(), *fit.params, held=7)[0].sum())
    assert fit.conditional_volatility.isna().sum() == 300 - fit.nobs_effective == 7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "formula", "options", "held"),
    [
        (fc.FractionalModel, "walk ~ trend()", {"initialization": "diffuse"}, {}),
        (fc.FractionalModel, "y ~ omega + pulse('1999-01')", {"noise": fc.AR(2)}, {"ar.L1": 0.1}),
        (fc.GegenbauerModel, "wave ~ cycle()", {}, {"Intercept": 0.1}),
        (fc.ZeroCycleModel, "wave ~ 0", {"period": 8, "initialization": "diffuse"}, {}),
    ],
)
def test_a_constant_variance_gives_the_means_own_fit(model, formula, options, held):
    mean = model.from_formula(formula, FRAME, **options)
    ours = fc.VolatilityModel(mean, ConstantVariance()).fit(fixed=held)
    theirs = mean.fit("css", fixed=held, cov_type="robust")
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-5)
    assert ours.df_model == theirs.df_model
    assert ours.resid.to_numpy() == pytest.approx(theirs.resid, abs=1e-3, nan_ok=True)
    assert ours.bse.isna().equals(theirs.bse.isna())
    for name in ours.params.index[ours.params.index.str.startswith("pulse")]:
        assert ours.bse[name] == pytest.approx(theirs.bse[name], rel=0.1)


@pytest.mark.slow
def test_a_searched_cycle_is_not_found_in_noise():
    fit = fc.VolatilityModel(fc.GegenbauerModel(SHOCKS)).fit()
    assert 0 in fit.confidence_set() and fit.order_tests().loc["d", "pvalue_0"] > 0.05
    assert "weak_identification" in [note.kind for note in fit.notes]


def test_forecasts_follow_the_variance(fit):
    const, d, omega, alpha, beta = fit.params
    variances = [by_loops(Y.to_numpy(), *fit.params)[2][-1]]
    for _ in range(5):
        variances.append(omega + (alpha + beta) * variances[-1])
    psi = special.binom(-d, np.arange(6)) * (-1.0) ** np.arange(6)
    forecast = fit.get_forecast(6)
    assert forecast.var_pred_mean.to_numpy() == pytest.approx(np.convolve(psi**2, variances)[:6])
    plain = fit.model.mean.predict({"const": const, "d": d, "sigma2": 1}, 300, 305)
    assert forecast.predicted_mean.to_numpy() == pytest.approx(plain)
    ends = forecast.conf_int().to_numpy()
    assert ends[0] == pytest.approx(stats.norm.interval(0.95, plain.iloc[0], variances[0] ** 0.5))
    assert fit.get_forecast(3).conf_int().to_numpy() == pytest.approx(ends[:3])

    rng, variance, shocks = np.random.default_rng(5), variances[0], []
    for _ in range(6):
        shocks.append(np.sqrt(variance) * rng.standard_normal(40_000))
        variance = omega + alpha * shocks[-1] ** 2 + beta * variance
    last = plain.iloc[-1] + psi[::-1] @ shocks
    assert np.mean(last < ends[-1, :, None], axis=1) == pytest.approx([0.025, 0.975], abs=0.005)
    paths = fit.simulate(6, anchor="end", repetitions=4000, seed=1)
    assert paths.std(axis=1).to_numpy() == pytest.approx(forecast.se_mean, rel=0.06)


def test_a_skewed_distribution_sets_the_interval_on_the_original_scale():
    mean = fc.FractionalModel.from_formula("np.log(y) ~ 1", FRAME)
    fit = fc.VolatilityModel(mean, None, SkewStudent()).fit(fixed={"eta": 5, "lambda": 0.4})
    logs, forecast = fit.get_forecast(), fit.get_forecast(original_scale=True)
    quantiles = SkewStudent().ppf(np.array([0.025, 0.975, 0.5]), [5, 0.4])
    expected = np.exp(logs.predicted_mean.item() + logs.se_mean.item() * quantiles)
    found = [*forecast.conf_int().iloc[0], forecast.predicted_median.item()]
    assert found == pytest.approx(expected)


def test_new_observations_change_nothing_before_them(fit):
    early = fit.apply(Y[:280], refit=True)
    assert early.params.equals(fc.VolatilityModel(fc.FractionalModel(Y[:280])).fit().params)
    whole = early.append(Y[280:])
    assert whole.conditional_volatility[:280].to_numpy() == pytest.approx(
        early.conditional_volatility
    )
    again = whole.get_prediction("2013-05", "2013-08", dynamic=True).summary_frame()
    assert again.to_numpy() == pytest.approx(early.get_forecast(4).summary_frame().to_numpy())
    assert early.extend(Y[280:]).llf == pytest.approx(whole.llf - early.llf)
    assert fit.apply(Y[100:]).llf == pytest.approx(
        by_loops(Y.to_numpy()[100:], *fit.params)[0].sum()
    )


def test_it_is_saved_pickled_compared_and_drawn(fit, tmp_path):
    text = fit.as_text()
    fit.save(tmp_path / "fit.pkl")
    fit.save(tmp_path / "bare.pkl", remove_data=True)
    assert fc.load(tmp_path / "fit.pkl").as_text() == text
    assert pickle.loads(pickle.dumps(fit)).as_text() == text
    forecast = fit.get_forecast(2)
    assert pickle.loads(pickle.dumps(forecast)).as_text() == forecast.as_text()
    bare = fc.load(tmp_path / "bare.pkl")
    assert bare.to_frame().equals(fit.to_frame()) and "omega" in bare.as_text()
    with pytest.raises(ValueError, match="remove_data"):
        bare.forecast()

    table = fc.compare([fit, fit.model.mean.fit("css")], sets=True)
    rows = table.to_frame().set_index(["model", "parameter"])
    assert rows.loc[("(1)", "d"), "confidence_set"] == fit.confidence_set()
    assert r"\alpha_{1}" in table.as_latex() and "cannot be compared" not in table.as_text()
    drawn = fit.plot().axes[1].lines[0].get_ydata()
    plt.close("all")
    assert drawn == pytest.approx(fit.conditional_volatility)


@pytest.mark.parametrize(
    ("y", "volatility", "kind"),
    [
        (garch(600, 1, (0.05, 0.3, 0.68)), ConstantVariance(), "changing_variance"),
        (SHOCKS + 12 * (np.arange(300) == 100), None, "outlier"),
        (SHOCKS + 5 * (np.arange(300) > 150), None, "level_shift"),
        (np.convolve(SHOCKS, [1, 0, 0.7])[:300], None, "autocorrelation"),
    ],
)
def test_a_failed_check_withholds_the_verdict(y, volatility, kind):
    fit = fc.VolatilityModel(fc.FractionalModel(y), volatility).fit()
    assert kind in [note.kind for note in fit.notes]
    assert "none, because" in fit.summary(sets=False).as_text()


def test_the_checks_run_again_on_other_data(fit):
    assert fit.notes == []
    other = fit.apply(Y + 15 * (np.arange(300) == 200))
    assert "none, because of an outlier" in other.summary(sets=False).as_text()


@pytest.mark.slow
def test_a_limit_that_binds_is_named_and_has_no_standard_error():
    growing = SHOCKS * np.exp(np.arange(300) / 60)
    fit = fc.VolatilityModel(fc.FractionalModel(growing)).fit()
    assert fit.params[["alpha[1]", "beta[1]"]].sum() == pytest.approx(1)
    assert list(fit.bse.index[fit.bse.isna()]) == fit.on_bound == ["alpha[1]", "beta[1]"]
    assert "weak_identification" in [note.kind for note in fit.notes]


def test_the_warning_of_a_changing_variance_points_here():
    with pytest.warns(fc.SpecificationWarning, match=r"VolatilityModel\(model\)"):
        fc.FractionalModel(garch(600, 1, (0.05, 0.3, 0.68))).fit()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: fc.VolatilityModel(Y), "four factor models"),
        (lambda fit: fc.VolatilityModel.from_formula("y ~ 1", FRAME), "belongs to the mean"),
        (lambda fit: fc.VolatilityModel(fit.model.mean, "garch"), r"arch.univariate.EGARCH\(\)"),
        (lambda fit: fc.VolatilityModel(fit.model.mean, StudentsT()), "volatility must be"),
        (lambda fit: fc.VolatilityModel(fit.model.mean, FixedVariance(Y)), "FixedVariance"),
        (lambda fit: fc.VolatilityModel(fc.FractionalModel(Y[:30])), "Too few"),
        (
            lambda fit: fc.VolatilityModel(
                fc.FractionalModel(Y.drop(DATES[9]), missing="estimate")
            ),
            "missing='drop'",
        ),
        (lambda fit: fit.model.fit(fixed={"omega": 1}), "sets the scale"),
        (lambda fit: fit.model.fit(fixed={"beta[1]": 2}), "from 0 to 1"),
        (lambda fit: fit.model.fit(fixed={"alpha[1]": 0.6, "beta[1]": 0.6}), "positive and stable"),
        (lambda fit: fit.model.fit(bounds={"beta[1]": (0, 0.5)}), "Hold it with fixed="),
        (lambda fit: fit.model.loglike([20, 0.3, -1, 0.1, 0.8]), "outside"),
        (lambda fit: fit.get_forecast(estimation_error=True), "Leave it out"),
        (lambda fit: fit.apply(Y[:9]).confidence_set(), "Too few"),
        (lambda fit: fit.predict(dynamic=True), "1990-02 or later"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(fit, call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call(fit)


def test_without_arch_the_error_has_the_install_command(fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "arch", None)
    with pytest.raises(ImportError, match="pip install arch"):
        fc.VolatilityModel(fit.model.mean)
