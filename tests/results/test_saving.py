import copy
import io
import os
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fracycle as fc

SAVED = Path(__file__).parent / "saved"
FORMULA = "np.log(unemp) ~ center(infl) + trend() + seasonal(4) + cycle() + step('1980Q1')"


@pytest.fixture
def results(macro):
    return fc.ZeroCycleModel.from_formula(FORMULA, macro, period=24, noise=fc.AR(1)).fit()


@pytest.mark.slow
def test_another_process_gets_the_same_summary_and_forecasts(results, tmp_path):
    results.save(tmp_path / "fit.pkl")
    script = (
        "import sys, fracycle as fc; r = fc.load(sys.argv[1]); print(r.summary()); "
        "print(r.get_forecast(2, [1, 2]))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "fit.pkl"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout == f"{results.summary()}\n{results.get_forecast(2, [1, 2])}\n"


def test_the_file_holds_plain_values_and_only_the_columns_used(results, tmp_path):
    results.save(tmp_path / "fit.pkl")
    content = (tmp_path / "fit.pkl").read_bytes()
    assert not {op.name for op, _, _ in pickletools.genops(content)} & {
        "GLOBAL",
        "STACK_GLOBAL",
        "REDUCE",
    }
    assert pickle.loads(content)["version"] == 3
    assert b"realgdp" not in content


def test_results_and_models_pickle_and_copy(results):
    for clone in (pickle.loads(pickle.dumps(results)), copy.deepcopy(results)):
        assert_allclose(clone.forecast(2, [1, 2]), results.forecast(2, [1, 2]))
    test = results.model.test((1, 0))
    assert str(pickle.loads(pickle.dumps(test))) == str(test)


def test_remove_data_leaves_the_estimates_and_no_observation(sunspots, tmp_path):
    results = fc.GegenbauerModel(sunspots).fit()
    results.save(tmp_path / "fit.pkl", remove_data=True)
    assert sunspots.to_numpy()[:2].tobytes() not in (tmp_path / "fit.pkl").read_bytes()
    loaded = fc.load(tmp_path / "fit.pkl")
    assert loaded.to_frame().equals(results.to_frame())
    assert f"{results.params['d']:.4f}" in str(loaded.summary())
    with pytest.raises(ValueError, match="remove_data"):
        loaded.forecast(1)
    assert len(results.resid) == len(sunspots)


def test_a_failed_save_leaves_the_earlier_file(results, tmp_path, monkeypatch):
    path = tmp_path / "fit.pkl"
    path.write_bytes(b"earlier")

    def full(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        results.save(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


def test_a_local_function_is_asked_for_only_when_needed(macro, tmp_path):
    def half(x):
        return x / 2

    results = fc.FractionalModel.from_formula("unemp ~ half(infl)", macro).fit()
    results.save(tmp_path / "fit.pkl")
    loaded = fc.load(tmp_path / "fit.pkl")
    assert_allclose(loaded.resid, results.resid)
    with pytest.raises(ValueError, match="half.*namespace"):
        loaded.forecast(1, [2.0])
    assert_allclose(
        fc.load(tmp_path / "fit.pkl", namespace={"half": half}).forecast(1, [2.0]),
        results.forecast(1, [2.0]),
    )


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not written by"),
        (b"year,gdp\n", "not written by"),
        (pickle.dumps(np.zeros(2)), "not written by"),
        (pickle.dumps({"format": "fracycle", "version": 99}), "Upgrade"),
    ],
)
def test_other_files_are_refused(content, words, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(ValueError, match=words):
        fc.load(tmp_path / "file")


def days(**options):
    return pd.date_range("2020-03-01", periods=40, **options)


def days_in_a_dateutil_zone():
    try:
        return [days(tz="dateutil/Europe/London")]
    except AttributeError:  # Pandas 2.0 cannot read every system's files of zones.
        return []


@pytest.mark.parametrize(
    "index",
    [
        *days_in_a_dateutil_zone(),
        days(tz="+05:30"),
        days(freq=pd.offsets.CustomBusinessDay(2, weekmask="Sun Mon Tue", holidays=["2020-06-02"])),
        days(freq=pd.offsets.BusinessHour(start="08:00", end="12:00")),
        days(freq=pd.DateOffset(months=2)),
        pd.period_range("1990Q1", periods=40, freq="Q-MAR"),
    ],
    ids=lambda index: f"{index.dtype} {index.freqstr}",
)
def test_any_calendar_and_any_labels_come_back(index):
    rng, file = np.random.default_rng(1), io.BytesIO()
    data = pd.DataFrame({"y": rng.normal(size=40), "x": rng.normal(size=40)}, index)
    data = data.assign(
        bin=pd.cut(data["x"], 3), grade=pd.qcut(rng.random(40), 4, labels=list("dcba"))
    )
    formula = "y ~ bin + I(grade > 'd') + ramp(at)"
    results = fc.FractionalModel.from_formula(formula, data, eval_env={"at": index[20]}).fit()
    results.save(file)
    future = data[:30].reset_index(drop=True)
    loaded = fc.load(io.BytesIO(file.getvalue()))
    pd.testing.assert_series_equal(
        loaded.forecast(30, future), results.forecast(30, future), check_freq=False
    )


def test_dates_that_would_not_come_back_are_not_written(tmp_path):
    class Fiscal(pd.offsets.CustomBusinessDay):
        pass

    index = days(freq=Fiscal(holidays=["2020-04-28"]))
    results = fc.FractionalModel(pd.Series(fc.simulate(40, 0.3, seed=1), index)).fit()
    with pytest.raises(ValueError, match="cannot be saved.*time=False"):
        results.save(tmp_path / "fit.pkl")
    assert not list(tmp_path.iterdir())


def test_format_1_fit_opens_whole(results):
    loaded = fc.load(SAVED / "fit-format-1.pkl")
    assert_allclose(loaded.to_frame(), results.to_frame(), rtol=1e-3, atol=1e-5)
    assert_allclose(
        loaded.get_forecast(2, [1, 2]).summary_frame(),
        results.get_forecast(2, [1, 2]).summary_frame(),
        rtol=1e-5,
    )
    assert str(loaded.forecast(1, [1]).index[0]) == "2009Q4"
    assert "d_cycle" in str(loaded.summary())


def test_format_2_fit_opens_whole(macro):
    loaded = fc.load(SAVED / "fit-format-2.pkl")
    holed = macro["unemp"][:80].drop(macro.index[[20, 41, 42]])
    fresh = fc.ZeroCycleModel(holed, period=24, initialization="diffuse", missing="estimate").fit()
    assert_allclose(loaded.interpolated, fresh.interpolated, rtol=1e-5)
    assert_allclose(loaded.forecast(3), fresh.forecast(3), rtol=1e-5)
    assert (loaded.model.hold_back, loaded.df_model) == (3, fresh.df_model)


def test_format_3_fit_opens_whole(macro):
    loaded = fc.load(SAVED / "fit-format-3.pkl")
    fresh = fc.FractionalModel(macro["infl"][1:], noise=fc.AR([1, 3])).fit()
    assert_allclose(loaded.forecast(3), fresh.forecast(3), rtol=1e-4)
    assert [note.kind for note in loaded.notes] == ["outlier", "changing_variance"]


def test_format_1_cointegration_opens_whole(macro):
    loaded = fc.load(SAVED / "cointegration-format-1.pkl")
    fresh = fc.FracCointegration.from_formula("tbilrate ~ infl", macro).fit(reps=199)
    assert_allclose(
        [*loaded.params, loaded.stat, loaded.d_resid],
        [*fresh.params, fresh.stat, fresh.d_resid],
        rtol=1e-5,
    )
    assert_allclose(loaded.scan().stat, fresh.scan().stat, atol=1e-6)
    assert "199 draws" in " ".join(str(loaded.summary()).split())
