import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fracycle as fc

M = fc.FractionalModel
MEANS = np.array([1.2, 0.8, -0.5, 1.5, -1.1, 0.3, -1.6, 0.9, -0.2, -1.3, 0.7, -0.7])


def monthly(y):
    return pd.Series(y, pd.period_range("1990-01", periods=len(y), freq="M"), name="y")


def kinds(result):
    return [getattr(note, "kind", None) for note in result.summary().notes]


def test_the_robust_test_is_its_formula():
    y = fc.simulate(200, 0.3, noise=fc.AR(1), noise_params=[0.4], seed=1)
    fit, lags = M(y, noise=fc.AR(1)).fit(), np.arange(1, 14)
    e = fit.resid
    v = np.array([np.sqrt(np.sum(e[k:] ** 2 * e[:-k] ** 2)) for k in lags])
    z = np.array([np.sum(e[k:] * e[:-k]) for k in lags]) / v
    rows = np.column_stack([1 / lags, fit.params["ar.L1"] ** (lags - 1)]) / v[:, None]
    (expected,) = np.linalg.lstsq(rows, z, rcond=None)[1]
    test = fit.test_serial_correlation("robust", 13)
    assert_allclose([test.stat, test.df, test.pvalue], [expected, 11, stats.chi2.sf(expected, 11)])


@pytest.mark.slow
def test_a_changing_variance_is_not_autocorrelation():
    shocks = np.random.default_rng(0).normal(size=(40, 300)) * np.repeat([1, 1, 1, 3], 75)
    fits = [M(fc.integrate(e, 0.4)).fit() for e in shocks]
    rejected = [
        sum(fit.test_serial_correlation(method).pvalue < 0.05 for fit in fits)
        for method in ("ljungbox", "robust")
    ]
    assert rejected[0] > 15 and rejected[1] <= 5
    assert sum("autocorrelation" in kinds(fit) for fit in fits) <= 2
    assert {"Ljung-Box test", "Robust portmanteau test"} < {*fits[0].diagnostics().to_frame().index}


@pytest.mark.parametrize(
    ("index", "lags"),
    [
        (pd.period_range("1990-01", periods=200, freq="M"), "at lags 1-12, 24"),
        (pd.date_range("1990-01-07", periods=200, freq="W"), "at lags 1-11, 52"),
        (pd.Index(1900 + np.arange(200) / 12), "at lags 1-12, 24"),
        (pd.RangeIndex(1800, 2000), "up to lag 11"),
    ],
)
def test_the_lags_follow_the_dates_and_stay_in_place_across_holes(index, lags):
    y = pd.Series(fc.simulate(200, 0, noise=fc.AR([12]), noise_params=[0.6], seed=1), index)
    y.iloc[7::17] = np.nan
    test = M(y, missing="estimate").fit().test_serial_correlation("robust")
    assert test.null_hypothesis.endswith(lags) and (test.pvalue < 1e-3) == ("24" in lags)


@pytest.mark.parametrize(
    ("truth", "cause"),
    [
        ({"noise": fc.AR(2), "noise_params": [0.1, -0.5]}, "short-run"),
        ({"noise": fc.SeasonalAR(1, 12), "noise_params": [0.45]}, "seasonal pattern"),
        ({"d": (0.4, 0.45), "factors": [fc.Zero(), fc.Cycle(7.3)]}, "cycle of about 7."),
    ],
)
@pytest.mark.sampled(2)
def test_the_warning_names_the_cause_and_its_remedy_works(truth, cause):
    frame = monthly(fc.simulate(480, **{"d": 0.4, "seed": 3} | truth)).to_frame()
    options = {"factors": [fc.Zero()], "initialization": "diffuse"}
    with pytest.warns(fc.SpecificationWarning, match=f"likely cause is .*{cause}"):
        fit = fc.MultiFactorModel.from_formula("y ~ seasonal(12)", frame, **options).fit()
    assert "none, because of autocorrelation" in fit.as_text()
    change = fit.notes[0].advice.removeprefix("Try ").removeprefix("MultiFactorModel with ")
    options |= eval(f"dict({change.removesuffix('.')})")
    mended = fc.MultiFactorModel.from_formula("y ~ seasonal(12)", frame, **options).fit()
    assert mended.notes == []


def test_every_call_names_omitted_seasons_before_anything_else():
    y = monthly(fc.simulate(240, 0.3, seed=2) + 2 * np.tile(MEANS, 20))
    model = M(y, initialization="diffuse")
    calls = [model.fit, model.confidence_set, model.scan, lambda: model.test(1)]
    calls += [lambda: fc.local_whittle(y), lambda: fc.exact_local_whittle(y)]
    calls += [lambda: fc.gph(y, 30), lambda: fc.rolling(model, 200, step=40)]
    calls += [model.fit().outliers, lambda: M(y.to_numpy()).fit()]
    for call in calls:
        with pytest.warns(fc.SpecificationWarning, match="repeats every 12 periods") as caught:
            call()
        assert [w.message.kind for w in caught] == ["omitted_seasons"]
    # The band of GPH's default stops short of the first seasonal frequency.
    assert fc.gph(y).notes == []
    assert M.from_formula("y ~ seasonal(12)", y.to_frame()).fit().notes == []
    adjusted = y - y.groupby(y.index.month).transform("mean")
    for estimator in (fc.local_whittle, fc.gph):
        estimate, clean = estimator(adjusted, 30), estimator(fc.simulate(240, 0.3, seed=2), 30)
        assert estimate.notes == [] and abs(estimate.d - clean.d) < clean.bse / 2


@pytest.mark.slow
def test_a_trend_is_named_by_the_semiparametric_estimators():
    y = fc.simulate(300, 0.2, seed=1) + 0.02 * np.arange(300)
    for estimator in (fc.exact_local_whittle, fc.local_whittle, fc.gph):
        assert "none, because of an omitted trend" in estimator(y).as_text()
        assert estimator(y, trend="ct").notes == []
    sound = [
        fc.exact_local_whittle(x) for d in (0.3, 1) for x in fc.simulate(200, d, size=50, seed=1)
    ]
    assert sum(bool(estimate.notes) for estimate in sound) <= 7
