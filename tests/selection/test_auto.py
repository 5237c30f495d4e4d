import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, special

import fracycle as fc
from fracycle.selection.envelope import Envelope

MONTHS = pd.period_range("1990-01", periods=144, freq="M")


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=144), fc.simulate(144, 0.3, burn=200, seed=4)
    y = y + 0.1 * np.arange(144) + np.tile(2 * rng.normal(size=12), 12) + x
    y[70] += 9
    return pd.DataFrame({"y": np.exp(y / 10), "x": x}, MONTHS)


@pytest.fixture(scope="module")
def auto(frame):
    return fc.auto_model("np.log(y) ~ x", frame)


def run(code, **names):
    names["np"] = np
    exec(code, names)
    return names["results"]


def test_it_finds_the_terms_and_keeps_the_formulas_own(auto, frame):
    assert auto.model.formula == "np.log(y) ~ x + trend() + seasonal(12) + pulse('1995-11')"
    assert auto.adequate and auto.notes == [] and 0.3 in auto.confidence_set()
    assert_allclose(run(auto.code, data=frame).params, auto.results.params)
    summary = auto.summary()
    assert len(auto.as_text().splitlines()) <= 45 and len(summary.notes) == 1
    assert str(auto.confidence_set()) in auto.as_text() and "Without the outliers" in auto.as_text()
    assert auto.candidates["chosen"].sum() == 1


def test_the_set_holds_the_chosen_fits_own_and_agrees_with_the_test(auto):
    pieces, given = auto.confidence_set(), auto.results.confidence_set(variant="lr")
    assert pieces[0][0] <= given[0][0] + 1e-3 and pieces[-1][1] >= given[0][1] - 1e-3
    assert_allclose([auto.test(end).pvalue for end in pieces[-1]], 0.05, atol=2e-3)
    wide = auto.confidence_set(near_unit_roots=True)
    assert all(end in wide for end in np.ravel(pieces))


def test_the_envelope_is_that_of_dense_likelihoods():
    y = fc.simulate(120, 0.5, noise=fc.AR(1), noise_params=[0.15], seed=3)
    choice, lags = fc.select_order(y, max_cycles=0, max_ar=1), np.arange(120)

    def q(d, phi):
        weights = np.convolve(special.binom(d, lags) * (-1.0) ** lags, [1, -phi])[:120]
        e, w = (np.convolve(x, weights)[:120] for x in (y, np.ones(120)))
        return 119 * np.log(e @ e - (e @ w) ** 2 / (w @ w)) + np.log(w @ w) - np.log(1 - phi**2)

    def best(d, limit):
        return optimize.minimize_scalar(lambda p: q(d, p), bounds=(-limit, limit)).fun

    grid = np.arange(-0.99, 1.2, 0.01)
    white = np.array([q(d, 0) for d in grid])
    noisy = np.array([1.5 + min(best(d, 0.8), 3 + best(d, 0.999)) for d in grid])
    inside = np.minimum(white - white.min(), noisy - min(white.min(), noisy.min())) <= 3.8415
    assert choice.ar == 0 and inside.any() and len(choice.plot().axes[0].lines) >= 3
    assert sum(inside != [d in choice.confidence_set() for d in grid]) <= 1


@pytest.mark.slow
def test_the_classics_get_their_features():
    nile = fc.auto_model("volume ~ 1", sm.datasets.nile.load_pandas().data)
    assert nile.steps.loc["level shifts", "choice"] == "1899" and 0 in nile.confidence_set()
    sunspots = sm.datasets.sunspots.load_pandas().data.set_index("YEAR")["SUNACTIVITY"]
    auto = fc.auto_model(sunspots)
    assert 10 < auto.results.params["period"] < 12 and auto.results.params["d_cycle"] > 0
    assert_allclose(run(auto.code, y=sunspots).params, auto.results.params)


