"""The checks that hold under a changing variance, and the verdicts that follow from them."""

import io

import dense
import numpy as np
import pandas as pd
import pytest
from fcvar_loops import MACRO
from statsmodels.tsa.vector_ar.vecm import VECM

import fracycle as fc

MONTHS = pd.period_range("1990-01", periods=200, freq="M")
SCALE = np.repeat([1.0, 3.0], [150, 50])
SEASONS = 2 * np.sin(np.arange(200) * np.pi / 6) + np.arange(200) % 3


def pair(seed, scale=1.0, slope=5):
    e, v = np.random.default_rng(seed).standard_normal((2, 200)) * scale
    return pd.DataFrame({"y": slope * e.cumsum() + fc.integrate(v, 0.4), "x": e.cumsum()}, MONTHS)


def kinds(results):
    return [note.kind for note in results.notes]


def test_the_systems_statistic_is_its_formula_in_a_vecm():
    data, options = MACRO.to_numpy()[:, :2], {"k_ar_diff": 1, "coint_rank": 0}
    vecm = VECM(data, **options).fit()
    values, axes = np.linalg.eigh(vecm.sigma_u / np.outer(*[np.sqrt(np.diag(vecm.sigma_u))] * 2))
    turn = axes / np.sqrt(values) @ axes.T / np.sqrt(np.diag(vecm.sigma_u))
    e, z, slopes = vecm.resid @ turn.T, [], []
    for k in range(1, 7):
        products = np.array([np.kron(now, then) for now, then in zip(e[k:], e[:-k], strict=True)])
        spread = np.linalg.norm(products, axis=0)
        response = np.linalg.matrix_power(vecm.gamma, k - 1) @ np.linalg.inv(turn)
        z.append(products.sum(axis=0) / spread)
        slopes.append(np.kron(turn, response.T) / spread[:, None])
    expected = np.linalg.lstsq(np.vstack(slopes), np.concatenate(z), None)[1][0]
    fit = fc.FCVAR(data, deterministic="n", hold_back=2, **options).fit({"d": 1})
    test = fit.test_whiteness(6, robust=True)
    assert (test.stat, test.df) == (pytest.approx(expected), 20)


def test_the_systems_check_ignores_the_order_and_the_units_of_the_series():
    one, other = (
        fc.FCVAR(own).fit({"d": 0.8}) for own in (MACRO, MACRO.iloc[:, ::-1] * [1, 1e6, 1e-6])
    )
    test = one.test_whiteness(robust=True)
    assert test.stat == pytest.approx(other.test_whiteness(robust=True).stat, rel=1e-4)
    assert list(one.diagnostics().to_frame()["stat"].iloc[[0, -1]]) == [
        one.test_whiteness().stat,
        test.stat,
    ]


@pytest.mark.slow
def test_the_systems_check_holds_its_size_after_a_break_in_the_variance():
    rng, pvalues = np.random.default_rng(0), []
    for e, v in rng.standard_normal((300, 2, 200)) * SCALE:
        fit = fc.FCVAR(np.c_[e.cumsum() + v, e.cumsum()], k_ar_diff=0).fit()
        pvalues.append([fit.test_whiteness(robust=robust).pvalue for robust in (True, False)])
    robust, plain = np.mean(np.array(pvalues) <= 0.05, axis=0)
    assert dense.within(robust, 0.05, 300) and plain > 0.5


@pytest.mark.slow
def test_a_changing_variance_is_not_taken_for_autocorrelation():
    data = pair(3, SCALE)
    model = fc.FracCointegration.from_formula("y ~ x", data)
    steps = model.fit(reps=99)
    assert steps.notes == [] and "No cointegration:  rejected at 5%" in steps.as_text()
    for fit in (model.fit("ml"), fc.FCVAR(data, k_ar_diff=0, equal_orders=False).fit()):
        assert kinds(fit) == ["changing_variance"]
        assert "none, because of a changing variance" in fit.as_text()


@pytest.mark.slow
def test_a_sound_fit_has_one_note_at_most():
    model = fc.FracCointegration.from_formula("y ~ x", pair(3))
    system = fc.FCVAR(pair(3), k_ar_diff=0, equal_orders=False)
    for fit in (model.fit(reps=99), model.fit("ml"), system.fit(), system.select_lags(0)):
        assert len(fit.summary().notes) <= 1 and "because of" not in fit.as_text()


