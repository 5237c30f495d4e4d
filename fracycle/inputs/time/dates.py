"""Reading an index, or one label of it, as time, with the help of its name."""

from __future__ import annotations

import contextlib
import datetime
import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from fracycle.inputs.time import calendars, spellings
from fracycle.inputs.time.calendars import PLAIN, Notation
from fracycle.numerics.checks import Array

_WORDS = {
    "year": "year yr yyyy yy fy fyear jahr année annee año ano anno",
    "half": "half halfyear semester semestre",
    "quarter": "quarter qtr q quartal trimestre",
    "month": "month mon mo mm m monat mois mes",
    "week": "week wk woche semaine semana",
    "day": "day dd",
    "hour": "hour hr",
    "minute": "minute",
    "date": "date dates datetime timestamp datum fecha ym yq yearmonth yyyymm yyyymmdd",
    "time": "time t period periode période periodo zeit season",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_QUALIFIERS = re.compile(
    "obs|observation|ref|reference|fiscal|financial|calendar|iso|decimal|dec|excel|serial|trade"
    "|trading|as|of|end|ending|ended|start|code|id|index|no|num|number|name"
)


def words(name: Any) -> list[str]:
    """Split a header into lower-case words and numbers, without any misread byte-order mark."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name).removeprefix("ï»¿"))
    return re.findall(r"[^\W\d_]+|\d+", text.lower())


def role(name: Any) -> str | None:
    """Return the part of time that a header names: "year", "month", "date", "time" and so on.

    Every word must be about time, so that "ten_year" and "time_spent" name none.
    """
    found = [_ROLES.get(word) for word in words(name) if not _QUALIFIERS.fullmatch(word)]
    if not found or None in found:
        return None
    return "date" if "date" in found or found[0] == "year" and len(found) > 1 else found[0]


def hint(name: Any) -> str | None:
    """Return a header's role, or the one that it may have, as "survey_year" and "datadate" may."""
    if (kind := role(name)) is not None:
        return kind
    if any(word.endswith(("date", "dt")) for word in words(name)):
        return "date"
    return "year" if any(_ROLES.get(word) == "year" for word in words(name)) else None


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


def read_labels(index: pd.Index) -> tuple[pd.Index, Notation]:
    """Return an index of numbers, timestamps or periods, and the notation that it was in.

    Raises `UnreadableDates` for text in no known spelling.
    """
    if is_dated(index) or isinstance(index, pd.RangeIndex):
        return index, PLAIN
    kind = types.infer_dtype(index.astype(object) if index.dtype == "category" else index)
    if kind in ("integer", "floating", "mixed-integer-float", "decimal"):
        labels, notation = calendars.from_numbers(np.asarray(index, dtype=float), role(index.name))
    elif kind in ("timedelta", "timedelta64"):
        labels, notation = calendars.elapsed(pd.TimedeltaIndex(index))
    elif kind == "period":
        labels, notation = pd.PeriodIndex(list(index)), PLAIN
    elif kind in ("date", "datetime", "datetime64") and _one_zone(index):
        labels, notation = pd.DatetimeIndex(pd.to_datetime(list(index))), PLAIN
    else:
        labels, notation = spellings.from_texts(
            [str(text).strip() for text in index], role(index.name)
        )
    return labels.rename(index.name), notation


def read_like(values: pd.Index, index: pd.Index, notation: Notation) -> pd.Index | None:
    """Read more dates in the notation that gave `index`. None says that they are not in it."""
    if notation.form in ("", "fiscal", "elapsed") or is_dated(values):
        return None
    with contextlib.suppress(ValueError):
        if notation.form in ("packed", "dotted", "counted"):
            numbers = np.array([spellings.as_number(str(value)) for value in values], dtype=float)
            if not is_coded(numbers, index, notation).all():
                return None
            labels = notation.dates(numbers)
        else:
            century = partial(_in_full, index=index)
            texts = [spellings.spelled_out(str(value), notation, century) for value in values]
            labels = spellings.from_texts(texts)[0]
        if isinstance(labels, pd.PeriodIndex) and isinstance(index, pd.DatetimeIndex):
            labels = labels.to_timestamp()
        return labels.rename(index.name) if is_dated(labels) else None
    return None


def is_coded(numbers: Array, index: pd.Index, notation: Notation) -> Array:
    """Mark the numbers that are written as the dates of `index` were, and so are labels."""
    if notation.form != "counted" or not is_dated(index):
        return notation.shaped(numbers) & is_dated(index)
    start = index[0].start_time if isinstance(index, pd.PeriodIndex) else index[0].tz_localize(None)
    unit = pd.Timedelta(**{notation.unit: 1})
    first = (start - pd.Timestamp(notation.origin)) / unit
    # A count from shortly before the sample is a label too, unless it could be a position.
    early = (numbers > first - pd.Timedelta(days=3653) / unit) & (numbers > 2 * len(index))
    return (np.abs(numbers) > calendars.FEWEST_DAYS) & ((numbers >= first) | early)


def label_ends(label: Any, index: pd.Index, notation: Notation | None = PLAIN) -> tuple[Any, Any]:
    """Return the first and the last instant of a label, as the index's periods if it has any.

    A label is read in the `notation` of the column that gave the index. Among fiscal quarters or
    years, a written quarter or year is the index's own. A `notation` of None is for results of
    earlier releases, in which a number with decimals was its year.
    """
    written = not isinstance(label, pd.Period)
    if isinstance(label, str):
        label = _written_label(label.strip(), index, notation or PLAIN)
    if isinstance(label, int | float | np.number):
        label = _numbered_label(label, index, notation)
        if not is_dated(index):
            return label, label
    elif not is_dated(index):
        raise ValueError(f"The data are labelled by numbers, so {show(label)} is not among them.")
    if type(label) is datetime.date:
        label = pd.Period(label, "D")
    if isinstance(index, pd.PeriodIndex):
        if not isinstance(label, pd.Period):
            label = pd.Period(pd.Timestamp(label), freq=index.freq)
        elif written:
            label = _fiscal(label, index)
        return label.asfreq(index.freq, how="start"), label.asfreq(index.freq, how="end")
    if isinstance(label, pd.Period):
        return label.to_timestamp(how="start"), label.to_timestamp(how="end")
    stamp = pd.Timestamp(label) if index.tz else pd.Timestamp(label).tz_localize(None)
    return stamp, stamp


def _written_label(text: str, index: pd.Index, notation: Notation) -> Any:
    """Return a text as a number, as the period that it spans, or else as an instant."""
    if not is_dated(index) and (year := spellings.fiscal_year(text)) is not None:
        return year
    number = spellings.as_number(text)
    if number is not None and (notation.short or is_coded(np.array([number]), index, notation)[0]):
        return number
    plain = spellings.spelled_out(text, notation, partial(_in_full, index=index))
    try:
        labels, own = spellings.from_texts([plain])
    except spellings.UnreadableDates:
        raise ValueError(
            f"The label {text!r} is not a date, or could be day-first or month-first. Write it as "
            "in 1990, 1990Q1, 1990M01 or 1990-01-31."
        ) from None
    if own.short:
        raise ValueError(f"The label {text!r} has no century. Write its year in full.")
    label = labels[0]
    if not isinstance(label, pd.Timestamp) or label.tz is not None:
        return label
    if clock := re.search(r"-\d\d?[T ]\d\d(:\d\d)?$", plain):
        return label.to_period("min" if clock[1] else "h")
    if own.unit == "half":
        return label.to_period("6M")
    if label != label.normalize() or re.search(r"\d:\d\d", plain):
        return label
    # A month's name has a year beside it, and perhaps a day.
    monthly = number is None and len(re.findall(r"\d+", plain)) == 1
    return label.to_period("M" if monthly else "D")


def _numbered_label(number: Any, index: pd.Index, notation: Notation | None) -> Any:
    """Return the label that a number means: itself, or among dates its period."""
    if not is_dated(index):
        short = notation is not None and notation.short and 0 <= number < 100
        return _in_full(int(number), index) if short else number
    numbers = np.array([float(number)])
    year = index[0].year <= number <= index[-1].year + 200
    if notation is None or not (
        is_coded(numbers, index, notation)[0] or notation.form == "counted" and not year
    ):
        labels, own = calendars.from_numbers(numbers, "date")
    else:
        try:
            labels, own = notation.dates(numbers), notation
        except ValueError as error:
            raise ValueError(
                f"The label {number} is not a date like those of the data: {error}."
            ) from None
    if is_dated(labels):
        return (
            labels[0].to_period("D")
            if own.unit in ("day", "days") and number % 1 == 0
            else labels[0]
        )
    if number % 1 and notation is not None:
        raise ValueError(
            f"The label {number} could be a decimal year or a year and its part, and the data's "
            "dates are written as neither. Write it as text, as in '1990-10' or '1990Q4'."
        )
    return pd.Period(year=int(number), freq="Y")


def _in_full(year: int, index: pd.Index) -> int:
    """Give a two-digit year the century that brings it nearest to the data."""
    first, last = (getattr(label, "year", label) for label in (index[0], index[-1]))
    if first + (year - first) % 100 + 100 <= last:
        raise ValueError(f"The data have more than one year {year:02d}. Write it in full.")
    return int(year + 100 * round(((first + last) / 2 - year) / 100))


def _fiscal(label: pd.Period, index: pd.PeriodIndex) -> pd.Period:
    """Move a calendar quarter or year to the one of that name in the index's own years."""
    anchor = index.freqstr.partition("-")[2]
    if anchor.lower() not in calendars.MONTHS or "-DEC" not in label.freqstr:
        return label
    return pd.Period(ordinal=label.ordinal, freq=label.freqstr.replace("DEC", anchor))


def _one_zone(index: pd.Index) -> bool:
    return len({str(getattr(label, "tzinfo", None)) for label in index}) == 1
