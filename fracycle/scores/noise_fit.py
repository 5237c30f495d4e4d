"""Fitting the noise under a null hypothesis, by minimising Robinson's sigma^2(tau)."""

from __future__ import annotations

import numpy as np

from fracycle.numerics import tiny_matrices
from fracycle.numerics.algebra import dot
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import minimize
from fracycle.numerics.transforms import multiplicities
from fracycle.process.noise import Bloomfield, Noise
from fracycle.process.spectra import fourier_frequencies, periodogram

_NEWTON_STEPS, _NEWTON_CAP = 20, 0.4
# A score is taken at the fitted noise, which must then be exact to rounding. A start need not be.
_TOL = 1e-21


def yule_walker(autocovariances: Array) -> Array:
    """Return the coefficients ``(p, ...)`` of the autoregression with these autocovariances."""
    lags = np.arange(len(autocovariances) - 1)
    toeplitz = autocovariances[np.abs(lags[:, None] - lags)]
    return tiny_matrices.solve(toeplitz, autocovariances[1:]) if lags.size else autocovariances[1:]


def fit_spectrum(noise: Noise, mass: Array, freqs: Array, tol: float = _TOL) -> Array:
    """Return the tau that minimises ``sum(mass / g(freqs; tau))`` for each row of `mass`."""
    if (lags := noise.ar_lags) is not None:
        autocovariances = tiny_matrices.batch_last(mass @ np.cos(np.outer(freqs, lags)), 1)
        return np.moveaxis(yule_walker(autocovariances), 0, -1)

    flat = mass.reshape(-1, freqs.size)
    flat = flat / flat.sum(axis=1, keepdims=True)
    tau, left = np.zeros((len(flat), noise.size)), np.arange(len(flat))
    if isinstance(noise, Bloomfield):
        tau, left = _by_newton(noise, flat, freqs)
    if left.size:
        tau[left] = _by_descent(noise, flat[left], freqs, tol)
    return tau.reshape(*mass.shape[:-1], noise.size)


def _by_newton(noise: Bloomfield, mass: Array, freqs: Array) -> tuple[Array, Array]:
    """Return Bloomfield's parameters, and the rows that did not settle.

    The log of the sum is convex. Its slope and curvature are the mean and covariance of the
    cosines, and no step within the cap can raise it.
    """
    size, rows = noise.size, np.arange(len(mass))
    cosines = noise.log_gradient(np.zeros(size), freqs)
    terms = np.vstack([np.ones(freqs.size), cosines, *(cosines[:, None] * cosines)])
    tau = np.zeros((len(mass), size))
    for _ in range(_NEWTON_STEPS):
        sums = terms @ (mass * noise.inverse_spectrum(tau[rows], freqs)).T
        mean, second = sums[1 : size + 1] / sums[0], sums[size + 1 :] / sums[0]
        step = tiny_matrices.solve(second.reshape(size, size, -1) - mean[:, None] * mean, mean)
        length = np.abs(step).sum(axis=0)
        tau[rows] += (step / np.maximum(length / _NEWTON_CAP, 1)).T
        if not (going := length > 1e-6).all():
            rows, mass = rows[going], mass[going]
        if rows.size == 0:
            break
    return tau, np.union1d(rows, np.flatnonzero(np.isnan(tau).any(axis=1)))


def _by_descent(noise: Noise, flat: Array, freqs: Array, tol: float) -> Array:
    def objective(x: Array, rows: Array) -> tuple[Array, Array]:
        tau = noise.constrain(x)
        ratio = flat[rows] * noise.inverse_spectrum(tau, freqs)
        total = ratio.sum(axis=1)
        slope = -dot(noise.log_gradient(tau, freqs), ratio[:, None, :]) / total[:, None]
        return np.log(total), dot(noise.jacobian(x), slope[:, None, :])

    start = np.zeros((len(flat), noise.size))
    limit = np.full(noise.size, noise.limit)
    found = minimize(objective, start, -limit, limit, 2 * np.eye(noise.size), tol=tol)
    return noise.constrain(found.x)


def fit_noise(noise: Noise, u: Array, tol: float = _TOL) -> Array:
    """Fit the noise to series ``(..., T)`` over all their Fourier frequencies."""
    if noise.size == 0:
        return np.zeros((*u.shape[:-1], 0))
    nobs = u.shape[-1]
    return fit_spectrum(
        noise, periodogram(u) * multiplicities(nobs), fourier_frequencies(nobs), tol
    )
