"""Estimators of the order from the periodogram near a pole, which need no noise model."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft, special

from fracycle.estimation.near_pole import local_whittle_order, log_periodogram_order
from fracycle.inference.laws import Normal
from fracycle.inputs.reading import read_series
from fracycle.inputs.step5_sample import Sample, check_rank
from fracycle.inputs.terms import polynomial
from fracycle.numerics import checks
from fracycle.numerics.algebra import Regression, power
from fracycle.numerics.checks import Array
from fracycle.process.factors import Cycle
from fracycle.report import scan_figures
from fracycle.report.tables import Reportable, Summary, Table, fixed, percent, probability
from fracycle.report.verdicts import persistence
from fracycle.semiparametric.exact_local_whittle import MEANS, exact_local_order

_BOUNDS = (-1.0, 3.0)


class SemiparametricResult(Reportable):
    """An estimate of the order at one pole.

    Attributes
    ----------
    d, bse : float
        The estimate and its asymptotic standard error.
    m : int
        The number of frequencies used, on each side of a cyclical pole.

    Examples
    --------
    >>> import fracycle as fc
    >>> low, high = fc.local_whittle(fc.simulate(2000, 0.3, seed=1)).conf_int()
    >>> low < 0.3 < high
    True
    """

    def __init__(
        self,
        title: str,
        sample: Sample,
        estimator: Callable[[int], tuple[float, float]],
        m: int,
        most: int,
        pole: str,
        exact: bool,
    ) -> None:
        self._title, self._sample, self._estimator, self._most, self._pole = (
            title,
            sample,
            estimator,
            most,
            pole,
        )
        self.m, self.nobs = m, sample.nobs
        self.d, self.bse = map(float, estimator(m))
        doubts = []
        if min(abs(self.d - bound) for bound in _BOUNDS) < 1e-6:
            doubts.append(
                f"The estimate is on a bound of {_BOUNDS}. Difference or integrate the "
                "series first."
            )
        if not exact and self.d > 0.75:
            doubts.append(
                "Above d = 0.75 this estimator is not normal, and above 1 it is drawn to 1. Use "
                "exact_local_whittle, or difference the series and add 1."
            )
        self.notes = [*checks.warn_all(doubts), *sample.notes]

    def conf_int(self, alpha: float = 0.05) -> tuple[float, float]:
        """Return the asymptotic confidence interval."""
        reach = float(-special.ndtri(checks.level(alpha) / 2)) * self.bse
        return self.d - reach, self.d + reach

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the estimate as one row."""
        return self.by_bandwidth([self.m], alpha).reset_index()

    def by_bandwidth(self, m: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """Return the estimate and its interval at each bandwidth; by default up to T^0.8."""
        if m is None:
            top = min(max(int(self.nobs**0.8), self.m), self._most)
            m = np.unique(np.linspace(min(max(int(self.nobs**0.35), 4), top), top, 60).astype(int))
        widths = [_bandwidth(value, 0, self._most) for value in checks.vector("m", m)]
        frame = pd.DataFrame(
            [self._estimator(width) for width in widths], pd.Index(widths, name="m"), ["d", "bse"]
        )
        reach = -special.ndtri(checks.level(alpha) / 2) * frame["bse"]
        return frame.assign(lower=frame["d"] - reach, upper=frame["d"] + reach)

    def plot(self, m: Any = None, alpha: float = 0.05, ax: Any = None) -> Any:
        """Draw the estimate against the bandwidth, in its band. Returns the figure."""
        frame = self.by_bandwidth(m, alpha)
        labels = ("bandwidth m", "d", f"{self._sample.values.endog_name}: {self._title}")
        d, low, high = (frame[name].to_numpy() for name in ("d", "lower", "upper"))
        return scan_figures.band(
            frame.index.to_numpy(),
            d,
            low,
            high,
            labels=labels,
            shaded=f"{percent(1 - alpha)} interval",
            ax=ax,
        )

    def summary(self, alpha: float = 0.05) -> Summary:
        """Return the estimate, with its tests against 0 and 1."""
        facts = self._sample.facts() | {
            "Pole": self._pole,
            "Bandwidth": self.m,
            "Implies": persistence(self.d),
        }
        pvalues = [probability(Normal().pvalue((self.d - null) / self.bse)) for null in (0, 1)]
        row = [
            "d",
            *(fixed(value, 4) for value in (self.d, self.bse, *self.conf_int(alpha))),
            *pvalues,
        ]
        header = [
            "",
            "estimate",
            "std err",
            f"[{alpha / 2:g}",
            f"{1 - alpha / 2:g}]",
            "p (d = 0)",
            "p (d = 1)",
        ]
        return Summary(
            f"{self._title} estimate", [Table.facts(facts), Table([row], header)], self.notes
        )


def gph(
    x: Any, m: int | None = None, *, period: float | None = None, trend: str = "c"
) -> SemiparametricResult:
    """Estimate the order by Geweke and Porter-Hudak's log-periodogram regression.

    Parameters
    ----------
    x : Series, array or list
        The series.
    m : int, optional
        The number of frequencies, on each side of a cyclical pole. By default T^0.5.
    period : float, optional
        The period of a cyclical or seasonal pole, such as 12 or 12 / 5. By default frequency
        zero. At period 2 the order is that of `Nyquist`.
    trend : {"c", "ct", "ctt"}
        The polynomial to remove first.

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
    return _near_pole("GPH", _gph, x, m, 0.5, period, trend)


def local_whittle(
    x: Any, m: int | None = None, *, period: float | None = None, trend: str = "c"
) -> SemiparametricResult:
    """Estimate the order by Robinson's (1995) local Whittle likelihood.

    Parameters
    ----------
    x, period, trend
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
    return _near_pole("Local Whittle", _local_whittle, x, m, 0.65, period, trend)


def exact_local_whittle(
    x: Any, m: int | None = None, *, mean: str = "two-step", trend: str = "c"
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

    Returns
    -------
    SemiparametricResult

    Examples
    --------
    >>> import fracycle as fc
    >>> round(fc.exact_local_whittle(fc.simulate(5000, 1.4, seed=1)).d, 1)
    1.4
    """
    checks.choice("mean", mean, MEANS)
    sample, y = _detrended(x, trend)
    most = (sample.nobs - 2) // 2
    width = _bandwidth(m, int(sample.nobs**0.65), most)
    return SemiparametricResult(
        "Exact local Whittle", sample, partial(_exact, y, mean), width, most, "frequency zero", True
    )


def _detrended(x: Any, trend: str) -> tuple[Sample, Array]:
    sample = read_series(x, 16, "a semiparametric estimate")
    terms, names = polynomial(trend, np.arange(1.0, sample.nobs + 1))
    check_rank(terms, names, sample.values.y)
    return sample, Regression.fit(sample.values.y, terms).resid


def _bandwidth(m: Any, default: int, most: int) -> int:
    if most < 2:
        raise ValueError(
            "Too few observations: fewer than two frequencies lie between this pole and 0 "
            "or pi. Use a longer sample or another period."
        )
    width = min(default, most) if m is None else checks.integer("m", m, 2)
    if not 2 <= width <= most:
        raise ValueError(
            f"m must lie between 2 and {most}, the number of frequencies on a side of this pole; "
            f"got {width}. Lower m, or use more observations."
        )
    return width


def _near_pole(
    title: str,
    estimator: Callable[..., tuple[float, float]],
    x: Any,
    m: Any,
    exponent: float,
    period: Any,
    trend: str,
) -> SemiparametricResult:
    sample, y = _detrended(x, checks.choice("trend", trend, ("c", "ct", "ctt")))
    nobs, pole = sample.nobs, 0.0 if period is None else Cycle(period).frequency
    # Shifting the series in frequency puts the pole on the Fourier grid, wherever it lies.
    ordinates = power(fft.fft(y * np.exp(-1j * pole * np.arange(nobs))))
    if pole in (0.0, np.pi):
        most, sides = (nobs - 1) // 2, ordinates[None, 1:]
        default = int(nobs**exponent)
    else:
        most = int(np.ceil(min(pole, np.pi - pole) * nobs / (2 * np.pi) - 1e-9)) - 1
        sides = np.array([ordinates[1:], ordinates[:0:-1]])
        # By default stay within half the distance to 0 and pi, where other poles tend to be.
        default = min(int(nobs**exponent), max(most // 2, 2))
    width = _bandwidth(m, default, most)
    if sides[:, :width].min() <= 1e-26 * ordinates.mean():
        raise ValueError(
            "The periodogram is zero near the pole: the series is deterministic there."
        )
    where = "frequency zero" if pole == 0 else f"period {period:g}"
    return SemiparametricResult(
        title, sample, partial(_on_sides, estimator, sides), width, most, where, False
    )


def _on_sides(
    estimator: Callable[..., tuple[float, float]], sides: Array, m: int
) -> tuple[float, float]:
    offsets = 2 * np.pi * np.arange(1, m + 1) / (sides.shape[1] + 1)
    return estimator(sides[:, :m].ravel(), np.tile(offsets, len(sides)))


def _gph(ordinates: Array, offsets: Array) -> tuple[float, float]:
    order, error = log_periodogram_order(ordinates, offsets)
    return float(order), error


def _local_whittle(ordinates: Array, offsets: Array) -> tuple[float, float]:
    return local_whittle_order(ordinates, offsets, _BOUNDS), 0.5 / np.sqrt(offsets.size)


def _exact(y: Array, mean: str, m: int) -> tuple[float, float]:
    return exact_local_order(y, m, mean, _BOUNDS), 0.5 / np.sqrt(m)
