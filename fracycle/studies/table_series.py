"""The series of a table, from a frame in wide or in long form."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import pandas as pd

from fracycle.inputs.misread_files import sideways_doubts
from fracycle.inputs.step1_frame import as_frame
from fracycle.inputs.step2_time import series_columns, time_order
from fracycle.inputs.step3_columns import is_categorical
from fracycle.inputs.time_choice import is_numbered, with_levels
from fracycle.numerics import checks


@contextmanager
def naming(series: Any) -> Iterator[None]:
    """Say which series any fault in the data belongs to."""
    try:
        yield
    except ValueError as error:
        if repr(series) not in str(error):
            error.args = (f"In the series {series!r}: {error}",)
        raise


def table_series(data: Any, columns: Any, by: Any, time: Any) -> tuple[list[pd.Series], list[str]]:
    """Return each series in time order, and notes on what that took."""
    frame = as_frame(data, "y")
    keys = [] if by is None else list(map(str, by if isinstance(by, list | tuple) else [by]))
    if keys:
        frame = with_levels(frame).dropna(how="all")
        keys = [checks.choice("by", key, list(frame.columns)) for key in keys]
    values = frame.drop(columns=keys)
    if columns is None:
        names = _default_columns(values, time)
    else:
        given = [columns] if isinstance(columns, str) else columns
        names = [checks.choice("column", str(n), list(values.columns)) for n in given]

    series, notes = [], []
    for label, part in _groups(frame, keys):
        with naming(label) if keys else nullcontext():
            ordering = time_order(part, time, names)
        part = ordering.apply(part, names)
        notes += ordering.notes
        if not keys and is_numbered(ordering.labels):
            notes += checks.warn_all(sideways_doubts(part))
        for name in names:
            title = name if not keys else label if len(names) == 1 else f"{label}: {name}"
            if part[name].ndim > 1:
                raise ValueError(f"The data have more than one column named {name!r}. Rename them.")
            series.append(part[name].rename(title))
    said = " ".join(notes)
    left = [name for name in values.columns if columns is None and name not in names]
    notes += [
        f"Column {name!r} is time or labels, and was left out."
        for name in left
        if repr(name) not in said and name != time and values[name].notna().to_numpy().any()
    ]
    return series, list(dict.fromkeys(notes))


def _default_columns(frame: pd.DataFrame, time: Any) -> list[str]:
    """Return the columns that are neither time nor labels."""
    return [
        name
        for name in series_columns(frame, time)
        if name.strip().lower() not in ("year", "quarter", "month", "date")
        and not (frame[name].ndim == 1 and is_categorical(frame[name]))
    ]


def _groups(frame: pd.DataFrame, keys: list[str]) -> list[tuple[str, pd.DataFrame]]:
    if not keys:
        return [("", frame)]
    if frame[keys].isna().to_numpy().any():
        raise ValueError(
            f"Some rows have values but no {' or '.join(map(repr, keys))}. Give them one, as with "
            "ffill(), or remove them."
        )
    groups = frame.groupby([frame[key].to_numpy() for key in keys], sort=False)
    return [(", ".join(map(str, label)), part.drop(columns=keys)) for label, part in groups]
