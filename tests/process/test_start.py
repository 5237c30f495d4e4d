"""The diffuse start."""

import dense
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import integrate

import fracycle as fc

NOBS = 60
ONES = np.ones((NOBS, 1))
CYCLE, BOTH = [fc.Cycle(12)], [fc.Zero(), fc.Cycle(12)]
WAVES = dense.waves([0, np.pi / 6], NOBS)


def diffuse(y, factors, **options):
    return fc.MultiFactorModel(y, factors=factors, initialization="diffuse", **options)


@pytest.mark.parametrize(
    ("factors", "z", "held"),
    [
        ([fc.Zero()], ONES, 1),
        (CYCLE, WAVES, 2),
        (BOTH, WAVES, 3),
        ([fc.Seasonal(4)], dense.waves([0, np.pi / 2, np.pi], NOBS), 4),
    ],
)
def test_the_scores_match_dense_matrices(factors, z, held):
    d = [0.7, 0.4][: len(factors)]
    y = fc.simulate(NOBS, d, factors, burn=300, seed=1)
    model = diffuse(y, factors)
    assert model.hold_back == held
    for variant in ("corrected", "robust"):
        expected = getattr(dense, variant)(y, z, d, factors, held)
        assert model.test(d, variant=variant).stat == pytest.approx(expected, abs=1e-7)
    longer = diffuse(y, factors, hold_back=7).test(d).stat
    assert longer == pytest.approx(dense.corrected(y, z, d, factors, 7), abs=1e-7)


def test_the_ratio_of_one_order_integrates_the_trace():
    y = fc.simulate(NOBS, 0.7, CYCLE, burn=300, seed=2)
    model = diffuse(y, CYCLE)
    best = model.fit().params["d_cycle"]

    def log_ssr(d):
        u, w, _ = dense.kept(y, WAVES, [d], CYCLE, 2)
        return (NOBS - 5) * np.log(u @ dense.annihilator(w) @ u)

    def slope(d):
        _, w, (k,) = dense.kept(y, WAVES, [d], CYCLE, 2)
        return -2 * np.trace(w @ np.linalg.pinv(w) @ k)

    penalty = integrate.fixed_quad(np.vectorize(slope), best, 0.3, n=16)[0]
    root = np.sqrt(log_ssr(0.3) - log_ssr(best) + penalty)
    assert model.test(0.3, variant="lr").stat == pytest.approx(root, abs=1e-7)


def test_the_ratio_of_several_orders_is_a_restricted_likelihood():
    y = fc.simulate(NOBS, (0.6, 0.5), BOTH, burn=300, seed=3)
    model = diffuse(y, BOTH)
    z = np.hstack([WAVES, dense.filter_matrix([-0.5, -0.5], BOTH, NOBS)[:, :3]])
    best = model.fit().params[["d_zero", "d_cycle"]]
    ratio = dense.modified_q(y, z, [1, 0.2], BOTH) - dense.modified_q(y, z, best, BOTH)
    assert model.test((1, 0.2), variant="lr").stat == pytest.approx(ratio, abs=1e-7)


@pytest.mark.parametrize("noise", [None, fc.AR(1), fc.Bloomfield(1)])
@pytest.mark.parametrize("factor", [fc.Zero(), fc.Cycle(12), fc.Seasonal(4)])
@pytest.mark.sampled(3)
def test_results_are_continuous_at_a_whole_order(factor, noise):
    model = diffuse(fc.simulate(NOBS, 1, [factor], burn=300, seed=4), [factor], noise=noise)
    name = model.param_names[1]
    for variant in ("corrected", "robust", "lr"):
        stats = [model.test(d, variant=variant).stat for d in (1 - 1e-4, 1, 1 + 1e-4)]
        assert_allclose(stats, stats[1], atol=0.01)
    fits = [model.fit(fixed={name: d}) for d in (1, 1 + 1e-4)]
    assert_allclose(*(fit.get_forecast(5).conf_int() for fit in fits), atol=0.02)
    assert fits[0].llf == pytest.approx(fits[1].llf, abs=0.02)


def test_a_wave_at_the_pole_changes_nothing_but_the_forecasts():
    y = fc.simulate(NOBS, 0.7, CYCLE, seed=5)
    wave = 30 * np.sin(np.pi / 6 * np.arange(NOBS + 6) + 1)
    plain, waved = (diffuse(x, CYCLE, noise=fc.AR(1)).fit() for x in (y, y + wave[:NOBS]))
    assert_allclose(waved.params, plain.params, atol=1e-5)
    assert_allclose(waved.forecast(6) - plain.forecast(6), wave[NOBS:], atol=1e-5)
    assert plain.df_model == len(plain.params) + 2
    assert plain.nobs_effective == NOBS - 3
    assert np.isnan(plain.resid).tolist() == [True] * 3 + [False] * (NOBS - 3)
    assert plain.llf == pytest.approx(plain.model.loglike(plain.params))
    assert_allclose(plain.simulate(seed=1)[:3], y[:3])


