"""The corrected score with fitted noise, assembled from forms that a scan can interpolate.

The statistic has kinks, where the noise's scoring step is capped or clipped. The forms have none,
since they are taken at fixed values of the noise, and the step is then taken at each point.
"""

from __future__ import annotations

import copy
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from fracycle.numerics import tiny_matrices
from fracycle.numerics.algebra import cross, delay, regress, shifts
from fracycle.numerics.checks import Array
from fracycle.process.factors import Factor
from fracycle.process.noise import Bloomfield, Noise
from fracycle.scores.corrected import LONGEST_STEP, CorrectedScore, Toeplitz, form_moments, stepped
from fracycle.scores.kernel import Moments, Score
from fracycle.scores.noise_fit import fit_noise
from fracycle.scores.spectral_forms import SpectralForms


@dataclass(frozen=True)
class NoiseNodes:
    """The `nodes`, one a row, and the map from a form's values there to its value at any tau.

    Under an autoregression a bilinear form is quadratic in tau, and the map is exact. Under one
    Bloomfield parameter it is entire, and is interpolated over a `span`.
    """

    noise: Noise
    nobs: int
    nodes: Array
    span: tuple[float, float] | None = None

    @classmethod
    def exact(cls, noise: Noise, nobs: int) -> NoiseNodes:
        """Return the nodes for an autoregression."""
        unit = np.eye(noise.size)
        pairs = [a + b for a, b in itertools.combinations(unit, 2)]
        return cls(noise, nobs, np.vstack([np.zeros(noise.size), unit, -unit, *pairs]))

    @classmethod
    def between(cls, noise: Noise, nobs: int, low: float, high: float) -> NoiseNodes:
        """Return the nodes for one Bloomfield parameter within a span."""
        nodes = chebyshev.chebpts1(int(10 + 2.5 * (high - low)))[:, None]
        return cls(noise, nobs, (low + high + (high - low) * nodes) / 2, (low, high))

    def whitened(self, columns: Array) -> Array:
        """Return columns ``(..., rows, T)`` whitened at each node, which comes first."""
        lags, taps = self._taps
        return np.tensordot(taps, shifts(columns, lags), axes=(1, -2))

    def weights(self, tau: Array) -> Array:
        """Return each node's weight ``(nodes, B)`` for parameters ``(B, size)``."""
        return self._from_terms @ self._terms(tau)

    @cached_property
    def _from_terms(self) -> Array:
        return np.linalg.inv(self._terms(self.nodes))

    @cached_property
    def _taps(self) -> tuple[Array, Array]:
        """The lags at which the whitener has any weight, and each node's weights there."""
        pulse = np.eye(1, self.nobs)
        taps = self.noise.whiten(pulse[None], self.nodes)[:, 0]
        lags = np.flatnonzero(np.abs(taps).max(axis=0) > 1e-15 * np.abs(taps).max())
        return lags, taps[:, lags]

    def _terms(self, tau: Array) -> Array:
        if self.span is None:
            factors = [np.ones(len(tau)), *tau.T]
            return np.array([a * b for a, b in itertools.combinations_with_replacement(factors, 2)])
        low, high = self.span
        x = (2 * tau[:, 0] - low - high) / (high - low)
        return chebyshev.chebvander(np.where(np.abs(x) <= 1, x, np.nan), len(self.nodes) - 1).T


def combined(form: Array, weights: Array) -> Array:
    """Return a form ``(..., nodes, B)`` at the parameters that the nodes' `weights` stand for."""
    return np.einsum("...nb,nb->...b", form, weights)


class _FittedScore(CorrectedScore):
    def __init__(self, factors: Sequence[Factor], noise: Noise, nobs: int) -> None:
        super().__init__(factors, noise, nobs)
        self.has_forms = True

    @cached_property
    def _spectral(self) -> SpectralForms:
        return SpectralForms(self.noise, self.nobs)

    @cached_property
    def _nodes(self) -> NoiseNodes:
        """An autoregression's nodes. Bloomfield's are set for each panel."""
        return NoiseNodes.exact(self.noise, self.nobs)

    def forms(self, columns: Array) -> list[Array]:
        """Return the forms that fit the noise, then those of the columns whitened at its nodes."""
        return [*self._spectral.forms(columns), *self._whitened_forms(columns)]

    def from_forms(self, forms: Sequence[Array], growth: Callable[[], Array]) -> Moments:
        """Score from the output of `forms`."""
        tau, p = self._spectral.fitted(*forms[:2])[1], len(self.factors)
        df = self.nobs - len(forms[0]) + 1
        step = self._moments_at(forms[2:], tau, slice(p, None), df)
        tau = stepped(self.noise, tau, step.score, step.cov * df)
        moments = self._moments_at(forms[2:], tau, slice(None), df)
        return replace(moments, tau=tau).net(range(p))

    def _whitened_forms(self, columns: Array) -> list[Array]:
        raise NotImplementedError

    def _moments_at(self, forms: Sequence[Array], tau: Array, scores: slice, df: int) -> Moments:
        """Return the moments of some of the scores, at each point's noise."""
        raise NotImplementedError


