"""Deciding, from the index and the columns together, what a frame's time is."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from fracycle.inputs.time import spellings
from fracycle.inputs.time.dates import NeedsOption, is_dated, role, show, words
from fracycle.inputs.time.sources import Source, column_sources, index_source, named_source
from fracycle.inputs.time.timeline import is_even
from fracycle.numerics import checks
from fracycle.numerics.notes import UNLABELLED, Note

Choice = tuple[Source, list[Note]]
TIME_INDEX, DOUBTFUL_TIME = "time_index", "doubtful_time"
_IDENTIFIER = re.compile("id|code|key|series|country|state|region|firm|unit|entity|group|panel")
_SEASON = re.compile(r"[qhs] ?[1-4]|spring|summer|autumn|fall|winter|i{1,3}|iv", re.I)


def is_numbered(index: pd.Index) -> bool:
    """Say whether an index only numbers the rows, and says nothing of time."""
    return index.name is None and index.dtype.kind in "iu" and index.min() < 500


def may_be_years(index: pd.Index) -> bool:
    """Say whether an index of whole numbers lies where years do."""
    return index.dtype.kind in "iu" and index.min() >= 500 and 1000 <= index.max() <= 2200


def with_levels(frame: pd.DataFrame) -> pd.DataFrame:
    """Move an index into the columns if it cannot be the time alone."""
    index = frame.index
    several = isinstance(index, pd.MultiIndex)
    if not several and (index.name is None or index.dropna().is_unique):
        return frame
    levels = {
        str(f"level_{i}" if name is None else name): index.get_level_values(i)
        for i, name in enumerate(index.names)
    }
    absent = {name: values for name, values in levels.items() if name not in frame.columns}
    return (frame.reset_index(drop=True) if several else frame).assign(**absent)


def requested(frame: pd.DataFrame, time: Any) -> Source:
    """Read the column, or columns, that `time` names."""
    if np.ndim(time) > 0 and len(time) == len(frame) > 5:
        raise TypeError(
            "time takes the name of a column, and not the dates themselves. Make them the index, "
            "as in pd.Series(values, index=dates)."
        )
    if isinstance(time, str) and time == frame.index.name and time not in frame.columns:
        return index_source(frame)
    names = []
    for name in time if isinstance(time, list | tuple) and time else [time]:
        alike = [column for column in frame.columns if words(column) == words(name)]
        found = [column for column in frame.columns if column == name] or alike
        if not isinstance(name, str) or len(found) != 1:
            raise ValueError(f"time={name!r} is not among the columns {list(frame.columns)}.")
        names += found
    source = named_source(frame, names)
    if source.problem is not None:
        raise unreadable(source)
    return source


def decided(frame: pd.DataFrame, used: Sequence[str], lenient: bool = False) -> Choice:
    """Return what gives the rows their order, and notes that say so.

    With `lenient` the labels will be discarded, so only their order has to be known.
    """
    index, found = index_source(frame), column_sources(frame, used)
    if index.mixed:
        raise unreadable(index)
    if not _is_time(index) or not index.labels.is_unique:
        # A column with one date throughout, such as that of the download, is a last resort.
        varied = [source for source in found if source.distinct != 1]
        if varied or not is_numbered(frame.index):
            found = varied
        if found:
            return _among_columns(frame, index, found, lenient)
    if index.problem is not None and (index.problem.binding or not lenient):
        raise unreadable(index)
    # Dates and years in the index speak for themselves, as does the default 0, 1, 2, ...
    evident = not index.notation.description and (gives_order(index) or is_numbered(index.labels))
    taken = [] if evident or lenient else _taken(index)
    return index, taken + _contradictions(index, found)


def gives_order(source: Source) -> bool:
    """Say whether a source is more than row numbers or names."""
    years = source.labels.name is None and may_be_years(source.labels)
    return bool(source.columns) or _is_time(source) or years


def unreadable(source: Source) -> ValueError:
    """Return the error for a source that cannot be read."""
    assert source.problem is not None
    where = f"The time column {source.name}" if source.columns else source.subject
    if source.mixed:
        where = f"The time column {source.columns[-1]!r}" if source.columns else where
        return ValueError(f"{where} {source.problem}")
    if source.problem.backwards:
        return ValueError(
            f"{where} {source.problem} The rows are not oldest first, so they cannot be taken as "
            "they stand."
        )
    return NeedsOption(
        f"{where} {source.problem} To take the rows as they stand, pass time=False or leave the "
        "dates out."
    )


def _is_time(index: Source) -> bool:
    labels = index.labels
    plain = (
        labels.dtype.kind in "iu" and role(labels.name) is None and not index.notation.description
    )
    return index.problem is None and not plain


def _among_columns(
    frame: pd.DataFrame, index: Source, found: list[Source], lenient: bool
) -> Choice:
    read = [source for source in found if source.problem is None]
    dates = [source for source in read if not source.faint]
    if unique := [source for source in dates if source.labels.is_unique]:
        first = next((s for s in unique if len(unique) == 1 or is_even(s.labels)), unique[0])
        kept = None if lenient else _index_kept(index, first)
        return kept or (first, _taken(first) + _contradictions(first, read))

    unread = [source for source in found if source.problem is not None]
    for source in unread:
        insists = source.certain and is_numbered(frame.index) and not lenient
        if insists or source.problem is not None and source.problem.binding:
            raise unreadable(source)
    counters = [source for source in read if source.faint and source.labels.is_unique]
    stacked = [source for source in read if source.faint and source.distinct > 12]
    best = max(dates or stacked, key=lambda source: source.distinct, default=None)
    if best is not None and panel_keys(frame, best):
        return best, []
    if best is not None and dates:
        incidental = role(best.columns[0]) is None and not is_numbered(frame.index)
        if not best.coarse or best.certain and not incidental or _is_time(index):
            return best, _taken(best)
        if not counters:
            return _as_they_stand(frame, index, best, lenient)
    if counters:
        return _counted(index, counters[0])
    if index.problem is not None and not lenient:
        raise unreadable(index)
    doubts = [
        Note(
            DOUBTFUL_TIME,
            f"{source.subject} looks like time, but {source.problem.fault}. It was not used.",
            f"{source.problem.remedy} Or check that the rows are consecutive and oldest first.",
        )
        for source in unread
        if source.problem
    ]
    index = replace(index, witnesses=tuple(name for source in unread for name in source.columns))
    return index, doubts if lenient else checks.warn_all(doubts)


def _vouched(index: Source, column: Source, finding: str) -> Choice:
    """Choose the index, on the evidence of a column."""
    return replace(index, witnesses=column.columns), [Note("row_order", finding)]


def _rises(index: Source, column: Source) -> bool:
    """Say whether a column's labels never fall when the rows are in the index's order."""
    if index.problem is not None or not index.dated.all():
        return False
    return column.labels[index.labels[column.dated].argsort()].is_monotonic_increasing


def _index_kept(index: Source, column: Source) -> Choice | None:
    """Keep an index that a column only confirms, since users' other series are aligned on it."""
    rows, labels = index.labels, column.labels
    if not (column.dated.all() and _rises(index, column) and rows.is_unique and is_even(rows)):
        return None
    if may_be_years(rows) and is_dated(labels):
        ahead = np.asarray(labels.year) - np.asarray(rows)
        if np.ptp(ahead) == 0 and abs(ahead[0]) <= 1:
            finding = f"The index was taken as years, in line with column {column.name}."
            return _vouched(index, column, finding)
    joint = len(column.columns) > 1
    if not rows.is_monotonic_increasing or not joint and is_numbered(rows):
        return None
    extent = f"{show(labels[0])} to {show(labels[-1])}"
    if joint and is_even(labels):
        finding = f"{column.subject} show that the rows run from {extent}."
        advice = f"To label them so, pass time={column.columns[0]!r}."
        return replace(index, witnesses=column.columns), [Note(UNLABELLED, finding, advice)]
    if isinstance(labels, pd.DatetimeIndex) and not is_even(labels):
        gaps = (labels[1:] - labels[:-1]).days
        if gaps.min() == 1 and gaps.max() <= 10 and (labels.day_of_week < 5).all():
            finding = f"The trading days of {column.name}, {extent}, were taken as consecutive."
            return _vouched(index, column, finding)
    return None


