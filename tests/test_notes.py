"""Notes are data: their words decide nothing, and a paper gets their findings whole."""

import hashlib
import pickle
import re
import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

import fracycle as fc
from fracycle.numerics.notes import Note

numbers = runpy.run_path(Path(__file__).parent / "release" / "program.py")["numbers"]
M = fc.FractionalModel


def troubled_results():
    """Yield results whose notes other code acts on."""
    rng, months = np.random.default_rng(0), pd.period_range("1990-01", periods=160, freq="M")
    y, walk = fc.simulate(160, 0.3, seed=1), fc.simulate(160, 1.0, seed=2)
    stormy = np.cumsum(rng.normal(size=160) * np.repeat([1, 4], 80))
    spiked, shifted = y + 9 * (np.arange(160) == 50), y + 4 * (np.arange(160) >= 90)
    frame = pd.DataFrame({"date": months.astype(str), "a": stormy, "b": spiked + 20, "c": shifted})
    holed = pd.Series(y, months).drop(months[[30, 31]])
    yield from (M(series).fit() for series in (stormy, spiked, shifted))
    yield M(spiked + 20, trend="n").fit()
    yield M(y, initialization="diffuse").fit("mle")
    yield fc.GegenbauerModel(walk + 0.5 * np.arange(160)).scan([0, 0.5, 1], period=[6, 12])
    yield fc.GegenbauerModel(holed, period=12, missing="drop").fit()
    yield M(np.r_[np.nan, y[:150]]).fit().append(y[150:])
    yield fc.break_test(M(stormy + 30 * (np.arange(160) > 100)), reps=19)
    yield fc.find_breaks(M(stormy), "order", max_breaks=1)
    yield fc.order_table(frame)
    yield fc.order_table(frame, ["a"], variant="robust")
    yield fc.compare([M(spiked).fit(), M(stormy).fit(), fc.gph(walk)])
    yield fc.hinich_wild_scan(walk, [4, 20, 40])
    for left in (2 * walk + y, stormy):
        pair = fc.FracCointegration(left, walk, noise=fc.AR(1))
        yield from (pair.fit(reps=19), pair.fit("ml"))
    yield fc.FCVAR({"y": walk + y, "x": walk}, k_ar_diff=1).fit()


def decisions():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = list(troubled_results())
    summaries = [result.summary() for result in results]
    assert all(isinstance(n, Note) for r in results for n in getattr(r, "notes", []))
    return {
        "numbers": [numbers(result, forecasts=False) for result in results],
        "tables": [[table.data for table in summary.tables] for summary in summaries],
        "notes": [[Note.of(note).kind for note in summary.notes] for summary in summaries],
        "warnings": [w.message.kind for w in caught if w.category is fc.SpecificationWarning],
    }


@pytest.mark.slow
def test_rewording_every_note_changes_no_number_and_no_decision(monkeypatch):
    expected, make = decisions(), Note.__new__
    kinds = {"changing_variance", "false_cycle", "level_shift", "no_intercept", "outlier"}
    assert kinds <= set(expected["warnings"]) and "general" not in expected["warnings"]

    def reworded(cls, kind, *texts, **more):
        def other(text):
            return text and hashlib.sha256(text.encode()).hexdigest()

        return make(cls, kind, *map(other, texts), **{k: other(v) for k, v in more.items()})

    monkeypatch.setattr(Note, "__new__", reworded)
    assert "Outlier" not in Note("outlier", "Outlier")
    assert_equal(decisions(), expected)


def test_a_note_is_text_that_keeps_its_parts(tmp_path):
    y = fc.simulate(200, 0.4, seed=1)
    y[120] += 8
    with pytest.warns(fc.SpecificationWarning) as caught:
        fit = M(y).fit()
    fit.save(tmp_path / "fit")
    for copy in (fit, pickle.loads(pickle.dumps(fit)), fc.load(tmp_path / "fit")):
        (note,) = copy.notes
        assert note == f"{note.finding} {note.advice}" == str(caught[0].message)
        assert note.kind == caught[0].message.kind == "outlier"
        assert "pulse(120)" in note.advice and "pulse" not in copy.as_latex()


@pytest.mark.slow
def test_a_paper_has_each_finding_whole_and_no_code():
    months = pd.period_range("1990-01", periods=120, freq="M")
    oil = np.random.default_rng(0).normal(size=120)
    frame = pd.DataFrame({"y": fc.simulate(120, 0.4, seed=1) + 20, "oil_price": oil}, months)
    race = fc.backtest({"A": M.from_formula("y ~ oil_price", frame)}, start="1999-10")
    assert r"A: the forecasts take the later values of oil\_price as known" in race.as_latex()
    for result in troubled_results():
        for note in map(Note.of, result.summary().notes):
            assert not re.search(r"\w=\S|\w\(\)", note.finding), note
            assert note.finding.endswith(".") or not note.finding, note


def test_users_text_is_not_taken_for_a_term_or_for_markup():
    y = pd.Series(fc.simulate(80, 0.3, seed=1), name="<b>a&b</b>")
    columns = pd.DataFrame(
        np.random.default_rng(0).normal(size=(80, 2)), columns=["step(2)", "x_1"]
    )
    fit = M(y, columns).fit()
    for source in (fit.as_latex(), fc.compare([fit]).as_latex(), fit.summary2().as_latex()):
        assert "step(2)" in source and "step at" not in source and r"a\&b" in source
    for page in (fit.summary2().as_html(), fit.summary2()._repr_html_()):
        assert "&lt;b&gt;a&amp;b&lt;/b&gt;" in page and "<b>" not in page
    assert "step at 40" in M.from_formula("y ~ step(40)", {"y": y}).fit().as_latex()