@pytest.mark.parametrize("method", ["ols", "ml"])
def test_omitted_seasons_come_first_and_their_remedy_works(method):
    data, options = pair(3), {"reps": 19} if method == "ols" else {}
    data["y"] += 3 * SEASONS
    fit = fc.FracCointegration.from_formula("y ~ x", data).fit(method, **options)
    assert kinds(fit)[0] == "omitted_seasons" and "seasonal(12)" in fit.notes[0].advice
    assert "Omitted seasons" in fc.compare([fit]).as_text()
    mended = fc.FracCointegration.from_formula("y ~ x + seasonal(12)", data)
    assert mended.fit(method, **options).notes == []


def test_the_advised_noise_removes_the_autocorrelation():
    y, x = fc.simulate(300, 1, noise=fc.AR(3), noise_params=[0, 0, -0.5], size=2, seed=1)
    notes = fc.FracCointegration(y, x, d=None, noise=fc.AR(1)).test(reps=19).notes
    assert [note.advice for note in notes] == ["Give the model noise=fc.AR(3)."]
    assert fc.FracCointegration(y, x, d=None, noise=fc.AR(3)).test(reps=19).notes == []


def test_a_file_without_data_keeps_the_failed_check():
    file = io.BytesIO()
    fc.FCVAR(MACRO, k_ar_diff=0).fit().save(file, remove_data=True)
    assert "none, because of autocorrelation" in fc.load(io.BytesIO(file.getvalue())).as_text()


@pytest.mark.parametrize("noise", [None, fc.AR(1)])
@pytest.mark.parametrize("variant", ["robust", "lr"])
@pytest.mark.sampled(2)
def test_each_variant_is_the_single_series_statistic_in_both_steps(variant, noise):
    data = pair(3)
    fit = fc.FracCointegration(data["y"], data["x"], noise=noise).fit(variant=variant, reps=39)
    alone = fc.FractionalModel(data["x"], trend="ct", noise=noise).test(1, variant=variant)
    assert fit.orders.loc["x", "stat"] == pytest.approx(alone.stat)
    alone = fc.FractionalModel(fit.resid, noise=noise).test(1, variant=variant)
    assert (fit.stat, fit.pvalue) == (pytest.approx(alone.stat, abs=1e-4), 1 / 40)
    assert fit.d_resid in fit.confidence_set()


def test_other_data_that_fail_the_check_get_no_verdict():
    fit = fc.FCVAR(fc.simulate(200, 1, size=2, seed=3).T, k_ar_diff=0, coint_rank=0).fit()
    other = fc.simulate(200, 1, noise=fc.AR(1), noise_params=[0.6], size=2, seed=3).T
    assert "none, because of autocorrelation" in fit.apply(other).as_text()


def test_a_set_that_only_the_search_keeps_below_d_gets_no_verdict():
    x = fc.simulate(150, 1, seed=1)
    fit = fc.FracCointegration(2 * x + fc.simulate(150, 1.05, seed=2), x).fit("ml")
    assert fit.confidence_set().open_above and "no_cointegration" in [n.kind for n in fit.notes]
    assert "mean-reverting" not in fit.as_text()


def test_the_verdict_says_when_the_other_direction_disagrees():
    x = fc.simulate(100, 1, seed=3)
    pairs = ((x + fc.simulate(100, 0.75, seed=seed), x) for seed in range(20))
    fits = (fc.FracCointegration(*pair).fit(reps=99) for pair in pairs)
    fit = next(f for f in fits if (f.directions["pvalue"] <= 0.05).sum() == 1 and not f.notes)
    assert "reversed with x1 on the left" in " ".join(fit.as_text().split())


def test_the_rank_test_warns_of_a_changing_variance_unless_it_is_wild():
    shocks = np.random.default_rng(0).normal(size=(2, 160)) * np.repeat([1, 1, 1, 4], 40)
    model = fc.FCVAR(shocks.cumsum(axis=1).T, k_ar_diff=0)
    assert "changing_variance" in [note.kind for note in model.rank_test().notes]
    assert "changing_variance" not in [
        n.kind for n in model.rank_test(inference="wild", reps=19).notes
    ]
