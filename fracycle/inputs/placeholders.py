"""Codes for a missing value, such as -999.99, that were read as data."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fracycle.inputs.time.dates import show
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note

# Runs of nines, sevens or eights, the ends of the integer types, and the fill values of netCDF.
_CODE = re.compile(
    r"-9|-9\.9+|-?99+(\.9+)?|-?9{3,}[078]|-?7{3,}(\.7+)?|-?8{3,}(\.8+)?|-3276[78]|32767|65535"
    r"|-?214748364[78]|-?[\d.]+e\+(2\d|3\d)"
)


def placeholder_doubts(frame: pd.DataFrame, names: Sequence[str]) -> list[Note]:
    """Return a doubt for each code that lies far outside the other values of a named column."""
    doubts = []
    for name, column in frame.items():
        if name not in names or column.dtype.kind not in "iuf" or column.isna().all():
            continue
        values = column.to_numpy(dtype=float, na_value=np.nan)
        for code in _codes(values):
            rows = np.flatnonzero(values == code)
            count = "once" if rows.size == 1 else f"{rows.size} times, first"
            text = _written(code)
            finding = (
                f"Column {name!r} has the value {text} {count} at {show(frame.index[rows[0]])}, "
                "far from its other values. It was taken as data."
            )
            advice = (
                f"If it marks a missing value, pass na_values=[{text}] to read_csv, or use "
                f".replace({text}, np.nan)."
            )
            doubts.append(Note("placeholder", finding, advice))
    return doubts


def _written(value: float) -> str:
    """Write a value as its file did, though it may have passed through single precision."""
    short = f"{value:.6g}"
    single = abs(value) < 1e38 and float(np.float32(short)) == value
    return short if single else f"{value:.15g}"


def _codes(values: Array) -> list[float]:
    rest = values[np.isfinite(values)]
    suspects: list[float] = []
    while rest.size and len(suspects) < 4:
        ends = [end for end in {rest.min(), rest.max()} if _CODE.fullmatch(_written(end))]
        if not ends:
            break
        suspects += ends
        rest = rest[~np.isin(rest, ends)]
    distinct = np.unique(rest) if suspects else rest[:0]
    if distinct.size < 2:
        return []
    return sorted(code for code in suspects if _stands_out(code, (values == code).sum(), distinct))


def _stands_out(code: float, count: int, others: Array) -> bool:
    low, high = others[0], others[-1]
    if code <= -99 and low >= 0:
        return True
    distance = max(low - code, code - high)
    # A small code, or one among few different values, may be a true extreme.
    room = (high - low) * (1 if others.size >= 10 and abs(code) >= 99 else 3)
    return (count > 1 or code <= -99 or code >= 999) and distance > max(room, abs(code) / 2)
