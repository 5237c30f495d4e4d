import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fracycle as fc


def gap(period, truth):
    return np.abs(2 * np.pi / np.asarray(period) - 2 * np.pi / np.asarray(truth))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", [fc.GegenbauerModel, fc.ZeroCycleModel])
@pytest.mark.slow
def test_search_does_as_well_as_a_fine_grid(model, seed):
    y = fc.simulate(
        80, 0.25, [fc.Cycle(5 + 4 * seed)], noise=fc.AR(1), noise_params=[0.4], seed=seed
    )
    cycle = "d" if model is fc.GegenbauerModel else "d_cycle"
    fits = [
        model(y, period=80 / k, noise=fc.AR(1)).fit("css", bounds={cycle: (0, 3)})
        for k in np.arange(2, 40.1, 0.5)
    ]
    assert model(y, noise=fc.AR(1)).fit("css").llf >= max(fit.llf for fit in fits) - 1e-6


@pytest.mark.parametrize("period", [2.5, 12])
@pytest.mark.slow
def test_recovery(period):
    fits = [
        fc.GegenbauerModel(y).fit()
        for y in fc.simulate(500, 0.3, [fc.Cycle(period)], size=20, seed=1)
    ]
    assert abs(np.mean([fit.params["d"] for fit in fits]) - 0.3) < 0.03
    assert np.mean(gap([fit.params["period"] for fit in fits], period) < 0.1) >= 0.95
    assert sum(fit.period_confidence_set().covers(period) for fit in fits[:8]) >= 6


@pytest.mark.parametrize("method", ["mcss", "whittle", "mle", "score"])
def test_every_method_takes_an_unknown_period(method):
    results = fc.GegenbauerModel(fc.simulate(200, 0.35, [fc.Cycle(3)], seed=2)).fit(method)
    assert gap(results.params["period"], 3) < 0.1
    assert results.params["d"] == pytest.approx(0.35, abs=0.12)


def test_two_cycles_are_both_found():
    y = fc.simulate(500, (0.3, 0.35), [fc.Cycle(4), fc.Cycle(12)], seed=3)
    results = fc.MultiFactorModel(y, factors=[fc.Cycle(), fc.Cycle()]).fit()
    assert (gap(results.params[["period_1", "period_2"]], [12, 4]) < 0.06).all()


def test_a_nonstationary_cycle_beside_a_unit_root():
    y = fc.simulate(300, (1, 1), [fc.Zero(), fc.Cycle(17.3)], seed=4)
    assert_allclose(
        fc.ZeroCycleModel(y).fit().params[["d_zero", "d_cycle", "period"]], [1, 1, 17.3], atol=0.25
    )


def test_cycle_term_follows_an_estimated_period():
    time = np.arange(1, 201)
    data = pd.DataFrame({"y": 3 * np.cos(2 * np.pi * time / 7.7) + fc.simulate(200, 0, seed=5)})
    results = fc.GegenbauerModel.from_formula("y ~ cycle()", data).fit()
    assert results.params["period"] == pytest.approx(7.7, abs=0.02)
    assert_allclose(results.forecast(5), 3 * np.cos(2 * np.pi * (200 + time[:5]) / 7.7), atol=0.7)


@pytest.mark.slow
def test_period_has_an_interval_but_no_standard_error(sunspots):
    model = fc.GegenbauerModel(sunspots, noise=fc.AR(1))
    results = model.fit()
    low, high = results.conf_int().loc["period"]
    assert 9.5 < low < results.params["period"] < high < 12
    assert np.isnan(results.bse["period"])
    assert np.isfinite(results.t_test("d = 0.5").pvalue)
    with pytest.raises(ValueError, match="period_confidence_set"):
        results.t_test("period = 11")
    assert results.period_profile().idxmin() == pytest.approx(results.params["period"], abs=1e-3)
    assert 20 <= model.fit(bounds={"period": (20, 60)}).params["period"] <= 60
    known = fc.GegenbauerModel(sunspots, period=11, noise=fc.AR(1)).fit()
    assert model.fit(fixed={"period": 11}).llf == pytest.approx(known.llf)


def test_a_summary_gives_no_set_for_the_period_of_a_cycle_that_may_be_absent():
    with pytest.warns(fc.SpecificationWarning, match="may be arbitrary"):
        fit = fc.GegenbauerModel(fc.simulate(80, 0.0, seed=2)).fit()
    assert "not shown, since d = 0 is not rejected" in fit.as_text()
    assert fit.period_confidence_set().covers(fit.params["period"])