def test_an_autoregression_is_that_of_statsmodels():
    y = 3 + fc.simulate(NOBS, 0, noise=fc.AR(2), noise_params=[1.2, -0.6], burn=100, seed=6)
    ours = fc.FractionalModel(y, noise=fc.AR(2), hold_back=2).fit("css", fixed={"d": 0})
    theirs = sm.tsa.AutoReg(y, 2).fit()
    assert_allclose(ours.params[["ar.L1", "ar.L2"]], theirs.params[1:], atol=1e-6)
    assert ours.llf == pytest.approx(theirs.llf)
    assert_allclose(ours.forecast(4), theirs.forecast(4), atol=1e-5)


def test_a_term_that_the_formula_has_is_not_added_twice():
    data = pd.DataFrame({"y": fc.simulate(NOBS, 0.7, CYCLE, burn=300, seed=7)})
    models = [
        fc.GegenbauerModel.from_formula(f"y ~ {terms}", data, period=12, initialization="diffuse")
        for terms in ("1", "cycle(12)", "cycle()")
    ]
    assert_allclose([model.test(0.7).stat for model in models], models[0].test(0.7).stat)
    assert_allclose([model.fit().aic for model in models], models[0].fit().aic)
    with pytest.raises(ValueError, match="cannot be tested"):
        models[0].joint_test(0.7, ["cycle(12)"])


def test_an_intercept_that_vanishes_is_named_and_not_printed():
    model = fc.FractionalModel(fc.simulate(NOBS, 1, seed=8), trend="ct", initialization="diffuse")
    test = model.test(1)
    assert test.params.isna().tolist() == [True, False]
    assert "Not identified" in test.notes[-1]
    fit = model.fit(fixed={"d": 1})
    assert fit.params.isna().tolist() == [True, False, False, False]
    assert "(not identified)" in str(fit.summary())
    assert "Not identified" in str(fc.compare([fit]))
    assert model.loglike(fit.params) == pytest.approx(fit.llf)
    assert fit.t_test("trend = 0").tvalue == pytest.approx(fit.tvalues["trend"])


def test_it_restores_the_size_of_a_series_with_a_past():
    zero, wide = (
        fc.monte_carlo(100, 1, CYCLE, terms="c", burn=600, initialization=start, reps=2000, seed=1)
        for start in ("zero", "diffuse")
    )
    assert zero.rejection_rate()[0] > 0.25
    assert dense.within(wide.rejection_rate()[0], 0.05, 2000)


@pytest.mark.slow
def test_sunspots_get_the_order_of_the_exact_likelihood(sunspots):
    with pytest.warns(fc.SpecificationWarning, match="initialization='diffuse'"):
        zero = fc.FractionalModel(sunspots.loc[1778:], noise=fc.AR(2)).fit()
    wide = fc.FractionalModel(sunspots.loc[1778:], noise=fc.AR(2), initialization="diffuse")
    assert zero.params["d"] > 0.35
    assert wide.fit().params["d"] == pytest.approx(zero.model.fit("mle").params["d"], abs=0.03)
    assert "stationary past" in " ".join(wide.fit("mle").notes)


@pytest.mark.parametrize("method", ["mcss", "css", "whittle", "score"])
@pytest.mark.slow
def test_an_unknown_period_is_found_in_a_series_with_a_past(method):
    y = fc.simulate(150, (0.5, 0.7), BOTH, burn=600, seed=9)
    fit = fc.ZeroCycleModel(y, initialization="diffuse").fit(method)
    assert fit.params["period"] == pytest.approx(12, abs=0.4)
    assert fit.params["d_cycle"] == pytest.approx(0.7, abs=0.25)


def test_candidates_hold_back_the_same_rows():
    y = fc.simulate(120, 0.6, burn=300, seed=10)
    choice = fc.select_order(y, max_cycles=0, max_ar=2, initialization="diffuse")
    assert choice.model.hold_back == 3
    fits = [fc.FractionalModel(y, noise=fc.AR(p), initialization="diffuse").fit() for p in (0, 2)]
    assert "same hold_back" in " ".join(str(fc.compare(fits)).split())


@pytest.mark.parametrize(
    ("options", "words"), [({"initialization": "exact"}, "diffuse"), ({"hold_back": 55}, "Too few")]
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        fc.FractionalModel(fc.simulate(NOBS, 1, seed=1), **options)


@pytest.mark.slow
def test_a_search_may_cross_a_known_pole(sunspots):
    y, options = sunspots.loc[1850:1969], {"noise": fc.AR(1), "initialization": "diffuse"}
    assert fc.GegenbauerModel(y, **options).cycle_test(reps=19, seed=1).pvalue == 0.05
    both = fc.MultiFactorModel(y, factors=[fc.Cycle(12), fc.Cycle()], **options).fit()
    assert both.llf > fc.GegenbauerModel(y, period=12, hold_back=5, **options).fit().llf
    model = fc.GegenbauerModel.from_formula("SUNACTIVITY ~ cycle(12)", y.to_frame(), **options)
    with pytest.raises(ValueError, match="already has waves"):
        model.fit(fixed={"period": 12})
    held = fc.GegenbauerModel(y, **options).fit(fixed={"period": 12})
    known = fc.GegenbauerModel(y, period=12, **options).fit()
    assert held.params["d"] == pytest.approx(known.params["d"], abs=1e-3)
