"""Dates as statistical offices and spreadsheets write them."""

from __future__ import annotations

import contextlib
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from fracycle.inputs.time import calendars
from fracycle.inputs.time.calendars import MONTHS, Notation

Matches = Sequence[re.Match[str]]

YEAR_INSIDE = re.compile(r"(?<!\d)(1[5-9]|2[01])\d\d(?!\d)")
# Footnotes and flags after a date, as in 1990 [YR1990], 2019 (p) or 2020*.
_MARKS = re.compile(
    r"(?<=\w)\s*([\[(](YR\d{4}|[a-z]|\d\d?|(prov|prel|est|rev)[a-z.]*)[\])]|\*+|(?<=\d) ?[pref])$",
    re.I,
)
_WRAPPING = re.compile(r"[\[\]()'\"\u2019]|(?<![a-z])(FY|CY|YR) ?(?=\d)", re.I)
_OFFSET = re.compile(r"(?<=\d)(Z| ?[-+]\d\d:?\d\d)$")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FISCAL = rf"{_YEAR}(?:[-/](?:\d\d)?\d\d)?"
_GAP = r"[-:/_., ]*"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_NAME = rf"(?P<name>{'|'.join(MONTHS)})[a-z]*"


class UnreadableDates(ValueError):
    """Labels that are not dates in one known spelling. The `fault` continues "The column ...".

    `backwards` says that the rows are nonetheless known not to be oldest first, and `mixed` that
    most are dates and some are not observations like them.
    """

    def __init__(
        self, fault: str, remedy: str = "", backwards: bool = False, mixed: bool = False
    ) -> None:
        super().__init__(f"{fault}. {remedy}")
        self.fault, self.remedy, self.backwards, self.mixed = fault, remedy, backwards, mixed

    @property
    def binding(self) -> bool:
        """Whether the rows cannot be taken as they stand, even with the dates left out."""
        return self.backwards or self.mixed


class AmbiguousDates(UnreadableDates):
    """Valid dates that have more than one reading."""


@dataclass(frozen=True)
class Spelling:
    """A way to write dates. One that is `certain` is never anything else, such as a category."""

    pattern: str
    build: Callable[[Matches], pd.Index]
    certain: bool = False
    unit: str = ""

    def match(self, text: str) -> re.Match[str] | None:
        """Match a whole text."""
        return re.fullmatch(self.pattern, text, re.I)


def bare(text: str) -> str:
    """Return a written date without its brackets, footnotes and fiscal prefix."""
    return _WRAPPING.sub("", _MARKS.sub("", text.strip())).replace("\u2013", "-").strip()


def spelling_of(text: str) -> Spelling | None:
    """Return the first spelling that a text is in."""
    text = bare(text)
    return next((spelling for spelling in _SPELLINGS if spelling.match(text)), None)


def as_number(text: str) -> float | None:
    """Return the number that a written date consists of, if it is one."""
    text = bare(text)
    return float(text.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d*)?", text) else None


def fiscal_year(text: str) -> int | None:
    """Return the year in which a fiscal year such as 2019/20 starts."""
    match = re.fullmatch(r"(\d{4}|\d\d) ?[-/] ?(\d\d|\d{4})", bare(text))
    follows = match and int(match[2]) in (int(match[1]) + 1, (int(match[1]) + 1) % 100)
    return int(match[1]) if match and follows else None


def from_texts(texts: Sequence[str], role: str | None = None) -> tuple[pd.Index, Notation]:
    """Return written dates as labels, and their notation."""
    try:
        return _read(texts, role)
    except UnreadableDates as error:
        error.backwards |= _fall(texts)
        raise


def _fall(texts: Sequence[str]) -> bool:
    """Say whether unread dates show that they are not oldest first."""
    years = [int(found[0]) for text in texts if (found := YEAR_INSIDE.search(text))]
    if 2 * len(years) > len(texts) and (np.diff(years) < 0).any():
        return True
    numbers = [list(map(int, re.findall(r"\d+", text))) for text in texts]
    return len(texts) > 7 and all(map(operator.gt, numbers, numbers[1:]))


