"""What is inherited from statsmodels, or named as it is there, works as it does there."""

import inspect
import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tools import eval_measures

import fracycle as fc

build = fc.FractionalModel.from_formula
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {"y": fc.simulate(80, 0.4, seed=1), "x": RNG.normal(size=80), "g": RNG.normal(size=80)},
    pd.period_range("1990Q1", periods=80, freq="Q"),
).assign(k=RNG.integers(1, 4, 80))
RESULTS = build("y ~ x + C(k)", DATA, noise=fc.AR(1)).fit()
MODELS = {
    fc.FractionalModel: {},
    fc.GegenbauerModel: {"period": 6},
    fc.ZeroCycleModel: {"period": 6},
    fc.MultiFactorModel: {"factors": [fc.Seasonal(4)]},
    fc.FracCointegration: {},
}
REFUSED = {"initialize": r"fit\(fixed", "load": "fracycle.load", "remove_data": r"save\("}


def inherited(instance):
    theirs = [c for c in type(instance).__mro__ if c.__module__.startswith("statsmodels")]
    return {name for c in theirs for name in vars(c) if not name.startswith("_")}


@pytest.mark.parametrize("kind", MODELS, ids=lambda kind: kind.__name__)
@pytest.mark.sampled(2)
def test_every_inherited_name_works_or_names_the_call_to_use(kind):
    model = kind.from_formula("y ~ x + C(k)", DATA, **MODELS[kind])
    options = {"reps": 19} if kind is fc.FracCointegration else {}
    results = model.fit(**options)
    arguments = {
        "from_formula": ("y ~ x", DATA),
        "initialize": (model, results.params),
        "t_test_pairwise": ("C(k)",),
        **dict.fromkeys(["t_test", "f_test", "wald_test"], ("x = 0",)),
        **dict.fromkeys(["save", "load"], (io.BytesIO(),)),
    }
    keywords = {"fit": options, "from_formula": MODELS[kind]}
    assert_allclose(model.predict(results.params[::-1]), results.fittedvalues)
    for owner in (model, results):
        names = inherited(owner) | inherited(getattr(owner, "_results", owner))
        for name in sorted(names):
            member = getattr(owner, name)
            given = (results.params,) if name == "predict" else ()
            given = arguments.get(name, given if owner is model else ())
            if name in REFUSED:
                with pytest.raises(TypeError, match=REFUSED[name]):
                    member(*given)
            elif inspect.ismethod(member):
                assert member(*given, **keywords.get(name, {})) is not None or name == "save"


@pytest.mark.parametrize("terms", ["C(k) * x", "C(k, Sum) + x", "0 + C(k)"])
def test_terms_and_pairs_are_tested_as_in_ols(terms):
    ours = build(f"y ~ {terms}", DATA).fit("css", fixed={"d": 0})
    scale = {"scale": ours.params["sigma2"]}
    theirs = sm.OLS.from_formula(f"y ~ {terms}", DATA).fit("pinv", "fixed scale", scale, False)
    for options in ({}, {"skip_single": True, "combine_terms": ["k"]}):
        found, expected = (r.wald_test_terms(scalar=True, **options) for r in (ours, theirs))
        pd.testing.assert_frame_equal(found.table.astype(float), expected.table.astype(float))
        assert str(found)
    term = next(name for name in found.table.index if name.startswith("C("))
    found, expected = (r.t_test_pairwise(term).result_frame for r in (ours, theirs))
    pd.testing.assert_frame_equal(found, expected)


def test_time_terms_are_tested_jointly_and_fixed_ones_are_passed_over():
    model = fc.GegenbauerModel.from_formula("y ~ cycle(5) + cycle() + x", DATA, period=7)
    results = model.fit(fixed={"x": 0})
    with pytest.warns(UserWarning, match=r"not tested: \['x'\]"):
        table = results.wald_test_terms(extra_constraints=[("memory", "d = 1")]).table
    assert list(table.index) == ["Intercept", "cycle(5)", "cycle()", "memory"]
    beta = results.params.filter(like="cycle()")
    expected = beta @ np.linalg.solve(results.cov_params().loc[beta.index, beta.index], beta)
    assert table.loc["cycle()", "statistic"] == pytest.approx(expected)
    assert np.isnan(results.cov_params(column="x"))
    assert results.t_test("d", results.cov_params()).sd.item() == pytest.approx(results.bse["d"])
    with pytest.raises(ValueError, match="categorical"):
        results.t_test_pairwise("x")


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_wald_tests_do_not_depend_on_units(unit):
    plain, scaled = (build("y ~ g + x", DATA.assign(g=DATA["g"] * u)).fit() for u in (1, unit))
    beta = plain.params[["g", "x"]]
    expected = beta @ np.linalg.solve(plain.cov_params().loc[beta.index, beta.index], beta)
    for text in ("g = 0, x = 0", "g + x = 0, g - x = 0"):
        assert scaled.wald_test(text).statistic == pytest.approx(expected, rel=1e-3)
    assert scaled.f_test("g = 0, x = 0").fvalue == pytest.approx(expected / 2)
    with pytest.warns(UserWarning, match="rank is 2"):
        assert scaled.wald_test("g, x, 2 * g").statistic == pytest.approx(expected)


