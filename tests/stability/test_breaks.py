"""Breaks in the terms and in the orders."""

import io
import pickle

import dense
import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg

import fracycle as fc

F, M = fc.FractionalModel.from_formula, fc.FractionalModel
NOBS = 60
TIME = np.arange(NOBS)


def columns(kind, date):
    step, ramp = 1.0 * (date <= TIME), np.maximum(TIME - date, 0.0)
    return np.column_stack({"level": [step], "slope": [ramp], "trend": [step, ramp]}[kind])


@pytest.fixture(scope="module")
def flow():
    return F("volume ~ 1", sm.datasets.nile.load_pandas().data)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("level", {"factors": [fc.Zero()]}),
        ("slope", {"factors": [fc.Cycle(7.3)]}),
        ("trend", {"factors": [fc.Zero(), fc.Seasonal(4)]}),
        ("level", {"factors": [fc.Zero()], "noise": fc.Bloomfield(1), "missing": "estimate"}),
    ],
)
@pytest.mark.sampled(2)
def test_the_ratios_are_those_of_a_fit_at_each_date(kind, options):
    factors = options["factors"]
    y = (
        fc.simulate(NOBS, [0.3] * len(factors), factors, seed=1)
        + columns(kind, 35) @ [1.5, 0.1][: 1 + (kind == "trend")]
    )
    y[[12, 50] if "missing" in options else []] = np.nan
    model = fc.MultiFactorModel(y, trend="ct", **options)
    test = fc.break_test(model, kind, reps=19)
    for date in (test.date, 10, 25, 45):
        broken = fc.MultiFactorModel(y, columns(kind, date), trend="ct", **options).fit("css")
        ratio = 2 * (broken.llf - model.fit("css").llf)
        slack = 1e-3 if date == test.date else 0.1
        assert test.ratios[date] == pytest.approx(ratio, abs=slack)
    assert test.stat == test.ratios.max()
    assert (test.ratios.index[0], test.ratios.index[-1]) == (9, 51)


@pytest.mark.parametrize("kind", ["order", "all"])
def test_a_break_in_the_order_matches_dense_matrices(kind):
    y = 2 + np.append(fc.simulate(30, 0.9, seed=2), fc.simulate(30, 0.1, seed=3))
    model = M(y, noise=fc.Bloomfield(1))
    test = fc.break_test(model, kind, reps=19)

    def ssr(theta, date):
        before, after = (
            linalg.expm(dense.lower([0, -theta[2]], NOBS))
            @ dense.filter_matrix([d], [fc.Zero()], NOBS)
            for d in theta[:2]
        )
        rho = np.vstack([before[:date], after[date:]])
        z = np.column_stack([np.ones(NOBS), columns("level", date)])[:, : 1 + (kind == "all")]
        return (rho @ y) @ dense.annihilator(rho @ z) @ (rho @ y)

    params = test.results.params
    theta = params[["d[1]", "d[2]", "tau.L1"]].to_numpy()
    assert NOBS * params["sigma2"] == pytest.approx(ssr(theta, test.date))
    nearby = [ssr(theta + 0.02 * s * e, test.date) for e in np.eye(3) for s in (-1, 1)]
    assert ssr(theta, test.date) < min(*nearby, *(ssr(theta, test.date + k) for k in (-1, 1, 5)))
    assert test.stat == pytest.approx(2 * (test.results.llf - model.fit("css").llf), abs=1e-3)


def test_the_nile_breaks_at_1899(flow):
    with pytest.warns(fc.SpecificationWarning, match=r"break_test.*step\(1899\)"):
        plain = flow.fit()
    test = fc.break_test(flow, reps=199)
    assert (test.date, test.term, test.pvalue) == (1899, "step(1899)", 0.005)
    assert 1899 in test.date_set and len(test.date_set) < 8
    assert plain.params["d"] > 0.4
    assert test.results.confidence_set(variant="lr").covers(0)
    assert test.results.model.formula == "volume ~ 1 + step(1899)"
    assert list(fc.find_breaks(flow).dates) == [1899]
    assert_allclose(test.estimates.loc["level"], [1100, 850], atol=10)


def test_the_order_of_inflation_falls_in_1981(macro):
    test = fc.break_test(M(macro["infl"].iloc[1:]), "all", reps=99)
    assert test.date == macro.index[91] == pd.Period("1981Q4")
    assert_allclose(test.estimates.loc["d"], [0.59, 0.09], atol=0.01)
    assert test.pvalue <= 0.05 and "wild" in str(test)


