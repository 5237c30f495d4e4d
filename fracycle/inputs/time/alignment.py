"""Where the labels of new rows lie on the calendar of a sample."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs.time.dates import index_kind, is_dated
from fracycle.numerics.checks import Array


def like(index: pd.Index, labels: pd.Index) -> pd.Index:
    """Return timestamps as the periods that `labels` are, if no two fall in the same one."""
    if isinstance(index, pd.DatetimeIndex) and isinstance(labels, pd.PeriodIndex):
        periods = index.tz_localize(None).to_period(labels.freq)
        return periods if periods.is_unique else index
    return index


def rows_of(labels: pd.Index, index: pd.Index) -> Array:
    """Return the row of an increasing `index` that has each label, or -1."""
    index = like(index, labels)
    if index_kind(index) != index_kind(labels) or not len(index):
        return np.full(len(labels), -1)
    if labels.dtype.kind == "f":
        # Decimal years are rounded, as in 1990.08 and 1990.17.
        slack = min(0.02, np.diff(labels).min(initial=1) / 4)
        return index.astype(float).get_indexer(labels, method="nearest", tolerance=slack)
    return index.get_indexer(labels)


def periods_between(old: pd.Index, new: pd.Index) -> int | None:
    """Count the periods from one regular index's start to another's, if they share a calendar."""
    if is_dated(old) != is_dated(new):
        old, new = _years(old), _years(new)
    old, new = like(old, new), like(new, old)
    if isinstance(old, pd.DatetimeIndex) and isinstance(new, pd.DatetimeIndex):
        days = (old[1] - old[0]) / pd.Timedelta(days=1)
        if days >= 25 and np.ptp(np.diff(old.year * 12 + old.month)) == 0:
            return _steps(old.year * 12 + old.month, new.year * 12 + new.month)
        if days > 0.9 or np.ptp(np.diff(old.asi8)):
            return _counted(old.tz_localize(None), new.tz_localize(None), old.freq)
    if index_kind(old) != index_kind(new):
        return None
    if isinstance(old, pd.DatetimeIndex):
        return _steps(*((index - old[0]).total_seconds() for index in (old, new)))
    return _steps(old.asi8, new.asi8) if is_dated(old) else _steps(old, new)


def _years(index: pd.Index) -> pd.Index:
    """Return annual dates as the numbers of their years."""
    return index.year if is_dated(index) and (np.diff(index.year) > 0).all() else index


def _steps(old: Any, new: Any) -> int | None:
    old, new = np.asarray(old, dtype=float), np.asarray(new, dtype=float)
    places = (new - old[0]) * (old.size - 1) / (old[-1] - old[0])
    shift = round(places[0])
    return shift if np.abs(places - shift - np.arange(new.size)).max() < 0.2 else None


def _counted(old: pd.DatetimeIndex, new: pd.DatetimeIndex, step: Any) -> int | None:
    """Count steps of unequal length, such as business days."""
    grid = pd.date_range(min(old[0], new[0]), max(old[-1], new[-1]), freq=step)
    ours, theirs = grid.get_indexer(old), grid.get_indexer(new)
    return None if min(ours.min(), theirs.min()) < 0 else _steps(ours, theirs)
