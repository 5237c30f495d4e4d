"""The exact local Whittle estimator of Shimotsu and Phillips, and Shimotsu's two-step form."""

from __future__ import annotations

import functools
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import fft, optimize

from fracycle.estimation.near_pole import local_whittle_order, tapered_differences
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression, power
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import NO_INTERCEPT, Note
from fracycle.process.factors import Zero
from fracycle.process.filters import filter_series
from fracycle.process.spectra import fourier_frequencies
from fracycle.semiparametric.local_results import (
    AT_ZERO,
    BOUNDS,
    OUT_OF_RANGE,
    SemiparametricResult,
    bandwidth,
    detrended,
)
from fracycle.semiparametric.omitted_terms import omitted_terms

# For each way to remove the level, the orders at which the estimate is consistent and normal.
_VALID = {"two-step": (-0.5, 2.0), "mean": (-0.5, 0.75), "first": (0.5, 2.0)}
_WITH_TREND = 1.75


def exact_local_whittle(
    x: Any,
    m: int | None = None,
    *,
    mean: str = "two-step",
    trend: str = "c",
    time: Any = None,
    missing: str = "raise",
) -> SemiparametricResult:
    """Estimate the order at frequency zero, stationary or not, by exact local Whittle.

    Parameters
    ----------
    x : Series, array or list
        The series.
    m : int, optional
        The number of frequencies. By default T^0.65.
    mean : {"two-step", "mean", "first"}
        How the level is removed. The sample mean suits d below 1, and the first value d above
        0. "two-step" (Shimotsu 2010) moves between them with d, from a tapered first estimate.
    trend : {"n", "c", "ct", "ctt"}
        The polynomial to remove first. "n" with ``mean="mean"`` takes the level as zero.
    time : str or False, optional
        A column that holds the dates, or False to take the rows as consecutive.
    missing : {"raise", "drop"}
        Whether missing values and dates are refused, or closed up as for trading days.

    Returns
    -------
    SemiparametricResult

    Warns
    -----
    SpecificationWarning
        If d seems to lie outside the range where the chosen `mean` is valid, or if ``trend="n"``
        leaves a level in the series. The range is -0.5 to 2 for "two-step", -0.5 to 0.75 for
        "mean" and 0.5 to 2 for "first", and ends at 1.75 once a trend is removed. Also if a trend,
        or seasonal means among the frequencies used, are left in the series.

    Examples
    --------
    >>> import fracycle as fc
    >>> round(fc.exact_local_whittle(fc.simulate(5000, 1.4, seed=1)).d, 1)
    1.4
    """
    checks.choice("mean", mean, _VALID)
    sample, y = detrended(x, trend, time, missing)
    most = (sample.nobs - 2) // 2
    width = bandwidth(m, int(sample.nobs**0.65), most)
    estimator, check = partial(_exact, y, mean), partial(_doubts, y, width, mean, trend)
    omitted = omitted_terms(sample, trend, 0.0, width)
    return SemiparametricResult(
        "Exact local Whittle", sample, estimator, width, most, AT_ZERO, True, omitted, check
    )


def _doubts(y: Array, m: int, mean: str, trend: str, d: float) -> list[Note]:
    """Say where the way that the level was removed makes the estimate `d` invalid."""
    if trend == "n" and mean != "first":
        order = exact_local_order(y - y.mean(), m, "two-step", BOUNDS)
        series, ones = filter_series(np.array([y, np.ones(y.size)]), [order], [Zero()])
        fit = Regression.fit(series, ones[None])
        level = fit.coefficients[0]
        if abs(level) * np.linalg.norm(ones) > 4 * np.sqrt(fit.ssr / fit.df_resid):
            text = (
                f"The estimator takes the level as zero, but it is about {level:.4g}, which can "
                "pull the estimate towards 1."
            )
            return [Note(NO_INTERCEPT, text, "Pass trend='c'.")]
        if mean == "mean":
            return []
    low, high = _VALID[mean]
    high = min(high, _WITH_TREND) if trend in ("ct", "ctt") else high
    # Outside its range the estimate is drawn back to the edge, which the tapered one is not.
    pilot, slack = _tapered_order(y, m, BOUNDS), 1.5 / np.sqrt(m)
    above = d > high or pilot > high + slack
    if not (above or d < low or pilot < low - slack):
        return []
    remedy = "Difference the series and add 1" if above else "Cumulate the series and subtract 1"
    if mean != "two-step" and _VALID["two-step"][0] < pilot < _VALID["two-step"][1]:
        remedy = "Use mean='two-step'"
    text = (
        f"With its level and trend removed in this way, the estimator is valid for d between "
        f"{low:g} and {high:g}, and d seems to lie {'above' if above else 'below'} that range."
    )
    return [Note(OUT_OF_RANGE, text, f"{remedy}.")]


def _exact(y: Array, mean: str, m: int) -> tuple[float, float]:
    return exact_local_order(y, m, mean, BOUNDS), 0.5 / np.sqrt(m)


def exact_local_order(x: Array, m: int, mean: str, bounds: tuple[float, float]) -> float:
    """Estimate the order of a detrended series from its first `m` Fourier frequencies."""
    if mean == "first":
        x = x[1:] - x[0]
    freqs = fourier_frequencies(x.size)[1 : m + 1]
    mean_log = np.log(freqs).mean()

    def objective(d: float) -> float:
        level = _first_value_weight(d) * x[0] if mean == "two-step" else 0.0
        transform = fft.rfft(filter_series(x - level, [d], [Zero()]))[1 : m + 1]
        return np.log(power(transform).mean()) - 2 * d * mean_log

    if mean == "two-step":
        start = _tapered_order(x, m, bounds)
    else:
        grid = np.linspace(*bounds, 17)
        start = grid[np.argmin([objective(d) for d in grid])]
    return _nearest_minimum(objective, start, min(0.2, 1 / np.sqrt(m)), bounds)


def _first_value_weight(d: float) -> float:
    """Return the first value's share in the level: the sample mean is poor once d passes 1/2."""
    return (1 - np.cos(4 * np.pi * np.clip(d - 0.5, 0, 0.25))) / 2


def _tapered_order(x: Array, m: int, bounds: tuple[float, float]) -> float:
    """Return Hurvich and Chen's estimate, which is consistent for nonstationary orders too."""
    ordinates = power(fft.fft(tapered_differences(x))[1 : m + 1])
    offsets = 2 * np.sin(np.pi * (np.arange(1, m + 1) + 0.5) / (x.size - 1))
    return 1 + local_whittle_order(ordinates, offsets, (bounds[0] - 1, bounds[1] - 1))


def _nearest_minimum(
    objective: Callable[[float], float], start: float, step: float, bounds: tuple[float, float]
) -> float:
    """Walk downhill until a minimum is bracketed, and then find it by Brent's method."""
    value = functools.cache(objective)
    middle = start
    while True:
        low, high = max(middle - step, bounds[0]), min(middle + step, bounds[1])
        best = min((middle, low, high), key=value)
        if best == middle:
            break
        middle = best
    if value(low) > value(middle) < value(high):
        return optimize.brent(value, brack=(low, middle, high), tol=2e-7)
    inner = optimize.minimize_scalar(
        value, bounds=(low, high), method="bounded", options={"xatol": 1e-8}
    ).x
    return min(middle, inner, key=value)
