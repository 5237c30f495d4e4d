"""Recompute the papers' tables at their own replication counts, for docs/replication.md."""

from __future__ import annotations

import os
from collections.abc import Callable

import pages

from fracycle import replication

DATA = os.environ.get("FRACYCLE_DATA", "../shared/data")
# For each paper: the tables, with the cells to quote from each as (row, column).
QUOTED = {
    "stochastic_cycles": [
        (2, "T=40, period=4, smaller", "theta=0"),
        (2, "T=40, period=4, two-sided", "theta=0"),
        (2, "T=40, period=4, two-sided", "theta=-0.8"),
        (6, "T=40, period=2", "theta=0"),
        (6, "T=160, period=8", "theta=1"),
        (7, "real_gnp, trend=ct", "period=3"),
        (7, "real_gnp, trend=ct", "period=6"),
    ],
    "deterministic_cycles": [
        (1, "T=60, white", "d=0, smaller"),
        (4, "y ~ 1, white", "period=5"),
        (4, "y ~ 1, white", "period=6"),
        (6, "d=0, joint statistic", "period=6"),
    ],
    "long_run_cycles": [
        (1, "5%, T=100", "period=4"),
        (1, "5%, T=100", "period=6"),
        (1, "5%, T=1000", "period=6"),
        (2, "d=(1, 1.25)", "T=300, simulated"),
        (3, "period=5", "T=100, simulated"),
        (4, "unemployment_rate", "d_zero"),
        (4, "unemployment_rate", "d_cycle"),
    ],
    "cointegration": [
        (1, "5%", "T=100"),
        (2, "5%, score, white", "d=0.65"),
        (2, "5%, ADF", "d=0.65"),
        (2, "5%, GPH 0.6", "d=0.65"),
        (4, "slope", "dividend"),
        (4, "white, trend=n", "dividend"),
        (4, "AR(2), trend=c", "dividend"),
    ],
    "periodic_mean": [
        (3, "N=100, L=10, r=0.2, 5%", "normal"),
        (3, "N=100, L=10, r=0.9, 5%", "normal"),
        (13, "p-value", "value"),
        (13, "p-value of C", "value"),
        (14, "p-value", "value"),
    ],
}


def section(key: str) -> Callable[[], str]:
    """Return what tabulates one paper's gaps, and its quoted cells."""

    def tabulate() -> str:
        module, frames, rows = getattr(replication, key), {}, []
        for number, title in module.TABLES.items():
            if key == "periodic_mean" and number in (9, 10, 11):
                rows.append([number, title, "no data", "", "", ""])
                continue
            frames[number] = (
                module.table(number, DATA, n_jobs=-1).to_frame().set_index(["row", "column"])
            )
            gaps = frames[number]["gap"].dropna().abs()
            rows.append(
                [number, title, gaps.size, *(f"{gaps.quantile(q):,.3f}" for q in (0.5, 0.9, 1))]
            )
        cells = [
            [
                number,
                f"{row}; {column}",
                *(
                    f"{frames[number].loc[(row, column), side]:.3f}"
                    for side in ("ours", "published")
                ),
            ]
            for number, row, column in QUOTED[key]
        ]
        header = ["Table", "Subject", "Cells", "Median gap", "90th percentile", "Largest"]
        quoted = pages.table(["Table", "Cell", "Ours", "Published"], cells)
        return f"{pages.table(header, rows)}\n\n{quoted}"

    tabulate.__name__ = key
    return tabulate


if __name__ == "__main__":
    pages.main("replication.md", [section(key) for key in QUOTED])