def _read(texts: Sequence[str], role: str | None) -> tuple[pd.Index, Notation]:
    # 2009-10 alone is a month, and is a fiscal year only among others.
    fiscal = all(fiscal_year(text) is not None for text in texts)
    if fiscal and (len(set(texts)) > 1 or int(bare(texts[0])[-2:]) > 12):
        years = calendars.full_years([fiscal_year(text) for text in texts])
        return pd.Index(years), Notation("fiscal", short=fiscal_year(texts[0]) != years[0].item())
    spelling = spelling_of(texts[0])
    if as_number(texts[0]) is not None and not (spelling and spelling.certain):
        numbers = [as_number(text) for text in texts]
        if None in numbers:
            raise _stranger(texts[numbers.index(None)])
        marked = _WRAPPING.search(texts[0]) and role is None
        return calendars.from_numbers(np.array(numbers), "year" if marked else role)
    if spelling is None:
        raise _stranger(texts[0])
    pattern = re.compile(spelling.pattern, re.I)
    matches = [pattern.fullmatch(text) or pattern.fullmatch(bare(text)) for text in texts]
    if None in matches:
        raise _stranger(texts[matches.index(None)])
    found = [match for match in matches if match]
    try:
        labels = spelling.build(found)
    except UnreadableDates:
        raise
    except ValueError as error:
        reason = str(error).splitlines()[0]
        raise UnreadableDates(
            f"cannot be read as dates ({reason})",
            "Correct or remove that row, or convert the dates with pd.to_datetime.",
        ) from None
    short = len(found[0].groupdict().get("year", "")) == 2
    if spelling.build is _unmarked:
        quarterly = isinstance(labels, pd.PeriodIndex) and labels.freqstr.startswith("Q")
        return labels, Notation("unmarked", "quarter" if quarterly else "month")
    if spelling.build is _slashed:
        a, b = _group(found, "a"), _group(found, "b")
        order = "dmy" if (labels.day == a).all() else "mdy" if (labels.day == b).all() else "ymd"
        return labels, Notation(order, short=short)
    return labels, Notation(unit=spelling.unit, short=short)


def spelled_out(text: str, notation: Notation, in_full: Callable[[int], int]) -> str:
    """Rewrite a date in a column's notation so that it needs no column to be understood.

    `in_full` gives a two-digit year its century.
    """
    text, spelling = bare(text), spelling_of(text)
    match = spelling.match(text) if spelling else None
    if spelling is None or match is None:
        return text
    if spelling.build is _slashed and notation.form in ("dmy", "mdy", "ymd"):
        parts = dict(zip(notation.form, map(int, match.group("a", "b", "year")), strict=True))
        year = in_full(parts["y"]) if parts["y"] < 100 else parts["y"]
        return f"{year}-{parts['m']:02d}-{parts['d']:02d} {match['clock'] or ''}".strip()
    if spelling.build is _unmarked and notation.form == "unmarked":
        quarter = notation.unit == "quarter" and match["part"] in set("1234")
        return f"{match['year']}{'Q' if quarter else 'M'}{match['part']}"
    if notation.short and len(match.groupdict().get("year", "")) == 2:
        start, stop = match.span("year")
        return f"{text[:start]}{in_full(int(match['year']))}{text[stop:]}"
    return text


def _stranger(text: str) -> UnreadableDates:
    return UnreadableDates(
        f"has {text!r}, which is not a date in the form of the rest, such as 1990, 1990Q1, 1990M01 "
        "or 1990-01-31",
        "Convert it with pd.to_datetime and a format, or skip footer lines with skipfooter.",
    )


def _group(matches: Matches, name: str) -> list[int]:
    return [_ROMAN.get(match[name].lower()) or int(match[name]) for match in matches]


