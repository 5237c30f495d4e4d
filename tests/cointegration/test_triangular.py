import functools
import io
import pickle

import dense
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, optimize, special, stats
from statsmodels.tools.numdiff import approx_hess

import fracycle as fc
from fracycle.cointegration.triangular.system import Triangular
from fracycle.process.noise import WHITE

T = 80
TERMS = np.column_stack([np.ones(T), np.arange(1.0, T + 1) / T])


def draw(count, gamma, seed):
    e, v = np.random.default_rng(seed).standard_normal((2, count, T))
    x = e.cumsum(axis=1)
    return 2 + x + (0.5 * e + np.sqrt(0.75) * v) @ whitener(-gamma, 0).T, x


def whitener(d, phi):
    lags = np.arange(T)
    weights = np.convolve(special.binom(d, lags) * (-1.0) ** lags, [1, -phi])[:T]
    return linalg.toeplitz(weights, np.zeros(T))


def dense_q(regressions, orders, phis, n):
    """The objective from full matrices, for (errors, regressors) of each equation."""
    rows, penalty = [], 0.0
    for (errors, z), d, phi in zip(regressions, orders, phis, strict=True):
        matrix = whitener(d, phi)
        rows.append(matrix @ errors)
        penalty += np.linalg.slogdet((matrix @ z).T @ (matrix @ z))[1] - np.log(1 - phi**2)
    return n * np.linalg.slogdet(np.inner(rows, rows))[1] + penalty


def lowest(q, start, held=None):
    """Minimise over all the parameters at once, but for those `held` by their position."""
    point = np.array(start, dtype=float)
    point[list(held or {})] = list((held or {}).values())
    free = [i for i in range(point.size) if i not in (held or {})]

    def moved(values):
        point[free] = values
        return q(point) / T

    found = optimize.minimize(moved, point[free], method="BFGS", tol=1e-5)
    point[free] = found.x
    return point, T * found.fun


(Y,), (X,) = draw(1, 0.3, 1)
DATA = pd.DataFrame({"y": Y, "x": X}, pd.period_range("1980Q1", periods=T, freq="Q"))
RESULTS = fc.FracCointegration.from_formula("y ~ x", DATA).fit("ml")


def system_q(p, y=Y, x=X):
    z = np.column_stack([np.ones(T), x])
    regressions = [(y - z @ p[:2], z), (x - TERMS @ p[2:4], TERMS)]
    return dense_q(regressions, p[4:6], np.tanh(p[6:]), T - 3)


@pytest.mark.parametrize(("d", "p"), [(1, 0), (None, 0), (None, 1)])
@pytest.mark.sampled(2)
def test_estimates_and_ratios_match_a_dense_likelihood(d, p):
    results = fc.FracCointegration(Y, X, d=d, noise=fc.AR(p)).fit("ml")
    held = ({5: 1} if d else {}) | ({} if p else {6: 0, 7: 0})
    best, value = lowest(system_q, [2, 1, 0, 0, 0.3, 1, 0, 0], held)
    assert_allclose(results.params, best[:2], atol=2e-3)
    assert_allclose(results.orders["d"], best[[5, 4]], atol=2e-3)
    assert results.test_vector({"x1": 0.9}).stat == pytest.approx(
        lowest(system_q, best, held | {1: 0.9})[1] - value, abs=2e-3
    )
    end = results.confidence_set()[-1][1] if p == 0 else None
    if end is not None:
        ratio = lowest(system_q, best, held | {4: end})[1] - value
        assert ratio == pytest.approx(3.841, abs=5e-3)
    free = [i for i in range(8) if i not in held]
    cov = 2 * np.linalg.inv(approx_hess(best, system_q, 1e-4)[np.ix_(free, free)])
    assert_allclose(results.bse, np.sqrt(np.diag(cov))[:2], rtol=0.02)
    assert_allclose(results.cov_params(), cov[:2, :2], rtol=0.04)
    assert_allclose(np.diag(results.cov_params()), results.bse**2)

    # The density of both series stacked in one vector, from its full covariance matrix.
    errors = Y - best[0] - best[1] * X, X - TERMS @ best[2:4]
    filters = [whitener(*pair) for pair in zip(best[4:6], np.tanh(best[6:]), strict=True)]
    rows = np.array([matrix @ e for matrix, e in zip(filters, errors, strict=True)])
    inverse = np.linalg.inv(linalg.block_diag(*filters))
    full = inverse @ np.kron(rows @ rows.T / T, np.eye(T)) @ inverse.T
    llf = stats.multivariate_normal(cov=full).logpdf(np.concatenate(errors))
    assert results.llf == pytest.approx(llf, abs=5e-3)
    assert results.df_model == len(free)
    weights = np.array([2, np.log(T), 2 * np.log(np.log(T))])
    assert_allclose(
        [results.aic, results.bic, results.hqic], weights * len(free) - 2 * llf, atol=0.01
    )


