"""A first look at a series."""

from __future__ import annotations

from typing import Any

from fracycle.inputs.reading import read_series
from fracycle.numerics import checks
from fracycle.report.figures import series


def plot_series(
    x: Any, lags: int | None = None, ax: Any = None, *, time: Any = None, missing: str = "raise"
) -> Any:
    """Draw a series, its correlogram and its periodogram.

    Parameters
    ----------
    x : Series, array or list
        The series.
    lags : int, optional
        The length of the correlogram. By default 40, or a third of a short sample.
    ax : matplotlib Axes or three of them, optional
        Where to draw. A single Axes is divided.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    missing : {"raise", "drop"}
        Whether missing values and dates are refused, or closed up as for trading days.

    Returns
    -------
    matplotlib Figure

    Examples
    --------
    >>> import fracycle as fc
    >>> len(fc.plot_series(fc.simulate(200, 0.4, seed=1)).axes)
    3
    """
    sample = read_series(x, 8, "a correlogram", time, missing)
    lags = None if lags is None else checks.integer("lags", lags)
    return series.overview(sample.series, lags, ax)