@pytest.mark.slow
def test_seasonal_memory_counts_towards_the_order_at_frequency_zero():
    y = fc.simulate(200, (0.0, 1.0), [fc.Zero(), fc.Seasonal(4)], burn=400, seed=1)
    auto = fc.auto_model(y, season=4, max_cycles=0)
    assert "seasonal memory" in auto.steps.loc["seasons", "choice"]
    assert 1 in auto.confidence_set() and 1 not in auto.confidence_set("d_zero")
    assert_allclose(run(auto.code, y=y).params, auto.results.params)


def test_a_changing_variance_makes_inference_robust():
    shocks = np.random.default_rng(0).normal(size=200) * np.repeat([1, 1, 1, 3], 50)
    auto = fc.auto_model(fc.integrate(shocks, 1), outliers=False)
    assert auto.results.cov_type == "robust" and "cov_type='robust'" in auto.code


@pytest.mark.slow
def test_no_verdict_is_given_if_no_model_passes():
    e = np.random.default_rng(0).normal(size=168)
    y = pd.Series(e[24:] + 0.9 * e[:-24], MONTHS)
    with pytest.warns(fc.SpecificationWarning, match="No model that was tried passes"):
        auto = fc.auto_model(y, season=False, max_cycles=0)
    assert not auto.adequate and "none, because of" in auto.as_text()


@pytest.mark.parametrize("nobs", [11, 14, 20])
@pytest.mark.sampled(3)
def test_a_short_series_gets_the_smaller_candidates(nobs):
    auto = fc.auto_model(fc.simulate(nobs, 1, seed=1), season=4)
    assert len(auto.candidates) <= 5 and auto.as_latex() and auto.forecast(2).shape == (2,)


@pytest.mark.slow
def test_it_saves_pickles_and_forecasts(auto):
    file, future = io.BytesIO(), {"x": [0.0, 1.0]}
    auto.save(file)
    expected = auto.get_forecast(2, future).conf_int()
    for copy in (fc.load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(auto))):
        assert (copy.as_text(), copy.code) == (auto.as_text(), auto.code)
        assert_allclose(copy.get_forecast(2, future).conf_int(), expected)
    assert str(auto.confidence_set()) in fc.compare([auto], sets=True).as_text()


@pytest.mark.slow
def test_forecasts_average_the_models_that_fit_alike():
    y = fc.simulate(40, 1, seed=4)
    auto, options = fc.auto_model(y), {"initialization": "diffuse", "hold_back": 3}
    models = [
        fc.FractionalModel(y, trend=trend, noise=noise, **options)
        for trend in ("c", "ct")
        for noise in (None, fc.AR(1))
    ]
    each = [model.fit().get_forecast(6, estimation_error=True) for model in models]
    found = auto.get_forecast(6)
    assert_allclose(found.predicted_mean, np.mean([f.predicted_mean for f in each], 0), atol=0.02)
    end = found.conf_int().iloc[-1, 1]
    levels = [optimize.brentq(lambda a, f=f: f.conf_int(a)[-1, 1] - end, 1e-4, 0.9) for f in each]
    assert np.mean(levels) == pytest.approx(0.05, abs=1e-3) and "4 models" in found.as_text()


def test_the_set_allows_for_a_drift_that_escaped_its_test():
    y = 0.3 * np.arange(150) + fc.simulate(150, 1, noise=fc.AR(1), noise_params=[0.3], seed=3)
    auto = fc.auto_model(y, max_cycles=0, outliers=False)
    trending = fc.auto_model("y ~ trend()", {"y": y}, max_cycles=0, outliers=False)
    assert auto.steps.loc["trend", "choice"] == "none" and auto.model.noise == trending.model.noise
    assert all(auto.confidence_set().covers(d) for d in np.mean(trending.confidence_set(), axis=1))
    assert auto.confidence_set()[0][0] <= trending.confidence_set()[0][0] + 1e-3


