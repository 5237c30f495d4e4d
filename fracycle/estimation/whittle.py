"""The Whittle likelihood, for any orders and for poles on the Fourier grid."""

from __future__ import annotations

import numpy as np
from scipy import fft

from fracycle.estimation.space import Space
from fracycle.numerics.algebra import Regression, dot, orthonormalise, power
from fracycle.numerics.checks import Array, enough
from fracycle.process.filters import apply_filter
from fracycle.process.problem import Problem
from fracycle.process.spectra import fourier_frequencies, pole_distance

# Whole differences bring each order below this, well inside the range where Whittle's
# estimator is asymptotically normal.
_DIFFERENCE_FROM = 0.6


class Whittle:
    """The objective log(mean(I / f)), over the ordinates strictly between 0 and pi.

    The series is first differenced by the whole part of the `pilot` orders, and by all of any
    order that is fixed, so that the fit is continuous in that order. The ordinate within half a
    step of each pole is left out. Frequencies stay at the pilot's.
    """

    def __init__(self, problem: Problem, space: Space, pilot: Array) -> None:
        self.space = space
        process = space.process(space.natural(pilot))
        bases, powers = zip(*(factor.reduced() for factor in process.factors), strict=True)
        whole = np.maximum(np.floor(process.d * powers + 1 - _DIFFERENCE_FROM), 0)
        free = (space.lower < space.upper)[space.orders]
        lost = int((whole * free) @ [base.degree for base in bases])
        lost = lost if free.all() else max(lost, problem.hold_back)
        whole = np.where(free, whole, process.d * powers)
        self._whole = whole / powers
        columns = problem.at(process.factors).columns()
        sizes = np.linalg.norm(columns[:-1], axis=1)[:, None]
        poles = sum(base.poles().size for base in bases)
        needed = lost + 2 * (poles + pilot.size + len(columns)) + 1 - len(problem.holes)
        enough(problem.nobs, needed, "the Whittle estimator of this model")
        columns = apply_filter(columns, whole, bases)[:, lost:]
        nobs = columns.shape[-1]

        kept = pole_distance(bases, nobs) >= 0.5
        kept[0], kept[-1] = False, kept[-1] and nobs % 2
        self._freqs = fourier_frequencies(nobs)[kept]
        psi = np.log([factor.gain(self._freqs) for factor in process.factors])
        transform = fft.rfft(columns)[:, kept] / np.sqrt(nobs)
        # A constant, or a wave on a pole, has nothing at the ordinates kept, and drops out.
        parts = np.hstack([transform[:-1].real, transform[:-1].imag]) / sizes
        _, singular, rows = np.linalg.svd(parts, full_matrices=False)
        self._w, self._y = rows[singular > 1e-11], transform[-1]
        _, singular, rows = np.linalg.svd(parts[: len(problem.holes)], full_matrices=False)
        self._pulses = rows[singular > 1e-11]
        # Off zero, psi sums to the order of log T over the ordinates where its integral is
        # zero. Centring it is the likelihood's log determinant, and removes that bias.
        cyclical = np.array([base.poles().max() > 0 for base in bases])
        self._psi = psi - (psi.mean(axis=1) * cyclical)[:, None]

    def _weights(self, x: Array) -> Array:
        """Return 1 / f at the ordinates."""
        space = self.space
        weights = np.exp(2 * (x[..., space.orders] - self._whole) @ self._psi)
        return weights * space.noise.inverse_spectrum(space.tau(x), self._freqs)

    def _ratios(self, x: Array) -> Array:
        """Return I / f at the ordinates, with the regression concentrated out."""
        weights = self._weights(x)
        if len(self._w) == 0:
            return power(self._y) * weights
        root = np.tile(np.sqrt(weights), 2)
        y = np.concatenate([self._y.real, self._y.imag])
        resid = Regression.fit(y * root, self._w * root[..., None, :]).resid
        return (resid**2).reshape(*weights.shape[:-1], 2, -1).sum(axis=-2)

    def __call__(self, x: Array, rows: Array) -> tuple[Array, Array]:
        """Return the objective and its gradient."""
        space = self.space
        ratios = self._ratios(x)
        total = ratios.sum(axis=-1, keepdims=True)
        gradient = np.zeros(x.shape)
        gradient[:, space.orders] = 2 * ratios @ self._psi.T / total
        slopes = dot(space.noise.log_gradient(space.tau(x), self._freqs), ratios[:, None, :])
        gradient[:, space.taus] = -dot(space.noise_jacobian(x), slopes[:, None, :]) / total
        valid = space.noise.admissible(space.tau(x))
        return np.where(valid, np.log(total[:, 0]), np.inf), gradient

    def values(self, x: Array) -> Array:
        """Return the objective when there are holes, whose pulses add their log determinant."""
        lengths = orthonormalise(self._pulses * np.tile(np.sqrt(self._weights(x)), 2)[:, None])[1]
        penalty = 2 * np.log(lengths).sum(axis=-1) / (2 * self._freqs.size - len(self._pulses))
        value = np.log(self._ratios(x).sum(axis=-1)) + penalty
        return np.where(self.space.noise.admissible(self.space.tau(x)), value, np.inf)
