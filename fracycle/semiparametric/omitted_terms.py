"""The seasons and the trend that bias an estimate from the frequencies near a pole."""

from __future__ import annotations

import numpy as np

from fracycle.estimation.near_pole import local_whittle_order
from fracycle.inference.autocorrelation import SEASONS_LEVEL, seasons_pvalue
from fracycle.inputs.sample import Sample
from fracycle.inputs.terms import TRENDS, polynomial
from fracycle.numerics.algebra import Regression, regress
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import OMITTED_DRIFT, Note
from fracycle.numerics.numerals import significant
from fracycle.process.factors import Zero
from fracycle.process.filters import filter_series
from fracycle.process.spectra import periodogram
from fracycle.results.doubts import seasons_doubt

# A wave between two Fourier frequencies leaks into this many on each side.
_LEAKAGE = 3
# A trend must have this t-ratio at an order one standard error above the estimate without it.
_DRIFT_T = 3.0
# The checks need no more of a long series than this.
_LONGEST = 10_000


def omitted_terms(sample: Sample, trend: str, pole: float, m: int) -> list[Note]:
    """Warn of seasonal means inside the band of `m` frequencies, or else of a trend."""
    y = sample.values.y[:_LONGEST]
    band, time = 2 * np.pi * (m + _LEAKAGE) / sample.nobs, np.arange(1.0, y.size + 1)
    terms = polynomial("ct", time)[0]
    width = max(m * y.size // sample.nobs, 2)
    d = _order(Regression.fit(y, terms).resid, width)
    fit = regress(filter_series(np.vstack([terms, y]), [d], [Zero()]))
    if not fit.ssr > 1e-24 * (y @ y):
        return []
    season = sample.season or 0
    inside = [j for j in range(1, season // 2 + 1) if abs(2 * np.pi * j / season - pole) <= band]
    if inside and (pvalue := seasons_pvalue(fit, terms, season, inside)) <= SEASONS_LEVEL:
        advice = (
            f"Subtract each season's mean first, or fit a model with seasonal({season}) in its "
            "formula."
        )
        return [seasons_doubt(pvalue, season, advice)]
    if pole == 0 and TRENDS[trend] < 2:
        fit = regress(filter_series(np.vstack([terms, y]), [d + 0.5 / np.sqrt(width)], [Zero()]))
        # The spectrum near zero gives the slope's variance, whatever the short-run dynamics.
        level = 2 * np.pi * periodogram(fit.resid)[1 : width + 1].mean()
        if abs(ratio := fit.basis[-1] @ fit.y / np.sqrt(level)) > _DRIFT_T:
            text = "Omitted drift: a linear trend would be significant{}, and it passes for memory."
            shown = "t = " + significant(ratio)
            return [Note.measured(OMITTED_DRIFT, text, shown, "Pass trend='ct'.")]
    return []


def _order(x: Array, m: int) -> float:
    """Return a rough order at frequency zero, from the differences if the series wanders."""
    offsets, m = np.arange(1.0, m + 1), min(m, (x.size - 2) // 2)
    d = local_whittle_order(periodogram(x)[1 : m + 1], offsets[:m], (-1.0, 1.0))
    if d < 0.5:
        return d
    return max(
        1 + local_whittle_order(periodogram(np.diff(x))[1 : m + 1], offsets[:m], (-1, 1)), 0.5
    )
