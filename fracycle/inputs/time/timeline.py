"""An evenly spaced index: checking it, continuing it and finding labels in it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from fracycle.inputs.time.calendars import PLAIN, Notation
from fracycle.inputs.time.dates import NeedsOption, is_coded, is_dated, label_ends, show
from fracycle.numerics import checks
from fracycle.numerics.checks import Array

_FURTHEST = 1_000_000
_UNITS = {1: "M", 3: "Q", 12: "Y"}

# The days from one period to the next, with the periods in the shortest cycle of the calendar.
_SEASONS = {182.6: 2, 91.3: 4, 30.4: 12, 7.0: 52, 1.0: 7, 1 / 24: 24, 1 / 48: 48}
# The labels that show the step. They are even, unless periods were closed up.
_SAMPLED = 40


def regular(index: pd.Index, remedy: str = "Give every period a row.") -> pd.Index:
    """Return an increasing index with its frequency set, refusing one with absent periods."""
    if isinstance(index, pd.RangeIndex) or len(index) < 2:
        return index
    if isinstance(index, pd.DatetimeIndex):
        if index.freq is not None:
            return index
        candidates = (pd.date_range(index[0], periods=len(index), freq=s) for s in _steps(index))
        expected = max(candidates, key=lambda candidate: _agreement(index, candidate))
        months = np.diff(index.year * 12 + index.month)
        if _agreement(index, expected) < len(index) and months.min() == months.max() in _UNITS:
            # One date a month, quarter or year, on days that vary: last trading days, say.
            return index.tz_localize(None).to_period(_UNITS[months[0]])
    elif isinstance(index, pd.PeriodIndex):
        expected = pd.period_range(index[0], periods=len(index))
    else:
        expected = pd.Index(index[0] + np.diff(index).min() * np.arange(len(index)))
        if index.dtype.kind == "f":
            # Decimal years are rounded, as in 1990.08 and 1990.17.
            steps = np.diff(index)
            usual = min(np.median(steps), 2 * steps.min())
            wide = np.flatnonzero(steps > 1.55 * usual)
            if wide.size == 0:
                return index
            raise _absent(index, wide[0] + 1, round(index[wide[0]] + steps.min(), 6), remedy)
    good = _agreement(index, expected)
    if good < len(index):
        raise _absent(index, good, expected[good], remedy)
    return expected.rename(index.name)


def is_even(labels: pd.Index) -> bool:
    """Say whether the distinct labels, once sorted, leave no period out."""
    ordered = labels.is_monotonic_increasing and labels.is_unique
    try:
        regular(labels if ordered else labels.unique().sort_values())
    except ValueError:
        return False
    return True


def calendar(index: pd.Index, longest: int) -> tuple[pd.Index, Array] | None:
    """Return the even labels that an index with gaps is part of, and its places among them.

    None says that there are no such labels, or more than `longest` of them.
    """
    if isinstance(index, pd.DatetimeIndex):
        gap = (index[1:] - index[:-1]).min()
        for step in _steps(index) if (index[-1] - index[0]) / gap < 2 * longest else ():
            labels = pd.date_range(index[0], index[-1], freq=step, name=index.name)
            places = labels.get_indexer(index)
            if places.min() >= 0 and len(labels) <= longest:
                return pd.DatetimeIndex(labels, freq=inferred_step(labels) or step), places
        months = np.diff(index.year * 12 + index.month)
        if months.min() not in _UNITS:
            return None
        index = index.tz_localize(None).to_period(_UNITS[months.min()])
    values = index.asi8 if isinstance(index, pd.PeriodIndex) else index.to_numpy()
    steps = np.diff(values)
    step = np.mean(steps[steps < 1.5 * steps.min()])
    counts = np.round(steps / step).astype(int)
    places, whole = np.append(0, np.cumsum(counts)), values.dtype.kind != "f"
    if places[-1] >= longest or np.abs(steps / step - counts).max() > (0 if whole else 0.3):
        return None
    full = np.interp(np.arange(places[-1] + 1), places, values)
    full = full.round().astype(np.int64) if whole else full
    if isinstance(index, pd.PeriodIndex):
        full = pd.arrays.PeriodArray(full, dtype=index.dtype)
    return pd.Index(full, name=index.name), places


def extended(index: pd.Index, length: int) -> pd.Index:
    """Return an index continued, or cut, to `length` labels. One with gaps gets no more."""
    if length <= len(index):
        return index[:length]
    if not is_even(index):
        return _beyond_gaps(index, length - len(index))
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[0], periods=length, name=index.name)
    if isinstance(index, pd.DatetimeIndex):
        future = pd.date_range(index[-1], periods=length - len(index) + 1, freq=index.freq)
        return pd.DatetimeIndex(index.append(future[1:]), freq=index.freq, name=index.name)
    if isinstance(index, pd.RangeIndex):
        stop = index.start + length * index.step
        return pd.RangeIndex(index.start, stop, index.step, name=index.name)
    step = (index[-1] - index[0]) / max(len(index) - 1, 1)
    future = (index[-1] + step * np.arange(1, length - len(index) + 1)).astype(index.dtype)
    return index.append(pd.Index(future)).rename(index.name)


def find(
    index: pd.Index,
    label: Any,
    notation: Notation | None = PLAIN,
    last: bool = False,
    bound: bool = False,
) -> int | None:
    """Return the first position of a label in an increasing index, or its `last`, or None.

    Among timestamps, a date between two labels belongs to the one in its own month or year. A
    `bound` may fall between two dates, as a holiday does: it then means the later one, or with
    `last` the earlier.
    """
    low, high = label_ends(label, index, notation)
    if not is_dated(index):
        # Decimal years are rounded, as in 1990.08 and 1990.17.
        slack = min(0.006, np.diff(index).min(initial=1) / 4) if index.dtype.kind == "f" else 0
        row = int(index.searchsorted(low - slack))
        return row if row < len(index) and index[row] <= low + slack else None
    dates = _comparable(index, low)
    inside = np.flatnonzero((dates >= low) & (dates <= high))
    if not inside.size and isinstance(index, pd.DatetimeIndex) and len(index) > 1:
        days = (index[1:] - index[:-1]).min().days
        if days >= 28 or low == high == low.normalize():
            months = round(days / 30.4)
            unit = "D" if days < 28 else "Y" if months >= 12 else "Q" if months == 3 else "M"
            own = low.tz_localize(None).to_period(unit)
            inside = np.flatnonzero(index.tz_localize(None).to_period(unit) == own)
    if not inside.size and bound and dates[0] < high and low < dates[-1]:
        inside = np.flatnonzero(dates < high if last else dates > low)
    return int(inside[-1 if last else 0]) if inside.size else None


def position(
    index: pd.Index, key: Any, name: str, last: bool = False, notation: Notation = PLAIN
) -> int:
    """Return the position that `start` or `end` means, in the sample or after it.

    An integer is a label where the index is numeric, or where the dates were written as such
    numbers. Among other dates it is a position, unless it can only be a year.
    """
    if is_dated(index) and isinstance(key, int | np.integer) and not _is_code(key, index, notation):
        annual = index[1].year > index[0].year and index[2].year > index[1].year
        near = index[0].year - 100 <= key <= index[-1].year + 200
        if not (near and (annual or key > 2 * len(index))):
            if key < -len(index):
                raise ValueError(f"{name}={key} lies before the first observation.")
            return int(key) % len(index) if key < 0 else int(key)
    target, longer = label_ends(key, index, notation)[last], index
    while _comparable(longer[-1:], target)[0] < target and len(longer) < len(index) + _FURTHEST:
        longer = extended(index, len(index) + 2 * (len(longer) - len(index)) + 8)
    found = find(longer, key, notation, last, bound=True)
    if found is None:
        remedy = "Give a later date." if is_dated(index) else "Give a label, not a position."
        raise ValueError(
            f"{name}={key!r} is not a label of the sample, which runs from {show(index[0])} to "
            f"{show(index[-1])}, nor of the periods after it. {remedy}"
        )
    return found


def horizon(index: pd.Index, steps: Any, notation: Notation = PLAIN) -> int:
    """Return the number of forecasts, given as a count or as the last date to forecast."""
    if isinstance(steps, int | float | np.number) and not _is_code(steps, index, notation):
        decimal_year = (
            index.dtype.kind == "f" and isinstance(steps, float) and steps > index[-1] > 1000
        )
        if not decimal_year:
            return checks.integer("steps", steps)
    if (count := position(index, steps, "steps", True, notation) + 1 - len(index)) < 1:
        raise ValueError(
            f"steps={steps!r} is not after the sample's end, {show(index[-1])}. Give a later date, "
            "or a number of periods."
        )
    return count


def seasons_in(index: pd.Index) -> int | None:
    """Return the periods in a year, a week or a day, if the labels have seasons and no gaps."""
    first = index[:_SAMPLED]
    if not is_dated(index):
        if index.dtype.kind != "f" or len(index) < 2:
            return None
        rates = 1 / np.diff(first)
        return next((s for s in (2, 4, 12, 52) if np.allclose(rates, s, 0.02)), None)
    dates = first.to_timestamp() if isinstance(first, pd.PeriodIndex) else first.tz_localize(None)
    steps = np.asarray((dates[1:] - dates[:-1]) / pd.Timedelta(days=1))
    if set(steps) == {1, 3} and dates.day_of_week.max() == 4:
        return 5
    return next((s for days, s in _SEASONS.items() if np.allclose(steps, days, 0.15)), None)


def season(index: pd.Index, row: int, seasons: int) -> int:
    """Return a row's season from 0, by the calendar if the index has `seasons` dates a year."""
    if is_dated(index) and len(index) > 1:
        months = np.diff(index[:2].year * 12 + index[:2].month)[0]
        if months * seasons == 12:
            return int((index[row].month - 1) // months)
    return 0


def inferred_step(index: pd.DatetimeIndex) -> pd.DateOffset | None:
    """Return the offset that pandas infers from the dates, or None."""
    return pd.DatetimeIndex(index, freq="infer").freq


def _is_code(number: Any, index: pd.Index, notation: Notation) -> bool:
    return bool(is_coded(np.array([float(number)]), index, notation)[0])


def _comparable(index: pd.Index, label: Any) -> pd.Index:
    """Return timestamps by their local clock, if a label names no time zone."""
    local = isinstance(index, pd.DatetimeIndex) and label.tz is None
    return index.tz_localize(None) if local else index


def _agreement(index: pd.Index, expected: pd.Index) -> int:
    """Count the labels that agree before the first that does not."""
    same = np.asarray(index == expected)
    return len(index) if same.all() else int(same.argmin())


def _beyond_gaps(index: pd.Index, count: int) -> pd.Index:
    """Continue an index with gaps on its calendar, or by its usual step if it has none."""
    found = calendar(index, _FURTHEST)
    if found is not None and found[0].dtype == index.dtype and is_even(found[0]):
        labels = regular(found[0])
        return index.append(extended(labels, len(labels) + count)[-count:])
    values = index.asi8 if isinstance(index, pd.PeriodIndex) else index
    steps = (values[1:] - values[:-1]).tolist()
    step = sorted(steps)[len(steps) // 2]
    return index.append(
        pd.Index([index[-1] + step * (i + 1) for i in range(count)], name=index.name)
    )


def _steps(index: pd.DatetimeIndex) -> list[Any]:
    """Return the steps of the calendars that an index may have been meant to follow."""
    naive = index.tz_localize(None)
    gap = (naive[1:] - naive[:-1]).min()
    if (step := inferred_step(index)) is not None:
        return [step]
    whole_days = gap.days and not gap.seconds
    step = offsets.DateOffset(days=gap.days) if whole_days else (index[1:] - index[:-1]).min()
    if gap.days == 1 and (index.day_of_week < 5).all():
        return [offsets.BDay()]
    if gap.days >= 25 and (months := int(np.diff(index.year * 12 + index.month).min())):
        kinds = (offsets.MonthBegin, offsets.MonthEnd, offsets.BMonthBegin, offsets.BMonthEnd)
        return [*(kind(months) for kind in kinds), offsets.DateOffset(months=months), step]
    return [step]


def _absent(index: pd.Index, row: int, label: Any, remedy: str) -> ValueError:
    where = "The index" if index.name is None else f"The time index {index.name!r}"
    gap = (
        f"{where} is not evenly spaced: {show(label)} is absent, a gap between "
        f"{show(index[row - 1])} and {show(index[row])}."
    )
    if isinstance(index, pd.DatetimeIndex) and (index.month == 1).all() and index.day.max() > 1:
        return ValueError(
            f"{gap} These look like day-first dates read as month-first: pass dayfirst=True to "
            "read_csv."
        )
    return NeedsOption(
        f"{gap} {remedy} To number the rows as well, pass time=False, or sort the rows and leave "
        "the dates out of the data."
    )