def _parts(unit: str, matches: Matches) -> pd.Index:
    return calendars.periods(_group(matches, "year"), _group(matches, "part"), unit)


def _unmarked(matches: Matches) -> pd.Index:
    """Read 1990-1 and 1990:1, which are quarters if over several years they never pass 4."""
    years, parts = _group(matches, "year"), {match["part"] for match in matches}
    quarterly = len(set(years)) > 1 and parts == set("1234")
    if not quarterly and ":" in matches[0][0] and parts <= set("1234"):
        raise AmbiguousDates(
            f"has {matches[0][0]!r}, which could be a quarter or a month",
            "Write it as in 1990Q1 or 1990M01.",
        )
    return _parts("quarter" if quarterly else "month", matches)


def _named(matches: Matches) -> pd.Index:
    months = [MONTHS.index(match["name"].lower()) + 1 for match in matches]
    days = [int(match.groupdict().get("day") or 1) for match in matches]
    return calendars.days(_group(matches, "year"), months, days)


def _week_days(matches: Matches) -> pd.Index:
    mondays = _parts("week", matches).to_timestamp()
    return mondays + pd.to_timedelta(np.array(_group(matches, "day")) - 1, unit="D")


def _year_days(matches: Matches) -> pd.Index:
    return pd.to_datetime([f"{m['year']} {m['day']}" for m in matches], format="%Y %j")


def _days(matches: Matches) -> pd.Index:
    return calendars.days(*(_group(matches, name) for name in ("year", "month", "day")))


def _in_words(matches: Matches) -> pd.Index:
    texts = [re.sub(r"(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)", " ", m[0].lower()) for m in matches]
    return pd.DatetimeIndex(pd.to_datetime(texts, format="mixed"))


def _spans(matches: Matches) -> pd.Index:
    ends = pd.to_datetime([match["end"] for match in matches])
    if ((ends - pd.to_datetime([match["start"] for match in matches])).days == 6).all():
        return ends.to_period(pd.offsets.Week(weekday=ends[0].day_of_week))
    return ends


def _iso(matches: Matches) -> pd.Index:
    texts = [re.sub(r"^(\d{4})[/.](\d+)[/.]", r"\1-\2-", match[0]) for match in matches]
    if len({found[0] for text in texts if (found := _OFFSET.search(text, 11))}) < 2:
        return pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601"))
    # Summer time changes the offset. Days and months are local; hours are counted in UTC.
    local = pd.to_datetime([_OFFSET.sub("", text) for text in texts], format="ISO8601")
    if local.normalize().nunique() == local.nunique():
        return local
    return pd.to_datetime(texts, format="ISO8601", utc=True)


def _slashed(matches: Matches) -> pd.Index:
    """Read 31/01/1990 or 1/31/90, if the dates are valid in only one order of their parts."""
    a, b, c = (_group(matches, name) for name in ("a", "b", "year"))
    orders = [(c, b, a), (c, a, b)]
    if max(c) <= 31:
        orders.append((a, b, c))
    readings = {}
    for i, order in enumerate(orders):
        with contextlib.suppress(ValueError):
            readings[i] = calendars.days(*order)
    if not readings:
        raise ValueError("they are valid neither day-first nor month-first")
    if 2 in readings:
        # Most dates of this century could be year-first too, but would then be in no order.
        ordered = {
            i: dates
            for i, dates in readings.items()
            if dates.is_monotonic_increasing or dates.is_monotonic_decreasing
        }
        readings = ordered or readings
    first, *others = readings.values()
    if not all(map(first.equals, others)):
        parts = re.split(r"\d+", matches[0][0])
        year = "%Y" if max(c) > 99 else "%y"
        raise AmbiguousDates(
            f"has dates such as {matches[0][0]!r}, which could be day-first or month-first",
            f"Say which: pd.to_datetime(..., format='%d{parts[1]}%m{parts[2]}{year}') or "
            f"format='%m{parts[1]}%d{parts[2]}{year}', or pass parse_dates and date_format to "
            "read_csv.",
            backwards=not any(dates.is_monotonic_increasing for dates in readings.values()),
        )
    if not any(match["clock"] for match in matches):
        return first
    clocks = [f"2000-01-01 {match['clock'] or '0:00'}" for match in matches]
    return first + (pd.to_datetime(clocks, format="mixed") - pd.Timestamp("2000-01-01"))