@pytest.mark.parametrize("index", [None, pd.period_range("1990-01", periods=120, freq="M")])
def test_a_fit_with_breaks_forecasts_and_saves(index):
    x = np.cos(np.arange(122) ** 2)
    y = fc.simulate(120, 0.1, seed=4) + x[:120] + np.repeat([0, 5, 1], 40)
    found = fc.find_breaks(M(y if index is None else pd.Series(y, index), x[:120]))
    assert len(found.dates) == 2 and found.table["criterion"].idxmin() == 2
    data = pd.DataFrame({"y": y, "x": x[:120]}, index)
    same = F(f"y ~ x + {found.term}", data).fit()
    assert_allclose(found.results.params, same.params, atol=1e-7)
    found.results.save(file := io.BytesIO())
    for results in (
        fc.load(io.BytesIO(file.getvalue())),
        pickle.loads(pickle.dumps(found)).results,
    ):
        assert_allclose(results.forecast(2, x[120:]), same.forecast(2, x[120:]), atol=1e-6)


def test_several_breaks_in_the_order_are_dated():
    shocks = fc.simulate(600, 0, seed=5)
    orders = np.repeat([0.0, 0.9, 0.0], 200)
    rows = {d: dense.lower(fc.difference(np.eye(600)[0], d), 600) for d in (0.0, 0.9)}
    y = np.linalg.solve([rows[d][t] for t, d in enumerate(orders)], shocks)
    found = fc.find_breaks(M(y), "order")
    assert_allclose(found.dates, [200, 400], atol=12)
    assert_allclose(found.results.params[["d[1]", "d[2]", "d[3]"]], [0, 0.9, 0], atol=0.15)


@pytest.mark.parametrize("kind", ["level", "all"])
@pytest.mark.slow
def test_a_series_with_a_past_and_holes(kind):
    y = fc.simulate(120, 0.7, [fc.Cycle(12)], burn=400, seed=6) + 8.0 * (np.arange(120) >= 70)
    y[[20, 71, 100]] = np.nan
    model = fc.GegenbauerModel(y, trend="ct", initialization="diffuse", missing="estimate")
    test = fc.break_test(model, kind, reps=19)
    assert (test.date, test.pvalue) == (70, 0.05)
    assert "period is held" in " ".join(test.notes)


@pytest.mark.slow
def test_unbroken_series_are_seldom_broken():
    models = [M(y) for y in fc.simulate(80, 0.4, size=20, seed=7)]
    assert sum(fc.break_test(m, reps=19, seed=i).pvalue <= 0.05 for i, m in enumerate(models)) <= 3
    assert sum(len(fc.find_breaks(m, max_breaks=1).dates) for m in models) <= 3


@pytest.mark.slow
def test_workers_give_the_same_draws(flow):
    with joblib.parallel_config("threading"):
        tests = [fc.break_test(flow, reps=700, n_jobs=jobs) for jobs in (1, 2)]
    assert tests[0].critical_values == tests[1].critical_values


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "mean"}, "level"),
        ({"margin": 0.6}, "margin"),
        ({"margin": 0.01}, "Too few"),
        ({"inference": "exact"}, "wild"),
    ],
)
def test_bad_options_are_refused(flow, options, words):
    with pytest.raises(ValueError, match=words):
        fc.break_test(flow, **options)


def test_only_a_factor_model_or_its_fit_is_taken(flow):
    with pytest.raises(TypeError, match="or its fit, and not a ScoreTestResult"):
        fc.find_breaks(flow.test(0.4))


def test_no_date_is_ruled_out_without_evidence_of_a_break():
    test = fc.break_test(fc.FractionalModel(fc.simulate(100, 1, seed=0)), reps=99)
    assert test.pvalue > 0.05
    assert list(test.date_set) == list(test.ratios.index)


def test_the_level_and_slope_before_a_break_count_earlier_breaks_and_seasons():
    t = np.arange(160)
    y = 5 + 0.5 * np.maximum(t - 20, 0) + 3 * (t >= 30) - np.maximum(t - 100, 0) + t % 4
    data = {"y": y + fc.simulate(160, 0, sigma=0.01, seed=1), "q": t % 4}
    model = fc.FractionalModel.from_formula("y ~ 0 + C(q) + trend() + ramp(20) + step(30)", data)
    test = fc.break_test(model, "trend", margin=0.3, reps=19)
    assert_allclose(test.estimates.loc["slope"], [0.5, -0.5], atol=0.01)
    assert test.estimates.loc["level", "before"] == pytest.approx(
        9.5 + (test.date - 20) / 2, abs=0.1
    )
