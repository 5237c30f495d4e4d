"""Periodograms, model spectra and model autocovariances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal, special

from fracycle.numerics.algebra import power
from fracycle.numerics.checks import Array
from fracycle.process.factors import Factor, pole_loadings
from fracycle.process.noise import Noise

_NODES, _MANY_PANELS = 24, 100


def fourier_frequencies(nobs: int) -> Array:
    """Return 2 pi j / T for j = 0, ..., T // 2."""
    return 2 * np.pi * np.arange(nobs // 2 + 1) / nobs


def periodogram(x: Array) -> Array:
    """Return the periodogram at the Fourier frequencies, on the scale of a spectral density."""
    return power(fft.rfft(x)) / (2 * np.pi * x.shape[-1])


def pole_distance(factors: Sequence[Factor], nobs: int) -> Array:
    """Return each Fourier frequency's distance to the nearest pole, in steps of 2 pi / T."""
    ordinates = np.arange(nobs // 2 + 1.0)
    distance = np.full(ordinates.size, np.inf)
    for pole in np.concatenate([factor.poles() for factor in factors]):
        distance = np.minimum(distance, np.abs(ordinates - pole * nobs / (2 * np.pi)))
    return distance


def spectral_shape(
    freqs: Array, d: Array, factors: Sequence[Factor], noise: Noise, tau: Array
) -> Array:
    """Return the (pseudo-)spectrum divided by sigma^2 / (2 pi); it is infinite at a pole."""
    with np.errstate(divide="ignore"):
        shape = 1 / noise.inverse_spectrum(tau, freqs)
        for order, factor in zip(d, factors, strict=True):
            shape = shape * factor.gain(freqs) ** (-2 * order)
    return shape


def autocovariances(n: int, d: Array, factors: Sequence[Factor], noise: Noise, tau: Array) -> Array:
    """Return `n` autocovariances of the stationary model with unit innovation variance.

    The spectrum is integrated by Gauss rules on short panels. A panel that ends on a pole
    has a Jacobi rule, which takes the singularity exactly.
    """
    poles, loadings = pole_loadings(factors)
    exponents = {0.0: 0.0, np.pi: 0.0} | dict(zip(poles, -2 * loadings @ d, strict=True))
    edges = np.array(sorted(exponents))
    moduli = np.abs(np.concatenate([np.zeros(1), *noise.roots(tau).values()]))
    width = min(25 / n, 0.1 / max(noise.size, 1), np.diff(edges).min(), 3 * (1 - moduli.max()))
    width = max(width, min(25 / n, 5e-4))

    gamma = np.zeros(n)
    for low, high in zip(edges[:-1], edges[1:], strict=True):
        count = max(int(np.ceil((high - low) / width)), 2)
        half = (high - low) / (2 * count)
        starts = low + 2 * half * np.arange(count)
        for offsets, left, right in (
            (starts[:1], exponents[low], 0.0),
            (starts[1:-1], 0.0, 0.0),
            (starts[-1:], 0.0, exponents[high]),
        ):
            x, w = special.roots_jacobi(_NODES, right, left)
            freqs = np.add.outer(half * (x + 1), offsets)
            shape = spectral_shape(freqs.ravel(), d, factors, noise, tau).reshape(freqs.shape)
            weights = half * w / (1 + x) ** left / (1 - x) ** right / np.pi
            gamma += _cosine_sums(freqs, weights[:, None] * shape, 2 * half, n)
    return gamma


def _cosine_sums(freqs: Array, mass: Array, spacing: float, n: int) -> Array:
    """Return the sums of ``mass * cos(h * freqs)`` for `n` lags. Each row is evenly spaced."""
    if freqs.shape[1] > _MANY_PANELS:
        along = signal.zoom_fft(mass, [0, n * spacing], n, fs=2 * np.pi)
        return (along * np.vander(np.exp(-1j * freqs[:, 0]), n, increasing=True)).real.sum(axis=0)
    # Writing the lag as i * block + j turns the sum of n cosines a node into a matrix product.
    block, freqs = int(np.sqrt(n)) + 1, freqs.ravel()
    coarse = np.vander(np.exp(1j * block * freqs), block, increasing=True) * mass.reshape(-1, 1)
    fine = np.vander(np.exp(1j * freqs), block, increasing=True)
    return (coarse.T @ fine).real.ravel()[:n]


@dataclass(frozen=True)
class AR2Periods:
    """The periods of an AR(2)'s complex roots and of its spectral peak; None if it has none."""

    roots: float | None
    peak: float | None


def ar2_periods(phi1: float, phi2: float) -> AR2Periods:
    """Return the two periods that an AR(2) implies."""
    roots = peak = None
    if phi1**2 + 4 * phi2 < 0:
        roots = float(2 * np.pi / np.arccos(phi1 / (2 * np.sqrt(-phi2))))
    if phi2 < 0 and abs(cosine := -phi1 * (1 - phi2) / (4 * phi2)) < 1:
        peak = float(2 * np.pi / np.arccos(cosine))
    return AR2Periods(roots, peak)
