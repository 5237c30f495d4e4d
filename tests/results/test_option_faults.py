"""Options that are right alone, and were once wrong together."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import fracycle as fc

M, DIFFUSE = fc.FractionalModel, {"initialization": "diffuse"}
Y = fc.simulate(120, 0.4, seed=1) + 20


@pytest.mark.parametrize("method", ["mcss", "css", "whittle", "score"])
def test_the_diffuse_start_leaves_a_fixed_intercept_fixed(method):
    fit = M(Y, **DIFFUSE).fit(method, fixed={"const": 1000, "d": 0.3})
    same = M(Y - 1000, trend="n", hold_back=1).fit(method, fixed={"d": 0.3})
    assert_allclose([fit.llf, *fit.forecast(3)], [same.llf, *same.forecast(3) + 1000])
    assert fit.df_model == 1


def test_waves_held_at_zero_are_not_put_back():
    y = fc.simulate(120, 0.1, [fc.Cycle(8)], seed=1) + 3 * np.cos(np.pi * np.arange(120) / 4)
    model = fc.GegenbauerModel.from_formula("y ~ cycle(8)", {"y": y}, period=8, **DIFFUSE)
    fit = model.fit(fixed={"cycle(8)[cos]": 0, "cycle(8)[sin]": 0})
    same = fc.GegenbauerModel(y, period=8, hold_back=2).fit()
    assert_allclose([fit.llf, *fit.forecast(3)], [same.llf, *same.forecast(3)], rtol=1e-6)
    assert_allclose(fit.confidence_set(variant="lr"), same.confidence_set(variant="lr"), atol=1e-5)
    uncertain = (own.get_forecast(3, estimation_error=True).conf_int() for own in (fit, same))
    assert_allclose(*uncertain, rtol=1e-4)
    assert fit.llf < model.fit().llf - 5


@pytest.mark.slow
def test_whittles_variance_is_unbiased_under_seasonal_memory():
    factors = [fc.Seasonal(12)]
    draws = fc.simulate(144, 0.45, factors, size=60, seed=1)
    fits = (fc.MultiFactorModel(y, factors=factors).fit("whittle") for y in draws)
    assert abs(np.mean([fit.params["sigma2"] for fit in fits]) - 1) < 0.05


@pytest.mark.parametrize("noise", [None, fc.AR(1)], ids=str)
@pytest.mark.parametrize("d", [0.6, 1.0, 1.6])
def test_whittles_likelihood_is_continuous(noise, d):
    model = M(fc.simulate(150, d, seed=1), noise=noise)
    below, above = (model.fit("whittle", fixed={"d": d + step}) for step in (-1e-5, 1e-5))
    assert abs(below.llf - above.llf) < 0.01
    assert_allclose(above.llf, model.loglike(above.params))


@pytest.mark.slow
def test_whittle_finds_few_false_cycles():
    draws = fc.simulate(200, 0.3, size=40, seed=1)
    choices = (fc.select_order(y, max_cycles=1, max_ar=0, method="whittle") for y in draws)
    assert sum(choice.cycles for choice in choices) <= 2


@pytest.mark.parametrize("holes", [[1, 2, 3], [4], [2, 4, 5, 50]], ids=str)
def test_holes_among_the_rows_held_back_leave_least_squares_on_the_rest(holes):
    y = Y.copy()
    y[holes] = np.nan
    model, kept = M(y, missing="estimate", hold_back=5), y[5:][~np.isnan(y[5:])]
    fit, white = model.fit(), model.fit(fixed={"d": 0})
    assert_allclose(fit.llf, model.loglike(fit.params))
    assert_allclose(white.llf, sm.OLS(kept, np.ones(kept.size)).fit().llf, rtol=1e-6)
    mean = [kept.mean(), kept.std() / np.sqrt(kept.size)]
    assert_allclose([white.params["const"], white.bse["const"]], mean, rtol=1e-4)


def test_an_early_hole_does_not_spoil_a_seasonal_random_walk():
    y = fc.simulate(144, 1, [fc.Seasonal(12)], burn=600, seed=2)
    options = {"factors": [fc.Seasonal(12)], "missing": "estimate"} | DIFFUSE
    whole = fc.MultiFactorModel(y, **options).fit().params
    y[[3, 7]] = np.nan
    assert_allclose(fc.MultiFactorModel(y, **options).fit().params[1:], whole[1:], atol=0.04)


@pytest.mark.slow
def test_the_exact_likelihood_has_intervals_when_orders_share_a_pole():
    factors = [fc.Zero(), fc.Seasonal(4)]
    fit = fc.MultiFactorModel(fc.simulate(100, (0.25, 0.2), factors, seed=1), factors=factors)
    fit = fit.fit("mle")
    wide, plain = (fit.get_prediction(95, 102, estimation_error=own) for own in (True, False))
    assert_allclose(wide.conf_int(), plain.conf_int(), atol=0.4)


@pytest.mark.parametrize("options", [{}, DIFFUSE, {"noise": fc.AR(1)}], ids=str)
def test_the_only_moves_of_a_series_are_not_outliers(options):
    y = np.repeat([5, 5.25, 5.5, 5, 4, 4.5, 3], 20)
    fit = M(y, **options).fit()
    with pytest.warns(fc.SpecificationWarning, match="hold all its shocks"):
        assert fit.outliers().empty
    found = M(y + 0.01 * np.random.default_rng(1).normal(size=140), **options).fit().outliers()
    assert list(found["term"]) == [f"step({20 * i})" for i in range(1, 7)]


def test_a_number_is_in_a_set_that_covers_it():
    pieces = fc.ConfidenceSet([(0.1, 0.5), (0.9, 1.1)])
    assert 0.4 in pieces and 1 in pieces and np.float32(1) in pieces and (0.1, 0.5) in pieces
    assert 0.7 not in pieces and np.nan not in pieces and (0.2, 0.3) not in pieces


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.sampled(2)
def test_a_period_is_called_arbitrary_only_if_the_set_holds_no_cycle(seed):
    y = fc.simulate(120, 0.08 * seed, [fc.Cycle(10)], seed=seed)
    fit = fc.GegenbauerModel(y, noise=fc.AR(1), **DIFFUSE).fit()
    doubted = any("arbitrary" in note for note in fit.notes)
    assert doubted == (0 in fit.confidence_set(variant="lr"))


def test_a_period_on_its_bound_has_its_own_advice():
    fit = fc.GegenbauerModel(fc.simulate(100, 1.0, seed=1)).fit()
    (note,) = (note for note in fit.notes if "estimate of period" in note)
    assert "frequency zero" in note.advice and "order" not in note.advice


def test_an_intercept_that_the_start_absorbs_is_not_printed():
    y = pd.Series(fc.simulate(200, 1.0, seed=3))
    fit = M(y, **DIFFUSE).fit(fixed={"d": 0.9993})
    shown = f"{fit.params['const']:.2f}"[:-1]
    assert abs(fit.params["const"]) > 3 * np.ptp(y)
    for text in (fit.as_text(), fit.as_latex(), fc.compare([fit]).as_text(), str(fit.summary2())):
        assert shown.lstrip("-") not in text and "Not identified" in text
    assert "Not identified" not in M(Y, **DIFFUSE).fit().as_text()


def test_a_set_says_that_only_the_published_statistic_is_trimmed():
    with pytest.warns(UserWarning, match="trim has no effect"):
        fc.FractionalModel(fc.simulate(60, 0.4, seed=1)).confidence_set(trim=2)
