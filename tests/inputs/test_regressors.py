"""The record of what each column of a design is."""

import pickle

import numpy as np
import pandas as pd
import pytest

import fracycle as fc
from fracycle.inputs import reading, storage

QUARTERS = pd.period_range("1975Q1", periods=60, freq="Q")
NOISE = np.random.default_rng(0).normal(size=(5, 60))
FRAME = pd.DataFrame(dict(zip(["y", "x", "step(2)", "trend", "é"], NOISE, strict=True)), QUARTERS)
VARIABLES = {"p": 7.5, "when": pd.Period("1982Q3")}


def records(terms):
    return reading.from_formula(f"y ~ {terms}", FRAME, VARIABLES).regressors


@pytest.mark.parametrize(
    ("term", "kind", "label", "term_label", "uses"),
    [
        ("1", "constant", "Intercept", "Intercept", ""),
        ("trend()", "trend", "trend", "trend", "trend"),
        ("I(trend()**2)", "expression", "squared trend", "squared trend", "trend"),
        ("cycle(6)", "cycle", "cycle(6)[sin]", "cycle(6)", "cycle"),
        ("chebyshev(2)", "chebyshev", "chebyshev(2)[2]", "chebyshev(2)", "chebyshev"),
        ("seasonal(4)", "seasonal", "seasonal(4)[T.4]", "seasonal(4)", "seasonal"),
        ("step('1980Q1')", "step", "step at 1980Q1", "step at 1980Q1", "step"),
        ("ramp(at=when)", "ramp", "ramp at 1982Q3", "ramp at 1982Q3", "ramp"),
        ("x:trend()", "column", "x:trend", "x:trend", "trend"),
        ("I(é * trend())", "column", "I(é * trend)", "I(é * trend)", "trend"),
        ("trend():cycle(6)", "expression", "trend:cycle(6)[sin]", "trend:cycle(6)", "trend cycle"),
        ("`step(2)`", "column", "step(2)", "step(2)", ""),
        ("trend", "column", "trend", "trend", ""),
    ],
)
def test_a_term_is_known_by_its_parsed_expression(term, kind, label, term_label, uses):
    last = records(term)[-1]
    assert (last.kind, last.label, last.term_label) == (kind, label, term_label)
    assert last.uses == set(uses.split())


def test_an_array_is_known_by_its_position():
    exog = FRAME[["step(2)", "trend", "x"]].rename(columns={"x": "const"})
    sample = reading.from_arrays(FRAME.y, exog, "ctt").with_terms([("pulse", 20)])
    kinds = ["constant", "trend", "trend", "column", "column", "column", "pulse"]
    assert [record.kind for record in sample.regressors] == kinds
    assert [record.name for record in sample.regressors] == sample.values.names
    assert sample.regressors[2].label == "squared trend"
    assert sample.regressors[-1] == sample.dated_term("pulse", 20)
    assert sample.regressors[-1].term == sample.term("pulse", 20) == "pulse('1980Q1')"


def test_dates_and_periods_outlive_the_data():
    sample = reading.from_formula("y ~ cycle(p) + step(when) + x", FRAME, VARIABLES)
    assert [record.period for record in sample.regressors] == [None, 7.5, 7.5, None, None]
    assert sample.regressors[3].at == VARIABLES["when"]
    bare = storage.unpack_sample(storage.without_data(storage.pack_sample(sample)))
    assert bare.regressors == pickle.loads(pickle.dumps(sample)).regressors == sample.regressors


def test_a_dropped_column_has_no_record():
    model = fc.FractionalModel.from_formula("y ~ cycle(6)", FRAME, drop_cols="cycle(6)[cos]")
    assert model.exog_names == ["Intercept", "cycle(6)[sin]"]
    sample = reading.from_formula("y ~ cycle(6)", FRAME, {}, drop_cols="cycle(6)[cos]")
    assert [record.name for record in sample.regressors] == model.exog_names