def _both_ways(unit: str, mark: str, part: str) -> list[Spelling]:
    """Return the spellings like 1990Q1, Q1 1990 and 1Q90."""
    part = rf"(?P<part>{part})"
    patterns = (
        rf"{_FISCAL}{_GAP}(?:{mark}) ?{part}",
        rf"(?:{mark}) ?{part}[-:/_., ]+{_FISCAL}",
        rf"{part}(?:st|nd|rd|th|\.)? ?(?:{mark}){_GAP}{_FISCAL}",
    )
    return [Spelling(pattern, partial(_parts, unit), unit=unit) for pattern in patterns]


_SPELLINGS = (
    Spelling(r"(?P<year>\d{4})[-:/ ]?Q(?P<part>[1-4])", partial(_parts, "quarter"), True),
    Spelling(r"Q(?P<part>[1-4])[-/ ]?(?P<year>\d{4})", partial(_parts, "quarter"), True),
    Spelling(r"(?P<year>\d{4})[-: ]?M(?P<part>\d\d?)", partial(_parts, "month"), True),
    Spelling(r"(?P<year>\d{4})[-/](?P<part>\d\d?)", _unmarked, True),
    Spelling(r"\d{4}[-/.]\d\d?[-/.]\d\d?([T ].*)?|[12]\d{3}[01]\d[0-3]\d", _iso, True),
    Spelling(rf"(?P<year>\d{{4}}){_GAP}{_NAME}\.?", _named, True),
    Spelling(rf"(?=.*\d{{4}})[\d\s,./-]*{_NAME}[\d\s,./-]*", _in_words, True),
    Spelling(rf"(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.]{_YEAR}(?:[T ](?P<clock>.*))?", _slashed, True),
    *_both_ways("quarter", "Q|T|K|Qtr|Quarter", "0?[1-4]"),
    *_both_ways("half", "H|S|Half|Semester", "0?[12]"),
    *_both_ways("month", "MM?", r"\d\d?"),
    *_both_ways("week", "W|Wk|Week", r"\d\d?"),
    Spelling(rf"{_YEAR}[-:/. ]+(?P<part>I|II|III|IV)", partial(_parts, "quarter")),
    Spelling(r"(?P<year>\d{4}):(?P<part>\d\d?)", _unmarked),
    Spelling(r"(?P<part>\d\d?)[-/](?P<year>\d{4})", partial(_parts, "month")),
    Spelling(rf"(?:(?P<day>\d\d?){_GAP})?{_NAME}{_GAP}(?P<year>\d\d)", _named),
    Spelling(rf"{_NAME}{_GAP}(?P<day>\d\d?)[-/, ]+(?P<year>\d\d)", _named),
    Spelling(r"(?P<year>\d{4})-?W(?P<part>\d\d)-?(?P<day>[1-7])", _week_days),
    Spelling(r"(?P<year>\d{4})(?:-|-?D)(?P<day>[0-3]\d\d)", _year_days),
    Spelling(r"(?P<year>\d{4})-?M(?P<month>\d\d)-?D(?P<day>\d\d)", _days),
    Spelling(r"(?P<year>\d{4})-?A1?", lambda matches: pd.Index(_group(matches, "year"))),
    Spelling(rf"{_WEEKDAY}(?=.*\d{{4}})[\d\s,./-]*{_NAME}[\d\s,./-]*", _in_words),
    Spelling(r"(?P<start>\d{4}-\d\d-\d\d)/(?P<end>\d{4}-\d\d-\d\d)", _spans),
)
