"""Each family's forecasts, against a plain loop over its own public calls."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.deterministic import DeterministicProcess

import fracycle as fc
from fracycle.backtesting.forecasters.base import Request
from fracycle.backtesting.forecasters.families import forecaster

arch = pytest.importorskip("arch.univariate")

F, DIFFUSE = fc.FractionalModel.from_formula, {"initialization": "diffuse"}
Y, X = 5 + fc.simulate(100, 0.6, seed=1), fc.simulate(100, 0.3, seed=2)
DATA = pd.DataFrame(
    {"y": Y, "x": X, "z": Y + fc.simulate(100, 0.1, seed=3)},
    pd.period_range("1990Q1", periods=100, freq="Q"),
)
HOLED = DATA.assign(y=DATA["y"].mask(np.isin(np.arange(100), [40, 87, 88])))
# Estimated on rows 10 to 85, and then held.
BEGIN, ORIGINS, STEPS = 10, range(85, 94, 4), 3


def issued(model, estimation_error=False):
    """Return the means and the two ends, each with an origin a row."""
    maker = forecaster(model)
    trained = maker.estimate(BEGIN, ORIGINS[0], None)
    mean, _, *ends = maker.forecast(trained, ORIGINS, Request(STEPS, 0.1, estimation_error))
    return np.array([mean, *ends])


def by_hand(forecast):
    found = [forecast(origin) for origin in ORIGINS]
    rows = [[one.predicted_mean, *np.asarray(one.conf_int(alpha=0.1)).T] for one in found]
    return np.moveaxis(rows, 1, 0)


OURS = {
    "terms": lambda d: F("y ~ 0 + trend() + chebyshev(2) + center(x) + step('2000Q1')", d).fit(),
    "start": lambda d: fc.MultiFactorModel.from_formula(
        "y ~ x", d, factors=[fc.Zero(), fc.Seasonal(4)], noise=fc.ARMA(0, 1), **DIFFUSE
    ).fit(),
    "holes": lambda d: fc.GegenbauerModel.from_formula(
        "y ~ x", HOLED.loc[d.index], period=8, missing="estimate", **DIFFUSE
    ).fit(),
    "exact": lambda d: F("y ~ x", HOLED.loc[d.index], missing="estimate").fit("mle"),
}


@pytest.mark.parametrize("name", OURS)
@pytest.mark.sampled(2)
def test_one_filter_gives_the_forecasts_of_a_fit_with_the_new_rows_appended(name):
    data, fit = HOLED if name in ("holes", "exact") else DATA, OURS[name](DATA[BEGIN:85])

    def forecast(origin):
        longer = fit.append(data[85:origin]) if origin > 85 else fit
        end = BEGIN + longer.nobs
        labels = data.index[origin], data.index[origin + STEPS - 1]
        return longer.get_prediction(*labels, exog=data[["x"]][end : origin + STEPS])

    assert_allclose(issued(OURS[name](DATA)), by_hand(forecast), atol=1e-6)


def test_a_volatility_model_keeps_its_fixed_values_and_follows_the_new_shocks():
    def build(rows):
        model = fc.VolatilityModel(F("y ~ x", rows, **DIFFUSE), arch.ARCH(), arch.StudentsT())
        return model.fit(fixed={"alpha[1]": 0.4, "nu": 6})

    def forecast(origin):
        longer = fit.append(DATA[85:origin]) if origin > 85 else fit
        return longer.get_forecast(STEPS, DATA[["x"]][origin : origin + STEPS])

    fit = build(DATA[BEGIN:85])
    assert_allclose(issued(build(DATA)), by_hand(forecast), atol=1e-6)


def test_a_window_keeps_the_rows_that_lags_need_and_no_more():
    late = DATA.assign(y=DATA["y"].mask(np.arange(100) < 6))
    found = fc.backtest({"A": F("y ~ x.shift(2) + seasonal(4)", late)}, start=-1, window=40)
    fit = F("y ~ x.shift(2) + seasonal(4)", DATA[57:99]).fit()
    assert fit.nobs == 40
    assert_allclose(found.forecasts["A"], fit.forecast(1, DATA[["x"]][99:]))


@pytest.mark.parametrize("uncertain", [False, True])
def test_an_fcvar_keeps_its_restrictions_seasons_and_regressors(uncertain):
    def build(rows):
        model = fc.FCVAR.from_formula("y + z ~ x", rows, seasons=4, hold_back=2)
        return model.fit("d = 0.7")

    def forecast(origin):
        longer = fit.append(DATA[85:origin]) if origin > 85 else fit
        future = DATA[["x"]][origin : origin + STEPS]
        return longer.get_forecast(STEPS, future, estimation_error=uncertain)["y"]

    fit = build(DATA[BEGIN:85])
    assert_allclose(issued(build(DATA), uncertain), by_hand(forecast), atol=1e-7)


def test_an_fcvar_races_on_the_series_that_the_others_have():
    system = fc.FCVAR.from_formula("y + np.log(z)", DATA, k_ar_diff=0)
    fit = fc.FCVAR.from_formula("y + np.log(z)", DATA[:99], k_ar_diff=0).fit()
    expected = fit.forecast(1, original_scale=True).iloc[0]
    for name, others in (("y", {}), ("z", {"AR": AutoReg(DATA["z"], 1)})):
        found = fc.backtest({"system": system} | others, start=99)
        assert_allclose(found.errors["system"], DATA[name].iloc[99] - expected[name])


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (sm.tsa.ARIMA, {"order": (1, 0, 0), "trend": "t", "trend_offset": 50}),
        (sm.tsa.SARIMAX, {"order": (1, 0, 0), "trend": "ct", "measurement_error": True}),
        (sm.tsa.SARIMAX, {"order": (0, 1, 1), "use_exact_diffuse": True}),
        (sm.tsa.SARIMAX, {"order": (1, 1, 0), "mle_regression": False, "concentrate_scale": True}),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_state_space_model_keeps_its_options(kind, options):
    def build(begin, stop):
        y = np.where(np.arange(begin, stop) < origin, HOLED["y"].to_numpy()[begin:stop], np.nan)
        return kind(y, X[begin:stop], **options)

    origin, expected = 100, []
    found = issued(build(0, 100))
    params = build(BEGIN, 85).fit(**{"disp": False} if kind is sm.tsa.SARIMAX else {}).params
    for origin in ORIGINS:
        # With its future missing, statsmodels' own filter gives the forecasts.
        one = build(BEGIN, origin + STEPS).filter(params).get_prediction(origin - BEGIN)
        expected.append([one.predicted_mean, *one.conf_int(alpha=0.1).T])
    assert_allclose(found, np.moveaxis(expected, 1, 0), atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        lambda index: {"lags": [1, 4], "trend": "t", "seasonal": True, "hold_back": 6},
        lambda index: {"lags": 0},
        lambda index: {
            "lags": 2,
            "trend": "n",
            "deterministic": DeterministicProcess(index, constant=True, order=1, fourier=1),
        },
    ],
)
def test_an_autoregression_keeps_its_options(options):
    def build(rows):
        return AutoReg(rows["y"], exog=rows[["x"]], **options(rows.index))

    fit, found = build(DATA[BEGIN:85]).fit(), issued(build(DATA))
    first = fit.get_prediction(75, 77, exog_oos=DATA[["x"]][85:88])
    assert_allclose(found[1:, 0], first.conf_int(0.1).T)
    for mean, origin in zip(found[0], ORIGINS, strict=True):
        future, start = DATA[["x"]][origin : origin + STEPS], origin - BEGIN
        model = build(DATA[BEGIN:origin])
        assert_allclose(mean, model.predict(fit.params, start, start + 2, exog_oos=future))


def test_har_has_the_errors_of_a_plain_loop():
    from arch.data import sp500

    prices = sp500.load()[-420:]
    y = np.log(prices["High"] / prices["Low"]).to_numpy()
    model = arch.HARX(pd.Series(y, prices.index), lags=[1, 5, 22])

    def row(past):
        return [1, past[-1], np.mean(past[-5:]), np.mean(past[-22:])]

    for refit, window in ((1, 300), (7, None)):
        found = fc.backtest({"HAR": model}, start=390, steps=[1, 5, 22], refit=refit, window=window)
        expected = []
        for origin in range(390, 420):
            if (origin - 390) % refit == 0:
                rows = range((origin - window if window else 0) + 22, origin)
                beta = np.linalg.lstsq([row(y[:t]) for t in rows], y[rows], None)[0]
            path = list(y[:origin])
            for _ in range(22):
                path.append(beta @ row(path))
            expected += [y[t] - path[t] for t in origin + np.array([0, 4, 21]) if t < 420]
        assert_allclose(found.errors["HAR"], expected, atol=1e-12)


def test_an_arch_model_keeps_its_variance_distribution_and_regressors():
    def build(rows):
        parts = {"volatility": arch.GARCH(), "distribution": arch.StudentsT(), "rescale": True}
        return arch.ARX(rows["y"] / 100, rows[["x", "z"]].shift(4, fill_value=0), [1, 3], **parts)

    model, fit = build(DATA), None
    found = issued(model) * 100
    for i, origin in enumerate(ORIGINS):
        y, x = model.y[BEGIN:origin], model.x[BEGIN:origin]
        parts = {"volatility": arch.GARCH(), "distribution": arch.StudentsT()}
        fit = fit or arch.ARX(y, x, [1, 3], rescale=True, **parts).fit(disp="off")
        held = arch.ARX(100 * y, x, [1, 3], **parts).fix(fit.params)
        own = held.forecast(horizon=STEPS, x=model.x[origin : origin + STEPS].T[:, None])
        half = arch.StudentsT().ppf(0.95, [fit.params["nu"]]) * np.sqrt(own.variance.iloc[-1])
        assert fit.scale == 100
        assert_allclose(found[:, i], own.mean.iloc[-1].to_numpy() + np.outer([0, -1, 1], half))


def contenders(data):
    y, x = data["y"], data[["x"]].shift(3).fillna(0)
    return {
        "factor": F("y ~ center(x.shift(3)) + y.shift(3)", data, noise=fc.AR(1)),
        "start": fc.GegenbauerModel(y, period=8, **DIFFUSE),
        "exact": fc.FractionalModel(y).fit("mle"),
        "FCVAR": fc.FCVAR(data[["z", "y"]], k_ar_diff=0).fit("d = 0.7"),
        "volatility": fc.VolatilityModel(F("np.log(y) ~ x.shift(3)", data), arch.ARCH()),
        "SARIMAX": sm.tsa.SARIMAX(y, x, order=(1, 0, 0), concentrate_scale=True),
        "ARIMA": sm.tsa.ARIMA(np.log(y), order=(1, 0, 0)),
        "AutoReg": AutoReg(np.log(y), 2, exog=x),
        "HAR": arch.HARX(np.log(y), x, [1, 5], volatility=arch.GARCH()),
        "EGARCH": arch.ARX(np.log(y), lags=1, volatility=arch.EGARCH()),
        "function": lambda past, steps: np.full(steps, past.mean()),
    }


def assert_blind(build, data=DATA, **options):
    """Change every column from row 94 on. Only the later origins' forecasts may move."""
    changed = data.copy()
    changed.iloc[94:] = 1.5 * data[94:].abs() + 3
    before, after = (
        fc.backtest(build(own), start=90, steps=3, stride=2, **options).forecasts
        for own in (data, changed)
    )
    early = before.index.get_level_values("origin") < data.index[94]
    assert_allclose(before[early], after[early], rtol=1e-10)
    assert (np.abs(before - after)[~early].max() > 1e-3).all()