@pytest.mark.slow
def test_the_set_allows_for_a_trend_that_was_added_in_error():
    y = fc.simulate(150, 1, noise=fc.ARMA(0, 1), noise_params=[-0.7], burn=500, seed=2)
    auto = fc.auto_model(y, max_cycles=0, outliers=False)
    trending = fc.auto_model("y ~ trend()", {"y": y}, max_cycles=0, outliers=False)
    assert auto.steps.loc["trend", "choice"] == "linear"
    wide, narrow = auto.confidence_set(), trending.confidence_set()
    assert 1 in wide and 1 not in narrow and wide[0][0] == pytest.approx(narrow[0][0], abs=1e-3)
    assert_allclose([auto.test(end).pvalue for end in np.ravel(wide)], 0.05, atol=2e-3)


def test_a_clear_trend_is_forecast_in_full():
    y = 0.5 * np.arange(120) + np.random.default_rng(0).normal(size=120)
    assert fc.auto_model(y).forecast(20).iloc[-1] == pytest.approx(0.5 * 139, abs=0.6)


@pytest.mark.slow
def test_a_backtest_chooses_from_the_past_alone():
    y = fc.simulate(90, 0.4, seed=2)
    y[84] += 12
    race = fc.backtest({"auto": fc.auto_model(y)}, start=82, stride=5)
    fresh = [fc.auto_model(y[:end]).forecast(1).iloc[0] for end in (82, 87)]
    assert_allclose(race.forecasts["auto"], fresh)


@pytest.mark.slow
def test_a_table_has_a_row_for_each_series(frame, auto):
    table = fc.order_table(frame, ["np.log(y) ~ x", "x"], noise="auto")
    assert table.to_frame().loc[0, "confidence_set"] == auto.confidence_set()
    assert list(table.to_frame()["terms"]) == ["trend, dummies, 1 outlier", "none"]
    with pytest.raises(TypeError, match="drop variant"):
        fc.order_table(frame, noise="auto", variant="lr")


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (["y ~ 1"], {}, "a formula with its data"),
        ([np.arange(30.0) ** 0.5, np.ones(30)], {}, "Regressors go in the formula"),
        ([np.arange(30.0) ** 0.5], {"season": 1}, "season must be at least 2"),
        ([np.arange(8.0) ** 0.5], {}, "Too few observations"),
        ([np.r_[np.arange(20.0) ** 0.5, np.nan, 1, 2]], {}, "missing"),
    ],
)
def test_bad_input_is_named(arguments, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        fc.auto_model(*arguments, **options)


def test_it_says_when_columns_of_years_and_quarters_were_not_used_for_seasons():
    rows = np.arange(24)
    frame = pd.DataFrame({"year": 1990 + rows // 4, "quarter": rows % 4 + 1})
    frame["y"] = fc.simulate(24, 0.0, seed=1) + 5 * (rows % 4 == 0)
    with pytest.warns(fc.SpecificationWarning, match="No seasons were sought.*time='year'"):
        fc.auto_model("y ~ 1", frame, max_cycles=0, outliers=False)
    assert "seasonal(4)" in fc.auto_model("y ~ 1", frame, time="year").model.formula


def test_a_moving_average_root_near_one_gains_nothing_over_the_lower_order():
    y = fc.simulate(150, 0.8, seed=5)
    problem = fc.FractionalModel(y, initialization="diffuse", hold_back=3)._spec.problem.anchored()
    squares = Envelope(problem, [], 0, stationary_noise=False)._squares(fc.ARMA(0, 1))
    same = squares.values(np.array([[0.8, 0.0], [1.8, -1.0]]), np.zeros(2, dtype=int))
    assert_allclose(same[0], same[1], rtol=1e-10)


def test_a_fixed_wave_enters_as_a_term_and_not_as_a_cycle_of_order_zero():
    y = fc.simulate(120, 0.0, seed=2) + 2 * np.cos(2 * np.pi * np.arange(120) / 7.5)
    auto = fc.auto_model(y, outliers=False)
    assert auto.model.factors == (fc.Zero(),) and auto.adequate and auto.notes == []
    assert auto.steps.loc["cycle", "choice"] == "period 7.43 (fixed)"
    assert_allclose(np.hypot(*auto.results.params.filter(like="cycle")), 2, atol=0.3)
