"""Notes on the data keep their kind, and nothing is decided from their words."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fracycle as fc
from fracycle.inputs import extension, reading, storage
from fracycle.inputs.holes import Missing
from fracycle.inputs.time.ordering import time_order
from fracycle.numerics.notes import Note

MONTHS = pd.period_range("1990-01", periods=60, freq="M")
HOLED = pd.Series(fc.simulate(60, 0.3, seed=1), MONTHS).mask(np.isin(np.arange(60), (30, 59)))
FORMER = (
    "With missing='drop', 1 row(s) were closed up.",
    "Missing values were trimmed: 0",
    "Else.",
)


@pytest.fixture
def sample():
    return reading.from_arrays(HOLED, missing=Missing("drop"))


def test_notes_keep_their_kinds_in_a_file(sample):
    notes = storage.unpack_sample(storage.pack_sample(sample)).notes
    assert [note.kind for note in notes] == ["closed_gaps", "trimmed"]
    assert [note.parts for note in notes] == [note.parts for note in sample.notes]
    assert not any("=" in note.finding for note in notes)


def test_the_text_that_earlier_releases_kept_gets_its_kind(sample):
    from_file = storage.unpack_sample(storage.pack_sample(sample) | {"notes": list(FORMER)})
    for old in (from_file, pickle.loads(pickle.dumps(replace(sample, notes=FORMER)))):
        assert old.notes == FORMER
        assert [note.kind for note in old.notes] == ["closed_gaps", "trimmed", "general"]


def test_reworded_notes_lead_to_the_same_decisions(sample):
    sample = replace(sample, notes=tuple(Note(n.kind, str(i)) for i, n in enumerate(sample.notes)))
    with pytest.warns(fc.SpecificationWarning) as caught:
        sample.check_phase("the cycle")
    assert caught[0].message.kind == "shifted_phase"
    assert [note.kind for note in extension.appended(sample, [1.0], None).notes] == ["closed_gaps"]


@pytest.mark.parametrize(
    ("columns", "dated"),
    [
        ({"date": MONTHS.to_timestamp()}, ("date",)),
        ({"year": MONTHS.year, "month": MONTHS.month}, ()),
        ({"t": np.arange(1, 61)}, ()),
    ],
)
def test_an_ordering_names_the_columns_that_it_consulted(columns, dated):
    ordering = time_order(pd.DataFrame(columns | {"y": HOLED.to_numpy()}))
    assert (ordering.columns, ordering.consulted) == (dated, tuple(columns))
