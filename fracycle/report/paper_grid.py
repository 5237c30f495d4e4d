"""Scans in the papers' tabular form."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from fracycle.numerics import checks
from fracycle.report.result_table import ResultTable
from fracycle.report.tables import Summary, Table, fixed, percent

if TYPE_CHECKING:
    from fracycle.results.scan_results import ScanResult

_MOST_CELLS = 5000


def scan_table(
    scans: Mapping[str, ScanResult], *, alpha: float = 0.05, digits: int = 2
) -> ResultTable:
    """Set scans side by side as the papers print them, with non-rejections marked.

    Parameters
    ----------
    scans : dict
        Scans by the label of their rows. They must share their last varying axis, which runs
        across the table.
    alpha : float
        The significance level.
    digits : int
        Decimal places.

    Returns
    -------
    ResultTable

    Examples
    --------
    >>> import fracycle as fc
    >>> y = fc.simulate(100, 1.0, seed=1)
    >>> scans = {t: fc.FractionalModel(y, trend=t).scan([0.5, 1, 1.5]) for t in ("c", "ct")}
    >>> fc.scan_table(scans).summary().tables[0].header
    ['', 'd = 0.5', '1', '1.5']
    """
    alpha, digits = checks.level(alpha), checks.integer("digits", digits, 0)
    if (
        not isinstance(scans, Mapping)
        or not scans
        or not all(hasattr(s, "grid") for s in scans.values())
    ):
        raise TypeError("scans must be a dict from labels to the results of model.scan().")
    rows, frames, header = [], [], None
    for label, scan in scans.items():
        if scan.stat.size > _MOST_CELLS:
            raise ValueError(
                f"A table of {scan.stat.size:,} statistics is too large to print. Scan a coarser "
                "grid, or use to_frame() or plot()."
            )
        *outer, across = scan._varying or list(scan.grid)[:1]
        own = [
            "",
            *(
                f"{across} = " * (i == 0) + f"{value:.6g}"
                for i, value in enumerate(scan.grid[across])
            ),
        ]
        if header not in (None, own):
            raise ValueError(
                f"The scans must share their grid of {across}, and {label!r} has another."
            )
        header, frame = own, scan.to_frame()
        for start in range(0, len(frame), len(own) - 1):
            line = frame.iloc[start : start + len(own) - 1]
            stub = [str(label)] * (len(scans) > 1 or not outer) + [
                f"{name} = {line[name].iloc[0]:.6g}" for name in outer
            ]
            cells = [
                fixed(s, digits) + "'" * (p > alpha)
                for s, p in zip(line["stat"], line["pvalue"], strict=True)
            ]
            rows.append([", ".join(stub), *cells])
        frames.append(frame.assign(scan=label))
    used = " and ".join(dict.fromkeys(scan._variant.label for scan in scans.values()))
    held = dict.fromkeys(
        f"{n} = {a[0]:.6g}" for s in scans.values() for n, a in s.grid.items() if a.size == 1
    )
    note = (
        f"Statistic: {used}{''.join(f'; {text}' for text in held)}. A prime (') marks a "
        f"null that is not rejected at {percent(alpha)}, two-sided."
    )
    doubts = dict.fromkeys(
        f"{label}: {doubt}" for label, scan in scans.items() for doubt in scan._doubts
    )
    summary = Summary("Robinson's test statistics", [Table(rows, header or [])], [note, *doubts])
    return ResultTable(summary, pd.concat(frames, ignore_index=True))
