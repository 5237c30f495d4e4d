import re

import dense
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from stargazer.stargazer import Stargazer
from statsmodels.base.model import Model
from statsmodels.base.wrapper import ResultsWrapper
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

import fracycle as fc
from fracycle.inference.order_tests import OrderTest

BOTH = [fc.Zero(), fc.Cycle(6)]
RESULTS = fc.ZeroCycleModel(fc.simulate(400, (0.75, 0.25), BOTH, seed=1), period=6).fit()


def words(summary):
    return " ".join(str(summary).split())


def test_wald_tests_use_the_covariance():
    names = ["d_zero", "d_cycle"]
    gap = RESULTS.params[names] - [1, 0]
    expected = gap @ np.linalg.solve(RESULTS.cov_params().loc[names, names], gap)
    assert RESULTS.wald_test("d_zero = 1, d_cycle = 0").statistic == pytest.approx(expected)
    assert RESULTS.f_test("d_zero = 1, d_cycle = 0").fvalue == pytest.approx(expected / 2)
    assert RESULTS.t_test("d_zero = 1").tvalue == pytest.approx(
        gap["d_zero"] / RESULTS.bse["d_zero"]
    )


def test_standard_error_of_d_is_the_asymptotic_one():
    assert fc.FractionalModel(fc.simulate(5000, 0.7, seed=2)).fit().bse["d"] == pytest.approx(
        np.sqrt(6 / 5000) / np.pi, rel=0.05
    )


def test_statsmodels_table_makers_accept_the_results(macro):
    ols = sm.OLS.from_formula("infl ~ unemp", macro).fit()
    ours = fc.FractionalModel.from_formula("infl ~ unemp", macro).fit()
    assert isinstance(ours, ResultsWrapper)
    assert isinstance(ours.model, Model)
    table = summary_col([ols, ours]).tables[0]
    assert list(table.loc["unemp"]) == [f"{fit.params['unemp']:.4f}" for fit in (ols, ours)]
    assert f"{ours.params['d']:.3f}" in Stargazer([ols, ours]).render_latex()


def test_summary_states_the_model_its_tests_and_their_meaning():
    fit = fc.ZeroCycleModel(fc.simulate(400, (0.75, 0.25), BOTH, seed=2), period=6).fit()
    text, tests = words(fit.summary()), fit.order_tests()
    assert "(1 - L)^d_zero (1 - 2cos(2pi/6)L + L^2)^d_cycle x_t = u_t" in text
    assert "d_zero: nonstationary but mean-reverting" in text
    assert "d_cycle: stationary, with long memory" in text
    assert str(fit.confidence_set(variant="lr")["d_cycle"]) in text
    assert tests.loc["d_zero", "stat_1"] == pytest.approx(fit.model.test({"d_zero": 1}).stat)
    assert "neither stationary" in words(
        fc.FractionalModel(fc.simulate(300, 1.4, seed=3)).fit().summary()
    )


def test_period_two_is_nonstationary_from_a_quarter():
    results = fc.GegenbauerModel(fc.simulate(200, 0.35, [fc.Cycle(2)], seed=4), period=2).fit(
        fixed={"d": 0.35}
    )
    assert "nonstationary but mean-reverting" in words(results.summary())


def test_impulse_responses_and_their_bands():
    d, responses = RESULTS.params[["d_zero", "d_cycle"]], RESULTS.get_impulse_responses(20)
    assert_allclose(RESULTS.impulse_responses(20), dense.filter_matrix(-d, BOTH, 21)[:, 0])
    assert_allclose(
        np.convolve(responses.responses["d_zero"], responses.responses["d_cycle"])[:21],
        responses.responses["joint"],
    )
    # The zero factor's first response is its order, so its band is that order's interval.
    band = [responses.lower.loc[1, "d_zero"], responses.upper.loc[1, "d_zero"]]
    assert_allclose(band, RESULTS.conf_int().loc["d_zero"], atol=0.15 * RESULTS.bse["d_zero"])


def test_residual_checks_match_statsmodels():
    resid = RESULTS.resid
    assert RESULTS.test_serial_correlation(lags=12).pvalue == pytest.approx(
        acorr_ljungbox(resid, [12], model_df=2)["lb_pvalue"].item()
    )
    assert RESULTS.test_heteroskedasticity().pvalue == pytest.approx(
        breakvar_heteroskedasticity_test(resid)[1]
    )
    assert RESULTS.test_heteroskedasticity("arch").stat == pytest.approx(het_arch(resid, 1)[0])
    assert RESULTS.test_normality().pvalue > 0.01
    assert RESULTS.test_remaining_memory().pvalue > 0.05