@pytest.mark.parametrize(
    "options",
    [
        {"refit": 5, "window": 80},
        pytest.param({"refit": 2}, marks=pytest.mark.slow),
        pytest.param({"refit": True, "estimation_error": True}, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_nothing_after_an_origin_enters_any_family(options):
    assert_blind(contenders, **options)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"refit": 5}, {"refit": 2, "window": 70}])
def test_nothing_after_an_origin_enters_the_automatic_model(options):
    assert_blind(lambda data: {"auto": fc.auto_model("np.log(y) ~ x.shift(3)", data)}, **options)


@pytest.mark.slow
def test_a_held_automatic_model_is_linear_in_a_new_observation():
    # It would not be if the choice, or any model of the average, were estimated again.
    def forecast(shock):
        auto = fc.auto_model(DATA["y"] + shock * (np.arange(100) == 97))
        return fc.backtest({"auto": auto}, start=95, refit=False).forecasts["auto"].to_numpy()

    low, middle, high = map(forecast, (-3, 0, 3))
    assert_allclose(low + high, 2 * middle)
    assert_allclose(middle[0], fc.auto_model(DATA["y"][:95]).forecast().iloc[0])
    assert high[3] - middle[3] > 0.5


@pytest.mark.parametrize(("formula", "hole"), [("y.interpolate() ~ 1", 93), ("y ~ 1", 1)])
def test_no_hole_is_filled_from_after_an_origin(formula, hole):
    def build(data):
        return {"A": F(formula, data, missing="estimate", noise=fc.AR(2), hold_back=3)}

    assert_blind(build, DATA.assign(y=DATA["y"].mask(np.arange(100) == hole)), refit=5)


def test_what_a_family_cannot_repeat_is_refused():
    for model, words in (
        (sm.tsa.SARIMAX(Y, order=(0, 1, 1), simple_differencing=True), "forecasts the differences"),
        (arch.ARCHInMean(Y, volatility=arch.GARCH()), "cannot forecast a ARCHInMean"),
        (arch.ConstantMean(Y).fix([5, 1]), "fixed values"),
        (AutoReg(HOLED["y"], 1), "missing value at 2000Q1"),
        (fc.FractionalModel, "is a type"),
        (lambda past, steps: past.mean(), "returned 1 value.*must return 2"),
        (lambda past, steps: [np.nan] * steps, "forecast nan"),
    ):
        with pytest.raises((TypeError, ValueError), match=f"'other'.*{words}"):
            fc.backtest({"AR": AutoReg(Y, 1), "other": model}, start=97, steps=2)


@pytest.mark.slow
def test_other_models_race_without_arch():
    code = (
        "import sys; sys.modules['arch'] = None; import fracycle as fc; "
        "y = fc.simulate(60, 0.3, seed=1); "
        "print(fc.backtest({'A': fc.FractionalModel(y), 'B': lambda y, h: 0}, start=58).rmse.shape)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == "(1, 2)", done.stderr
