"""Geweke and Porter-Hudak's log-periodogram regression."""

from __future__ import annotations

from typing import Any

from fracycle.estimation.near_pole import log_periodogram_order
from fracycle.numerics.checks import Array
from fracycle.semiparametric.local_results import SemiparametricResult
from fracycle.semiparametric.ordinates import near_pole


def gph(
    x: Any,
    m: int | None = None,
    *,
    period: float | None = None,
    trend: str = "c",
    time: Any = None,
    missing: str = "raise",
) -> SemiparametricResult:
    """Estimate the order by Geweke and Porter-Hudak's log-periodogram regression.

    Parameters
    ----------
    x : Series, array or list
        The series.
    m : int, optional
        The number of frequencies, on each side of a cyclical one. By default T^0.5.
    period : float, optional
        The period of a cycle or a season, such as 12 or 12 / 5. By default frequency
        zero. At period 2 the order is that of `Nyquist`.
    trend : {"c", "ct", "ctt"}
        The polynomial to remove first.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    missing : {"raise", "drop"}
        Whether missing values and dates are refused, or closed up as for trading days.

    Returns
    -------
    SemiparametricResult

    References
    ----------
    Geweke, J. and Porter-Hudak, S. (1983). Journal of Time Series Analysis 4, 221-238.

    Arteche, J. and Robinson, P. M. (2000). Semiparametric inference in seasonal and cyclical long
    memory processes. Journal of Time Series Analysis 21, 1-25.

    Examples
    --------
    >>> import fracycle as fc
    >>> fc.gph(fc.simulate(400, 0.3, seed=1)).m
    20
    """
    return near_pole("GPH", _gph, x, m, 0.5, period, trend, time, missing)


def _gph(ordinates: Array, offsets: Array) -> tuple[float, float]:
    order, error = log_periodogram_order(ordinates, offsets)
    return float(order), error
