"""Repeated periods, and the columns that show them to be several series stacked."""

from __future__ import annotations

import re

import pandas as pd
from pandas.api import types

from fracycle.inputs.time.dates import show
from fracycle.inputs.time.names import role, words
from fracycle.inputs.time.sources import Source
from fracycle.numerics.notes import Note

_IDENTIFIER = re.compile("id|code|key|series|country|state|region|firm|unit|entity|group|panel")
_SEASON = re.compile(r"[qhs] ?[1-4]|spring|summer|autumn|fall|winter|i{1,3}|iv", re.I)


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