def _as_they_stand(frame: pd.DataFrame, index: Source, column: Source, lenient: bool) -> Choice:
    """Accept rows whose only dates repeat, as years do in monthly data, if those never fall."""
    rises = (
        column.labels.is_monotonic_increasing
        or not is_numbered(frame.index)
        and _rises(index, column)
    )
    if not rises and (role(column.columns[0]) or column.labels.is_monotonic_decreasing):
        raise ValueError(
            f"{column.subject} shows that the rows are not oldest first, and repeats its periods. "
            "Sort the rows by year and by quarter or month, and then use reset_index(drop=True); "
            "or, if they are a panel, select one series."
        )
    if lenient:
        return (column if rises else index), []
    if rises and column.distinct < 4:
        # So few periods cannot be a panel of time series. Future regressors look like this.
        return index, []
    doubt = Note(
        "repeated_periods",
        f"The periods of {column.name} repeat, and no column says which part of one a row is. The "
        "rows were taken as consecutive, which is wrong for a panel.",
        "Give each its own date, or pass time=False to confirm.",
    )
    return replace(index, witnesses=column.columns), checks.warn_all([doubt])


def _counted(index: Source, counter: Source) -> Choice:
    rows, even = index.labels, is_even(counter.labels)
    if rows.is_monotonic_increasing and _rises(index, counter) and even:
        finding = f"The rows are consecutive and oldest first, by {counter.name}."
    elif counter.labels.is_monotonic_increasing and not even:
        finding = f"{counter.subject} is uneven; the rows were taken as consecutive."
    else:
        return counter, _taken(counter)
    return _vouched(index, counter, finding)


