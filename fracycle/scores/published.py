"""Robinson's (1994) frequency-domain statistic, as the papers compute it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import fft

from fracycle.numerics import tiny_matrices
from fracycle.numerics.algebra import Regression, power
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.numerics.transforms import multiplicities
from fracycle.process.factors import Factor
from fracycle.process.noise import Bloomfield, Noise
from fracycle.process.spectra import fourier_frequencies, pole_distance
from fracycle.scores.kernel import Moments, Score
from fracycle.scores.noise_fit import fit_spectrum
from fracycle.scores.spectral_forms import SpectralForms

# In steps of 2 pi / T: an ordinate this near a pole, or the trimming limit, lies on it.
_TOUCHING = 1e-8


class PublishedScore(Score):
    """The published score. Its sums run over half the circle, each ordinate with its count.

    Attributes
    ----------
    in_variance : ndarray
        How often each ordinate enters sigma^2: the set S.
    in_score : ndarray
        How often each enters the score and its variance: the set S*.
    psi : ndarray
        The log gain of each factor, and zero outside S*.
    """

    def __init__(self, factors: Sequence[Factor], noise: Noise, nobs: int, trim: float) -> None:
        super().__init__(factors, noise, nobs)
        self.has_forms = SpectralForms.suits(noise)
        self._freqs = fourier_frequencies(nobs)
        distance = pole_distance(factors, nobs)
        kept = (distance > _TOUCHING) & (distance > trim - _TOUCHING)
        if kept.sum() <= len(factors) + noise.size:
            raise ValueError(
                f"Too few observations: trim={trim:g} leaves {kept.sum()} Fourier frequencies, and "
                f"the model needs {len(factors) + noise.size + 1}. Lower trim."
            )
        self.in_variance = multiplicities(nobs)
        self.in_variance[0] = distance[0] > _TOUCHING
        self.in_score = self.in_variance * kept
        self.psi = np.log([np.where(kept, factor.gain(self._freqs), 1.0) for factor in factors])
        # Against I / g, the first row gives sigma^2 and the others give a.
        self._sums = np.vstack([self.in_variance, -self.psi * self.in_score])

    def __call__(self, y: Array, w: Array) -> Moments:
        """Score filtered series ``(..., T)`` with filtered regressors ``(..., k, T)``."""
        ordinates = power(fft.rfft(Regression.fit(y[..., self.lead :], w[..., self.lead :]).resid))
        tau, total = np.zeros((*ordinates.shape[:-1], 0)), ordinates.sum(axis=-1)
        if self.noise.size:
            tau = fit_spectrum(self.noise, ordinates * self.in_variance, self._freqs)
            ordinates *= self.noise.inverse_spectrum(tau, self._freqs)
        sums = tiny_matrices.batch_last(ordinates @ self._sums.T, 1)
        # Residuals that are constant, or exactly predictable, leave only rounding error in S.
        return self._moments(np.where(sums[0] > 1e-24 * total, sums, np.nan), tau)

    def forms(self, columns: Array) -> list[Array]:
        """Return the Gram matrix, and the masses behind each sum."""
        return self._spectral.forms(columns)

    def from_forms(self, forms: Sequence[Array], growth: Callable[[], Array]) -> Moments:
        """Score from the output of `forms`."""
        mass, tau = self._spectral.fitted(*forms)
        weights = self.noise.inverse_spectrum(tau, self._spectral.freqs)
        return self._moments(np.einsum("ihb,bh->ib", mass, weights), tau)

    @cached_property
    def _spectral(self) -> SpectralForms:
        return SpectralForms(self.noise, self.nobs, self._sums)

    def _moments(self, sums: Array, tau: Array) -> Moments:
        with np.errstate(invalid="ignore", divide="ignore"):
            score = sums[1:] * (np.sqrt(self.nobs) / sums[0])
        return Moments(score, self.covariance(tau), sums[0], tau)

    def covariance(self, tau: Array) -> Array:
        """Return the matrix A."""
        p, batch = len(self.psi), tau.shape[:-1]
        kept = self.in_score > 0
        root = np.sqrt(2 * self.in_score[kept] / self.nobs)
        psi = self.psi[:, kept] * root
        if self.noise.size == 0:
            return (psi @ psi.T).reshape(p, p, *[1] * len(batch))
        if isinstance(self.noise, Bloomfield):
            # Its log spectrum is linear in tau, so one matrix serves every point.
            tau, batch = np.zeros(self.noise.size), (1,) * len(batch)
        flat = tau.reshape(-1, self.noise.size)
        gram = np.empty((p + self.noise.size, p + self.noise.size, len(flat)))
        gram[:p, :p] = (psi @ psi.T)[..., None]
        for part in chunks(len(flat), 4 * root.size * self.noise.size):
            epsilon = self.noise.log_gradient(flat[part], self._freqs[kept]) * root
            mixed = np.tensordot(epsilon, psi, axes=(2, 1))
            gram[p:, :p, part] = tiny_matrices.batch_last(mixed, 2)
            gram[p:, p:, part] = np.einsum("bit,bjt->ijb", epsilon, epsilon)
        gram[:p, p:] = gram[p:, :p].swapaxes(0, 1)
        return tiny_matrices.eliminate(np.zeros_like(gram[0]), gram, p)[1].reshape(p, p, *batch)
