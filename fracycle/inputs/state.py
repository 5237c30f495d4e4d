"""A sample as plain arrays and values, and back. Nothing here depends on pandas' own formats."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import frequencies, offsets

from fracycle.inputs import timeline
from fracycle.inputs.formulas import Formula
from fracycle.inputs.step4_design import Columns, Design, Evaluated
from fracycle.inputs.step5_sample import Sample
from fracycle.inputs.terms import Clock
from fracycle.inputs.timeline import inferred_step
from fracycle.inputs.variables import State, pack_namespace, unpack_namespace


def pack_sample(sample: Sample) -> State:
    """Return a sample's state."""
    design = sample.design
    rule: State = {"columns": list(design.columns)}
    if isinstance(design, Formula):
        assert design.basis is not None
        basis, clock = design.basis
        rule |= {
            "formula": design.text,
            "namespace": pack_namespace(design.namespace),
            "basis": None if basis is sample.frame else _pack_frame(basis),
            "clock": [clock.first, clock.span],
        }
    elif isinstance(design, Columns):
        rule["trend"] = design.trend
    return {
        "values": dict(vars(sample.values)),
        "index": _pack_index(sample.index),
        "design": rule,
        "frame": _pack_frame(sample.frame),
        "first": sample.first,
        "span": sample.span,
        "notes": list(sample.notes),
        "labelled": sample.labelled,
    }


def unpack_sample(state: State, namespace: Mapping[str, Any] | None = None) -> Sample:
    """Rebuild a sample. Its formula is not evaluated until new rows call for it."""
    rule, frame = state["design"], _unpack_frame(state["frame"])
    design: Design
    if "formula" in rule:
        known = unpack_namespace(rule["namespace"])
        design = formula = Formula(rule["formula"], rule["columns"], {**known, **(namespace or {})})
        basis = frame if rule["basis"] is None else _unpack_frame(rule["basis"])
        formula.basis = (basis, Clock(basis.index, *rule["clock"]))
    else:
        design = Columns(rule["columns"], rule["trend"])
    index = timeline.regular(_unpack_index(state["index"]))
    values = Evaluated(**state["values"])
    return Sample(
        values,
        index,
        design,
        frame,
        state["first"],
        state["span"],
        tuple(state["notes"]),
        state["labelled"],
    )


def without_data(state: State) -> State:
    """Return a sample's state with its names and dates, and NaN for every observation."""
    values = state["values"]
    blank = {key: np.full(values[key].shape, np.nan) for key in ("y", "z")}
    frame = {"index": _pack_index(pd.RangeIndex(0)), "columns": {}}
    design = state["design"] | (
        {"basis": None, "namespace": {}} if "formula" in state["design"] else {}
    )
    return state | {"values": values | blank, "frame": frame, "design": design}


def _pack_index(index: pd.Index) -> State:
    state: State = {"name": None if index.name is None else str(index.name)}
    if isinstance(index, pd.RangeIndex):
        return state | {
            "kind": "range",
            "range": [int(index.start), int(index.stop), int(index.step)],
        }
    if isinstance(index, pd.PeriodIndex):
        return state | {"kind": "period", "ordinals": np.array(index.asi8), "freq": index.freqstr}
    if not isinstance(index, pd.DatetimeIndex):
        return state | {"kind": "number", "values": np.array(index)}
    naive = index if index.tz is None else index.tz_convert("UTC").tz_localize(None)
    state |= {"kind": "datetime", "values": np.array(naive), "freq": index.freqstr}
    state["tz"] = None if index.tz is None else str(index.tz)
    if isinstance(index.freq, offsets.CustomBusinessDay):
        state["calendar"] = [str(index.freq.weekmask), [str(day) for day in index.freq.holidays]]
    return state


def _unpack_index(state: State) -> pd.Index:
    name = state["name"]
    if state["kind"] == "range":
        return pd.RangeIndex(*state["range"], name=name)
    if state["kind"] == "number":
        return pd.Index(state["values"], name=name)
    if state["kind"] == "period":
        return pd.PeriodIndex(
            pd.arrays.PeriodArray(state["ordinals"], dtype=_period_type(state["freq"])), name=name
        )
    index = pd.DatetimeIndex(state["values"], name=name)
    if state["tz"] is not None:
        index = index.tz_localize("UTC").tz_convert(state["tz"])
    if "calendar" in state:
        weekmask, holidays = state["calendar"]
        return pd.DatetimeIndex(
            index, freq=offsets.CustomBusinessDay(weekmask=weekmask, holidays=holidays)
        )
    # Pandas renames its frequencies between versions, so the dates themselves come first.
    if state["freq"] is not None and inferred_step(index) is None:
        with contextlib.suppress(ValueError):
            return pd.DatetimeIndex(index, freq=frequencies.to_offset(state["freq"]))
    return index


def _period_type(freq: str) -> pd.PeriodDtype:
    """Return a period type from its name in any version of pandas."""
    unit, dash, anchor = freq.partition("-")
    unit = {"A": "Y", "H": "h", "T": "min", "S": "s"}.get(unit, unit)
    return pd.PeriodDtype(unit + dash + anchor)


def _pack_frame(frame: pd.DataFrame) -> State:
    columns: State = {}
    for name, column in frame.items():
        if column.dtype == "category":
            labels = [
                v if isinstance(v, int | float) else str(v) for v in column.cat.categories.tolist()
            ]
            columns[name] = {"codes": np.array(column.cat.codes), "labels": labels}
        else:
            columns[name] = column.to_numpy()
    return {"index": _pack_index(frame.index), "columns": columns}


def _unpack_frame(state: State) -> pd.DataFrame:
    columns = {
        name: pd.Categorical.from_codes(saved["codes"], saved["labels"])
        if isinstance(saved, dict)
        else saved
        for name, saved in state["columns"].items()
    }
    return pd.DataFrame(columns, index=_unpack_index(state["index"]))
