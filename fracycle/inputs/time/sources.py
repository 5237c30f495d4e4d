"""The places that may hold a frame's time: its index, a column, or a year and its part."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api import types

from fracycle.inputs.time import calendars, odd_rows, spellings, year_parts
from fracycle.inputs.time.calendars import PLAIN, Notation
from fracycle.inputs.time.dates import hint, is_dated, read_labels, role, words
from fracycle.inputs.time.odd_rows import FEWEST_DATES
from fracycle.inputs.time.spellings import UnreadableDates
from fracycle.inputs.time.timeline import is_even
from fracycle.numerics.checks import Array

_CYCLES: dict[str | None, float] = {"month": 12, "week": 53, "day": 366, "hour": 24, "minute": 60}
_FISCAL_WORDS = {"fiscal", "financial", "fy", "fyear"}
# The number of rows, spread over a column, from which it is judged to be mostly dates.
_SAMPLED = 21
_A_YEAR = (1, 2, 4, 12, 24, 52, 365)
_NO_NUMBER = re.compile(r"[^-\d\s.,']|\d-\d")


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
    notation : Notation
        How its dates were written.
    certain : bool
        Whether it can be nothing but dates.
    faint : bool
        Whether it only counts, and so can order the rows but not date them.
    witnesses : tuple of str
        For an index that gives the time, the columns that vouch for its order or put it in doubt.
    """

    columns: tuple[str, ...]
    dated: Array
    labels: pd.Index
    notation: Notation = PLAIN
    problem: UnreadableDates | None = None
    certain: bool = False
    faint: bool = False
    witnesses: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """Its name in a message."""
        index = "the index" if self.labels.name is None else repr(self.labels.name)
        return " and ".join(map(repr, self.columns)) or index

    @property
    def subject(self) -> str:
        """Its name at the start of a sentence."""
        if not self.columns:
            return "The index"
        return f"Columns {self.name}" if len(self.columns) > 1 else f"Column {self.name}"

    @property
    def code(self) -> str:
        """Its last column, or the index, as a user would write it."""
        return f"data[{self.columns[-1]!r}]" if self.columns else "data.index"

    @cached_property
    def distinct(self) -> int:
        """The number of different labels."""
        return len(self.labels) if self.labels.is_unique else self.labels.nunique()

    @property
    def gives_dates(self) -> bool:
        """Whether it was read, and does more than count."""
        return self.problem is None and not self.faint

    @property
    def mixed(self) -> bool:
        """Whether it is mostly dates, with some rows that differ."""
        return self.problem is not None and self.problem.mixed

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
        numeric = types.is_numeric_dtype(frame[name].dtype) or frame[name].dtype.kind == "m"
        source = (_of_numbers if numeric else _of_text)(frame, name, name in used)
        if role(name) in year_parts.UNITS and (source is None or source.problem is not None):
            source = _of_seasons(frame[name], source)
        if source is not None:
            joint = _with_parts(frame, source, names) if hint(name) == "year" else None
            found.append(joint or source)
    parts = {name for source in found for name in source.columns[1:]}
    kept = [source for source in found if source.columns[0] not in parts]
    return sorted(kept, key=lambda source: not source.certain)


def _read(
    frame: pd.DataFrame, values: pd.Index, columns: tuple[str, ...], certain: bool = False
) -> Source:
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
    source = Source(columns, dated, values[:0], certain=certain)
    if not dated.any():
        return replace(source, problem=UnreadableDates("is empty", "Fill it with dates."))
    values = values if dated.all() else values[dated]
    try:
        labels, notation = read_labels(values)
    except UnreadableDates as problem:
        source = replace(source, problem=problem)
        found = odd_rows.among_texts([str(value).strip() for value in values], role(values.name))
    else:
        source = replace(source, labels=labels, notation=notation)
        if notation.form != "counted" and (notation.form or is_dated(labels)):
            return source
        numbers = np.asarray(pd.to_numeric(values, errors="coerce"), dtype=float)
        finite = np.isfinite(numbers).all()
        found = odd_rows.among_numbers(numbers, role(values.name)) if finite else None
    if found is None:
        return source
    mixed = odd_rows.named(values, np.flatnonzero(dated), *found, source.code)
    return Source(columns, dated, values[:0], problem=mixed, certain=True)


