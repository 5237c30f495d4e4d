"""Users' containers as pandas frames in time order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from fracycle.inputs.dates import holds_dates, parse_index, show


def is_polars(data: Any) -> bool:
    """Say whether `data` is a polars object, without importing polars."""
    return type(data).__module__.partition(".")[0] == "polars"


def has_labels(data: Any) -> bool:
    """Say whether `data` is a container with names, whose results should be pandas objects."""
    return isinstance(data, pd.Series | pd.DataFrame | Mapping) or is_polars(data)


def as_frame(data: Any, name: str) -> pd.DataFrame:
    """Return any supported container as a frame. Unnamed columns are called after `name`."""
    if is_polars(data):
        data = data.collect() if hasattr(data, "collect") else data
        columns = data.get_columns() if hasattr(data, "get_columns") else [data]
        data = {
            c.name or name: c.to_numpy() if c.dtype.is_numeric() else c.to_list() for c in columns
        }
    if isinstance(data, pd.Series):
        data = data.to_frame(name if data.name is None else data.name)
    elif isinstance(data, Mapping):
        data = pd.DataFrame(dict(data))
    elif isinstance(data, np.ndarray) and data.dtype.names:
        data = pd.DataFrame(data)
    elif not isinstance(data, pd.DataFrame):
        array = (
            np.ma.filled(data.astype(float), np.nan)
            if np.ma.isMaskedArray(data)
            else np.asarray(data)
        )
        if array.ndim not in (1, 2):
            raise TypeError(
                f"Expected a series, a frame, a list or an array with one or two axes for {name}; "
                f"got {type(data).__name__} with shape {array.shape}."
            )
        array = array.reshape(len(array), 1) if array.ndim == 1 else array
        single = array.shape[1] == 1 and name != "x"
        names = [name] if single else [f"{name}{i + 1}" for i in range(array.shape[1])]
        data = pd.DataFrame(array, columns=names, copy=False)
    if len(data) == 0:
        raise ValueError(f"Too few observations: {name} is empty.")
    return data.set_axis([str(column) for column in data.columns], axis=1)


def is_numbered(index: pd.Index) -> bool:
    """Say whether an index only numbers the rows, and says nothing of time."""
    return index.name is None and index.dtype.kind in "iu" and index.min() < 500


def counts_from_zero(index: pd.Index) -> bool:
    """Say whether an index is the default 0, 1, 2, ..."""
    return is_numbered(index) and index.equals(pd.RangeIndex(len(index)))


def in_time_order(
    data: Any, name: str, time: Any = None, used: Sequence[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """Return a frame whose index is time, oldest first, and notes on what that took.

    `time` names a column of dates. False takes the rows as consecutive, and None looks for such a
    column if the index only numbers the rows.
    """
    frame = as_frame(data, name)
    notes: list[str] = []
    if time is False:
        return frame.reset_index(drop=True), notes
    if time is None and is_numbered(frame.index):
        time = _time_column(frame)
        if time is not None:
            notes.append(f"Column {time!r} was taken as the time index.")
    if time is not None:
        if not isinstance(time, str) or time not in frame.columns:
            raise ValueError(f"time={time!r} is not among the columns {list(frame.columns)}.")
        frame = frame.set_index(pd.Index(frame[time]))
        frame = frame if time in used else frame.drop(columns=time)

    frame = _without_blank_rows(frame)
    frame = frame.set_axis(parse_index(frame.index))
    index = frame.index
    if index.has_duplicates:
        raise ValueError(
            f"The period {show(index[index.duplicated()][0])} is repeated in "
            f"{'the index' if index.name is None else repr(index.name)}. Keep one row a period: "
            "drop the duplicates, aggregate with groupby or resample, or select one series of a "
            "panel."
        )
    if not index.is_monotonic_increasing:
        if is_numbered(index):
            raise ValueError(
                "The row numbers are out of order and there are no dates, so the order in time "
                "is unclear. Use sort_index() to follow the numbers, or reset_index(drop=True) "
                "to keep the rows as they stand."
            )
        how = "newest first" if index.is_monotonic_decreasing else "out of order"
        notes.append(f"The data were {how}, and were sorted with the oldest first.")
        frame = frame.sort_index()
    return frame, notes


def _time_column(frame: pd.DataFrame) -> str | None:
    """Find a column of dates, or a numeric one whose name and values say that it is time."""
    if frame.shape[1] < 2 or frame.columns.has_duplicates:
        return None
    dated = [name for name in frame.columns if holds_dates(frame[name])]
    return next(iter(dated + [name for name in frame.columns if _holds_years(frame[name])]), None)


def _holds_years(column: pd.Series) -> bool:
    name = str(column.name).strip().lower()
    if name not in ("year", "yr", "date", "time") or not types.is_numeric_dtype(column.dtype):
        return False
    years = column.dropna().astype(float)
    if len(years) < 2 or (years % 1).any() or years.min() < 500:
        return False
    # Quarterly or monthly rows repeat each year, and can only show that the order is wrong.
    if years.nunique() <= 0.75 * len(years):
        if name in ("year", "yr") and not years.is_monotonic_increasing:
            raise ValueError(
                f"Column {column.name!r} shows that the rows are not oldest first. Sort them by "
                "year and by quarter or month, and then use reset_index(drop=True)."
            )
        return False
    # "time" may be a duration, so it must also run like years.
    return name != "time" or years.diff().abs().median() == 1


def _without_blank_rows(frame: pd.DataFrame) -> pd.DataFrame:
    if isinstance(frame.index, pd.RangeIndex | pd.MultiIndex) or not frame.index.hasnans:
        return frame
    undated = frame.index.isna()
    filled = np.flatnonzero(undated & frame.notna().any(axis=1).to_numpy())
    if filled.size:
        raise ValueError(f"Row {filled[0]} has values but no date. Give it one, or remove the row.")
    return frame[~undated]