def test_labels_are_matched():
    model, backwards = RESULTS.model, RESULTS.params[::-1]
    for params in (backwards, backwards.to_dict(), pd.Series(RESULTS.params.to_numpy())):
        assert model.loglike(params) == pytest.approx(RESULTS.llf)
    with pytest.raises(ValueError, match="must be labelled"):
        model.loglike(backwards.rename({"d": "order"}))
    row, cov = 1.0 * (backwards.index == "d"), RESULTS.cov_params().iloc[::-1, ::-1]
    test = RESULTS.t_test(pd.DataFrame([row], columns=backwards.index), cov)
    assert test.tvalue.item() == pytest.approx(RESULTS.tvalues["d"])
    future = {"x": 1.0, "k": 2}
    assert_allclose(model.predict(backwards, 80, 80, exog=future), RESULTS.forecast(1, future))


def test_a_cointegrating_regression_predicts_as_ols_does():
    model = fc.FracCointegration.from_formula("y ~ x + C(k)", DATA[:70])
    theirs = sm.OLS.from_formula("y ~ x + C(k)", DATA[:70]).fit()
    assert_allclose(model.predict(theirs.params, DATA[65:]), theirs.predict(DATA[65:]))
    assert_allclose(model.predict(theirs.params, model.exog[:3]), theirs.fittedvalues[:3])


def test_constraints_in_statsmodels_forms():
    model = fc.FractionalModel(DATA["y"])
    expected = model.fit(fixed={"const": 2, "d": 1}).params
    for given in ("const = 2, d = 1", ["const - d = 1", "2 * d = 2"], (np.eye(2, 3), [2, 1])):
        assert_allclose(model.fit_constrained(given).params, expected)
    for given, words in [("const = d", "wald_test"), ("d = 0, d = 1", "contradict")]:
        with pytest.raises(ValueError, match=words):
            model.fit_constrained(given)


def test_disp_cols_aicc_and_summary2(capsys):
    RESULTS.model.fit(disp=0)
    assert not capsys.readouterr().out
    RESULTS.model.fit(disp=True)
    assert "converged" in capsys.readouterr().out
    for cols in ([3, 4], ["x", "d"]):
        pd.testing.assert_frame_equal(RESULTS.conf_int(cols=cols), RESULTS.conf_int().iloc[3:5])
    assert RESULTS.aicc == pytest.approx(eval_measures.aicc(RESULTS.llf, 80, 7))
    summary = RESULTS.summary2(alpha=0.1)
    assert_allclose(summary.tables[1], RESULTS.to_frame(0.1))
    assert all("ar.L1" in text for text in (str(summary), summary.as_html(), summary.as_latex()))


@pytest.mark.parametrize("y", [DATA["y"], DATA["y"].to_numpy()], ids=["dated", "array"])
def test_extend_covers_the_new_observations_as_in_arima(y):
    results, file = fc.FractionalModel(y[:70], noise=fc.AR(1)).fit(fixed={"d": 0}), io.BytesIO()
    results.extend(y[70:75]).append(y[75:]).save(file)
    theirs = sm.tsa.ARIMA(y[:70], order=(1, 0, 0)).filter(results.params.drop("d")).extend(y[70:])
    for ours in (results.extend(y[70:]), fc.load(io.BytesIO(file.getvalue()))):
        for name in ("nobs", "llf", "aic", "aicc", "resid", "fittedvalues"):
            assert_allclose(getattr(ours, name), getattr(theirs, name), err_msg=name)
        assert_allclose(ours.predict(), theirs.predict())
        assert_allclose(ours.predict(2, 12), theirs.predict(2, 12))
        assert_allclose(ours.forecast(3), theirs.forecast(3))
    assert "last 1 observation" in " ".join(str(results.extend(y[70:71]).summary()).split())


@pytest.mark.parametrize("d", [1e9, -1e9])
def test_an_absurd_order_is_refused_at_once(d):
    model = fc.FractionalModel(DATA["y"])
    for call in (
        lambda: model.fit(fixed={"d": d}),
        lambda: model.fit(bounds={"d": sorted([d, 2 * d])}),
        lambda: model.test(d),
        lambda: model.scan([0, d]),
        lambda: model.loglike([0, d, 1]),
        lambda: fc.difference(DATA["y"], d),
        lambda: fc.simulate(50, d),
    ):
        with pytest.raises(ValueError, match="order of -?1e"):
            call()
    assert_allclose(model.fit(bounds={"d": (-1e9, 1e9)}).params, model.fit().params, atol=1e-6)