def _is_written(text: str) -> bool:
    """Say whether a text is a date. Bare digits are more likely a number."""
    if spellings.as_number(text) is not None:
        return bool(re.search(r"[FC]Y|YR|^\[\d{4}\]$|^'\d\d$", text, re.I))
    return spellings.spelling_of(text) is not None or spellings.fiscal_year(text) is not None


def _starts_with_year(number: float) -> bool:
    """Say whether a number may be a year, with or without the digits of its parts."""
    return any(1500 <= number / scale <= 2200 for scale in (1, 10, 100, 10000))


def _mostly_dates(column: pd.Series) -> bool:
    """Say whether most of some rows, from all over a column of text, may be dates."""
    values = column.dropna()
    texts = map(str, values.iloc[np.linspace(0, len(values) - 1, _SAMPLED).astype(int)])
    dates = [_is_written(t) or _starts_with_year(spellings.as_number(t) or 0) for t in texts]
    return 2 * sum(dates) > _SAMPLED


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
        spellings.YEAR_INSIDE.search(text) and len(text) < 40 and _NO_NUMBER.search(text)
        for text in texts
    )
    announced = certain or written or role(name) or has_years and not used
    if not announced and (used or not _mostly_dates(column)):
        return None
    source = _read(frame, pd.Index(column), (name,), certain=certain)
    if certain or source.mixed:
        return source
    if not announced:
        numbers = pd.to_numeric(column, errors="coerce")
        all_numbers = numbers.count() == source.dated.sum()
        return _of_numbers(frame.assign(**{name: numbers}), name, used) if all_numbers else None
    if source.problem is not None:
        return None if used or column.nunique() < 2 else source
    if written or is_dated(source.labels):
        return source
    return _judged(source, used) if role(name) else None


def _of_numbers(frame: pd.DataFrame, name: str, used: bool) -> Source | None:
    column = frame[name]
    if column.dtype.kind not in "iufm" or used and role(name) is None:
        return None
    if column.dtype.kind != "m":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        values = values[~np.isnan(values)]
        if not values.size or np.isinf(values).any():
            return None
        if role(name) is None:
            return _unannounced(frame, name, values)
    elif column.isna().all():
        return None
    source = _read(frame, pd.Index(column), (name,))
    if column.dtype.kind == "m":
        counts = source.distinct >= FEWEST_DATES and is_even(source.labels)
        return replace(source, faint=True) if counts else None
    return _judged(source, used)


def _unannounced(frame: pd.DataFrame, name: str, values: Array) -> Source | None:
    """Read numbers whose name does not say that they are time, if they are spaced like dates."""
    kind = hint(name)
    if not (kind or _starts_with_year(np.median(values))):
        return None
    labels, notation = calendars.from_numbers(values, kind)
    if notation.form not in ("packed", "dotted") and odd_rows.among_numbers(values, None):
        return _read(frame, pd.Index(frame[name]), (name,))
    distinct = labels.unique().sort_values()
    if len(distinct) < (2 if kind else FEWEST_DATES):
        return None
    source = Source((name,), frame[name].notna().to_numpy(), labels.rename(name), notation)
    if is_dated(labels):
        return source if odd_rows.is_steady(labels) else None
    if distinct[0] < 1000 or distinct[-1] > 2500:
        return None
    dense = np.median(np.diff(distinct)) == 1 and np.ptp(distinct.to_numpy()) < 2 * len(distinct)
    # Small counts, as of storms a year, would pass for two-digit years if they could repeat.
    if kind == "year" and dense and (not notation.short or labels.is_unique and len(labels) > 12):
        return source
    if not (labels.is_unique and len(labels) >= FEWEST_DATES and is_even(labels)):
        return None
    yearly = (len(distinct) - 1) / np.ptp(distinct.to_numpy())
    spaced = labels.dtype.kind == "i" or np.isclose(yearly, _A_YEAR, rtol=0.005).any()
    return replace(source, faint=True) if spaced else None


