"""Missing values inside a sample, estimated or closed up."""

import io
import pickle

import dense
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import fracycle as fc

NOBS, HOLES = 70, [9, 30, 31, 32, 55, 68]
SEEN = np.setdiff1d(np.arange(NOBS), HOLES)
MONTHS = pd.date_range("2000-01-01", periods=NOBS, freq="MS")
DAYS = pd.bdate_range("2021-01-04", periods=NOBS + 3).delete([10, 35, 36])
Y = 4 + fc.simulate(NOBS, 0.6, noise=fc.AR(1), noise_params=[0.3], seed=1)
HOLED = pd.Series(Y, MONTHS, name="y").mask(np.isin(np.arange(NOBS), HOLES))


def estimating(y=HOLED, **options):
    return fc.FractionalModel(y, missing="estimate", **options)


@pytest.mark.parametrize("noise", [None, fc.AR(1), fc.Bloomfield(1)])
@pytest.mark.parametrize("variant", ["corrected", "robinson", "robust", "lr"])
@pytest.mark.sampled(2)
def test_a_hole_is_a_pulse(variant, noise):
    pulses = fc.FractionalModel(Y, np.eye(NOBS)[:, HOLES], noise=noise)
    assert estimating(noise=noise).test(0.9, variant=variant).stat == pytest.approx(
        pulses.test(0.9, variant=variant).stat, abs=1e-6
    )


def test_the_scores_match_dense_matrices():
    z, zero = np.column_stack([np.ones(NOBS), np.eye(NOBS)[:, HOLES]]), [fc.Zero()]
    for start, held in (("zero", 0), ("diffuse", 1)):
        for variant in ("corrected", "robust"):
            stat = estimating(initialization=start).test(0.8, variant=variant).stat
            expected = getattr(dense, variant)(Y, z, [0.8], zero, held)
            assert stat == pytest.approx(expected, abs=1e-7)


def test_everything_is_that_of_the_joint_normal_distribution():
    fit = estimating(noise=fc.AR(1)).fit()
    const, d, phi, sigma2 = fit.params
    cov, x = sigma2 * dense.covariance([d], [fc.Zero()], NOBS + 3, phi), Y[SEEN] - const
    own = cov[np.ix_(SEEN, SEEN)]
    assert fit.llf == pytest.approx(stats.multivariate_normal(cov=own).logpdf(x))
    rest = [*HOLES, NOBS, NOBS + 1, NOBS + 2]
    gain = np.linalg.solve(own, cov[np.ix_(SEEN, rest)]).T
    errors = np.sqrt(np.diag(cov[np.ix_(rest, rest)] - gain @ own @ gain.T))
    ours = np.vstack([fit.interpolated, fit.get_forecast(3).summary_frame().iloc[:, :2]])
    assert_allclose(ours, np.column_stack([const + gain @ x, errors]))
    root = np.linalg.cholesky(own)
    assert_allclose(fit.resid.dropna(), np.diag(root) * np.linalg.solve(root, x))
    assert_allclose(fit.get_prediction().se_mean.iloc[SEEN], np.diag(root))
    assert list(fit.interpolated.index) == list(MONTHS[HOLES])
    paths = fit.simulate(1, anchor="end", repetitions=20_000, seed=1)
    assert paths.std(axis=1).iloc[0] == pytest.approx(errors[len(HOLES)], rel=0.02)


@pytest.mark.parametrize(("d", "method"), [(0, "mcss"), (1, "mcss"), (0, "mle")])
def test_interpolations_match_the_kalman_smoother(d, method):
    fit = estimating(noise=fc.AR(2), trend="n").fit(method, fixed={"d": d})
    arima, params = sm.tsa.arima.ARIMA(HOLED, order=(2, d, 0), trend="n"), fit.params.iloc[1:]
    if method != "mle":
        shock = np.diag(np.eye(2 + d)[d] * params["sigma2"])
        arima.ssm.initialize_known(np.zeros(2 + d), shock)
        arima.loglikelihood_burn = 0
    theirs = arima.smooth(params.to_numpy())
    smoothed = theirs.get_prediction(information_set="smoothed")
    assert_allclose(fit.interpolated["value"], smoothed.predicted_mean.iloc[HOLES], atol=1e-7)
    assert_allclose(fit.interpolated["std_err"], smoothed.se_mean.iloc[HOLES], atol=1e-7)
    assert fit.llf == pytest.approx(theirs.llf)


