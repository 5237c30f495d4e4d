"""The FCVAR's estimates, against R's FCVAR 0.1.4, statsmodels' VECM and plain loops."""

import numpy as np
import pytest
from fcvar_loops import DANISH, MACRO, loglike, residuals
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tsa.vector_ar.vecm import VECM

import fracycle as fc

WHOLE = {"d": 1, "b": 1}
CI = {"deterministic": "ci"}
# The data, the options, any fixed values, d and b, the likelihood, beta and the first forecast.
# The default fit of MACRO is in docs/published.md, which test_published.py checks.
REFERENCE = [
    (MACRO, CI | {"coint_rank": 2, "hold_back": 4}, None, [0.863236] * 2, -648.391869,
     [1, 0, -3.097973, 0, 1, -1.846150], [0.117556, 2.342045, 9.679250]),
    (MACRO, {"deterministic": "n", "equal_orders": False}, None, [0.758027, 0.662677], -821.107026,
     [1, -10.581557, 5.686005], [-0.048546, 2.222688, 9.736564]),
    (DANISH, {}, None, [1.002617] * 2, 663.813542, [1, -1.068530, 5.514052, -4.739546],
     [12.020513, 6.045511, 0.117179, 0.074488]),
    (DANISH, CI | {"hold_back": 2}, WHOLE, [1, 1], 643.851976, [1, -0.969116, 5.402772, -4.140325],
     [12.020020, 6.045346, 0.117518, 0.074575]),
]  # fmt: skip


@pytest.fixture(scope="module")
def results():
    return fc.FCVAR(MACRO).fit()


@pytest.mark.parametrize(("data", "options", "fixed", "orders", "llf", "beta", "first"), REFERENCE)
def test_reference_fits(data, options, fixed, orders, llf, beta, first):
    found = fc.FCVAR(data, **options).fit(fixed)
    assert_allclose([found.d, found.b], orders, atol=1e-5)
    assert found.llf == pytest.approx(llf, abs=2e-6)
    assert_allclose(found.beta.T.to_numpy().ravel(), beta, rtol=1e-4)
    assert_allclose(found.forecast().iloc[0], first, atol=1e-5)
    assert found.converged
    if not found.model.equal_orders:
        assert_allclose(found.rivals[["d", "b", "llf"]], [[0.857, 0.01, -821.927769]], atol=2e-5)
        assert "rival maximum at d = 0.857" in " ".join(found.notes)


def test_reference_details(results):
    assert results.bse["d"] == pytest.approx(0.0498, abs=5e-5)
    assert results.test_restriction("alpha[tbilrate]").df == 1
    lags = results.model.select_lags(3)
    assert_allclose(lags.table["llf"], [-728.335539, -662.636027, -650.350099, -636.172484])
    assert (lags.k_ar_diff, lags.aic) == (1, 3)


def test_all_three_danish_maxima_are_found():
    found = fc.FCVAR(DANISH, coint_rank=2, hold_back=2, **CI).fit()
    expected = [[0.53494, 653.771736], [0.99527, 649.302924], [1.98818, 602.618760]]
    assert_allclose(found.maxima[["d", "llf"]], expected, atol=1e-5)
    assert found.rivals.empty


@pytest.mark.parametrize(("case", "rank", "lags"), [("n", 1, 0), ("ci", 2, 2), ("co", 1, 1)])
def test_whole_orders_give_the_vecm(case, rank, lags):
    options = {"k_ar_diff": lags, "coint_rank": rank, "deterministic": case}
    ours = fc.FCVAR(MACRO.to_numpy(), hold_back=lags + 1, **options).fit(WHOLE)
    theirs = VECM(MACRO.to_numpy(), **options).fit()
    own = {"n": [], "ci": ["det_coef_coint"], "co": ["det_coef"]}[case]
    for name in ["llf", "alpha", "beta", "gamma", "sigma_u", "resid", "fittedvalues", *own]:
        assert_allclose(*(np.ravel(getattr(r, name)) for r in (ours, theirs)), 1e-7, 1e-9)
    assert_allclose(ours.predict(12, alpha=0.1), theirs.predict(12, alpha=0.1), atol=1e-8)
    assert_allclose(ours.impulse_responses(9), theirs.ma_rep(9), atol=1e-9)
    orthogonal = ours.impulse_responses(9, orthogonalized=True)
    assert_allclose(orthogonal, theirs.orth_ma_rep(9), atol=1e-9)
    assert ours.test_normality().pvalue == pytest.approx(theirs.test_normality().pvalue)
    assert ours.test_normality().stat == pytest.approx(theirs.test_normality().test_statistic)
    for adjusted in (False, True):
        found, expected = (r.test_whiteness(8, adjusted=adjusted) for r in (ours, theirs))
        assert (found.stat, found.df) == pytest.approx((expected.test_statistic, expected.df))
    companion = np.vstack([np.hstack(theirs.var_rep), np.eye(3 * lags, 3 * lags + 3)])
    inverses = np.r_[1 / ours.roots, np.ones(3 - rank)]
    assert_allclose(np.poly(inverses), np.poly(companion), atol=1e-8)


def test_a_level_that_drops_out_is_named():
    with pytest.warns(fc.SpecificationWarning, match=r"does not identify mu\[lrm\]"):
        found = fc.FCVAR(DANISH, hold_back=2).fit(WHOLE)
    assert found.llf == pytest.approx(643.851976, abs=1e-5)
    assert found.bse.filter(like="mu").isna().all()
    assert found.bse.filter(like="beta").notna().all()