def test_memory_left_points_to_the_missing_factor():
    results = fc.FractionalModel(fc.simulate(400, (0.7, 0.4), BOTH, seed=5)).fit()
    assert results.test_remaining_memory().period == pytest.approx(6, abs=0.2)
    assert "try adding that factor" in words(results.diagnostics())


def test_spectrum_integrates_to_the_variance():
    results = fc.FractionalModel(fc.simulate(300, 0, seed=6), noise=fc.AR(1)).fit(
        fixed={"d": 0, "ar.L1": 0.5}
    )
    density = results.spectrum((np.arange(2000) + 0.5) * np.pi / 2000)
    assert 2 * np.pi * density.mean() == pytest.approx(results.params["sigma2"] / 0.75)


@pytest.mark.parametrize("d", [0.0, 0.08, 0.25, 0.5, 0.9, 1.0])
def test_the_verdict_follows_the_set(d):
    y = fc.simulate(200, d, seed=4)
    fit, local = fc.FractionalModel(y).fit(), fc.exact_local_whittle(y)
    for result, (low, high) in (fit, *fit.confidence_set(variant="lr")), (local, local.conf_int()):
        text = words(result.summary())
        assert ("short memory is not rejected" in text) == (low <= 0 <= high)
        assert ("with long memory" in text) == (0 < low < 0.5 and high < 1)
        assert ("a unit root is not rejected" in text) == (low <= 1 <= high)


def test_each_pole_has_its_own_verdict():
    factors = [fc.Zero(), fc.Seasonal(4)]
    y = fc.simulate(600, (1.0, 0.3), factors, seed=1)
    text = words(fc.MultiFactorModel(y, factors=factors).fit().summary())
    assert re.search(r"d_zero \+ d_seasonal at frequency zero: [^:]*: neither stationary", text)
    assert "d_seasonal at periods 4, 2: stationary, with long memory" in text


@pytest.mark.slow
def test_a_fit_is_not_its_own_rival(data_folder):
    soi = pd.read_csv(data_folder / "soi_monthly.csv").iloc[:600, -1].to_numpy()
    fit = fc.MultiFactorModel(soi, factors=[fc.Cycle(), fc.Cycle()], noise=fc.AR(1)).fit()
    rival = fit._fitted.estimate.rival
    assert rival is None or np.abs(rival[:2] - fit.params.iloc[1:3]).max() > 0.05


def test_a_search_that_is_cut_short_has_not_converged():
    y = fc.simulate(200, 0.4, noise=fc.ARMA(1, 1), noise_params=[0.5, 0.4], seed=1)
    model = fc.FractionalModel(y, noise=fc.ARMA(1, 1))
    assert not model.fit("score", maxiter=1).converged
    assert model.fit("score").converged


def test_compare_says_when_likelihoods_cannot_be_compared(macro):
    def table(*fits):
        return words(fc.compare(list(fits)).summary())

    small, large = (fc.ZeroCycleModel(macro["unemp"], period=24, trend=t) for t in ("c", "ct"))
    assert "cannot be compared" in table(small.fit(), large.fit())
    assert "cannot be compared" in table(small.fit(), small.fit("whittle"))
    assert "cannot be compared" not in table(small.fit("css"), large.fit("css"))
    assert large.fit("css").llf >= small.fit("css").llf


def test_a_summary_can_skip_the_sets_and_otherwise_finds_each_once(monkeypatch):
    calls, find = [], OrderTest.confidence_set
    monkeypatch.setattr(
        OrderTest, "confidence_set", lambda *a, **k: calls.append(1) or find(*a, **k)
    )
    results = fc.FractionalModel(fc.simulate(100, 0.4, seed=0)).fit()
    assert "Wald interval" in str(results.summary(sets=False))
    assert calls == []
    assert str(results.confidence_set(variant="lr")) in str(results.summary())
    results.confidence_set(variant="lr").clear()
    assert results.confidence_set(variant="lr")
    assert calls == [1]


def test_the_seasons_are_tested_on_all_the_rows_after_extend():
    frame = pd.DataFrame({"y": fc.simulate(120, 0.4, seed=1) + np.tile([0, 1, 2, 1], 30)})
    model = fc.FractionalModel.from_formula("y ~ seasonal(4)", frame[:118], hold_back=2)
    fit, new = model.fit(), frame[118:]
    assert fit.extend(new)._seasons_test() == fit.append(new)._seasons_test()
