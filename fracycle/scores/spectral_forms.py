"""A few frequencies that stand in for all the Fourier frequencies, in sums weighted by 1 / g.

An autoregression's 1 / g is a polynomial in cos(lambda), and Bloomfield's is one to rounding error.
So its values at a few Chebyshev nodes settle it, and the periodogram's mass can be moved to them.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from fracycle.numerics import tiny_matrices
from fracycle.numerics.checks import Array
from fracycle.numerics.transforms import multiplicities
from fracycle.process.noise import Bloomfield, Noise
from fracycle.process.spectra import fourier_frequencies
from fracycle.scores.noise_fit import fit_spectrum

# With this many cosines a parameter, and parameters whose sizes add to this, the error is 1e-11.
_COSINES, _LARGEST = 28, 3.5


class SpectralForms:
    """The sums of the periodogram against each row of `weights`, as masses at `freqs`.

    By default there is one row, which counts every ordinate around the circle.
    """

    def __init__(self, noise: Noise, nobs: int, weights: Array | None = None) -> None:
        weights = multiplicities(nobs)[None] if weights is None else weights
        lags = np.arange(_COSINES * noise.size) if noise.ar_lags is None else noise.ar_lags
        spacing = lags[min(1, lags.size - 1)].clip(1)
        self.noise = noise
        self.freqs = np.pi * (np.arange(lags.size) + 0.5) / (lags.size * spacing)
        to_nodes = np.cos(np.outer(self.freqs, lags)) * (1 + (lags > 0)) / lags.size
        shares = to_nodes @ np.cos(np.outer(lags, fourier_frequencies(nobs)))
        # Real and imaginary parts alternate in a transform's view, so each weight is repeated.
        self._weights = np.repeat(weights[:, None, :] * shares, 2, axis=-1)

    @staticmethod
    def suits(noise: Noise) -> bool:
        """Say whether a noise's spectrum is smooth enough at all its parameters."""
        return noise.ar_lags is not None or isinstance(noise, Bloomfield)

    def forms(self, columns: Array) -> list[Array]:
        """Return the Gram matrix, and the masses of each pair of columns."""
        parts, count = fft.rfft(columns).view(float), columns.shape[-2]
        masses = np.empty((count * (count + 1) // 2, *self._weights.shape[:2], *columns.shape[:-2]))
        for i, (a, b) in enumerate(zip(*np.triu_indices(count), strict=True)):
            products = parts[..., a, :] * parts[..., b, :] * (1 + (a != b))
            masses[i] = np.tensordot(self._weights, products, axes=(-1, -1))
        return [tiny_matrices.gram(columns), masses]

    def fitted(self, gram: Array, masses: Array) -> tuple[Array, Array]:
        """Return the residuals' masses, and the noise fitted to their first row.

        The noise is NaN where it is too large for the nodes.
        """
        residual = tiny_matrices.inverse_cholesky(gram)[-1]
        a, b = np.triu_indices(len(gram))
        residual = residual / residual[-1]
        mass = np.einsum("aih...,a...->ih...", masses[:-1], residual[a[:-1]] * residual[b[:-1]])
        mass += masses[-1]
        if self.noise.size == 0:
            return mass, np.zeros((*gram.shape[2:], 0))
        tau = fit_spectrum(self.noise, np.moveaxis(mass[0], 0, -1), self.freqs)
        if self.noise.ar_lags is None:
            tau[np.abs(tau).sum(axis=-1) > _LARGEST] = np.nan
        return mass, tau
