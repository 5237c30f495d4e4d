"""Dates from numbers: a year and its part, two-digit years, packed digits and serial days."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np
import pandas as pd

from fracycle.numerics.checks import Array

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# The last of a run of two-digit years is taken to lie before this one.
_HORIZON = 2050
# Day zero of Excel, of its 1904 system, of SAS and Stata, and of R.
_ORIGINS = ("1899-12-30", "1904-01-01", "1960-01-01", "1970-01-01")


def full_years(years: Any) -> Array:
    """Give two-digit years their centuries, such that they form one run."""
    years = np.asarray(years, dtype=np.int64)
    if years.max() > 99:
        return years
    steps = (np.diff(years) + 50) % 100 - 50
    if np.abs(steps).max(initial=0) <= 10 and ((steps >= 0).all() or (steps <= 0).all()):
        # Rows in order count the centuries themselves, however many there are.
        run = years[0] + np.append(0, np.cumsum(steps))
    else:
        seen = np.unique(years)
        first = seen[np.argmax(np.diff(seen, prepend=seen[-1] - 100))]
        run = years + 100 * (years < first)
    return run + 100 * ((_HORIZON - 1 - run.max()) // 100)


def periods(years: Any, parts: Any, unit: str) -> pd.Index:
    """Return each year's half, quarter, month or ISO week, counted from 1."""
    years, parts = full_years(years), np.asarray(parts, dtype=np.int64)
    if unit == "week":
        mondays = map(datetime.date.fromisocalendar, years, parts, np.ones_like(parts))
        return pd.PeriodIndex(list(mondays), freq="W")
    count = {"half": 2, "quarter": 4, "month": 12}[unit]
    if (wrong := parts[(parts < 1) | (parts > count)]).size:
        raise ValueError(f"there is no {unit} {wrong[0]}")
    months = (years - 1970) * 12 + (parts - 1) * (12 // count)
    index = pd.PeriodIndex(pd.arrays.PeriodArray(months, dtype=pd.PeriodDtype("M")))
    if unit == "quarter":
        return index.asfreq("Q")
    # Pandas has no half-years, nor quarters that are named after a month.
    spaced = len(np.unique(months)) > 2 and np.gcd.reduce(np.diff(months)) in (3, 6, 12)
    return index.to_timestamp() if unit == "half" or spaced else index


def elapsed(durations: pd.TimedeltaIndex) -> tuple[pd.Index, str]:
    """Return durations as numbers of the largest unit that divides them all."""
    for unit in ("days", "hours", "minutes", "seconds", "milliseconds"):
        counts = durations / pd.Timedelta(**{unit: 1})
        if (counts % 1 == 0).all():
            return counts.astype(np.int64), f"elapsed {unit}"
    return counts, f"elapsed {unit}"


def days(years: Any, months: Any, days: Any, **clock: Any) -> pd.DatetimeIndex:
    """Return dates from their numbers, with any `hour` and `minute`."""
    parts = {"year": full_years(years), "month": months, "day": days} | clock
    frame = pd.DataFrame({name: np.asarray(part, dtype=np.int64) for name, part in parts.items()})
    if frame["month"].max() > 12 or frame["day"].max() > 31:
        raise ValueError("a month or a day is out of range")
    return pd.DatetimeIndex(pd.to_datetime(frame))


def from_numbers(values: Array, role: str | None) -> tuple[pd.Index, str]:
    """Return numbers as the labels that they encode, and how they were read if that is not plain.

    `role` is what their column's name says that they are.
    """
    whole = bool((values == np.round(values)).all())
    if role is not None and (dated := _counted(values, role)) is not None:
        return dated
    if not whole:
        return _dotted(values) or (pd.Index(values), "")
    numbers = values.astype(np.int64)
    if (packed := _packed(numbers, role)) is not None:
        return packed, ""
    if role == "year" and numbers.min() >= 0 and numbers.max() <= 99:
        years = full_years(numbers)
        if np.ptp(years - numbers) and np.diff(np.unique(years)).max() <= 10:
            return pd.Index(years), "two-digit years"
    return pd.Index(numbers), ""


def _packed(numbers: Array, role: str | None) -> pd.Index | None:
    """Read 19900131 and 199001, and under a name for time the week 199052 and quarter 19904."""
    low, high = numbers.min(), numbers.max()
    jumps = np.diff(np.unique(numbers)).max(initial=0) > 1
    try:
        if low > 15000100 and high < 22000000 and (jumps or role is not None):
            return days(numbers // 10000, numbers // 100 % 100, numbers % 100)
        if low > 150000 and high < 220000:
            weekly = role == "week" or role is not None and jumps and (numbers % 100).max() > 51
            return periods(numbers // 100, numbers % 100, "week" if weekly else "month")
        if low > 15000 and high < 22000 and role is not None and jumps:
            return periods(numbers // 10, numbers % 10, "quarter")
    except ValueError:
        pass
    return None


def _dotted(values: Array) -> tuple[pd.Index, str] | None:
    """Read 1990.01 to 1990.12 as months and 1990.1 to 1990.4 as quarters."""
    years = np.floor(values)
    if years.min() < 1000 or years.max() > 2500 or years.min() == years.max():
        return None
    for unit, scale, count in (("quarter", 10, 4), ("month", 100, 12)):
        parts = np.round((values - years) * scale, 6)
        if np.isin(parts, np.arange(1, count + 1)).all() and len(np.unique(parts)) > 2:
            return periods(years, parts, unit), f"year.{unit}"
    return None


def _counted(values: Array, role: str) -> tuple[pd.Index, str] | None:
    """Read days since a spreadsheet's day zero, and Unix time."""
    low, high = values.min(), values.max()
    # The limits leave out packed digits such as 1990013112, which has an hour.
    if role == "date" and low > 1e8 and high < 1.9e9:
        return pd.to_datetime(values, unit="s"), "Unix seconds"
    if role == "date" and low > 2.2e11 and high < 1.9e12:
        return pd.to_datetime(values, unit="ms"), "Unix milliseconds"
    if not (low > -40000 and 3000 < high < 80000):
        return None
    if (values % 1 == 0).all() and _packed(values.astype(np.int64), role) is not None:
        return None
    since = pd.to_timedelta(np.round(values * 86400), unit="s")
    for origin in _ORIGINS:
        dates = pd.Timestamp(origin) + since
        monthly = dates.is_month_start.all() or dates.is_month_end.all()
        if monthly and (len(np.unique(values)) > 3 or origin == _ORIGINS[0]):
            excel = origin == _ORIGINS[0]
            return dates, "Excel serial days" if excel else f"days since {origin}"
    if role == "date":
        return pd.Timestamp(_ORIGINS[0]) + since, "Excel serial days"
    return None
