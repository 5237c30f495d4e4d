"""Reading an index as time: years, periods, timestamps and date strings."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

_YEAR = re.compile(r"\d{3,4}(\.0*)?")
_QUARTER = re.compile(r"(\d{4})[-:/ ]?[Qq]([1-4])")
_QUARTER_FIRST = re.compile(r"[Qq]([1-4])[-/ ]?(\d{4})")
_MONTH = re.compile(r"(\d{4})(?:[-: ]?[Mm]|[-/])(\d{1,2})")
_ISO = re.compile(r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}([T ].*)?|[12]\d{3}[01]\d[0-3]\d")
_MONTH_NAMES = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NAMED_MONTH = re.compile(rf"(?=.*\d{{4}})[\d\s,./-]*({_MONTH_NAMES})[a-z]*[\d\s,./-]*", re.I)
_AMBIGUOUS = re.compile(r"\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}([T ].*)?")
_WRITTEN_DATES = (_QUARTER, _QUARTER_FIRST, _MONTH, _ISO, _NAMED_MONTH, _AMBIGUOUS)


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


def holds_dates(column: pd.Series) -> bool:
    """Say whether a column holds dates, typed or written."""
    if isinstance(column.dtype, pd.PeriodDtype) or types.is_datetime64_any_dtype(column.dtype):
        return True
    if types.is_numeric_dtype(column.dtype):
        return False
    if str(column.name).strip().lower() == "date":
        return True
    head = column.dropna().head(5)
    if types.infer_dtype(head.astype(object)) in ("date", "datetime", "period"):
        return True
    # Bare digits are left alone: in a column they are more likely numbers than dates.
    texts = [str(value).strip() for value in head]
    return bool(texts) and all(
        not text.isdigit() and any(form.fullmatch(text) for form in _WRITTEN_DATES)
        for text in texts
    )


def parse_index(index: pd.Index) -> pd.Index:
    """Return an index of numbers, timestamps or periods."""
    where = "The index" if index.name is None else f"The time column {index.name!r}"
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            "The data have a MultiIndex, and a time series needs one label a row. Select one "
            "series with .xs(), or build dates, as in pd.PeriodIndex(['1990Q1', ...], freq='Q')."
        )
    if is_dated(index) or isinstance(index, pd.RangeIndex):
        return index
    kind = types.infer_dtype(index.astype(object) if index.dtype == "category" else index)
    if kind in ("integer", "floating", "mixed-integer-float"):
        return _numbers(np.asarray(index, dtype=float), index.name)
    if kind in ("date", "datetime", "datetime64"):
        return pd.DatetimeIndex(pd.to_datetime(list(index)), name=index.name)
    if kind == "period":
        return pd.PeriodIndex(list(index), name=index.name)
    return _written([str(label).strip() for label in index], where).rename(index.name)


def parse_label(label: Any, index: pd.Index, last: bool = False) -> Any:
    """Return a label in the index's own type. A year means its first date, or its `last`."""
    if isinstance(label, str):
        label = _written([label.strip()], "The label")[0]
    if not is_dated(index):
        if isinstance(label, int | float | np.number):
            return label
        raise ValueError(f"The data are labelled by numbers, so {show(label)} is not among them.")
    if isinstance(label, int | float | np.number):
        label = pd.Period(year=int(label), freq="Y")
    if isinstance(label, pd.Period):
        if isinstance(index, pd.PeriodIndex):
            return label.asfreq(index.freq, how="end" if last else "start")
        return _in_zone(label.to_timestamp(how="end" if last else "start"), index)
    if isinstance(index, pd.PeriodIndex):
        return pd.Period(pd.Timestamp(label), freq=index.freq)
    return _in_zone(pd.Timestamp(label), index)


def _in_zone(stamp: pd.Timestamp, index: pd.Index) -> pd.Timestamp:
    return stamp.tz_localize(index.tz) if stamp.tz is None else stamp


def _numbers(values: np.ndarray, name: Any) -> pd.Index:
    if not (values == np.round(values)).all():
        return pd.Index(values, name=name)
    whole = values.astype(np.int64)
    if (
        whole.min() > 15000100
        and whole.max() < 22000000
        and np.abs(np.diff(whole)).max(initial=0) > 1
    ):
        stamps = pd.to_datetime(whole.astype(str), format="%Y%m%d", errors="coerce")
        if not stamps.hasnans:
            return pd.DatetimeIndex(stamps, name=name)
    months = whole % 100
    if whole.min() > 150000 and whole.max() < 220000 and months.min() >= 1 and months.max() <= 12:
        return pd.PeriodIndex([f"{n // 100}-{n % 100:02d}" for n in whole], freq="M", name=name)
    return pd.Index(whole, name=name)


def _written(texts: list[str], where: str) -> pd.Index:
    first = texts[0]
    if _AMBIGUOUS.fullmatch(first):
        raise ValueError(
            f"{where} has dates such as {first!r}, which could be day-first or month-first. Say "
            "which: pd.to_datetime(..., format='%d/%m/%Y') or format='%m/%d/%Y', or pass "
            "parse_dates and date_format (or dayfirst) to read_csv."
        )
    forms = (_YEAR, _QUARTER, _QUARTER_FIRST, _MONTH, _ISO, _NAMED_MONTH)
    form = next((form for form in forms if form.fullmatch(first)), None)
    matches = [form.fullmatch(text) if form else None for text in texts]
    if None in matches:
        raise ValueError(
            f"{where} has {texts[matches.index(None)]!r}, which is not a date in the form of the "
            "rest, such as 1990, 1990Q1, 1990M01 or 1990-01-31. Convert it with pd.to_datetime, "
            "skip footer lines with skipfooter, or pass time=False to take the rows as they stand."
        )
    if form is _YEAR:
        return pd.Index([int(float(text)) for text in texts])
    pairs = [match.groups() for match in matches if match]
    try:
        if form is _MONTH:
            return pd.PeriodIndex([f"{year}-{int(month):02d}" for year, month in pairs], freq="M")
        if form in (_QUARTER, _QUARTER_FIRST):
            pairs = pairs if form is _QUARTER else [pair[::-1] for pair in pairs]
            return pd.PeriodIndex([f"{year}Q{quarter}" for year, quarter in pairs], freq="Q")
        if form is _ISO:
            stamps = [re.sub(r"^(\d{4})[/.](\d+)[/.]", r"\1-\2-", text) for text in texts]
            return pd.DatetimeIndex(pd.to_datetime(stamps, format="ISO8601"))
        return pd.DatetimeIndex(pd.to_datetime(texts, format="mixed"))
    except ValueError as error:
        reason = str(error).splitlines()[0]
        raise ValueError(
            f"{where} cannot be read as dates ({reason}). Use pd.to_datetime."
        ) from None
