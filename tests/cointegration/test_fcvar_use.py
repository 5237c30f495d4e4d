"""What a user of the FCVAR meets: data, refusals, simulation, bands and saving."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fcvar_loops import MACRO, residuals
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime

import fracycle as fc

SAVED = Path(__file__).parents[1] / "results" / "saved" / "fcvar-format-2.pkl"


@pytest.fixture(scope="module")
def results():
    return fc.FCVAR(MACRO).fit()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (MACRO.assign(real=MACRO.tbilrate - MACRO.infl), {}, "'real'.*'tbilrate', 'infl'\\."),
        (MACRO.assign(lag=MACRO.infl.shift()), {}, "'lag' has no innovations.*'infl'"),
        (MACRO.assign(flat=1.0), {}, "'flat' is constant"),
        (MACRO.assign(name="x"), {}, "'name' has text"),
        (MACRO.assign(infl=MACRO.infl.mask(MACRO.index == "1971Q4")), {}, "'infl'.*NaN.*1971Q4"),
        (MACRO.drop(MACRO.index[9]), {}, "1961Q3 is absent"),
        (MACRO[:12], {}, "3 series with k_ar_diff=1.*at least 22, and there are 12"),
        (MACRO["infl"], {}, "at least two series"),
        (MACRO, {"coint_rank": 4}, "more than the 3 series"),
        (MACRO, {"deterministic": "lo"}, "Choose one of 'level'"),
    ],
)
def test_bad_data_and_options_are_refused_by_name(data, options, message):
    with pytest.raises(ValueError, match=message):
        fc.FCVAR(data, **options)


def test_an_identity_behind_rounding_is_named():
    data = MACRO.assign(mix=(MACRO.infl / 3 + MACRO.unemp / 7).round(3))
    with pytest.warns(fc.SpecificationWarning, match="'infl', 'unemp', 'mix' are nearly collinear"):
        fc.FCVAR(data).fit({"d": 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty text"),
        ("d = 3", "from 0.01 to 2"),
        ("d = b", "holds in this fit already"),
        ("d = 1, b = 0.5", "equal_orders=False"),
        ("beta[gdp] = 0", r"The series are \['tbilrate'"),
        ("beta[tbilrate] = 2", "put other series first"),
        ("alpha[infl] = beta[infl]", "Write an equation for each"),
        ("alpha[tbilrate], alpha[infl], alpha[unemp]", "fewer than 1 relation"),
    ],
)
def test_impossible_restrictions_are_refused(results, text, message):
    with pytest.raises(ValueError, match=message):
        results.test_restriction(text)


def test_formulas_arrays_and_awkward_names_give_the_same_fit(results):
    shift = 2
    data = MACRO.set_axis(["d", "b", "jobless rate"], axis=1).iloc[::-1]
    named = fc.FCVAR.from_formula("d + I(b + shift) + `jobless rate`", data).fit()
    assert named.names == ["d", "I(b + shift)", "jobless rate"]
    assert_allclose(named.forecast("2010Q1") - [0, shift, 0], results.forecast(2), atol=1e-6)
    assert named.forecast(2).index.equals(pd.period_range("2009Q4", periods=2, freq="Q"))
    assert named.test_restriction("d = 1").stat == pytest.approx(8.9084, abs=1e-4)
    assert isinstance(fc.FCVAR(MACRO.to_numpy()).fit({"d": 1}).beta, np.ndarray)
    for text, message in [("infl ~ unemp", "two series"), ("infl + trend()", "after a '~'")]:
        with pytest.raises(ValueError, match=message):
            fc.FCVAR.from_formula(text, MACRO)


def test_simulated_paths_follow_the_model_and_fill_the_intervals(results):
    shocks = residuals(results.model, results.params, results.simulate(600, seed=1))
    white = np.linalg.solve(np.linalg.cholesky(results.sigma_u), shocks.T)
    assert_allclose(white, np.random.default_rng(1).standard_normal((3, 600)), atol=1e-8)
    paths = results.simulate(12, anchor="end", repetitions=2000, seed=1)["unemp"]
    low, high = results.get_forecast(12)["unemp"].conf_int().to_numpy().T
    assert_allclose((paths.ge(low, axis=0) & paths.le(high, axis=0)).mean(axis=1), 0.95, atol=0.02)


def test_estimation_error_is_the_delta_method():
    fit = fc.FCVAR(MACRO[:60][["infl", "unemp"]]).fit()
    extended = np.vstack([fit.model.endog, [0, 0]])

    def forecast(values):
        return -residuals(fit.model, pd.Series(values, fit.params.index), extended)[-1]

    slopes = approx_fprime(fit.params.to_numpy(), forecast, centered=True)
    expected = np.diag(fit.sigma_u + slopes @ fit.cov_params().to_numpy() @ slopes.T)
    assert_allclose(fit.get_forecast(estimation_error=True).var_pred_mean.iloc[0], expected, 1e-5)


@pytest.mark.slow
def test_saved_and_pickled_results_give_the_same_answers(results, tmp_path):
    held = results.test_restriction("beta[tbilrate] = 0").results
    held.save(tmp_path / "fit.pkl")
    for copy in (fc.load(tmp_path / "fit.pkl"), pickle.loads(pickle.dumps(held))):
        assert copy.as_latex() == held.as_latex()
        assert copy.forecast(3).equals(held.forecast(3))
        assert copy.test_restriction("d = 1").df == 1
    for other in (results.model.rank_test(), results.get_forecast(2)):
        assert pickle.loads(pickle.dumps(other)).as_text() == other.as_text()
    results.save(tmp_path / "bare.pkl", remove_data=True)
    bare = fc.load(tmp_path / "bare.pkl")
    assert bare.to_frame().equals(results.to_frame())
    assert "beta[infl,ec1]" in bare.as_text()
    with pytest.raises(ValueError, match="remove_data=True"):
        bare.forecast()


def test_a_file_of_the_first_release_with_the_model_opens():
    saved, fresh = fc.load(SAVED), fc.FCVAR(MACRO[:60][["infl", "unemp"]]).fit()
    assert_allclose(saved.to_frame(), fresh.to_frame(), rtol=1e-3)
    assert_allclose(saved.forecast(2), fresh.forecast(2), rtol=1e-5)


def test_rows_held_back_do_not_hide_a_level_that_pins_the_order(macro):
    logs = np.log(macro[["realgdp", "realcons"]])

    def warned(data, **fit):
        model = fc.FCVAR(data, deterministic="co", hold_back=2)
        return "subtract each series' first value" in " ".join(model.fit(**fit).notes)

    assert warned(logs)
    assert not warned(logs - logs.iloc[0]) and not warned(logs, fixed={"d": 1})


def test_a_rank_is_not_chosen_at_a_level_that_the_draws_cannot_reach(macro):
    model = fc.FCVAR(macro[["tbilrate", "infl"]])
    with pytest.raises(ValueError, match="at least 99"):
        model.rank_test(inference="wild", reps=19, alpha=0.01)
    assert "10% point" in str(model.rank_test(alpha=0.1).summary())
