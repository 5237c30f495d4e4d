"""The choice among the FCVAR's maxima, its set for d, and spare lags."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fcvar_loops import DANISH, MACRO
from numpy.testing import assert_allclose

import fracycle as fc


def walks(seed):
    e, v = np.random.default_rng(seed).standard_normal((2, 200))
    return np.c_[e.cumsum() + v, e.cumsum()]


@pytest.mark.slow
def test_bounds_and_starts_give_the_maxima_of_rs_fcvar():
    model = fc.FCVAR(DANISH, coint_rank=2, hold_back=2, deterministic="ci")
    for options in ({"start_params": {"d": 1.1}}, {"bounds": {"d": (0.8, None)}}):
        fit = model.fit(**options)
        assert (fit.d, fit.llf) == pytest.approx((0.99527, 649.302924), abs=1e-5)
        assert pickle.loads(pickle.dumps(fit)).as_text() == fit.as_text()
    assert fit.confidence_set()[0][0] >= 0.8
    assert fit.test_restriction("d = 1").stat == pytest.approx(
        2 * (649.302924 - model.fit({"d": 1}).llf), abs=1e-4
    )
    maxima = model.fit().maxima
    for _, row in maxima.iterrows():
        fit = model.fit(start_params=row)
        assert (fit.llf, fit.is_stable) == (pytest.approx(row["llf"]), row["stable"])
        assert_allclose(sorted(fit.maxima["llf"]), sorted(maxima["llf"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"d": (1, 0.5)}}, "low below high"),
        ({"bounds": {"alpha": (0, 1)}}, "Choose one of 'd', 'b'"),
        ({"bounds": {"d": (0.5, 0.9)}, "fixed": "d = 1"}, "from 0.5 to 0.9"),
        ({"bounds": {"d": (0.5, 0.9), "b": (1, 2)}}, "'b = d' rules out"),
        ({"start_params": {"d": 3}}, "from 0.01 to 2"),
        ({"start_params": {"D": 1}}, "must give d or b"),
    ],
)
def test_bad_bounds_and_starts_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fc.FCVAR(MACRO).fit(**options)


def test_the_smallest_root_is_the_vars_at_whole_orders():
    fit = fc.FCVAR(MACRO).fit({"d": 1})
    assert fit.maxima["root"][0] == pytest.approx(np.abs(fit.roots).min())


def test_the_stable_row_of_nielsen_and_popiel_is_found(data_folder):
    voting = pd.read_csv(data_folder / "voting.csv")[["lib", "ir_can", "un_can"]]
    model = fc.FCVAR(voting, k_ar_diff=3, coint_rank=3)
    fit = model.fit()
    assert "start_params={'d': 0.676}" in " ".join(fit.notes)
    stable = model.fit(start_params=fit.maxima.query("stable").iloc[0])
    assert (round(stable.d, 3), round(stable.llf, 2)) == (0.676, 456.42)
    text = " ".join(model.select_lags(3).as_text().split())
    assert " 3! " in text and "d = 0.676 and a log-likelihood of 456.42" in text


@pytest.mark.parametrize(("equal", "order"), [(True, "d"), (False, "d"), (False, "b")])
@pytest.mark.sampled(2)
def test_the_sets_ends_are_where_the_ratio_rejects(equal, order):
    fit = fc.FCVAR(walks(0), k_ar_diff=int(equal), equal_orders=equal).fit()
    pieces = fit.confidence_set(order=order)
    assert all(row[order] in pieces for _, row in fit.maxima.query("lr < 3.84").iterrows())
    for end in np.ravel(pieces):
        assert fit.test_restriction({order: end}).pvalue == pytest.approx(0.05, abs=2e-4)


def test_a_spare_lag_is_named_and_its_remedy_works():
    fit = next(f for f in (fc.FCVAR(walks(seed)).fit() for seed in range(9)) if f.d < 0.7)
    assert fit.notes[0].kind == "spare_lag" and "k_ar_diff=0" in fit.notes[0].advice
    assert "none, because of a spare lag" in fit.as_text()
    mended = fc.FCVAR(fit.model.endog, k_ar_diff=0).fit()
    assert mended.notes == [] and 1 in mended.confidence_set()
    assert str(mended.confidence_set()) in mended.as_text()


def test_the_advice_on_lags_ends():
    data = fc.simulate(300, 1, noise=fc.AR(9), noise_params=[0] * 8 + [0.6], size=2, seed=1).T
    assert fc.FCVAR(data).select_lags(1).notes[0].advice == "Try select_lags(4)."
    assert "not for more lags" in fc.FCVAR(data).select_lags(4).notes[0].advice


@pytest.mark.parametrize("rank", [0, 1, 2])
def test_criteria_count_only_the_levels_that_matter(rank):
    fits = [
        fc.FCVAR(MACRO, coint_rank=rank, hold_back=2, deterministic=case).fit({"d": 1})
        for case in ("level", "ci")
    ]
    assert fits[0].aic == pytest.approx(fits[1].aic)


def test_the_likelihood_of_a_fit_that_is_normalised_otherwise():
    model = fc.FCVAR(MACRO, coint_rank=2)
    fit = model.fit("beta[tbilrate] = 0")
    found = model.loglike(fit.params), fit.model.loglike(fit.params.to_numpy())
    assert found == pytest.approx((fit.llf, fit.llf))
    assert_allclose(model.predict(fit.params), fit.fittedvalues)


@pytest.mark.parametrize("d", [0.4, 0.77, 1.3])
@pytest.mark.sampled(3)
def test_an_exact_fractional_relation_is_refused(d):
    e = fc.simulate(150, 0, seed=1)
    model = fc.FCVAR({"a": fc.integrate(e, d), "b": fc.integrate(e, d) + e}, k_ar_diff=0)
    for call in (model.fit, model.rank_test, lambda: model.select_lags(1)):
        with pytest.raises(ValueError, match="'a', 'b' has no innovations of its own"):
            call()


@pytest.mark.parametrize("labels", [[10, 1, 5], [("r", 1), ("r", 5), ("u", 10)]])
def test_a_series_is_found_by_its_own_label(labels):
    data = MACRO.set_axis(pd.Index(labels), axis=1)
    fit, named = (fc.FCVAR(own).fit({"d": 1}) for own in (data, MACRO))
    for label, name in zip(labels, MACRO, strict=True):
        assert_allclose(fit.get_forecast(1)[label].predicted_mean, named.forecast(1)[name])
        assert_allclose(fit.impulse_responses(2, label), named.impulse_responses(2, name))
    assert fit.test_restriction(f"beta[{labels[2]}] = 0").df == 1
    pair = fc.FracCointegration(data[labels[0]], data[labels[1:]])
    assert pair.reverse(labels[2]).endog_names == str(labels[2])
