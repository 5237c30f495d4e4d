"""Users' new observations and future regressors, as rows like a sample's own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.columns import numeric
from fracycle.inputs.formula.formula import Formula
from fracycle.inputs.frame import as_frame, has_labels
from fracycle.inputs.joining import joined
from fracycle.inputs.sample import Sample
from fracycle.inputs.time.alignment import like, rows_of
from fracycle.inputs.time.dates import index_kind, is_dated, read_labels, show
from fracycle.inputs.time.ordering import Noted, counts_from_zero, in_time_order, is_numbered


def observations(sample: Sample, endog: Any, exog: Any) -> Noted:
    """Return all the columns that the sample's design reads, and notes on reading them."""
    columns = sample.design.columns
    date, endog = _date_of(sample, endog, columns), _as_rows(endog, columns)
    endog = endog if date is None else endog.set_axis(date)
    if exog is not None:
        exog = _as_rows(exog, columns[1:])
        exog = _shaped(exog, len(as_frame(endog, "y")), len(columns) - 1)
    if exog is None and has_labels(endog) and set(columns) <= set(as_frame(endog, "y").columns):
        frame, notes = _ordered(sample, as_frame(endog, "y"), columns)
    else:
        frame, notes = joined(endog, exog)
        rest = frame.iloc[:, 1:]
        if rest.shape[1] != len(columns) - 1 and not {*columns[1:]} < {*rest.columns}:
            how = "as one frame" if isinstance(sample.design, Formula) else "as endog and exog"
            raise ValueError(f"The new data must supply {', '.join(map(repr, columns))}, {how}.")
        if exog is not None and len(columns) == 1:
            raise ValueError("exog was given, but the model has no regressors that read it.")
        series = frame.iloc[:, :1].set_axis(columns[:1], axis=1)
        frame = pd.concat([series, _named(rest, columns[1:], exog)[columns[1:]]], axis=1)
    return _typed(sample, frame, columns), notes


def regressor_rows(sample: Sample, exog: Any, count: int | None = None) -> pd.DataFrame:
    """Return the regressors, and the series if given, in order. A flat list is `count` rows."""
    needs = sample.design.exogenous
    date, exog = _date_of(sample, exog, needs), _as_rows(exog, needs)
    # A row of the sample's own time, such as its last, stands for the next period.
    if date is not None and date[0] > sample.index[-1]:
        exog = exog.set_axis(date)
    if count is not None:
        exog = _shaped(exog, count, len(needs))
    frame = _named(_ordered(sample, exog, needs)[0], needs, exog)
    return _typed(sample, frame, needs).join(frame[_series_columns(sample, frame)])


def aligned(sample: Sample, exog: Any, labels: pd.Index) -> pd.DataFrame:
    """Return the regressors at some labels: by their dates, or row by row if they have none."""
    frame = regressor_rows(sample, exog, len(labels))
    rows = rows_of(labels, frame.index)
    if rows.min() >= 0:
        return frame.iloc[rows]
    if len(frame) == len(labels) and (goes_by_order(sample, frame.index) or not sample.labelled):
        return frame
    raise ValueError(
        f"exog must hold {len(labels)} row(s) of {', '.join(map(repr, sample.design.exogenous))}, "
        f"for {show(labels[0])} to {show(labels[-1])}; it has {len(frame)}, for "
        f"{show(frame.index[0])} to {show(frame.index[-1])}."
    )


def goes_by_order(sample: Sample, index: pd.Index) -> bool:
    """Say whether new rows simply come next: they have no dates, or the sample has none."""
    dated = is_dated(index) or index.name is not None
    return counts_from_zero(index) or dated and counts_from_zero(sample.frame.index)


def _series_columns(sample: Sample, frame: pd.DataFrame) -> list[str]:
    design = sample.design
    return [name for name in design.columns if name in frame and name not in design.exogenous]


def _date_of(sample: Sample, row: Any, names: list[str]) -> pd.Index | None:
    """Return the date of a frame's row, if it has one like the sample's."""
    if not isinstance(row, pd.Series) or not row.index.isin(names).any():
        return None
    label = row[sample.index.name] if sample.index.name in row.index else row.name
    try:
        date = like(read_labels(pd.Index([label]))[0], sample.index)
    except (TypeError, ValueError):
        return None
    usable = index_kind(date) == index_kind(sample.index) and not is_numbered(date)
    return date if usable and not is_numbered(sample.index) else None


def _as_rows(data: Any, names: list[str]) -> Any:
    """Return one record, such as ``{"x": 1.5}`` or a frame's row, or a list of them as a frame."""
    if isinstance(data, pd.Series) and data.index.isin(names).any():
        data = {name: data[name] for name in names if name in data.index}
    elif isinstance(data, pd.Series) and all(str(key).isidentifier() for key in data.index):
        data = data.to_dict()
    if isinstance(data, Mapping) and all(np.ndim(value) == 0 for value in data.values()):
        nested = any(isinstance(value, Mapping) for value in data.values())
        return data if nested else pd.DataFrame([dict(data)])
    if isinstance(data, list) and data and all(isinstance(row, Mapping) for row in data):
        return pd.DataFrame(data)
    return [data] if np.isscalar(data) else data


def _shaped(exog: Any, rows: int, columns: int) -> Any:
    if has_labels(exog) or getattr(getattr(exog, "dtype", None), "names", None):
        return exog
    # Labels and numbers in one list must not all become text.
    array = np.array(exog, dtype=object) if isinstance(exog, list | tuple) else np.asanyarray(exog)
    return (
        array.reshape(rows, columns) if array.ndim < 2 and array.size == rows * columns else array
    )


def _ordered(sample: Sample, data: Any, used: list[str]) -> Noted:
    """Put new data in order, by the sample's time column if they hold it as a column too."""
    frame, name = as_frame(data, "x"), sample.index.name
    used = [column for column in used if column in frame.columns]
    return in_time_order(frame, name if name in frame.columns else None, used)


def _named(frame: pd.DataFrame, names: list[str], source: Any) -> pd.DataFrame:
    """Match columns by name, or by position where either side has no names."""
    if set(names) <= set(frame.columns):
        return frame
    anonymous = (
        not has_labels(source)
        or len(names) == 1
        or names == [f"x{i + 1}" for i in range(len(names))]
    )
    if (
        anonymous
        and frame.shape[1] == len(names)
        and not (isinstance(source, pd.DataFrame) and names[0] != "x1")
    ):
        return frame.set_axis(names, axis=1)
    raise ValueError(f"exog must have the columns {names}, and has {list(frame.columns)}.")


def _typed(sample: Sample, frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Give new columns the sample's types. Its categories come first, and then any others."""
    labels = [name for name in columns if sample.frame[name].dtype == "category"]
    for name in labels:
        if is_dated(known := sample.frame[name].cat.categories) and name in frame:
            frame = frame.assign(**{name: like(read_labels(pd.Index(frame[name]))[0], known)})
    out = numeric(frame, columns, labels)
    for name in labels:
        known = sample.frame[name].dtype
        places = {label: i for i, label in enumerate(known.categories)}
        # A file may hold a label, such as an interval, as its text.
        codes = [
            places[label if label in places else str(label)]
            if label in places or str(label) in places
            else places.setdefault(label, len(places))
            for label in out[name].cat.categories
        ]
        if len(places) > len(known.categories):
            known = pd.CategoricalDtype(pd.Index(list(places), tupleize_cols=False), known.ordered)
        out[name] = pd.Categorical.from_codes(
            np.array([*codes, -1])[out[name].cat.codes], dtype=known
        )
    return out
