"""The marks that a frame bears when read_csv was given the wrong header, separator or encoding."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from fracycle.inputs.time.spellings import YEAR_INSIDE, bare, spelling_of
from fracycle.numerics.notes import Note

_SEPARATORS = ";\t|,"
_LOOKED_AT = 40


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