class BloomfieldScore(_FittedScore):
    """The score under one Bloomfield parameter, whose matrix K is the same at every point."""

    def for_panel(self, columns: Array) -> Score:
        """Return the kernel with nodes that cover the noise fitted to some filtered columns."""
        tau, margin = fit_noise(self.noise, regress(columns).resid), LONGEST_STEP + 0.1
        kernel, tau = copy.copy(self), np.nan_to_num(tau)
        low, high = tau.min() - margin, tau.max() + margin
        kernel._nodes = NoiseNodes.between(self.noise, self.nobs, low, high)
        return kernel

    @cached_property
    def _all(self) -> Toeplitz:
        return self.toeplitz.joined(self.noise.score_weights(np.zeros(1), self.nobs))

    def _whitened_forms(self, columns: Array) -> list[Array]:
        each = [self._all.forms(whitened) for whitened in self._nodes.whitened(columns)]
        return [np.stack(form, axis=1 - columns.ndim) for form in zip(*each, strict=True)]

    def _moments_at(self, forms: Sequence[Array], tau: Array, scores: slice, df: int) -> Moments:
        (gram, single, double), weights = forms, self._nodes.weights(tau)
        chosen = gram, single[scores], double[scores, scores]
        gram, single, double = (combined(form, weights) for form in chosen)
        return form_moments(gram, single, double, self._all.traces()[scores, scores, None], df)


class AutoregressiveScore(_FittedScore):
    """The score under an autoregression: a coefficient's K is (A + A') / 2, A = L^l / phi(L).

    A turns a whitened column into the column delayed, so X'K X is a form. A' does not, so the
    regressors themselves are interpolated, and it is applied to them by a recursion.
    """

    def _whitened_forms(self, columns: Array) -> list[Array]:
        whitened, lags = self._nodes.whitened(columns), self._lags
        gram, single, double = self.toeplitz.forms(whitened)
        delayed = np.stack([delay(columns, lag) for lag in lags], axis=-3)
        own = cross(whitened[..., None, :, :], delayed[..., 1:, :, :])
        own = tiny_matrices.batch_last((own + own.swapaxes(-1, -2)) / 2, 3)
        w = tiny_matrices.batch_last(columns[..., :-1, :], 2)
        applied = tiny_matrices.batch_last(self.toeplitz.times(delayed[..., :-1, :]), 4)
        return [gram, np.concatenate([single, own]), double, w, applied]

    def _moments_at(self, forms: Sequence[Array], tau: Array, scores: slice, df: int) -> Moments:
        gram, single, double, w, applied = forms
        weights, phi = self._nodes.weights(tau), np.ascontiguousarray(tau.T)
        own, lag_weights = self._applied(w, phi)
        products = np.einsum("itab,jtcb->ijacb", own, own) / 4
        taper = np.arange(self.nobs, 0, -1) / 2
        traces = np.einsum("t,itb,jtb->ijb", taper, lag_weights, lag_weights)
        if scores.start is None:
            mixed = np.einsum("hiatb,jtcb->hijacb", applied, own) / 2
            mixed = mixed[0] - np.einsum("hijacb,hb->ijacb", mixed[1:], phi)
            products = _blocks(combined(double, weights), mixed, products)
            fixed = np.repeat(self.toeplitz.traces()[..., None], len(tau), axis=-1)
            between = ((self.toeplitz.weights * taper) @ lag_weights).swapaxes(0, 1)
            traces = _blocks(fixed, between, traces)
        gram, single = combined(gram, weights), combined(single[scores], weights)
        return form_moments(gram, single, products, traces, df)

    def _applied(self, w: Array, phi: Array) -> tuple[Array, Array]:
        """Return each coefficient's 2 K times the whitened regressors, and its lag weights."""
        lags, nobs, w = self._lags[1:], self.nobs, w.swapaxes(0, 1)
        # Backwards in time go the whitened regressors, and a last pulse that gives the weights.
        ahead = np.zeros((nobs + lags[-1], w.shape[1] + 1, w.shape[2]))
        ahead[:nobs, :-1], ahead[nobs - 1, -1] = w, 1.0
        terms, rows = list(zip(phi, lags.tolist(), strict=True)), list(ahead)
        for coefficient, lag in terms:
            ahead[lag:nobs, :-1] -= coefficient * w[:-lag]
        for t in range(nobs - 2, -1, -1):
            for coefficient, lag in terms:
                rows[t] += coefficient * rows[t + lag]
        own = np.stack([ahead[lag : lag + nobs, :-1] for lag in lags])
        for row, lag in zip(own, lags, strict=True):
            row[lag:] += w[:-lag]
        return own, np.stack([ahead[lag : lag + nobs, -1][::-1] for lag in lags])

    @property
    def _lags(self) -> Array:
        assert self.noise.ar_lags is not None
        return self.noise.ar_lags


def _blocks(first: Array, mixed: Array, last: Array) -> Array:
    """Join the blocks of a symmetric matrix on the first two axes."""
    return np.vstack([np.hstack([first, mixed]), np.hstack([mixed.swapaxes(0, 1), last])])


def corrected_kernel(factors: Sequence[Factor], noise: Noise, nobs: int) -> CorrectedScore:
    """Return the corrected score, with forms if the noise has any."""
    if noise.size and noise.ar_lags is not None:
        return AutoregressiveScore(factors, noise, nobs)
    return (BloomfieldScore if noise == Bloomfield(1) else CorrectedScore)(factors, noise, nobs)
