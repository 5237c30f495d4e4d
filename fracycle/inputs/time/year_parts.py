"""Columns that divide a year: halves, quarters, months, weeks and days."""

from __future__ import annotations

import collections
import re

import numpy as np
import pandas as pd

from fracycle.inputs.time import calendars
from fracycle.inputs.time.timeline import is_even
from fracycle.numerics.checks import Array

UNITS = ("half", "quarter", "month", "week")
_LETTERS = {"h": "half", "s": "half", "q": "quarter", "m": "month", "w": "week"}
_LAST = {"quarter": (4,), "month": (12,), "week": (52, 53)}


def divided(
    rows: pd.DataFrame, years: pd.Index, named: dict[str | None, str], kind: str
) -> tuple[pd.Index, list[str]]:
    """Return the periods that years and one of their parts make, and the columns used.

    `named` gives the column of each kind of part. Raises ValueError if they make no periods.
    """
    parts, unit = _parts(rows[named[kind]], kind)
    if unit == "week":
        return _weeks(years, parts), [named[kind]]
    labels, columns = calendars.periods(years, parts, unit), [named[kind]]
    finer: dict[str, pd.Series] = {}
    for step in ("day", "hour", "minute") if unit == "month" else ():
        if labels.is_unique or step not in named:
            break
        finer[step] = rows[named[step]].astype(int)
        clock = {name: values for name, values in finer.items() if name != "day"}
        labels = calendars.days(years, parts, finer["day"], **clock)
        columns.append(named[step])
    return labels, columns


def direction(column: pd.Series, kind: str) -> int:
    """Return 1 if each row has the season after the last row's, -1 if the one before, or else 0."""
    try:
        parts, unit = _parts(column, kind)
    except ValueError:
        return 0
    for sign in (1, -1) if unit in _LAST and len(parts) > 4 else ():
        run = np.array(parts[::sign])
        turns = np.isin(run[:-1], _LAST[unit]) & (run[1:] == 1)
        if (turns | (np.diff(run) == 1)).all():
            return sign
    return 0


def odd_parts(column: pd.Series, kind: str) -> tuple[Array, str] | None:
    """Mark the rows, such as M13 or Annual, that stand among full rounds of months or quarters."""
    parts = [_part(value, kind) for value in column]
    unit = collections.Counter(unit for _, unit in parts).most_common(1)[0][0]
    if unit not in ("half", "quarter", "month"):
        return None
    seasons = {(number + 1, unit) for number in range(calendars.PER_YEAR[unit])}
    odd = np.array([part not in seasons for part in parts])
    if not (seasons <= set(parts) and 0 < odd.mean() < 0.5):
        return None
    number, own = parts[odd.argmax()]
    return odd, f"there is no {unit} {number}" if own == unit else ""


def _part(value: object, kind: str) -> tuple[int, str]:
    """Read a value such as 3, Q3, M03 or March as a number and a part of a year, or else ""."""
    text = str(value).strip().lower()
    if text[:3] in calendars.MONTHS:
        return calendars.MONTHS.index(text[:3]) + 1, "month"
    match = re.fullmatch(r"([a-z]?)[a-z]* ?(\d\d?)(\.0)?", text)
    if match is None or match[1] == "a":
        return 0, ""
    return int(match[2]), _LETTERS.get(match[1], kind)


def _parts(column: pd.Series, kind: str) -> tuple[list[int], str]:
    """Return the numbers of a column's parts, and which part of a year they are."""
    read = {value: _part(value, kind) for value in column.unique()}
    codes, units = {v: part[0] for v, part in read.items()}, {unit for _, unit in read.values()}
    if units == {"time"}:
        units = {{2: "half", 4: "quarter", 12: "month"}.get(max(codes.values()), "time")}
    if len(units) > 1 or units & {"time", ""}:
        raise ValueError("the parts are not of one kind")
    return [codes[value] for value in column], units.pop()


def _weeks(years: pd.Index, weeks: list[int]) -> pd.Index:
    """Return ISO weeks, or decimal years for a calendar of 52 weeks that skips the 53rd."""
    labels = calendars.periods(years, weeks, "week")
    decimal = pd.Index(calendars.full_years(years) + (np.array(weeks) - 1) / 52)
    return decimal if max(weeks) == 52 and not is_even(labels) and is_even(decimal) else labels