def _taken(source: Source) -> list[Note]:
    verb = "were" if len(source.columns) > 1 else "was"
    finding = f"{source.subject} {verb} taken as {'the time index' if source.columns else 'time'}"
    if how := source.notation.description:
        finding += f", as {how} from {show(source.labels.min())} to {show(source.labels.max())}"
    notes = [Note(TIME_INDEX, f"{finding}.")]
    name = source.columns[0] if source.columns else ""
    if spellings.spelling_of(name) or spellings.YEAR_INSIDE.fullmatch(name):
        finding = (
            f"The header {name!r} is itself a date, so the file's first row of data seems to have "
            "been read as its header."
        )
        advice = "Pass header=None and names=[...] to read_csv."
        notes += checks.warn_all([Note("dates_in_header", finding, advice)])
    return notes


def _contradictions(chosen: Source, others: list[Source]) -> list[Note]:
    """Warn of each column whose time runs backwards in the order that was chosen."""
    doubts = []
    for other in others:
        if other is chosen or other.distinct < 3 or chosen.problem is not None:
            continue
        both = chosen.dated & other.dated
        order = chosen.labels[both[chosen.dated]].argsort()
        if both.sum() > 2 and other.labels[both[other.dated]][order].is_monotonic_decreasing:
            finding = (
                f"{other.subject} runs backwards against {chosen.name}, which was taken as time."
            )
            advice = f"If the column is right, pass time={other.columns[0]!r}."
            doubts.append(Note(DOUBTFUL_TIME, finding, advice))
    return checks.warn_all(doubts)


def panel_keys(frame: pd.DataFrame, source: Source) -> list[str]:
    """Return the column, or failing that the columns, that tell the rows of a period apart."""
    if source.labels.is_unique:
        return []
    rows = frame.loc[source.dated, ~frame.columns.duplicated()].reset_index(drop=True)
    period = pd.Series(source.labels.factorize()[0])
    most = period.value_counts().max()
    names = [
        name
        for name in rows.columns
        if name not in source.columns and _may_name_series(rows[name], most)
    ]
    names.sort(key=lambda name: types.is_numeric_dtype(rows[name].dtype))
    labels = [name for name in names if not types.is_numeric_dtype(rows[name].dtype)]
    for keys in [*([name] for name in names), labels, names]:
        if keys and not pd.concat([period, rows[keys]], axis=1).duplicated().any():
            return keys
    return []


def repeated(frame: pd.DataFrame, source: Source) -> Note:
    """Name the first repeated period, with the remedy for a panel or for duplicates."""
    labels = source.labels
    finding = f"The period {show(labels[labels.duplicated()][0])} is repeated in {source.name}"
    clocks = [n for n in frame.columns if role(n) in ("time", "hour") and n not in source.columns]
    if clocks and source.coarse and not frame[[*source.columns, clocks[0]]].duplicated().any():
        finding += f", and {clocks[0]!r} divides it"
        advice = (
            "Join the two in one column of timestamps, with pd.to_datetime and pd.to_timedelta."
        )
    elif keys := panel_keys(frame, source):
        series = frame.loc[source.dated, keys].drop_duplicates()
        first = tuple(series.iloc[:1][key].tolist()[0] for key in keys)
        by, label = (keys[0], first[0]) if len(keys) == 1 else (keys, first)
        finding += (
            f", and {' with '.join(map(repr, keys))} tells the rows apart: they are a panel of "
            f"{len(series)} series"
        )
        advice = (
            f"Select one, as in data.groupby({by!r}).get_group({label!r}), or tabulate them all "
            f"with order_table(data, by={by!r})."
        )
    else:
        advice = (
            "Keep one row a period: drop the duplicates, aggregate with groupby or resample, or "
            "select one series of a panel."
        )
    return Note("repeated_periods", f"{finding}.", advice)


def _may_name_series(column: pd.Series, most: int) -> bool:
    """Say whether a column may identify the series, of which a period has at `most` so many."""
    values = column.dropna().unique() if types.is_hashable(column.iloc[0]) else []
    if role(column.name) or not 1 < len(values) <= len(column) / 2:
        return False
    if not types.is_numeric_dtype(column.dtype):
        return not all(_SEASON.fullmatch(str(value)) for value in values)
    if any(map(_IDENTIFIER.fullmatch, words(column.name))):
        return True
    # Under any other name, 1 to 4 or 1 to 12 may well be the quarter or the month.
    seasonal = len(values) in (2, 4, 12, 52, 53) and set(values) == set(range(1, len(values) + 1))
    return len(values) == most and not seasonal and all(value % 1 == 0 for value in values)
