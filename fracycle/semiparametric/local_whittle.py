"""Robinson's local Whittle estimator."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.estimation.near_pole import local_whittle_order, shifted_order
from fracycle.numerics.checks import Array
from fracycle.semiparametric.local_results import BOUNDS, SemiparametricResult
from fracycle.semiparametric.ordinates import near_pole


def local_whittle(
    x: Any,
    m: int | None = None,
    *,
    period: float | None = None,
    trend: str = "c",
    level_shifts: bool = False,
    time: Any = None,
    missing: str = "raise",
) -> SemiparametricResult:
    """Estimate the order by Robinson's (1995) local Whittle likelihood.

    Parameters
    ----------
    x, period, trend, time, missing
        As in `gph`.
    m : int, optional
        The number of frequencies, on each side of a cyclical pole. By default T^0.65.
    level_shifts : bool
        Whether to use Hou and Perron's (2014) estimator, whose spectrum has a part for level
        shifts and smooth trends. It takes frequency zero, and orders below 1.

    Returns
    -------
    SemiparametricResult

    Examples
    --------
    >>> import fracycle as fc
    >>> round(fc.local_whittle(fc.simulate(5000, 0.3, [fc.Cycle(4)], seed=1), period=4).d, 1)
    0.3
    """
    if level_shifts and period is not None:
        raise ValueError("Level shifts disturb frequency zero only. Drop period or level_shifts.")
    title, estimator = (
        ("Hou-Perron", _hou_perron) if level_shifts else ("Local Whittle", _local_whittle)
    )
    return near_pole(title, estimator, x, m, 0.65, period, trend, time, missing)


def _local_whittle(ordinates: Array, offsets: Array) -> tuple[float, float]:
    return local_whittle_order(ordinates, offsets, BOUNDS), 0.5 / np.sqrt(offsets.size)


def _hou_perron(ordinates: Array, offsets: Array) -> tuple[float, float]:
    if offsets.size < 4:
        raise ValueError(f"level_shifts=True needs m of 4 or more, not {offsets.size}.")
    return shifted_order(ordinates, offsets, BOUNDS[0])
