"""The marks of a misread file: the wrong header, separator or encoding, or codes taken as data."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fracycle.inputs.time.dates import show
from fracycle.inputs.time.spellings import YEAR_INSIDE, bare, spelling_of
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note

_SEPARATORS = ";\t|,"
_LOOKED_AT = 40
# Runs of nines, sevens or eights, the ends of the integer types, and the fill values of netCDF.
_CODE = re.compile(
    r"-9|-9\.9+|-?99+(\.9+)?|-?9{3,}[078]|-?7{3,}(\.7+)?|-?8{3,}(\.8+)?|-3276[78]|32767|65535"
    r"|-?214748364[78]|-?[\d.]+e\+(2\d|3\d)"
)


def check_layout(frame: pd.DataFrame) -> None:
    """Refuse a frame whose file was not split into columns, or whose header is among its rows."""
    names = list(frame.columns)
    if names and names[0].startswith(("ÿþ", "þÿ")):
        raise ValueError(
            f"The header {names[0]!r} is UTF-16 text read as something else: pass "
            "encoding='utf-16' to read_csv."
        )
    unnamed = [name.startswith("Unnamed: ") for name in names]
    in_index = frame.index.dtype.kind == "O" and not isinstance(frame.index, pd.PeriodIndex)
    text = all(column.dtype.kind == "O" for _, column in frame.items())
    lone = len(names) == 1 and (in_index or text)
    if not names or not (lone or text or any(unnamed) and all(unnamed[1:])):
        return
    head = frame.iloc[:_LOOKED_AT]
    cells = head.to_numpy(dtype=object)
    if in_index:
        cells = np.hstack([head.index.to_frame().to_numpy(dtype=object), cells])
    rows = [[str(cell).strip() for cell in row if pd.isna(cell) is not True] for row in cells]
    if names[0].startswith("sep="):
        separator = names[0][4:] or ","
        raise ValueError(
            f"The file's first line only names its separator: pass sep={separator!r} and "
            "skiprows=1 to read_csv."
        )
    mark = next((mark for mark in _SEPARATORS if lone and _divides(mark, rows)), "")
    if mark:
        rows = [[part.strip('" ') for cell in row for part in cell.split(mark)] for row in rows]
    if (header := _header_row(rows)) is not None:
        separator = f" and sep={mark!r}" if mark else ""
        raise ValueError(
            f"The header {rows[header][:6]} is among the rows, under the title {names[0]!r}. Pass "
            f"header={header + 1}{separator} to read_csv."
        )
    if mark and mark in names[0]:
        raise ValueError(
            f"The file was not split into columns, and has the one header {names[0]!r}: pass "
            f"sep={mark!r} to read_csv."
        )


def sideways_doubts(frame: pd.DataFrame) -> list[Note]:
    """Return a doubt if the headers are dates, as when each row is a country."""
    dates = [
        name for name in frame.columns if spelling_of(name) or YEAR_INSIDE.fullmatch(bare(name))
    ]
    if len(dates) < 8 or 2 * len(dates) < frame.shape[1] or "0" in frame.columns:
        return []
    finding = (
        f"The headers {dates[0]!r} to {dates[-1]!r} are dates, but time must run down the rows."
    )
    advice = (
        "If each row is a series, move its names to the index and transpose, as in "
        "data.set_index(names).T."
    )
    return [Note("dates_in_header", finding, advice)]


def _divides(mark: str, rows: list[list[str]]) -> bool:
    split = [row for row in rows if any(mark in cell for cell in row)]
    return 2 * len(split) > len(rows) and not _are_numbers(split, mark)


def _header_row(rows: list[list[str]]) -> int | None:
    """Return the place of a full row of words that stands above the first numbers."""
    rows = [[cell for cell in row if cell] for row in rows]
    width = max(*map(len, rows), 3)
    for i, row in enumerate(rows):
        if len(row) < width - 1:
            continue
        if any(map(_is_number, row)):
            break
        below = next((later for later in rows[i + 1 :] if later), [])
        worded = all(re.search(r"[^\W\d]", cell) and spelling_of(cell) is None for cell in row)
        if worded and any(map(_is_number, below)):
            return i
    return None


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?", cell))


def _are_numbers(rows: list[list[str]], mark: str) -> bool:
    """Say whether commas are those of numbers, which have their own diagnosis."""
    return mark == "," and all(re.fullmatch(r"[-+]?[\d.]+(,\d+)+(\.\d+)?", row[-1]) for row in rows)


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
