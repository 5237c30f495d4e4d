"""The FCVAR's regressors and seasons, and its results on new data."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from fcvar_loops import MACRO, residuals
from numpy.testing import assert_allclose
from statsmodels.tsa.vector_ar.vecm import VECM

import fracycle as fc

PAIR = MACRO[["tbilrate", "unemp"]]
DUMMIES = pd.DataFrame({"once": PAIR.index == "1980Q2", "infl": MACRO["infl"]}, dtype=float)
FUTURE = np.array([[0, 1.0], [1, 2], [0, 3], [0, 2], [0, 1]])
WHOLE, ORDER = {"d": 1}, {"d": 0.8}


@pytest.mark.parametrize("case", ["n", "ci", "co"])
def test_dummies_and_seasons_give_the_vecm(case):
    data, options = (PAIR.to_numpy(), DUMMIES.to_numpy()), {"deterministic": case, "seasons": 4}
    ours = fc.FCVAR(*data, k_ar_diff=2, hold_back=3, **options).fit(WHOLE)
    theirs = VECM(*data, k_ar_diff=2, **options).fit()
    for name in ("llf", "alpha", "beta", "gamma", "resid"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-7, 1e-9)
    assert_allclose(ours.exog_coefs[:, :2], theirs.exog_coefs, 1e-7)
    assert_allclose(ours.predict(5, 0.1, FUTURE), theirs.predict(5, 0.1, FUTURE), atol=1e-8)
    errors = ours.bse.filter(like=",x").to_numpy()
    assert_allclose(errors, theirs.stderr_det_coef[:, -2:].ravel(), rtol=0.2)


def test_a_formula_gives_the_same_fit_and_survives_saving():
    plain = fc.FCVAR(PAIR, DUMMIES[::-1], seasons=4).fit(ORDER)
    text = "tbilrate + unemp ~ seasonal(4) + pulse('1980Q2') + infl"
    fit, file = fc.FCVAR.from_formula(text, MACRO).fit(ORDER), io.BytesIO()
    assert fit.llf == pytest.approx(plain.llf)
    assert_allclose(*(own.exog_coefs.filter(like="seasonal") for own in (fit, plain)), 1e-5)
    expected = plain.forecast(5, FUTURE * [0, 1])
    fit.save(file)
    for copy in (fit, fc.load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(fit))):
        assert_allclose(copy.forecast(5, {"infl": FUTURE[:, 1]}), expected, atol=1e-6)
        assert copy.as_latex() == fit.as_latex()
    plain.save(file := io.BytesIO(), remove_data=True)
    assert "exog[unemp,once]" in fc.load(io.BytesIO(file.getvalue())).as_text()
    with pytest.raises(ValueError, match="future values of 'infl'"):
        fit.forecast(2)


def test_regressors_enter_a_fractional_equation_as_they_stand():
    fit = fc.FCVAR(PAIR, DUMMIES).fit(ORDER)
    effects = np.vstack([DUMMIES, FUTURE]) @ fit.exog_coefs.T.to_numpy()
    left = residuals(fit.model, fit.params, np.vstack([PAIR, fit.forecast(5, FUTURE)])) - effects
    assert_allclose(left, np.vstack([fit.resid, np.zeros((5, 2))]), atol=1e-9)
    path = fit.simulate(207, seed=1, exog=FUTURE)
    shocks = np.linalg.cholesky(fit.sigma_u) @ np.random.default_rng(1).standard_normal((2, 207))
    assert_allclose(residuals(fit.model, fit.params, path) - effects, shocks.T, atol=1e-8)


def test_only_seasons_and_pulses_keep_the_rank_tests_limit():
    def laws(terms, **options):
        model = fc.FCVAR.from_formula(f"tbilrate + unemp ~ {terms}", PAIR, deterministic="ci")
        return set(model.rank_test(fixed=WHOLE, **options).to_frame()["distribution"])

    assert laws("seasonal(4) + pulse('1980Q2')") == {"fractional trace"}
    assert laws("step('1980Q2')", reps=19) == {"wild bootstrap, 19 draws"}
    model = fc.FCVAR(PAIR, DUMMIES, seasons=4, deterministic="ci", hold_back=2)
    data, options = (PAIR.to_numpy(), DUMMIES.to_numpy()), {"deterministic": "ci", "seasons": 4}
    expected = [VECM(*data, coint_rank=rank, **options).fit().llf for rank in range(3)]
    assert_allclose(model.rank_test(fixed=WHOLE, reps=19).llf, expected)


def test_omitted_seasons_come_first_and_their_remedy_works():
    e, v = np.random.default_rng(3).standard_normal((2, 120))
    seasons = np.tile(np.random.default_rng(0).standard_normal(12), 10)
    months = pd.period_range("1990-01", periods=120, freq="M")
    data = pd.DataFrame({"y": e.cumsum() + v + 2 * seasons, "x": e.cumsum()}, months)
    for result in (fc.FCVAR(data, k_ar_diff=0).fit(), fc.FCVAR(data).select_lags(1)):
        assert result.notes[0].advice == "Give the model seasons=12."
    mended = fc.FCVAR(data, k_ar_diff=0, seasons=12)
    assert mended.fit().notes == [] and mended.select_lags(1).k_ar_diff == 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fc.FCVAR(PAIR, np.ones(202)), "'x1' is a linear combination of .the model's"),
        (lambda: fc.FCVAR(PAIR, np.arange(202) == 0, hold_back=2), "after the rows held back"),
        (lambda: fc.FCVAR(PAIR, PAIR["unemp"]), "in both endog and exog"),
        (lambda: fc.FCVAR(PAIR, np.ones(9)), "lengths equal"),
        (lambda: fc.FCVAR(PAIR, seasons=1), "2 or more"),
        (lambda: fc.FCVAR(PAIR, 2 * PAIR["unemp"].to_numpy()).fit(), "'unemp' has no innov"),
        (lambda: fc.FCVAR.from_formula("infl + unemp ~ unemp.shift()", MACRO), "both sides"),
        (lambda: fc.FCVAR.from_formula("infl + unemp ~ 1 + trend()", MACRO), "deterministic="),
        (lambda: fc.FCVAR(PAIR).fit(WHOLE).forecast(1, [1.0]), "no regressors"),
        (lambda: fc.FCVAR(PAIR).fit(WHOLE).forecast(original_scale=True), "has none"),
        (lambda: fc.FCVAR(PAIR, DUMMIES).fit(WHOLE).append([[1, 2]]), "exog the same rows"),
    ],
)
def test_bad_regressors_are_refused_by_name(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize("kind", ["arrays", "frames", "formula"])
def test_new_data_keep_the_parameters_or_fit_again(kind):
    def data(rows):
        if kind == "formula":
            return (MACRO[rows],)
        return tuple(f[rows] if kind == "frames" else f[rows].to_numpy() for f in (PAIR, DUMMIES))

    def model(rows):
        if kind == "formula":
            return fc.FCVAR.from_formula(
                "tbilrate + np.log(unemp) ~ seasonal(4) + infl", *data(rows)
            )
        return fc.FCVAR(*data(rows), seasons=4)

    early, whole = model(slice(190)).fit(ORDER), model(slice(None))
    longer, fresh = early.append(*data(slice(190, None))), whole.fit(ORDER)
    assert longer.params.equals(early.params)
    assert_allclose(longer.fittedvalues, whole.predict(early.params))
    ahead = early.forecast(1, DUMMIES[190:191] if kind != "arrays" else DUMMIES[190:191].to_numpy())
    assert_allclose(np.asarray(longer.fittedvalues)[190:191], ahead)
    assert early.apply(*data(slice(190))).llf == pytest.approx(early.llf)
    assert early.append(*data(slice(190, None)), refit=True).llf == pytest.approx(fresh.llf)
    null = "alpha[y1] = 0" if kind == "arrays" else "alpha[tbilrate] = 0"
    assert longer.test_restriction(null).stat == pytest.approx(fresh.test_restriction(null).stat)
    if kind != "arrays":
        later = early.apply(*data(slice(51, None)))
        assert_allclose(later.resid, model(slice(51, None))._residuals(early.params).T)


def test_the_original_scale_is_lognormal():
    fit = fc.FCVAR.from_formula("tbilrate + np.log(unemp)", MACRO).fit(ORDER)
    logs, back = fit.get_forecast(4), fit.get_forecast(4, original_scale=True)
    assert list(back.predicted_mean) == ["tbilrate", "unemp"]
    mean, variance = logs.predicted_mean.to_numpy(), logs.var_pred_mean.to_numpy()
    assert_allclose(back.predicted_mean, np.c_[mean[:, 0], np.exp(mean + variance / 2)[:, 1]])
    assert_allclose(back["unemp"].conf_int(), np.exp(logs["np.log(unemp)"].conf_int()))
    assert "transformed back" in " ".join(back.as_text().split())
