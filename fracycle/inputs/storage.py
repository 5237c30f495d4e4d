"""A sample as plain arrays and values, and back. Nothing here depends on pandas' own formats."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_scalar

from fracycle.inputs.design import Columns, Design, Evaluated
from fracycle.inputs.formula.factor_values import unequal
from fracycle.inputs.formula.formula import Formula
from fracycle.inputs.holes import Missing
from fracycle.inputs.plain_values import (
    State,
    pack_index,
    pack_namespace,
    pack_value,
    unpack_index,
    unpack_namespace,
    unpack_value,
)
from fracycle.inputs.sample import Sample, restored_note
from fracycle.inputs.terms import Clock
from fracycle.inputs.time.calendars import Notation


def pack_sample(sample: Sample) -> State:
    """Return a sample's state."""
    design = sample.design
    rule: State = {"columns": list(design.columns), "missing": asdict(design.missing)}
    rule["notation"] = design.notation and asdict(design.notation)
    if isinstance(design, Formula):
        assert design.basis is not None
        basis, clock = design.basis
        rule |= {
            "formula": design.text,
            "namespace": pack_namespace(design.namespace),
            "basis": None if basis is sample.frame else _pack_frame(basis),
            "clock": [clock.first, clock.span],
            "kinds": design.kinds,
            "dropped": list(design.dropped),
        }
    elif isinstance(design, Columns):
        rule |= {"trend": design.trend, "dated": list(design.dated)}
    return {
        "values": dict(vars(sample.values)),
        "index": pack_index(sample.index),
        "design": rule,
        "frame": _pack_frame(sample.frame),
        "first": sample.first,
        "span": sample.span,
        "notes": [note.parts for note in sample.notes],
        "labelled": sample.labelled,
        "origin": sample.origin,
        "holes": [sample.holes, sample.blind],
        "home": sample.home and [pack_index(sample.home.index), sample.home.first],
        "notation": asdict(sample.notation),
    }


def unpack_sample(state: State, namespace: Mapping[str, Any] | None = None) -> Sample:
    """Rebuild a sample. Its formula is not evaluated until new rows call for it."""
    rule, frame = state["design"], _unpack_frame(state["frame"])
    notation = Notation(**rule["notation"]) if rule.get("notation") else None
    design: Design
    if "formula" in rule:
        known = unpack_namespace(rule["namespace"])
        design = formula = Formula(rule["formula"], rule["columns"], {**known, **(namespace or {})})
        basis = frame if rule["basis"] is None else _unpack_frame(rule["basis"])
        formula.basis = (
            basis,
            Clock(basis.index, rule["clock"][0], rule["clock"][1], notation=notation),
        )
        formula.kinds, formula.dropped = rule.get("kinds"), rule.get("dropped", ())
    else:
        design = Columns(rule["columns"], rule["trend"]).with_dated(rule.get("dated", ()))
    design.missing, design.notation = Missing(**rule.get("missing", {})), notation
    index = design.missing.spaced(unpack_index(state["index"]))
    values, home = Evaluated(**state["values"]), state.get("home")
    holes, blind = state.get("holes", ((), ()))
    return Sample(
        values,
        index,
        design,
        frame,
        state["first"],
        state["span"],
        tuple(map(restored_note, state["notes"])),
        state["labelled"],
        state.get("origin", 0),
        Clock(unpack_index(home[0]), home[1], state["span"], None, notation) if home else None,
        tuple(holes),
        tuple(blind),
        notation=Notation(**state.get("notation", {})),
    )


def check_restores(sample: Sample, state: State) -> None:
    """Refuse to save a sample whose later dates, or whose regressors, would not come back."""
    count = sample.nobs + 30
    try:
        restored = unpack_sample(state)
        same = (restored.labels(0, count) == sample.labels(0, count)).all()
    except ValueError:
        same = False
    if not same:
        raise ValueError(
            f"The dates' frequency, {getattr(sample.index, 'freq', None)!r}, cannot be saved. Give "
            "the index one of pandas' own, or fit with time=False."
        )
    design = restored.design
    if isinstance(design, Formula) and len(restored.frame) and not design.unknown():
        old, new = (s.design.evaluate(s.frame, s.clock(s.frame.index)) for s in (sample, restored))
        if old.z.shape != new.z.shape or unequal(new.z, old.z).any():
            raise ValueError(
                f"The formula {design.text!r} would give other regressors once loaded, since it "
                "uses labels that can only be saved as text. Convert them with astype(str), and "
                "fit again."
            )


def without_data(state: State) -> State:
    """Return a sample's state with its names and dates, and NaN for every observation."""
    values = state["values"]
    blank = {key: np.full(values[key].shape, np.nan) for key in ("y", "z")}
    frame = {"index": pack_index(pd.RangeIndex(0)), "columns": {}}
    design = state["design"]
    if "formula" in design:
        # A single number or date, such as the period of a cycle, is part of the model.
        kept = {
            name: saved
            for name, saved in design["namespace"].items()
            if "value" in saved and is_scalar(unpack_value(saved["value"]))
        }
        design = design | {"basis": None, "namespace": kept}
    return state | {"values": values | blank, "frame": frame, "design": design}


def _pack_frame(frame: pd.DataFrame) -> State:
    columns: State = {}
    for name, column in frame.items():
        if column.dtype == "category":
            columns[name] = {
                "codes": np.array(column.cat.codes),
                "labels": [_pack_label(label) for label in column.cat.categories.tolist()],
                "ordered": bool(column.cat.ordered),
            }
        else:
            columns[name] = column.to_numpy()
    return {"index": pack_index(frame.index), "columns": columns}


def _pack_label(label: Any) -> Any:
    """Keep a label with its type, or else as its text, by which new labels are also matched."""
    try:
        return pack_value(label)
    except TypeError:
        return str(label)


def _unpack_frame(state: State) -> pd.DataFrame:
    columns = {
        name: pd.Categorical.from_codes(
            saved["codes"],
            pd.Index(unpack_value(saved["labels"]), tupleize_cols=False),
            saved.get("ordered", False),
        )
        if isinstance(saved, dict)
        else saved
        for name, saved in state["columns"].items()
    }
    return pd.DataFrame(columns, index=unpack_index(state["index"]))
