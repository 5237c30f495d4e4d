"""The seasons, the autocorrelation and the changes of variance in several equations' residuals."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from fracycle.inference.assumptions import _changing_variance
from fracycle.inference.autocorrelation import (
    SEASONS_LEVEL,
    Portmanteau,
    seasons_pvalue,
    usual_lags,
)
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import CHANGING_VARIANCE, Note
from fracycle.process.factors import Zero
from fracycle.process.noise import Noise
from fracycle.results.doubts import _USUAL_SEASONS, seasons_doubt


def lag_weights(noise: Noise, tau: Array, nobs: int) -> Array:
    """Return the derivatives of one equation's log filter, in its order and then its noise."""
    return np.vstack([Zero().log_weights(nobs), noise.score_weights(tau, nobs)])


def portmanteau(fit: Regression, noise: Noise, tau: Array, season: int | None) -> Portmanteau:
    """Test the innovations of one equation, whose order and noise were estimated."""
    lags = usual_lags(fit.resid.size, 1 + noise.size, season)
    return Portmanteau.of(fit.resid, lags, lag_weights(noise, tau, lags.max() + 1), fit.basis)


def omitted_seasons(
    fits: Mapping[str, Regression], known: Array, season: int | None, correlated: bool, advice: str
) -> list[Note]:
    """Return the warning of seasons in the named equations, beyond those of the `known` terms.

    Where the dates show no `season`, the usual ones are tried if the residuals are `correlated`.
    `advice` has ``{0}`` in place of the period.
    """
    tried = (season,) if season else _USUAL_SEASONS if correlated else ()
    found = [
        (len(fits) * seasons_pvalue(fit, known, period), period, name)
        for period in tried
        for name, fit in fits.items()
    ]
    if not found or min(found)[0] > SEASONS_LEVEL:
        return []
    pvalue, period, name = min(found)
    return [seasons_doubt(pvalue, period, advice.format(period)).about(name)]


def variance_changes(resid: Array) -> bool:
    """Say whether the size of some innovations drifts or comes in clusters."""
    return _changing_variance(np.abs(resid)) is not None


def variance_doubt(spoiled: str, advice: str) -> Note:
    """Return the warning of a changing variance, given what assumes a constant one."""
    text = f"Changing variance: the innovations' variance is not constant, as {spoiled}."
    return Note(CHANGING_VARIANCE, text, advice)