@pytest.mark.parametrize(
    "index",
    [
        MONTHS,
        MONTHS.to_period("M"),
        pd.date_range("2000-01-31", periods=NOBS, freq=pd.offsets.BMonthEnd()),
        MONTHS + pd.to_timedelta(np.arange(NOBS) % 3 + 20, "D"),
        pd.date_range("2000-01-01", periods=NOBS, freq="W-SAT"),
        pd.bdate_range("2000-01-03", periods=NOBS),
        pd.date_range("2021-03-27", periods=NOBS, freq="60min", tz="Europe/Paris"),
        pd.Index(np.arange(1900, 1900 + NOBS)),
        pd.Index(np.round(1990 + np.arange(NOBS) / 12, 2)),
    ],
)
@pytest.mark.sampled(2)
def test_an_absent_date_is_a_hole(index):
    fit = estimating(HOLED.set_axis(index).dropna()).fit()
    assert_allclose(fit.params, estimating().fit().params)
    assert len(fit.resid) == NOBS and len(fit.interpolated) == len(HOLES)


def test_dates_on_no_calendar_are_refused():
    dates = pd.Timestamp("2020") + pd.to_timedelta(np.cumsum(1 + Y**2) * 1e5, "s")
    with pytest.raises(ValueError, match="missing='drop'"):
        estimating(pd.Series(Y, dates))
    fit = fc.FractionalModel(pd.Series(Y, dates), missing="drop").fit()
    assert fit.forecast(2).index[0] > dates[-1]


def test_a_hole_in_a_regressor_leaves_nothing_to_interpolate():
    data = HOLED.to_frame().assign(x=np.cos(np.arange(NOBS) ** 2))
    data.iloc[20, 1] = np.nan
    fit = fc.FractionalModel.from_formula("y ~ center(x)", data, missing="estimate").fit()
    same = estimating(HOLED.mask(data["x"].isna()), exog=data["x"].fillna(99)).fit()
    assert_allclose(fit.params.iloc[1:], same.params.iloc[1:], atol=1e-6)
    assert list(fit.interpolated.index) == list(MONTHS[HOLES])
    assert fit.fittedvalues.isna().sum() == fit.predict().isna().sum() == 1
    assert_allclose(fit.forecast(1, {"x": 0.5}), same.forecast(1, [0.5]), atol=1e-6)


@pytest.mark.parametrize("method", ["mcss", "css", "whittle", "mle", "score"])
@pytest.mark.parametrize("start", ["zero", "diffuse"])
@pytest.mark.sampled(2)
def test_every_estimator_ignores_what_is_not_there(method, start):
    y = fc.simulate(300, 0.3, [fc.Cycle(8)], seed=2)
    holed = np.where(np.arange(300) % 11 == 1, np.nan, y)
    whole, part = (
        fc.GegenbauerModel(x, period=8, missing="estimate", initialization=start).fit(method)
        for x in (y, holed)
    )
    assert_allclose(part.params, whole.params, atol=0.06)
    assert np.isfinite(part.diagnostics().to_frame()["pvalue"]).all()


@pytest.mark.slow
def test_new_rows_may_have_holes_and_saving_keeps_them():
    options = {"noise": fc.AR(1), "initialization": "diffuse"}
    fit = estimating(HOLED[:50], **options).fit()
    longer = fit.append(HOLED[50:].dropna())
    expected = estimating(**options).predict(fit.params, NOBS, NOBS + 2)
    assert_allclose(longer.forecast(3), expected)
    assert_allclose(fit.apply(HOLED.dropna()).forecast(3), expected)
    assert fit.extend(HOLED[50:]).nobs_effective == 18
    longer.save(file := io.BytesIO())
    for loaded in (fc.load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(longer))):
        assert loaded.interpolated.equals(longer.interpolated)
        assert str(loaded.summary()) == str(longer.summary())


def test_the_weekly_co2_of_statsmodels_fits():
    co2 = sm.datasets.co2.load_pandas().data
    with pytest.raises(ValueError, match="missing='estimate'"):
        fc.FractionalModel(co2)
    fit = fc.FractionalModel.from_formula(
        "co2 ~ trend() + cycle(52.18)", co2, missing="estimate"
    ).fit()
    gaps = fit.interpolated["value"] - co2["co2"].interpolate()[fit.interpolated.index]
    assert len(gaps) == 59 and gaps.abs().max() < 2


