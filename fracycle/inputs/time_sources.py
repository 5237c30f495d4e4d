"""The places that may hold a frame's time: its index, a column, or a year and its part."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from fracycle.inputs import calendars, spellings
from fracycle.inputs.dates import is_dated, read_labels
from fracycle.inputs.spellings import UnreadableDates
from fracycle.inputs.time_names import role, words
from fracycle.inputs.timeline import is_even
from fracycle.numerics.checks import Array

_UNITS = ("half", "quarter", "month", "week")
_CYCLES: dict[Any, float] = {"month": 12, "week": 53, "day": 366, "hour": 24, "minute": 60}
_FEWEST_COUNTED = 8
_LETTERS = {"h": "half", "s": "half", "q": "quarter", "m": "month", "w": "week"}


@dataclass(frozen=True)
class Source:
    """Something that looks like time, and the labels that it gives.

    Attributes
    ----------
    columns : tuple of str
        Where it is. The index has none.
    dated : ndarray of bool
        The rows that it has a label for.
    labels : Index
        The labels of those rows; empty if there is a `problem`.
    how : str
        How it was read, if that is not plain.
    certain : bool
        Whether it can be nothing but dates.
    faint : bool
        Whether it only counts, and so can order the rows but not date them.
    """

    columns: tuple[str, ...]
    dated: Array
    labels: pd.Index
    how: str = ""
    problem: UnreadableDates | None = None
    certain: bool = False
    faint: bool = False

    @property
    def name(self) -> str:
        """Its name in a message."""
        index = "the index" if self.labels.name is None else repr(self.labels.name)
        return " and ".join(map(repr, self.columns)) or index

    @property
    def subject(self) -> str:
        """Its name at the start of a sentence."""
        return f"Column{'s' * (len(self.columns) > 1)} {self.name}" if self.columns else "The index"

    @cached_property
    def distinct(self) -> int:
        """The number of different labels."""
        return len(self.labels) if self.labels.is_unique else self.labels.nunique()

    @property
    def coarse(self) -> bool:
        """Whether its labels repeat as a rule, as years do in quarterly data."""
        return self.distinct <= 0.75 * len(self.labels)


def index_source(frame: pd.DataFrame) -> Source:
    """Read the index."""
    if isinstance(frame.index, pd.RangeIndex):
        return Source((), np.ones(len(frame), bool), frame.index)
    return _read(frame, frame.index, ())


def named_source(frame: pd.DataFrame, names: Sequence[str]) -> Source:
    """Read the columns that the user named. A year is joined by any column of its parts."""
    source = _read(frame, pd.Index(frame[names[0]]), (names[0],))
    if len(names) == 1:
        return _with_parts(frame, source, list(frame.columns)) or source
    joint = _with_parts(frame, source, names[1:], insist=True)
    if joint is None:
        raise ValueError(
            f"time={list(names)} must name a column of years and then its half, quarter, month or "
            "week, in a column that is called so. Otherwise build one column with pd.to_datetime."
        )
    return joint


def column_sources(frame: pd.DataFrame, used: Sequence[str] = ()) -> list[Source]:
    """Read every column that looks like time, the surest first. A lone column is the series."""
    if frame.shape[1] < 2:
        return []
    names = list(frame.columns[~frame.columns.duplicated(keep=False)])
    found = []
    for name in names:
        numeric = types.is_numeric_dtype(frame[name].dtype)
        source = (_of_numbers if numeric else _of_text)(frame, name, name in used)
        if source is not None:
            joint = _with_parts(frame, source, names) if role(name) == "year" else None
            found.append(joint or source)
    parts = {name for source in found for name in source.columns[1:]}
    kept = [source for source in found if source.columns[0] not in parts]
    return sorted(kept, key=lambda source: not source.certain)


def _read(frame: pd.DataFrame, values: pd.Index, columns: tuple[str, ...], **kind: bool) -> Source:
    dated = ~np.asarray(values.isna())
    if types.infer_dtype(values) in ("string", "mixed", "mixed-integer"):
        texts = [str(value).strip() for value in values]
        dated &= np.array([text != "" for text in texts])
        # Lines of words under the table, such as its source, have no values beside them.
        empty = frame.drop(columns=list(columns)).isna().all(axis=1).to_numpy()
        for row in range(len(frame) - 1, 0, -1):
            if not empty[row]:
                break
            dated[row] &= _is_written(texts[row]) or not re.search(r"[^\W\d]{3}", texts[row])
    try:
        if not dated.any():
            raise UnreadableDates("is empty. Fill it with dates")
        labels, how = read_labels(values if dated.all() else values[dated])
    except UnreadableDates as problem:
        return Source(columns, dated, values[:0], "", problem, **kind)
    return Source(columns, dated, labels, how, None, **kind)


def _is_written(text: str) -> bool:
    """Say whether a text is a date. Bare digits are more likely a number."""
    if spellings.as_number(text) is not None:
        return bool(re.search(r"[FC]Y|YR|^\[\d{4}\]$", text, re.I))
    return bool(spellings.spelling_of(text) or spellings.fiscal_year(text))


def _of_text(frame: pd.DataFrame, name: str, used: bool) -> Source | None:
    column = frame[name]
    head = column.dropna().head(5).astype(object)
    texts = [text for text in map(str.strip, map(str, head)) if text]
    if not texts:
        return None
    written = all(map(_is_written, texts))
    certain = (
        words(name) == ["date"]
        or types.infer_dtype(head) in ("date", "datetime", "period")
        or (written and getattr(spellings.spelling_of(texts[0]), "certain", False))
    )
    has_years = all(
        spellings.YEAR_INSIDE.search(text) and len(text) < 40 and re.search(r"[^-\d\s.,']", text)
        for text in texts
    )
    if not (certain or written or role(name) or has_years and not used):
        return None
    source = _read(frame, pd.Index(column), (name,), certain=certain)
    if certain:
        return source
    if source.problem is not None:
        return None if used or column.nunique() < 2 else source
    return source if written or is_dated(source.labels) else _judged(source, used)


def _of_numbers(frame: pd.DataFrame, name: str, used: bool) -> Source | None:
    column = frame[name]
    if column.dtype.kind not in "iuf":
        return None
    if role(name) is None and (used or not 1500 <= column.head(5).astype(float).max() <= 2200):
        return None
    if column.isna().all() or np.isinf(column.astype(float)).any():
        return None
    return _judged(_read(frame, pd.Index(column), (name,)), used)


def _judged(source: Source, used: bool) -> Source | None:
    """Decide whether numbers are dates, a count of the periods, or data."""
    (name,), labels = source.columns, source.labels
    kind = role(name)
    if is_dated(labels):
        return source if kind else None
    values = np.unique(labels)
    whole, steps = labels.dtype.kind == "i", np.diff(values)
    if len(labels) < 2:
        return None
    years = values[0] >= 1000 and values[-1] <= 2500
    if kind in ("year", "date") and (years or whole and values[0] >= 500):
        return source
    if len(values) < 2:
        return None
    # "time" may be a duration, so it must also run like years.
    usual = np.median(steps)
    steady = usual == 1 if whole else usual < 1 and np.mean(abs(steps / usual - 1) < 0.3) > 0.8
    if kind and steady and (years or words(name) == ["time"] and values[0] >= 500):
        return source
    runs = labels.is_monotonic_increasing or labels.is_monotonic_decreasing
    if len(values) < _FEWEST_COUNTED or not runs and values[-1] <= _CYCLES.get(kind, -np.inf):
        # A few numbers are even by chance, and December comes before January as often as after.
        counts = False
    elif kind:
        counts = is_even(labels) or whole and runs and values[0] > 3000 and not used
        counts &= labels.is_unique or kind in ("year", "date", "time")
    else:
        counts = steady and years and labels.is_unique and is_even(labels)
    if counts:
        return Source(source.columns, source.dated, labels, faint=True)
    if used or kind in (None, "time") or len(name) < 3:
        return None
    problem = UnreadableDates(
        f"has numbers such as {labels[0]}, which do not say when. Build a column of dates with "
        "pd.to_datetime"
    )
    return Source(source.columns, source.dated, labels[:0], problem=problem)


def _with_parts(
    frame: pd.DataFrame, years: Source, names: Sequence[str], insist: bool = False
) -> Source | None:
    """Join years that repeat to the columns that divide them, if there are any."""
    if years.problem is not None or years.labels.dtype.kind != "i":
        return None
    if years.labels.is_unique and len(years.labels) > 2 and not insist:
        return None
    rows = frame[years.dated]
    named = {role(name): name for name in reversed(names) if name not in years.columns}
    found = []
    for kind in (*_UNITS, "time"):
        if kind in named:
            try:
                labels, columns = _divided(rows, years.labels, named, kind)
            except (ValueError, TypeError):
                continue
            name = years.columns[0]
            found.append(Source((name, *columns), years.dated, labels.rename(name), years.how))
    return max(found, key=lambda source: source.distinct, default=None)


def _divided(
    rows: pd.DataFrame, years: pd.Index, named: dict[Any, str], kind: str
) -> tuple[pd.Index, list[str]]:
    """Return the periods that years and one of their parts make, and the columns used."""
    parts, unit = _parts(rows[named[kind]], kind)
    if unit == "week":
        return _weeks(years, parts), [named[kind]]
    labels, columns = calendars.periods(years, parts, unit), [named[kind]]
    finer: dict[str, Any] = {}
    for step in ("day", "hour", "minute") if unit == "month" else ():
        if labels.is_unique or step not in named:
            break
        finer[step] = rows[named[step]].astype(int)
        clock = {name: values for name, values in finer.items() if name != "day"}
        labels = calendars.days(years, parts, finer["day"], **clock)
        columns.append(named[step])
    return labels, columns


def _parts(column: pd.Series, kind: str) -> tuple[list[int], str]:
    """Read a column such as 3, Q3, M03 or March, and say which part of a year it is."""
    codes, units = {}, set()
    for value in column.unique():
        text = str(value).strip().lower()
        if text[:3] in calendars.MONTHS:
            codes[value], unit = calendars.MONTHS.index(text[:3]) + 1, "month"
        elif match := re.fullmatch(r"([a-z]?)[a-z]* ?(\d\d?)(\.0)?", text):
            codes[value], unit = int(match[2]), _LETTERS.get(match[1], kind)
        else:
            raise ValueError(f"{value!r} is not a part of a year")
        units.add(unit)
    if units == {"time"}:
        units = {{2: "half", 4: "quarter", 12: "month"}.get(max(codes.values()), "time")}
    if len(units) > 1 or "time" in units:
        raise ValueError("the parts are not of one kind")
    return [codes[value] for value in column], units.pop()


def _weeks(years: pd.Index, weeks: list[int]) -> pd.Index:
    """Return ISO weeks, or decimal years for a calendar of 52 weeks that skips the 53rd."""
    labels = calendars.periods(years, weeks, "week")
    decimal = pd.Index(calendars.full_years(years) + (np.array(weeks) - 1) / 52)
    return decimal if max(weeks) == 52 and not is_even(labels) and is_even(decimal) else labels