def test_the_search_is_not_held_by_noise_that_took_over_the_memory():
    # Q has a higher minimum here, with low orders and both AR roots near 0.9.
    (y,), (x,) = draw(1, 0.7, 22)
    q = functools.partial(system_q, y=y, x=x)
    best, value = lowest(q, [2, 1, 0, 0, 0.7, 1, 0, 0])
    assert lowest(q, [*best[:4], -0.2, 0.25, 1.5, 1.5])[1] > value + 4
    results = fc.FracCointegration(y, x, d=None, noise=fc.AR(1)).fit("ml")
    assert_allclose(results.orders["d"], best[[5, 4]], atol=2e-3)
    assert results.test_vector({"x1": 0.8}).stat == pytest.approx(
        lowest(q, best, {1: 0.8})[1] - value, abs=2e-3
    )


def test_equal_orders_matches_a_dense_likelihood():
    y = X + fc.simulate(T, 1.2, seed=5)

    def q(p):
        regressions = [(y - TERMS @ p[:2], TERMS), (X - TERMS @ p[2:4], TERMS)]
        return dense_q(regressions, [p[4], p[4] + p[5]], [0, 0], T - 3)

    start = [2, 0, 0, 0, 0.9, 0]
    expected = lowest(q, start, {5: 0})[1] - lowest(q, start)[1]
    assert fc.FracCointegration(y, X).test_equal_orders().stat == pytest.approx(expected, abs=1e-3)


def test_equal_orders_of_cointegrated_series_adds_their_own_likelihoods():
    def q(p):
        own = zip((Y - TERMS @ p[:2], X - TERMS @ p[2:4]), (p[4], p[4] + p[5]), strict=True)
        return sum(dense_q([(errors, TERMS)], [d], [0], T - 3) for errors, d in own)

    start = [2, 0, 0, 0, 0.9, 0]
    expected = lowest(q, start, {5: 0})[1] - lowest(q, start)[1]
    assert RESULTS.model.test_equal_orders().stat == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("gamma", [0.6, 0])
@pytest.mark.slow
def test_a_true_slope_is_rejected_at_the_nominal_rate(gamma):
    y, x = draw(300, gamma, 2)
    z = np.stack([np.ones_like(x), x], axis=1)
    system = Triangular(y, z, np.array([False, True]), TERMS.T, WHITE, 1.0)
    ratios = system.ratios(system.estimate(), np.tile([0.0, 1.0], (300, 1, 1)), np.ones((300, 1)))
    assert dense.within(np.mean(ratios > 3.841), 0.05, 300)


def test_the_intervals_end_where_the_test_rejects():
    for name, ends in RESULTS.conf_int(0.1).iterrows():
        assert ends[0] < RESULTS.params[name] < ends[1]
        assert_allclose([RESULTS.test_vector({name: end}).pvalue for end in ends], 0.1, atol=1e-4)


def test_units_and_levels_do_not_matter():
    results = fc.FracCointegration(1e-4 * Y, 1e5 * X + 1e9).fit("ml")
    assert_allclose(1e9 * results.conf_int().iloc[1], RESULTS.conf_int().iloc[1], rtol=1e-4)
    assert results.d_resid == pytest.approx(RESULTS.d_resid, abs=1e-4)


def test_linear_restrictions_are_those_of_the_rewritten_regression():
    data = DATA.assign(w=fc.simulate(T, 1, seed=5))
    fit = fc.FracCointegration.from_formula("y ~ x + w", data).fit("ml")
    rewritten = fc.FracCointegration.from_formula("y ~ x + I(w - x)", data).fit("ml")
    assert fit.test_vector("x + w = 1").stat == pytest.approx(
        rewritten.test_vector({"x": 1}).stat, abs=1e-3
    )
    joint = fit.test_vector(pd.Series({"w": 0, "x": 1, "Intercept": 2}))
    assert joint.df == 3
    assert joint.stat == pytest.approx(fit.test_vector("Intercept = 2, x = 1, w = 0").stat)


@pytest.mark.parametrize(
    ("values", "error", "words"),
    [
        ({"z": 1}, ValueError, "'Intercept', 'x'"),
        ({"x": np.nan}, ValueError, "finite"),
        ({}, TypeError, "by its name"),
        ([1], TypeError, "by its name"),
        ("x = 1, x = 2", ValueError, "contradict"),
    ],
)
def test_a_bad_null_is_refused(values, error, words):
    with pytest.raises(error, match=words):
        RESULTS.test_vector(values)