def _of_seasons(column: pd.Series, source: Source | None) -> Source | None:
    """Let quarters, months or weeks with no year vouch for the rows' order, or deny it."""
    name = str(column.name)
    sign = year_parts.direction(column.dropna(), str(role(name)))
    if sign >= 0:
        return None if sign else source
    problem = UnreadableDates(
        "runs backwards and has no years", "Use .iloc[::-1].reset_index(drop=True).", backwards=True
    )
    return Source((name,), column.notna().to_numpy(), pd.Index([]), problem=problem)


def _judged(source: Source, used: bool) -> Source | None:
    """Decide whether numbers with a name for time are dates, a count of the periods, or data."""
    (name,), labels = source.columns, source.labels
    kind = role(name)
    if is_dated(labels) or source.mixed:
        return source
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
    if steady and (years or words(name) == ["time"] and values[0] >= 500):
        return source
    runs = _runs(labels)
    if len(values) < FEWEST_DATES or not runs and values[-1] <= _CYCLES.get(kind, -np.inf):
        # A few numbers are even by chance, and December comes before January as often as after.
        counts = False
    else:
        counts = is_even(labels) or whole and runs and values[0] > 3000 and not used
        counts &= whole and labels.is_unique or kind in ("year", "date", "time")
    if counts:
        return Source(source.columns, source.dated, labels, faint=True)
    if used or kind == "time" or len(name) < 3 or not whole:
        return None
    problem = UnreadableDates(
        f"has numbers such as {labels[0]}, which do not say when",
        "Build a column of dates with pd.to_datetime.",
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
    kinds = [kind for kind in (*year_parts.UNITS, "time") if kind in named]
    found = [joint for kind in kinds if (joint := _joined(rows, years, named, kind))]
    return max(found, key=lambda source: (source.mixed, source.distinct), default=None)


def _joined(
    rows: pd.DataFrame, years: Source, named: dict[str | None, str], kind: str
) -> Source | None:
    """Date the rows by their years and one kind of part, or count them if the two disagree."""
    (name,), joint = years.columns, None
    with contextlib.suppress(ValueError, TypeError):
        labels, columns = year_parts.divided(rows, years.labels, named, kind)
        joint = Source((name, *columns), years.dated, labels.rename(name), years.notation)
        if _runs(labels) and labels.is_unique:
            return joint
    if joint is None and (found := year_parts.odd_parts(rows[named[kind]], kind)):
        joint = Source((name, named[kind]), years.dated, years.labels[:0], certain=True)
        parts, places = pd.Index(rows[named[kind]]), np.flatnonzero(years.dated)
        return replace(joint, problem=odd_rows.named(parts, places, *found, joint.code))
    sign = year_parts.direction(rows[named[kind]], kind)
    if sign and _turn_once_a_year(years.labels[::sign], rows[named[kind]][::sign]):
        # A fiscal year does not start in January, nor a calendar year in the first ISO week.
        count = pd.RangeIndex(len(rows))[::sign]
        return Source((name, named[kind]), years.dated, count, faint=True)
    fiscal = years.notation.form == "fiscal" or _FISCAL_WORDS & set(words(name))
    if joint is None or not (fiscal and kind == "month" and joint.labels.is_unique):
        return joint
    problem = UnreadableDates(
        "has fiscal years, and the rows' order does not show which month starts one",
        "Build a column of calendar dates with pd.to_datetime.",
        backwards=True,
    )
    return replace(joint, labels=joint.labels[:0], problem=problem)


def _turn_once_a_year(years: pd.Index, parts: pd.Series) -> bool:
    """Say whether years rise by one, each after a full round of the parts."""
    steps = np.diff(years)
    lengths = np.diff(np.flatnonzero(steps), prepend=-1, append=len(steps))
    spare = lengths - parts.nunique()
    slack = parts.nunique() // 52
    return bool(
        np.isin(steps, (0, 1)).all() and spare.max() <= slack and (spare[1:-1] >= -slack).all()
    )


def _runs(labels: pd.Index) -> bool:
    return labels.is_monotonic_increasing or labels.is_monotonic_decreasing
