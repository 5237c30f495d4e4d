"""The corrected score, centred and scaled for innovations whose variance changes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from fracycle.numerics import tiny_matrices
from fracycle.numerics.algebra import Regression, cross, lagged_products
from fracycle.numerics.checks import Array
from fracycle.process.factors import Factor
from fracycle.process.noise import Noise
from fracycle.scores.corrected import CorrectedScore, Toeplitz, regression_moments
from fracycle.scores.kernel import Moments


class RobustScore(CorrectedScore):
    """The score u'Bu with B = M K M, each observation's variance estimated from its own residual.

    With Q an orthonormal basis of the regressors and C = K Q - Q (Q'K Q) / 2, B is
    K - Q C' - C Q': Toeplitz plus low rank, so that convolutions give every sum over its entries.
    """

    def __init__(self, factors: Sequence[Factor], noise: Noise, nobs: int) -> None:
        super().__init__(factors, noise, nobs)
        self.has_forms = False

    def _moments(self, regression: Regression, toeplitz: Toeplitz, tau: Array) -> Moments:
        with np.errstate(invalid="ignore", divide="ignore"):
            scale = regression.ssr[..., None]
            variances = row_variances(regression) / scale
            ratio = toeplitz.quadratic(regression.resid) / scale
        basis = regression.basis[..., None, :, :]
        applied = toeplitz.times(regression.basis)
        partner = applied - cross(applied, basis) @ basis / 2
        diagonal = -2 * (basis * partner).sum(axis=-2) * variances[..., None, :]

        weights = toeplitz.weights
        pairs = cross(weights * lagged_products(variances[..., None, :])[..., None, :], weights) / 2
        weighted = regression.basis * variances[..., None, :]
        scaled = partner * variances[..., None, None, :]
        mixed = 2 * _traces(toeplitz.times(weighted), scaled)
        between = cross(scaled, basis)
        spread = cross(weighted, regression.basis)[..., None, :, :]
        low_rank = 2 * (
            _traces(spread @ scaled, partner) + _traces(between, np.swapaxes(between, -1, -2))
        )
        total = pairs - mixed - np.swapaxes(mixed, -1, -2) + low_rank - cross(diagonal, diagonal)
        score = tiny_matrices.batch_last(ratio - diagonal.sum(axis=-1), 1)
        several = len(score) > 1
        slopes = regression_moments(regression, toeplitz)[1] if several else None
        return Moments(score, tiny_matrices.batch_last(2 * total, 2), regression.ssr, tau, slopes)


def row_variances(regression: Regression, absorbed: Array | float = 0.0) -> Array:
    """Return each squared residual over its share of the variance that the regression leaves.

    A row that the regressors fit exactly says nothing of its variance, and gets `absorbed`.
    """
    left = 1 - (regression.basis**2).sum(axis=-2)
    return np.where(left > 1e-12, regression.resid**2 / np.maximum(left, 1e-12), absorbed)


def _traces(a: Array, b: Array) -> Array:
    """Return the inner product of each matrix in one list with each in another."""
    return cross(*(x.reshape(*x.shape[:-2], x.shape[-2] * x.shape[-1]) for x in (a, b)))
