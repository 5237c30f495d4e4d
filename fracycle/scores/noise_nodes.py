"""Values of the noise's parameters at which a form of whitened data settles it at all others."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from fracycle.numerics.algebra import shifts
from fracycle.numerics.checks import Array
from fracycle.process.noise import Noise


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