def test_trading_days_keep_their_dates():
    data = pd.DataFrame({"y": Y, "x": np.cos(np.arange(NOBS) ** 2)}, DAYS)
    plain = fc.FractionalModel(Y, data["x"].to_numpy(), trend="ct").fit()
    with pytest.raises(ValueError, match="missing='drop'"):
        fc.FractionalModel.from_formula("y ~ trend() + x", data)
    for frame in (data, data.asfreq("B"), data[::-1].rename_axis("date").reset_index()):
        fit = fc.FractionalModel.from_formula("y ~ trend() + x", frame, missing="drop").fit()
        assert_allclose(fit.params, plain.params)
        assert list(fit.resid.index) == list(DAYS)
    assert list(fit.forecast(2, [0, 1]).index) == list(pd.bdate_range(DAYS[-1], periods=3)[1:])
    assert_allclose(fit.predict(DAYS[36], DAYS[38]), plain.predict(36, 38))
    first = fc.FractionalModel.from_formula("y ~ trend() + x", data[:34], missing="drop").fit()
    forecast = first.forecast(3, data[34:37])
    assert list(forecast.index) == list(DAYS[34:37])
    assert_allclose(forecast, first.forecast(3, data["x"].to_numpy()[34:37]))
    assert first.predict(data[34:37]).equals(forecast)
    longer = first.append(data[34:].asfreq("B"), refit=True)
    assert_allclose(longer.params, plain.params)
    first.append(data[34:]).save(file := io.BytesIO())
    assert list(fc.load(io.BytesIO(file.getvalue())).resid.index) == list(DAYS)


@pytest.mark.parametrize(
    "call",
    [
        lambda x, **k: fc.gph(x, **k).d,
        lambda x, **k: fc.local_whittle(x, **k).d,
        lambda x, **k: fc.exact_local_whittle(x, **k).d,
        lambda x, **k: fc.hinich_c(x, **k).stat,
        lambda x, **k: fc.hinich_wild(x, 4, **k).stat,
        lambda x, **k: fc.ahtola_tiao(x, reps=19, **k).stat,
        lambda x, **k: pd.Series(fc.difference(x, 0.4, **k)).dropna(),
        lambda x, **k: pd.Series(fc.integrate(x, 0.4, **k)).dropna(),
        lambda x, **k: fc.plot_series(x, **k).axes[0].lines[0].get_ydata(),
        lambda x, **k: fc.FracCointegration(x, x**2, **k).fit(reps=19).d_resid,
    ],
)
@pytest.mark.sampled(2)
def test_stand_alone_functions_close_holes_up(call):
    for holed in (HOLED, HOLED.dropna()):
        with pytest.raises(ValueError, match="missing='drop'") as error:
            call(holed)
        assert "estimate" not in str(error.value)
        assert_allclose(call(holed, missing="drop"), call(Y[SEEN]))
    with pytest.raises(ValueError, match="needs a model"):
        call(HOLED, missing="estimate")


def test_closing_up_a_calendar_warns_of_the_seasons():
    with pytest.warns(fc.SpecificationWarning, match="shifts the phase"):
        fc.GegenbauerModel(HOLED, period=12, missing="drop")


def test_tables_take_the_options():
    options = {"missing": "estimate", "initialization": "diffuse"}
    table = fc.order_table(HOLED.dropna(), trends="c", variant="lr", **options)
    fit = fc.FractionalModel(HOLED, **options).fit()
    assert table.to_frame().loc[0, "confidence_set"] == fit.confidence_set(variant="lr")
    assert "likelihood-ratio test, with diffuse initial conditions" in " ".join(str(table).split())


def test_new_data_follow_the_models_options():
    days = pd.Series(Y, DAYS)
    assert fc.FractionalModel(days, time=False).fit().apply(days[:50]).nobs == 50
    with pytest.raises(ValueError, match="go to the model"):
        fc.FractionalModel(Y).fit().apply(days)


@pytest.mark.parametrize("factors", [[fc.Zero(), fc.Cycle(24)], [fc.Zero(), fc.Seasonal(4)]])
def test_a_hole_among_the_rows_held_back_is_estimated_backwards(macro, factors):
    y = macro["unemp"].mask(np.arange(203) == 1)
    options = {"noise": fc.AR(1), "initialization": "diffuse", "missing": "estimate"}
    fit = fc.MultiFactorModel(y, factors=factors, **options).fit()
    ((value, error),) = fit.interpolated.to_numpy()
    assert abs(value - macro["unemp"].iloc[1]) < 3.5 * error < 1
    assert fit.simulate(6, seed=1).iloc[1] == pytest.approx(value)


def test_a_season_with_no_value_is_refused():
    with pytest.raises(ValueError, match="that season cannot be estimated"):
        fc.MultiFactorModel(
            HOLED.mask(np.arange(NOBS) % 4 == 2), factors=[fc.Seasonal(4)], missing="estimate"
        )


def test_a_day_finds_its_closing_time():
    days = (DAYS + pd.Timedelta(hours=16)).tz_localize("America/New_York")
    fit = fc.FractionalModel(pd.Series(Y, days), missing="drop").fit()
    assert list(fit.predict("2021-01-05", "2021-01-06").index) == list(days[1:3])
