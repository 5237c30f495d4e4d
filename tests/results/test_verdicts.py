"""A summary's words, p-values and sets agree, and a model that fails a check gets no verdict."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fracycle as fc

M, DIFFUSE = fc.FractionalModel, {"initialization": "diffuse"}
# What each phrase of a verdict says of a set's lowest and highest values.
CLAIMS = {
    "shocks are permanent": lambda low, high: low >= 1,
    "nonstationary": lambda low, high: low >= 0.5,
    "with long memory": lambda low, high: low > 0,
    "but mean-reverting": lambda low, high: high < 1,
    "antipersistent": lambda low, high: high < 0,
    "a unit root is not rejected": lambda low, high: low <= 1 <= high,
    "short memory is not rejected": lambda low, high: low <= 0 <= high,
    "may be stationary": lambda low, high: low < 0.5 <= high,
}


@given(
    d=st.sampled_from([-0.1, 0.0, 0.15, 0.5, 0.85, 1.0, 1.2]),
    phi=st.sampled_from([0.0, 0.5, 0.9]),
    noise=st.sampled_from([None, fc.AR(1), fc.ARMA(0, 1)]),
    options=st.sampled_from([{}, {"cov_type": "robust"}, {"method": "css"}, {"method": "whittle"}]),
    start=st.sampled_from([{}, DIFFUSE]),
    alpha=st.sampled_from([0.01, 0.05, 0.2]),
    seed=st.integers(0, 1000),
)
def test_no_summary_contradicts_itself(d, phi, noise, options, start, alpha, seed):
    y = fc.simulate(90, d, noise=fc.AR(1), noise_params=[phi], seed=seed)
    fit = M(y, noise=noise, **start).fit(**options)
    summary = fit.summary(alpha)
    pieces = fit.confidence_set(alpha, variant="robust" if "cov_type" in options else "lr")
    _, printed, *cells = summary.tables[2].rows[0]
    assert printed == str(pieces) and fit.params["d"] in pieces
    for null, cell in zip((0, 1), cells, strict=False):
        above = cell[0] == ">" or (cell[0] != "<" and float(cell) > alpha)
        assert above == (null in pieces) or float(cell) == alpha

    verdicts = dict(summary.tables[3].rows)
    failed = {note.kind for note in fit.notes} - {"weak_identification", "not_identified"}
    assert ("d:" in verdicts) == (not failed)
    assert not failed or verdicts["Verdict:"].startswith("none")
    for phrase, holds in CLAIMS.items():
        assert phrase not in verdicts.get("d:", "") or holds(pieces[0][0], pieces[-1][1])
    if float(summary.tables[4].rows[0][-1].lstrip("<")) < 0.05:
        assert failed or "autocorrelation" in verdicts["d:"]
    assert len(summary.notes) <= 1 + len(fit._doubts)


@pytest.mark.slow
def test_a_sound_fit_has_one_note_at_most():
    y = fc.simulate(200, (0.4, 0.4), [fc.Zero(), fc.Cycle(9)], burn=300, seed=2)
    y[[0, 50]] = np.nan
    frame = pd.DataFrame({"date": pd.date_range("1900", periods=200, freq="YS"), "y": y})
    fit = fc.ZeroCycleModel.from_formula("y ~ 1", frame, missing="estimate", **DIFFUSE).fit()
    assert len(fit.summary().notes) == 1 and "Set for period:" in fit.as_text()
    assert M(fc.simulate(100, 0.4, seed=1), **DIFFUSE).fit().summary().notes == []


@pytest.mark.slow
def test_a_score_that_the_likelihood_ratio_contradicts_says_so():
    prices = pytest.importorskip("arch.data.sp500").load()
    y = np.log(np.log(prices["High"] / prices["Low"]))
    model = M(y, noise=fc.ARMA(0, 1), missing="drop", **DIFFUSE)
    with pytest.warns(fc.SpecificationWarning, match="but the likelihood ratio clearly does"):
        test = model.test(1)
    assert test.pvalue > 0.2 and "not rejected" not in test.as_text()
    summary = model.fit().summary()
    assert summary.tables[2].rows[0][1:4] == ["[0.514, 0.611]", "<0.0001", "<0.0001"]
    assert f"{test.stat:.3f}" in summary.tables[2].rows[0] and "score" in summary.notes[-1]


@pytest.mark.slow
def test_a_root_near_one_adds_a_piece_that_the_summary_shows():
    y = fc.simulate(2500, -0.4, noise=fc.AR(1), noise_params=[0.995], seed=1)
    fit = M(y, noise=fc.AR(1), **DIFFUSE).fit()
    narrow = fit.confidence_set(variant="lr")
    wide = fit.confidence_set(variant="lr", near_unit_roots=True)
    assert -0.4 in wide and -0.4 not in narrow and all(end in wide for end in narrow[0])
    assert np.allclose(
        wide, fit.model.confidence_set(variant="lr", near_unit_roots=True), atol=1e-3
    )
    (line,) = (row[1] for row in fit.summary().tables[3].rows if "may also" in row[0])
    assert str(fc.ConfidenceSet(wide[:1])) in line and "assumes" in line
    with pytest.warns(UserWarning, match="no effect unless variant='lr'"):
        fit.confidence_set(near_unit_roots=True)


def test_tables_mark_the_models_that_fail_a_check():
    bad = fc.simulate(300, 0.3, noise=fc.AR(2), noise_params=[0.1, -0.6], seed=1) + 9
    frame = pd.DataFrame({"bad": bad, "good": fc.simulate(300, 0.3, seed=2) + 9})
    orders = fc.order_table(frame, trends="c")
    compared = fc.compare({name: M(series).fit() for name, series in frame.items()})
    assert [row[-1][-1] for row in orders.summary().tables[0].rows] == ["?", "]"]
    (row,) = (row for row in compared.summary().tables[0].rows if row[0] == "d")
    assert [cell.endswith("?") for cell in row[1:]] == [True, False]
    for table in (orders, compared):
        assert list(table.to_frame()["adequate"].unique()) == [False, True]
        assert re.search(r"\?\}\$\}", table.as_latex()) and "question mark" in table.as_latex()


def test_other_data_are_checked_afresh():
    fit = M(fc.simulate(200, 0.3, seed=2)).fit()
    other = fit.apply(fc.simulate(400, 0.3, noise=fc.AR(2), noise_params=[0.1, -0.6], seed=1))
    assert "stationary" in fit.as_text() and "none, because of autocorrelation" in other.as_text()