def test_doubts_and_unused_options_are_named():
    assert RESULTS.notes == []
    with pytest.warns(fc.SpecificationWarning, match="little sign of cointegration"):
        fc.FracCointegration(fc.simulate(T, 1, seed=5), X).fit("ml")
    with pytest.warns(fc.SpecificationWarning, match="rejects d = 1.5 for x1"):
        fc.FracCointegration(Y, X, d=1.5).fit("ml")
    with pytest.warns(UserWarning, match="reps has no effect with method='ml'"):
        RESULTS.model.fit("ml", reps=99)


@pytest.mark.slow
def test_reports_figures_and_files():
    (line,) = RESULTS.plot().axes[0].lines[1:]
    assert_allclose(line.get_ydata(), Y - RESULTS.model.predict(RESULTS.params))
    assert RESULTS.resid.index.equals(DATA.index)
    assert list(RESULTS.to_frame()) == ["coef", "bse", "pvalue", "lower", "upper"]
    assert "90% set" in str(RESULTS.summary(alpha=0.1))
    compared = fc.compare([RESULTS]).to_frame()
    assert compared["pvalue"][1] == pytest.approx(RESULTS.test_vector({"x": 0}).pvalue)
    file = io.BytesIO()
    RESULTS.save(file)
    for copy in (fc.load(io.BytesIO(file.getvalue())), pickle.loads(pickle.dumps(RESULTS))):
        assert copy.as_latex() == RESULTS.as_latex()


@pytest.mark.slow
def test_the_ratio_has_no_jump_where_another_minimum_takes_over():
    danish = sm.datasets.danish_data.load_pandas().data
    results = fc.FracCointegration.from_formula("lrm ~ lry + ibo", danish, d=None).fit("ml")
    stats = [results.test_vector({"ibo": value}).stat for value in (-37.8, -37.9, -40)]
    assert np.ptp(stats) < 0.1


def test_wald_tests_are_quadratic_forms_that_agree_with_ratios_nearby():
    assert_allclose(RESULTS.tvalues, RESULTS.params / RESULTS.bse)
    assert_allclose(RESULTS.t_test("x = 1").tvalue, (RESULTS.params["x"] - 1) / RESULTS.bse["x"])
    near = RESULTS.params + RESULTS.bse * [0.2, -0.1]
    wald = RESULTS.wald_test((np.eye(2), near.to_numpy())).statistic
    assert wald == pytest.approx(RESULTS.test_vector(near).stat, rel=0.05)
    assert RESULTS.f_test((np.eye(2), near.to_numpy())).fvalue == pytest.approx(wald / 2)
    assert list(RESULTS.wald_test_terms().table.index) == ["Intercept", "x"]
    assert RESULTS.conf_int(cols="x").equals(RESULTS.conf_int().loc[["x"]])
    assert list(RESULTS.to_frame()) == ["coef", "bse", "pvalue", "lower", "upper"]


def test_a_file_without_data_keeps_the_estimates():
    data = DATA.assign(dummy=(np.arange(T) > 40).astype(float))
    results = fc.FracCointegration(data["y"], data[["dummy", "x"]]).fit("ml")
    for _ in range(2):
        file = io.BytesIO()
        results.save(file, remove_data=True)
        assert X.tobytes()[:8] not in file.getvalue()
        bare = pickle.loads(pickle.dumps(fc.load(io.BytesIO(file.getvalue()))))
        assert bare.as_text() == results.as_text() and bare.aic == results.aic
        assert bare.cov_params().equals(results.cov_params())
        results = bare
    for call in (lambda: bare.resid, lambda: bare.test_vector("x = 1"), lambda: bare.conf_int(0.1)):
        with pytest.raises(ValueError, match="remove_data=True"):
            call()


def test_what_cannot_be_offered_names_the_call_to_use():
    steps = RESULTS.model.fit(reps=19)
    for results in (RESULTS, steps):
        for name in ("forecast", "get_forecast", "predict", "get_prediction", "append"):
            assert not hasattr(results, name)
            with pytest.raises(TypeError, match="model.predict"):
                getattr(results, name)(1)
    for name in ("bse", "llf", "cov_params", "t_test"):
        with pytest.raises(TypeError, match=r"fit\('ml'\)"):
            getattr(steps, name)


def test_the_likelihood_is_compared_as_that_of_all_the_series():
    column = RESULTS._column()
    assert (column.series, column.criteria.llf) == (["y", "x"], RESULTS.llf)
