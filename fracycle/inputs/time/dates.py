"""Reading an index, or one label of it, as time."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from fracycle.inputs.time import calendars, spellings
from fracycle.inputs.time.names import role


class NeedsOption(ValueError):
    """A fault in the data whose remedy is the model's option `time` or `missing`."""


def show(label: Any) -> str:
    """Write an index label as people write it."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def is_dated(index: pd.Index) -> bool:
    """Say whether an index holds timestamps or periods."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def index_kind(index: pd.Index) -> str:
    """Describe an index, such that two can be matched if their descriptions agree."""
    if isinstance(index, pd.PeriodIndex):
        return f"periods ({index.freqstr})"
    if isinstance(index, pd.DatetimeIndex):
        return "dates" if index.tz is None else "dates with a time zone"
    return "numbers"


def read_labels(index: pd.Index) -> tuple[pd.Index, str]:
    """Return an index of numbers, timestamps or periods, and how it was read if that is not plain.

    Raises `UnreadableDates` for text in no known spelling.
    """
    if is_dated(index) or isinstance(index, pd.RangeIndex):
        return index, ""
    kind = types.infer_dtype(index.astype(object) if index.dtype == "category" else index)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
        labels, how = calendars.from_numbers(np.asarray(index, dtype=float), role(index.name))
    elif kind in ("timedelta", "timedelta64"):
        labels, how = calendars.elapsed(pd.TimedeltaIndex(index))
    elif kind == "period":
        labels, how = pd.PeriodIndex(list(index)), ""
    elif kind in ("date", "datetime", "datetime64") and _one_zone(index):
        labels, how = pd.DatetimeIndex(pd.to_datetime(list(index))), ""
    else:
        labels, how = spellings.from_texts([str(text).strip() for text in index], role(index.name))
    return labels.rename(index.name), how


def parse_label(label: Any, index: pd.Index, last: bool = False) -> Any:
    """Return a label in the index's own type. A year means its first date, or its `last`.

    Among fiscal quarters or years, a written quarter or year is the index's own.
    """
    written = not isinstance(label, pd.Period)
    if isinstance(label, str):
        label = _written_label(label, index)
    if not is_dated(index):
        if isinstance(label, int | float | np.number):
            return label
        raise ValueError(f"The data are labelled by numbers, so {show(label)} is not among them.")
    if isinstance(label, int | float | np.number):
        label = _numbered_label(label)
    if isinstance(label, pd.Period):
        how = "end" if last else "start"
        if not isinstance(index, pd.PeriodIndex):
            return _in_zone(label.to_timestamp(how=how), index)
        return (_fiscal(label, index) if written else label).asfreq(index.freq, how=how)
    if isinstance(index, pd.PeriodIndex):
        return pd.Period(pd.Timestamp(label), freq=index.freq)
    return _in_zone(pd.Timestamp(label), index)


def _written_label(text: str, index: pd.Index) -> Any:
    if not is_dated(index) and (year := spellings.fiscal_year(text)):
        return year
    try:
        labels, how = spellings.from_texts([text.strip()])
    except spellings.UnreadableDates:
        raise ValueError(
            f"The label {text!r} is not a date, or could be day-first or month-first. Write it as "
            "in 1990, 1990Q1, 1990M01 or 1990-01-31."
        ) from None
    if how == "two-digit years":
        raise ValueError(f"The label {text!r} has no century. Write its year in full.")
    return labels[0]


def _numbered_label(number: Any) -> Any:
    """Return the year that a number means among dates, or its day if it is no year."""
    labels = calendars.from_numbers(np.array([float(number)]), "date")[0]
    return labels[0] if is_dated(labels) else pd.Period(year=int(number), freq="Y")


def _fiscal(label: pd.Period, index: pd.PeriodIndex) -> pd.Period:
    """Move a calendar quarter or year to the one of that name in the index's own years."""
    anchor = index.freqstr.partition("-")[2]
    if anchor.lower() not in calendars.MONTHS or "-DEC" not in label.freqstr:
        return label
    return pd.Period(ordinal=label.ordinal, freq=label.freqstr.replace("DEC", anchor))


def _one_zone(index: pd.Index) -> bool:
    return len({str(getattr(label, "tzinfo", None)) for label in index}) == 1


def _in_zone(stamp: pd.Timestamp, index: pd.Index) -> pd.Timestamp:
    if stamp.tz is None or index.tz is None:
        return stamp.tz_localize(index.tz)
    return stamp
