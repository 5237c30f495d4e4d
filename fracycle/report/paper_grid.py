"""Statistics over a grid, in the papers' tabular form."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from fracycle.numerics.checks import Array
from fracycle.numerics.notes import Note
from fracycle.report.cells import fixed, percent, verbatim
from fracycle.report.shared_notes import shared_notes
from fracycle.report.tables import ResultTable, Summary, Table

_MOST_CELLS = 5000


@dataclass(frozen=True)
class Grid:
    """A named statistic over some axes. `rows` makes its tidy frame, once that is known to fit."""

    axes: dict[str, Array]
    rows: Callable[[], pd.DataFrame]
    statistic: str
    doubts: Sequence[Note]


def grid_table(scans: Mapping[str, Grid], alpha: float, digits: int) -> ResultTable:
    """Set grids one under another, with their last varying axis across."""
    rows, frames, header = [], [], None
    for label, scan in scans.items():
        size = math.prod(axis.size for axis in scan.axes.values())
        if size > _MOST_CELLS:
            raise ValueError(
                f"A table of {size:,} statistics is too large to print. Scan a coarser "
                "grid, or use to_frame() or plot()."
            )
        *outer, across = [n for n, axis in scan.axes.items() if axis.size > 1] or list(scan.axes)[
            :1
        ]
        first, *rest = (f"{value:.6g}" for value in scan.axes[across])
        own = ["", f"{across} = {first}", *rest]
        if header not in (None, own):
            raise ValueError(
                f"The scans must share their grid of {across}, and {label!r} has another."
            )
        header, frame = own, scan.rows()
        for start in range(0, len(frame), len(own) - 1):
            line = frame.iloc[start : start + len(own) - 1]
            stub = [str(label)] if len(scans) > 1 or not outer else []
            stub += [f"{name} = {line[name].iloc[0]:.6g}" for name in outer]
            cells = [
                fixed(s, digits) + ("'" if p > alpha else "")
                for s, p in zip(line["stat"], line["pvalue"], strict=True)
            ]
            rows.append([verbatim(label) if stub == [str(label)] else ", ".join(stub), *cells])
        frames.append(frame.assign(scan=label))
    used = " and ".join(dict.fromkeys(scan.statistic for scan in scans.values()))
    held = dict.fromkeys(
        f"{n} = {a[0]:.6g}" for s in scans.values() for n, a in s.axes.items() if a.size == 1
    )
    note = (
        f"Statistic: {used}{''.join(f'; {text}' for text in held)}. A prime (') marks a "
        f"null that is not rejected at {percent(alpha)}, two-sided."
    )
    doubts = shared_notes((str(label), text) for label, s in scans.items() for text in s.doubts)
    summary = Summary(
        "Robinson's test statistics",
        [Table(rows, header or [])],
        [note, *doubts],
        [*map(verbatim, scans)],
    )
    return ResultTable(summary, pd.concat(frames, ignore_index=True))
