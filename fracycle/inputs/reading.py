"""The ways in: arrays and pandas objects, or a formula and a frame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.dates import index_kind
from fracycle.inputs.formulas import Formula
from fracycle.inputs.step2_time import as_frame, has_labels, in_time_order, is_polars
from fracycle.inputs.step3_columns import is_categorical, to_float
from fracycle.inputs.step4_design import Columns
from fracycle.inputs.step5_sample import Sample
from fracycle.inputs.terms import TERMS, Clock
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression


def from_arrays(endog: Any, exog: Any = None, trend: str | None = None, time: Any = None) -> Sample:
    """Read a series and its regressors. By default a constant is added unless they hold one."""
    frame, notes = joined(endog, exog, time)
    frame = numeric(frame, list(frame.columns))
    if trend is None:
        z = frame.dropna().to_numpy()[:, 1:].T if exog is not None else np.zeros((0, 0))
        usable = z.size and np.isfinite(z).all() and z.shape[1] > len(z)
        spans_one = usable and Regression.fit(np.ones(z.shape[1]), z).ssr < 1e-18 * z.shape[1]
        trend = "n" if spans_one else "c"
    return Sample.cut(Columns(list(frame.columns), trend), frame, notes, has_labels(endog))


def read_series(x: Any, needed: int, purpose: str) -> Sample:
    """Read the single series that a stand-alone test or estimator takes."""
    sample = from_arrays(x, trend="n")
    checks.enough(sample.nobs, needed, purpose)
    sample.check_variation()
    return sample


def joined(endog: Any, exog: Any, time: Any = None) -> tuple[pd.DataFrame, list[str]]:
    """Return the series and then its regressors in one frame, matched by any labels."""
    frame, notes = in_time_order(endog, "y", time)
    if frame.shape[1] != 1:
        raise ValueError(
            f"The series must be one column, and this has {frame.shape[1]}: "
            f"{list(frame.columns)[:6]}. Select one, or use from_formula."
        )
    if exog is None:
        return frame, notes
    others = as_frame(exog, "x")
    if others.columns.has_duplicates or frame.columns[0] in others.columns:
        others = others.set_axis(distinct([*frame.columns, *others.columns])[1:], axis=1)
    raw = as_frame(endog, "y")
    # A numeric regressor stays one even if, like a column of years, it also gives the time.
    regressors = list(others.select_dtypes("number").columns)
    indexed = [isinstance(data, pd.Series | pd.DataFrame) for data in (endog, exog)]
    if all(indexed) and time is None and not raw.index.equals(others.index):
        others, more = in_time_order(others, "x", used=regressors)
        if index_kind(others.index) != index_kind(frame.index):
            raise ValueError(
                f"The series is indexed by {index_kind(frame.index)} and the regressors by "
                f"{index_kind(others.index)}, so their rows cannot be matched. Give both the same "
                "kind of index."
            )
        return frame.join(others, how="outer").sort_index(), list(dict.fromkeys(notes + more))
    if len(raw) != len(others):
        raise ValueError(
            f"The series has {len(raw)} observations and the regressors have {len(others)} rows. "
            "Make the lengths equal, or pass pandas objects to match them by index."
        )
    index = others.index if indexed[1] and not indexed[0] else raw.index
    others = others.drop(columns=[c for c in others.columns if c in raw.columns])
    both = pd.concat([raw.set_axis(index), others.set_axis(index)], axis=1)
    return in_time_order(both, "y", frame.index.name if raw.shape[1] > 1 else time, regressors)


def from_formula(text: str, data: Any, namespace: Mapping[str, Any], time: Any = None) -> Sample:
    """Read the columns that a formula names. `namespace` holds the caller's variables."""
    raw = as_frame(data, "data")
    formula = Formula(text, raw.columns, namespace)
    # A variable of the data's length is one more column, and must be sorted and trimmed with it.
    extra = {
        name: value
        if isinstance(value, pd.Series) and value.index.isin(raw.index).all()
        else np.asarray(value)
        for name, value in formula.namespace.items()
        if isinstance(value, np.ndarray | pd.Series | list) and np.shape(value) == (len(raw),)
    }
    for name, value in formula.namespace.items():
        if getattr(value, "ndim", 0) == 2 or is_polars(value) and hasattr(value, "columns"):
            raise ValueError(
                f"The formula reads the table {name!r}, whose rows cannot be kept in step with the "
                "data's. Put its columns in the data, and name them in the formula."
            )
    if extra:
        data = raw = raw.assign(**extra)
        formula = Formula(text, raw.columns, namespace)
    if unknown := formula.unknown():
        hint = f" For the time term, write {unknown[0]}(...)." if unknown[0] in TERMS else ""
        if separator := next((mark for mark in ";\t" if mark in raw.columns[0]), None):
            hint = f" The file was not split into columns: pass sep={separator!r} to read_csv."
        raise ValueError(
            f"The formula uses {unknown[0]!r}, which is not among the columns "
            f"{list(raw.columns)[:30]}.{hint}"
        )
    if not formula.responses:
        raise ValueError(f"The left side of {text!r} names no column of the data.")
    frame, notes = in_time_order(data, "data", time, formula.columns)
    labels = [c for c in formula.columns if c not in formula.responses and frame[c].ndim == 1]
    labels = [c for c in labels if c in formula.categorical or is_categorical(frame[c])]
    frame = numeric(frame, formula.columns, labels)

    values = formula.evaluate(frame, Clock(frame.index, 0, len(frame)))
    if np.isnan(np.vstack([values.y, values.z])).all(axis=1).any():
        # Transforms such as center() turn one missing value into a whole column of them.
        present = frame.apply(
            lambda c: c.cat.codes.where(c.notna()) if c.dtype == "category" else c
        )
        outline = Sample.cut(Columns(list(frame.columns), "n"), present, notes, True)
        frame, notes = frame.iloc[outline.first : outline.first + outline.nobs], list(outline.notes)
    sample = Sample.cut(formula, frame, notes, True)
    formula.basis = (frame, Clock(frame.index, sample.first, sample.span))
    return sample


def numeric(
    frame: pd.DataFrame, columns: Sequence[str], labels: Sequence[str] = ()
) -> pd.DataFrame:
    """Return a copy of some columns as floats, apart from the `labels`, which become categories."""
    out = {}
    for name in columns:
        if name not in frame.columns:
            raise ValueError(
                f"The data need a column {name!r}, and have {list(frame.columns)[:30]}."
            )
        if frame[name].ndim > 1:
            raise ValueError(f"The data have more than one column named {name!r}. Rename them.")
        column = frame[name]
        out[name] = (
            column.astype("category").cat.remove_unused_categories().array
            if name in labels
            else to_float(column)
        )
    return pd.DataFrame(out, index=frame.index, copy=False)


def distinct(names: Sequence[str], suffix: str = "exog") -> list[str]:
    """Return the names, with a suffix on any that repeats an earlier one."""
    out: list[str] = []
    for name in names:
        while name in out:
            name = f"{name}_{suffix}"
        out.append(name)
    return out