@pytest.mark.parametrize("case", ["level", "ci", "co"])
def test_residuals_forecasts_and_errors_match_loops(case):
    options = {"deterministic": case, "equal_orders": False, "hold_back": 3 * (case != "level")}
    model = fc.FCVAR(MACRO[:70][["infl", "unemp"]], k_ar_diff=2, **options)
    found = model.fit({"d": 0.9, "b": 0.6})
    params, held = found.params, model.hold_back
    assert_allclose(found.resid, residuals(model, params)[held:], atol=1e-10)
    assert model.loglike(params[::-1] * 1.01) == pytest.approx(loglike(model, params * 1.01))
    longer = np.vstack([model.endog, found.forecast(5)])
    assert_allclose(residuals(model, params, longer)[-5:], 0, atol=1e-10)
    shocked = longer + np.vstack([np.zeros((70, 2)), found.impulse_responses(4, "unemp")])
    assert_allclose(residuals(model, params, shocked)[-5:].ravel(), np.eye(10)[1], atol=1e-10)

    def white(values):
        e = residuals(model, dict(zip(params.index, [0.9, 0.6, *values], strict=True)))[held:]
        return np.linalg.solve(np.linalg.cholesky(found.sigma_u), e.T).ravel()

    slopes = approx_fprime(params.to_numpy()[2:], white, centered=True)
    assert_allclose(slopes.T @ white(params[2:]), 0, atol=1e-4)
    assert_allclose(found.cov_params().iloc[2:, 2:], np.linalg.inv(slopes.T @ slopes), 1e-4, 1e-8)


@pytest.mark.parametrize(
    ("rank", "text", "df", "held"),
    [
        (1, "beta[infl] = -1", 1, {"beta[infl,ec1]": -1}),
        (
            1,
            "alpha[infl] = 0.2, beta[const] = 0",
            2,
            {"alpha[infl,ec1]": 0.2, "beta[const,ec1]": 0},
        ),
        (2, "alpha[unemp] = 0", 2, {"alpha[unemp,ec1]": 0, "alpha[unemp,ec2]": 0}),
        (
            2,
            "beta[unemp, ec1] = 1, alpha[infl,ec1]",
            2,
            {"beta[unemp,ec1]": 1, "alpha[infl,ec1]": 0},
        ),
    ],
)
@pytest.mark.sampled(2)
def test_restricted_fits_match_a_general_optimiser(rank, text, df, held):
    model = fc.FCVAR(MACRO, k_ar_diff=0, coint_rank=rank, hold_back=1, **CI)
    wide = model.fit({"d": 0.8})
    test = wide.test_restriction(text)
    free = wide.params.drop([*held, "d"])

    def loss(values):
        return -model.loglike(dict(zip(free.index, values, strict=True)) | held | {"d": 0.8})

    best = optimize.minimize(loss, test.results.params[free.index] * 1.05, tol=1e-4)
    assert (test.stat, test.df) == (pytest.approx(2 * (wide.llf + best.fun), abs=1e-4), df)
    assert test.results.params[list(held)].to_dict() == pytest.approx(held)
    assert set(test.results.fixed_params) == {*held, "d"}


def test_the_first_series_can_be_left_out_of_the_relation(results):
    test = results.test_restriction({"beta[tbilrate]": 0})
    moved = fc.FCVAR(MACRO.iloc[:, ::-1]).fit("beta[tbilrate] = 0")
    assert test.results.llf == pytest.approx(moved.llf)
    assert_allclose(test.results.beta["ec1"][:2], [0, 1], atol=1e-12)


def test_restrictions_between_the_orders():
    model = fc.FCVAR(MACRO, hold_back=4, equal_orders=False, **CI)
    assert model.fit("d = b").llf == pytest.approx(fc.FCVAR(MACRO, hold_back=4, **CI).fit().llf)
    found = model.fit("d - b = 0.3")
    assert found.d - found.b == pytest.approx(0.3)
    sides = [model.fit({"d": found.d + h, "b": found.b + h}).llf for h in (-0.002, 0.002)]
    assert found.bse["b"] == pytest.approx(0.002 / np.sqrt(2 * found.llf - sum(sides)), rel=0.01)


def test_units_and_levels_change_nothing(results):
    units = np.array([1e-9, 1, 1e9])
    found = fc.FCVAR((MACRO + 1e4) * units).fit()
    assert (found.d, found.llf) == pytest.approx((results.d, results.llf), abs=1e-6)
    assert_allclose(found.tvalues[:-3], results.tvalues[:-3], rtol=1e-4)
    assert found.test_restriction("beta[unemp] = 0").stat == pytest.approx(8.0713, abs=1e-4)


def test_an_explosive_fit_is_named():
    shocks = np.random.default_rng(0).normal(size=(80, 2))
    growth = np.tril(1.06 ** np.subtract.outer(np.arange(80), np.arange(80)))
    with pytest.warns(fc.SpecificationWarning, match="explosive"):
        found = fc.FCVAR(growth @ shocks, k_ar_diff=0, deterministic="n").fit({"d": 0.9})
    assert not found.is_stable
    with pytest.raises(ValueError, match="overflows"):
        found.forecast(9000)
