"""The rows labelled by time, oldest first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fracycle.inputs.misread_files import placeholder_doubts
from fracycle.inputs.time import choice
from fracycle.inputs.time.calendars import ORIGINS, PLAIN, Notation
from fracycle.inputs.time.choice import is_numbered, panel_keys, repeated
from fracycle.inputs.time.dates import show
from fracycle.inputs.time.sources import Source, column_sources
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note

SORTED = "sorted"


class Ordered(NamedTuple):
    """A frame whose index is time, notes on what that took, and how its dates were written."""

    frame: pd.DataFrame
    notes: list[Note]
    notation: Notation


@dataclass(frozen=True)
class Ordering:
    """A frame's `rows` from the oldest on, their `labels`, and the `columns` that dated them.

    `consulted` adds the columns that only counted the rows, or were evidence on the index.
    """

    rows: Array
    labels: pd.Index
    columns: tuple[str, ...]
    consulted: tuple[str, ...]
    notes: list[Note]
    notation: Notation = PLAIN

    def apply(self, frame: pd.DataFrame, used: Sequence[str] = ()) -> pd.DataFrame:
        """Return the frame in this order, without the columns of time that are not `used`."""
        spent = [name for name in self.columns if name in frame.columns and name not in used]
        frame = frame.drop(columns=spent) if spent else frame
        moved = len(self.rows) < len(frame) or (self.rows[1:] < self.rows[:-1]).any()
        return (frame.iloc[self.rows] if moved else frame).set_axis(self.labels)


def counts_from_zero(index: pd.Index) -> bool:
    """Say whether an index is the default 0, 1, 2, ..."""
    return is_numbered(index) and index.equals(pd.RangeIndex(len(index)))


def ordered(frame: pd.DataFrame, time: Any = None, used: Sequence[str] = ()) -> Ordered:
    """Return a frame in time order, oldest first.

    `time` is as in `time_order`. The `used` columns are kept, and checked for placeholders.
    """
    ordering = time_order(frame, time, used)
    frame = ordering.apply(frame, used)
    doubts = checks.warn_all(placeholder_doubts(frame, used))
    return Ordered(frame, ordering.notes + doubts, ordering.notation)


def time_order(frame: pd.DataFrame, time: Any = None, used: Sequence[str] = ()) -> Ordering:
    """Find a frame's order in time.

    `time` names the columns of the dates, and None looks for them in the index and the columns.
    False does the same, but then numbers the rows, so that dates need not be evenly spaced.
    """
    several = isinstance(frame.index, pd.MultiIndex)
    own, frame = frame.columns, choice.with_levels(frame)
    if time is None or time is False:
        source, notes = choice.decided(frame, used, lenient=time is False)
    else:
        source, notes = choice.requested(frame, time), []
    empty = _empty_rows(frame[own] if len(own) < frame.shape[1] else frame, source)
    columns, consulted = () if source.faint else source.columns, source.columns + source.witnesses
    if time is False and (not choice.gives_order(source) or source.labels.is_monotonic_increasing):
        rows = np.flatnonzero(~empty)
        notes = [note for note in notes if note.kind != choice.TIME_INDEX]
        twice = choice.gives_order(source) and source.distinct < len(source.labels)
        if twice and not source.coarse or panel_keys(frame, source):
            notes += checks.warn_all([repeated(frame, source)])
        return Ordering(rows, pd.RangeIndex(len(rows)), columns, consulted, notes)
    if several and not source.columns:
        raise ValueError(
            "The data have a MultiIndex, and a time series needs one label a row. Select one "
            "series with .xs(), or build dates, as in pd.PeriodIndex(['1990Q1', ...], freq='Q')."
        )
    if (undated := np.flatnonzero(~source.dated & ~empty)).size:
        raise ValueError(
            f"Row {undated[0]} has values but no date. Give it one, or remove the row."
        )
    if not source.labels.is_unique:
        raise ValueError(str(repeated(frame, source)))
    rows, labels = np.flatnonzero(source.dated), source.labels
    if not labels.is_monotonic_increasing:
        notes = notes + _sorting_notes(source, time)
        rows, labels = rows[labels.argsort()], labels.sort_values()
    if time is False:
        return Ordering(rows, pd.RangeIndex(len(rows)), columns, consulted, notes)
    notes = notes + checks.warn_all(_origin_doubts(source))
    return Ordering(rows, labels, columns, consulted, notes, source.notation)


def series_columns(frame: pd.DataFrame, time: Any) -> list[str]:
    """Return the columns that are neither time nor the empty ones that spreadsheets leave."""
    sources = column_sources(frame)
    sure = [source for source in sources if source.certain or source.gives_dates]
    spent = {name for source in sure for name in source.columns}
    if time is not None and time is not False:
        spent.update(choice.requested(choice.with_levels(frame), time).columns)
    spent.update(
        name for name, column in frame.items() if name.startswith("Unnamed") and column.isna().all()
    )
    names = [name for name in frame.columns if name not in spent]
    doubtful = {name for source in sources for name in source.columns}
    return [name for name in names if name not in doubtful] or names


def _empty_rows(frame: pd.DataFrame, source: Source) -> Array:
    """Mark the rows that have neither a date nor a value."""
    if source.dated.all():
        return ~source.dated
    values = frame.drop(columns=[name for name in source.columns if name in frame.columns])
    blank = values.apply(lambda column: column.isna() | (column.astype(str).str.strip() == ""))
    return ~source.dated & blank.all(axis=1).to_numpy()


def _origin_doubts(source: Source) -> list[Note]:
    """Return a doubt if days are counted from a day zero that the numbers do not show."""
    own, rivals = source.notation.origin, source.notation.rivals
    if not rivals:
        return []
    days = source.labels.min() - pd.Timestamp(own)
    starts = "; from ".join(
        f"{origin}, as in {ORIGINS[origin]}, on {show(pd.Timestamp(origin) + days)}"
        for origin in (own, *rivals)
    )
    finding = (
        f"{source.subject} counts days from a day zero that it does not show, and {own} was "
        f"assumed. The data start, if counted from {starts}."
    )
    advice = (
        f"Say which, as in {source.code} = pd.to_datetime({source.code}, unit='D', "
        f"origin={rivals[0]!r})."
    )
    return [Note("uncertain_origin", finding, advice)]


def _sorting_notes(source: Source, time: Any) -> list[Note]:
    labels = source.labels
    if not choice.gives_order(source) and is_numbered(labels):
        raise ValueError(
            "The row numbers are out of order and there are no dates, so the order in time "
            "is unclear. Use sort_index() to follow the numbers, or reset_index(drop=True) "
            "to keep the rows as they stand."
        )
    how = "newest first" if labels.is_monotonic_decreasing else "out of order"
    note = Note(SORTED, f"The data were {how}, and were sorted with the oldest first.")
    if not choice.gives_order(source):
        finding = "The index was taken as time."
        advice = "If it only numbers the rows, and they were already oldest first, pass time=False."
    elif time is False and not labels.is_monotonic_decreasing:
        finding = f"The rows follow the order of {source.name}."
        advice = (
            "time=False still sorts by it. To keep shuffled rows as they stand, leave the dates "
            "out of the data."
        )
    else:
        return [note]
    return [*checks.warn_all([Note(choice.DOUBTFUL_TIME, finding, advice)]), note]
