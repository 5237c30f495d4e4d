"""The score for a new cycle at every frequency at once."""

from __future__ import annotations

import numpy as np
from scipy import fft

from fracycle.numerics import tiny_matrices
from fracycle.numerics.algebra import Regression, cross, lagged_products
from fracycle.numerics.checks import Array
from fracycle.numerics.transforms import padded_length
from fracycle.process.factors import Zero


def search_frequencies(nobs: int) -> Array:
    """Return the frequencies of `cycle_scores`: 0 to pi, about four to a Fourier step."""
    return np.linspace(0, np.pi, padded_length(nobs) + 1)


def centred_correlations(regression: Regression) -> Array:
    """Return the residuals' autocorrelations less their exact Gaussian means, at every lag."""
    correlations = lagged_products(regression.resid[..., None, :]) / regression.ssr[..., None]
    if regression.basis.shape[-2] == 0:
        return correlations
    return correlations + lagged_products(regression.basis) / regression.df_resid


def information(weights: Array) -> Array:
    """Return the information in one observation about the parameters with these lag weights."""
    nobs = weights.shape[-1]
    return cross(weights * (np.arange(nobs, 0, -1) / nobs), weights)


def cycle_scores(regression: Regression, nuisance: Array) -> Array:
    """Return the standardised score of a cycle's order at zero, over `search_frequencies`.

    `nuisance` holds the lag weights ``(..., q, T)`` of the parameters that were estimated,
    which the scores are taken net of. Every sum over lags is a cosine transform.
    """
    nobs = regression.resid.shape[-1]
    nuisance = nuisance[..., :nobs]
    size = 2 * padded_length(nobs)
    decay, taper = 2 * Zero().log_weights(nobs), np.arange(nobs, 0, -1) / nobs
    correlations = centred_correlations(regression)

    score = fft.rfft(decay * correlations, size).real
    squares = fft.fft(taper * decay**2, size // 2).real
    variance = (squares[0] + np.append(squares, squares[0])) / 2
    if count := nuisance.shape[-2]:
        gram = information(nuisance)
        gram = tiny_matrices.batch_last(gram * (1 + 1e-8 * np.eye(count)), 2)
        basis = np.moveaxis(tiny_matrices.inverse_cholesky(gram), (0, 1), (-2, -1)) @ nuisance
        overlap = fft.rfft(basis * (taper * decay), size).real
        score = score - ((basis @ correlations[..., None]) * overlap).sum(axis=-2)
        variance = variance - (overlap**2).sum(axis=-2)
    # On an estimated pole no variance is left, and no evidence either.
    return score * np.sqrt(nobs / np.maximum(variance, 1e-6))
