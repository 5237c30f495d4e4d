"""Robinson's local Whittle estimator."""

from __future__ import annotations

from typing import Any

import numpy as np

from fracycle.estimation.near_pole import local_whittle_order
from fracycle.numerics.checks import Array
from fracycle.semiparametric.bandwidths import BOUNDS
from fracycle.semiparametric.local_results import SemiparametricResult
from fracycle.semiparametric.ordinates import near_pole


def local_whittle(
    x: Any,
    m: int | None = None,
    *,
    period: float | None = None,
    trend: str = "c",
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

    Returns
    -------
    SemiparametricResult

    Examples
    --------
    >>> import fracycle as fc
    >>> round(fc.local_whittle(fc.simulate(5000, 0.3, [fc.Cycle(4)], seed=1), period=4).d, 1)
    0.3
    """
    return near_pole("Local Whittle", _local_whittle, x, m, 0.65, period, trend, time, missing)


def _local_whittle(ordinates: Array, offsets: Array) -> tuple[float, float]:
    return local_whittle_order(ordinates, offsets, BOUNDS), 0.5 / np.sqrt(offsets.size)
