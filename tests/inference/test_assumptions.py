"""Outliers, and the warnings about the start, outliers and the variance."""

import warnings

import numpy as np
import pandas as pd
import pytest

import fracycle as fc

F = fc.FractionalModel.from_formula


def raised(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(150),
        pd.Index(np.arange(1850, 2000)),
        pd.period_range("1980Q1", periods=150, freq="Q"),
        pd.date_range("1990-01-31", periods=150, freq=pd.offsets.MonthEnd()),
        pd.date_range("2021-03-27", periods=150, freq="60min", tz="Europe/Paris"),
        pd.Index(1990 + np.arange(150) / 12),
    ],
)
@pytest.mark.sampled(2)
def test_the_term_that_a_warning_gives_removes_the_outlier(index):
    data = pd.DataFrame({"y": fc.simulate(150, 1, seed=1) + 10 * np.eye(150)[61]}, index)
    model = F("y ~ 1", data)
    found = model.fit().outliers()
    (term,) = found["term"]
    assert list(found.index) == [index[61]]
    for call in (model.fit, model.scan, model.confidence_set, lambda: model.test(1)):
        assert [term in text for text in raised(call)] == [True]
    mended = F(f"y ~ {term}", data)
    assert raised(mended.fit) == []
    assert model.test(1).pvalue < 0.05 < mended.test(1).pvalue
    assert found["size"].iloc[0] == pytest.approx(mended.fit().params.iloc[1], abs=1e-5)
    assert found["z"].iloc[0] == pytest.approx(mended.fit().tvalues.iloc[1], rel=0.01)


@pytest.mark.parametrize("options", [{}, {"initialization": "diffuse", "noise": fc.ARMA(1, 1)}])
def test_outliers_that_hide_one_another_are_all_found(options):
    y, dates = fc.simulate(120, 0.3, [fc.Cycle(8)], seed=2), [10, 25, 26, 50, 64, 80, 95, 119]
    y[dates] += 9 * (-1.0) ** np.arange(8)
    y[40] = np.nan
    fit = fc.GegenbauerModel(y, period=8, missing="estimate", **options).fit()
    assert list(fit.outliers().index) == dates


def test_a_jump_in_a_random_walk_gets_a_step():
    y = fc.simulate(150, 1, seed=3) + 12.0 * (np.arange(150) >= 90)
    assert list(fc.FractionalModel(y).fit().outliers()["term"]) == ["step(90)"]
    y[[89, 90]] = np.nan
    found = fc.FractionalModel(y, missing="estimate").fit().outliers()
    assert list(found["term"]) == ["step(91)"]


def test_a_sound_series_has_an_empty_table():
    found = fc.FractionalModel(fc.simulate(150, 0.4, seed=4)).fit().outliers()
    assert found.empty and list(found) == ["size", "z", "term"]


def test_a_changing_variance_points_to_the_robust_test_and_to_nothing_else():
    model = fc.FractionalModel(fc.simulate(200, 0.4, sigma=np.repeat([1, 4], [150, 50]), seed=5))
    for call in (model.fit, lambda: model.test(0.4), lambda: model.test(1)):
        assert ["variant='robust'" in text for text in raised(call)] == [True]
    assert raised(lambda: model.test(0.4, variant="robust")) == []
    assert raised(lambda: model.test(0.4, inference="wild", reps=19)) == []
    assert raised(lambda: model.fit(cov_type="robust")) == []


@pytest.mark.slow
def test_a_past_is_seldom_rejected_in_silence():
    paths = fc.simulate(100, 1, [fc.Cycle(12)], burn=600, size=60, seed=6)
    tests = [fc.GegenbauerModel(y, period=12).test(1) for y in paths]
    assert np.mean([test.pvalue <= 0.05 for test in tests]) > 0.25
    assert sum(test.pvalue <= 0.05 and "diffuse" not in str(test.notes) for test in tests) <= 3


@pytest.mark.slow
def test_a_sound_model_seldom_warns():
    models = [fc.FractionalModel(y, noise=fc.AR(1)) for y in fc.simulate(100, 1, size=60, seed=7)]
    assert np.mean([bool(raised(model.fit)) for model in models]) <= 0.07


@pytest.mark.parametrize(
    ("nobs", "size", "noise"),
    [(500, 1.3, fc.AR(1)), (2500, 0.6, fc.AR(1)), (500, 1.3, fc.ARMA(1, 1))],
)
@pytest.mark.slow
def test_fitted_noise_does_not_hide_a_shift_that_its_own_step_shows(nobs, size, noise):
    step, clear, warned = (np.arange(nobs) >= 0.4 * nobs).astype(float), [], []
    draws = fc.simulate(nobs, 0, noise=fc.AR(1), noise_params=[0.5], size=20, seed=2)
    for y in size * step + draws:
        plain, shifted = (fc.FractionalModel(y, x, noise=noise).fit("css") for x in (None, step))
        kinds = {note.kind for note in plain.notes}
        # The limit is twice as high under a changing variance.
        limit = (10 + 2 * np.log(nobs)) * (1 + ("changing_variance" in kinds))
        clear.append(2 * (shifted.llf - plain.llf) > limit)
        warned.append("level_shift" in kinds)
    assert sum(clear) >= 5
    assert np.array(warned)[clear].all()
