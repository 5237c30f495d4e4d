"""Step 2: the rows labelled by time, oldest first."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from fracycle.inputs.dates import holds_dates, index_kind, parse_index, show


def is_numbered(index: pd.Index) -> bool:
    """Say whether an index only numbers the rows, and says nothing of time."""
    return index.name is None and index.dtype.kind in "iu" and index.min() < 500


def counts_from_zero(index: pd.Index) -> bool:
    """Say whether an index is the default 0, 1, 2, ..."""
    return is_numbered(index) and index.equals(pd.RangeIndex(len(index)))


def in_time_order(
    frame: pd.DataFrame, time: Any = None, used: Sequence[str] = ()
) -> tuple[pd.DataFrame, list[str]]:
    """Return a frame whose index is time, oldest first, and notes on what that took.

    `time` names a column of dates. False takes the rows as consecutive, and None looks for such a
    column if the index only numbers the rows.
    """
    notes: list[str] = []
    if time is False:
        return frame.reset_index(drop=True), notes
    if (column := time_column(frame, time)) is not None:
        notes += [f"Column {column!r} was taken as the time index."] * (time is None)
        frame = frame.set_index(pd.Index(frame[column]))
        frame = frame if column in used else frame.drop(columns=column)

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


def matched(
    series: pd.DataFrame, others: pd.DataFrame, used: Sequence[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Put two frames with different indexes in time order, and join them by their labels."""
    (series, notes), (others, more) = in_time_order(series), in_time_order(others, used=used)
    if index_kind(others.index) != index_kind(series.index):
        raise ValueError(
            f"The series is indexed by {index_kind(series.index)} and the regressors by "
            f"{index_kind(others.index)}, so their rows cannot be matched. Give both the same "
            "kind of index."
        )
    return series.join(others, how="outer").sort_index(), list(dict.fromkeys(notes + more))


def time_column(frame: pd.DataFrame, time: Any) -> str | None:
    """Return the column that `time` names, or else one whose values say that it is time."""
    if time is False:
        return None
    if time is not None:
        if not isinstance(time, str) or time not in frame.columns:
            raise ValueError(f"time={time!r} is not among the columns {list(frame.columns)}.")
        return time
    if not is_numbered(frame.index) or frame.shape[1] < 2 or frame.columns.has_duplicates:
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
