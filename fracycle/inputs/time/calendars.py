"""Dates from numbers: a year and its part, two-digit years, packed digits and serial days."""

from __future__ import annotations

import contextlib
import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fracycle.numerics.checks import Array

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# The last of a run of two-digit years is taken to lie before this one.
_HORIZON = 2050
# Day zero of the programs that count days.
ORIGINS = {
    "1899-12-30": "Excel",
    "1904-01-01": "Excel's 1904 system",
    "1960-01-01": "Stata and SAS",
    "1970-01-01": "R",
}
_EXCEL, _EXCEL_1904, _, _UNIX = ORIGINS
# Numbers up to this one may be years or positions, and are never taken for a count of days.
FEWEST_DAYS = 3000
PER_YEAR = {"half": 2, "quarter": 4, "month": 12, "week": 53}
# Single precision moves a number such as 1990.01 by up to half of this.
_SINGLE = 2.5e-4


@dataclass(frozen=True)
class Notation:
    """How a column wrote its dates, where one date alone would not show it.

    Attributes
    ----------
    form : str
        Among numbers, "packed" as in 199001, "dotted" as in 1990.01, "counted" from an `origin`,
        or "elapsed". Among texts, "fiscal" as in 1990/91, "unmarked" as in 1990:1, or the order
        of the parts in 01/02/1990, such as "dmy". Empty for anything else.
    unit : str
        What is counted, or what follows the year.
    origin : str
        The date that a count starts from.
    rivals : tuple of str
        Other origins that fit the column as well.
    short : bool
        Whether years have two digits.
    """

    form: str = ""
    unit: str = ""
    origin: str = ""
    rivals: tuple[str, ...] = ()
    short: bool = False

    @property
    def description(self) -> str:
        """The reading in words, if it is not plain."""
        if self.form == "counted" and self.unit == "days":
            return "Excel serial days" if self.origin == _EXCEL else f"days since {self.origin}"
        return {
            "counted": f"Unix {self.unit}",
            "dotted": f"year.{self.unit}",
            "elapsed": f"elapsed {self.unit}",
            "fiscal": "fiscal years, by their first year",
        }.get(self.form, "two-digit years" if self.short else "")

    def shaped(self, values: Array) -> Array:
        """Mark the numbers that start with a year, and have this form's digits after it."""
        if self.form not in ("packed", "dotted"):
            return np.zeros(len(values), bool)
        years = self._split(values)[0]
        if self.form == "packed":
            return (years >= 1500) & (years < 2200) & (values % 1 == 0)
        return (years >= 1000) & (years <= 2500) & (values % 1 > 0)

    def fits(self, values: Array) -> Array:
        """Mark the numbers that are valid dates in a packed or a dotted form."""
        years, parts = self._split(values)
        exact = np.abs(parts - parts.round()) < _SINGLE * self._scale
        exact &= self.shaped(values) & (parts.round() >= 1)
        if self.unit != "day":
            return exact & (parts.round() <= PER_YEAR[self.unit])
        dates = pd.DataFrame({"year": years, "month": parts // 100, "day": parts % 100})
        if exact.any():
            exact[exact] = pd.to_datetime(dates[exact].astype(int), errors="coerce").notna()
        return exact

    def dates(self, values: Array) -> pd.Index:
        """Return numbers as the dates that they stand for, or raise ValueError."""
        if self.form == "counted" and self.unit == "days":
            return pd.Timestamp(self.origin) + pd.to_timedelta(np.round(values * 86400), unit="s")
        if self.form == "counted":
            return pd.to_datetime(values, unit="s" if self.unit == "seconds" else "ms")
        years, parts = self._split(values)
        if np.abs(parts - parts.round()).max() > _SINGLE * self._scale:
            raise ValueError(f"its decimals are not a {self.unit}")
        if self.unit == "day":
            return days(years, parts // 100, parts % 100)
        return periods(years, parts.round(), self.unit)

    @property
    def _scale(self) -> int:
        return {"quarter": 10, "day": 10000}.get(self.unit, 100)

    def _split(self, values: Array) -> tuple[Array, Array]:
        return np.divmod(values * self._scale if self.form == "dotted" else values, self._scale)


PLAIN = Notation()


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
    count = PER_YEAR[unit]
    if (wrong := parts[(parts < 1) | (parts > count)]).size:
        raise ValueError(f"there is no {unit} {wrong[0]}")
    months = (years - 1970) * 12 + (parts - 1) * (12 // count)
    index = pd.PeriodIndex(pd.arrays.PeriodArray(months, dtype=pd.PeriodDtype("M")))
    if unit == "quarter":
        return index.asfreq("Q")
    # Pandas has no half-years, nor quarters that are named after a month.
    spaced = len(np.unique(months)) > 2 and np.gcd.reduce(np.diff(months)) in (3, 6, 12)
    return index.to_timestamp() if unit == "half" or spaced else index


def elapsed(durations: pd.TimedeltaIndex) -> tuple[pd.Index, Notation]:
    """Return durations as numbers of the largest unit that divides them all."""
    for unit in ("days", "hours", "minutes", "seconds", "milliseconds"):
        counts = durations / pd.Timedelta(**{unit: 1})
        if (counts % 1 == 0).all():
            return counts.astype(np.int64), Notation("elapsed", unit)
    return counts, Notation("elapsed", unit)


def days(years: Any, months: Any, days: Any, **clock: Any) -> pd.DatetimeIndex:
    """Return dates from their numbers, with any `hour` and `minute`."""
    parts = {"year": full_years(years), "month": months, "day": days} | clock
    frame = pd.DataFrame({name: np.asarray(part, dtype=np.int64) for name, part in parts.items()})
    if frame["month"].max() > 12 or frame["day"].max() > 31:
        raise ValueError("a month or a day is out of range")
    return pd.DatetimeIndex(pd.to_datetime(frame))


def from_numbers(values: Array, role: str | None) -> tuple[pd.Index, Notation]:
    """Return numbers as the labels that they encode, and their notation.

    `role` is what their column's name says that they are.
    """
    for notation in codes(values, role):
        if notation.fits(values).all():
            with contextlib.suppress(ValueError):
                return notation.dates(values), notation
    if role is not None and (count := _count(values, role)) is not None:
        return count.dates(values), count
    if (values % 1 != 0).any():
        return pd.Index(values), PLAIN
    numbers = values.astype(np.int64)
    if role == "year" and numbers.min() >= 0 and numbers.max() <= 99:
        years = full_years(numbers)
        if np.ptp(years - numbers) and np.diff(np.unique(years)).max() <= 10:
            return pd.Index(years), Notation(short=True)
    return pd.Index(numbers), PLAIN


def codes(values: Array, role: str | None) -> list[Notation]:
    """Return the ways to join a year and its part in one number that these could be in.

    Without a name for time, or the jump at a year's end, they may be a mere count.
    """
    if (values % 1 != 0).any():
        varied = np.ptp(np.floor(values)) > 0 and len(np.unique((values % 1).round(2))) > 2
        return [Notation("dotted", unit) for unit in ("quarter", "month") if varied]
    distinct = np.unique(values)
    jumps, named = np.diff(distinct).max(initial=0) > 1, role is not None
    weeks = jumps and (distinct % 100).max() > 51 and (named or len(distinct) > 51)
    possible = {
        "day": jumps or named,
        "week": role == "week" or weeks,
        "month": role != "week",
        "quarter": jumps and (named or len(np.unique(distinct % 10)) > 3),
    }
    return [Notation("packed", unit) for unit in possible if possible[unit]]


def _count(values: Array, role: str) -> Notation | None:
    """Recognise days since a program's day zero, and Unix time."""
    low, high = values.min(), values.max()
    # The limits leave out packed digits such as 1990013112, which has an hour.
    if role == "date" and low > 1e8 and high < 1.9e9:
        return Notation("counted", "seconds", _UNIX)
    if role == "date" and low > 2.2e11 and high < 1.9e12:
        return Notation("counted", "milliseconds", _UNIX)
    if not (low > -40000 and FEWEST_DAYS < high < 80000):
        return None
    readings = {origin: Notation("counted", "days", origin).dates(values) for origin in ORIGINS}
    origins = [
        origin
        for origin, dates in readings.items()
        if (dates.is_month_start.all() or dates.is_month_end.all())
        and (len(np.unique(values)) > 3 or origin == _EXCEL)
    ]
    if not origins and role == "date":
        origins = list(ORIGINS)
    if not origins:
        return None
    # The 1904 system is rare, and four years from Excel's own, so that it would always be a rival.
    past = {o for o, dates in readings.items() if dates.max().year <= datetime.date.today().year}
    rivals = tuple(origin for origin in origins[1:] if origin in past - {_EXCEL_1904})
    return Notation("counted", "days", origins[0], rivals)
