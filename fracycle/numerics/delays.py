"""Least squares on many delays of one series, without forming them.

The filtered pulses of m missing values are such delays. Their inner products take O(m^2) work in
place of O(m^2 T), which matters when a likelihood is wanted at hundreds of points.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from fracycle.numerics.algebra import (
    Regression,
    convolve,
    cross_products,
    lengthened,
    regress,
    shifts,
    triangular_factor,
)
from fracycle.numerics.checks import Array

# Inner products come from an FFT up to a multiple of this many periods, and directly after it.
_BLOCK = 256


class Delays:
    """The first `nobs` values of a series delayed by each of some increasing `lags`."""

    def __init__(self, series: Array, lags: Sequence[int], nobs: int) -> None:
        self._series, self._lags, self._nobs = series, np.asarray(lags), nobs
        try:
            self._root = linalg.cholesky(self._gram(), check_finite=False)
        except linalg.LinAlgError:
            self._root = triangular_factor(shifts(series[:nobs], lags).T)

    def removed(self, rows: Array) -> Array:
        """Return rows less their projection on the delays, which is carried on past `nobs`."""
        seen = cross_products(rows[..., : self._nobs], self._series[: self._nobs])[..., self._lags]
        solved = linalg.cho_solve((self._root, False), seen.reshape(-1, self._lags.size).T, False)
        sizes = np.zeros(rows.shape)
        sizes[..., self._lags] = solved.T.reshape(seen.shape)
        return rows - convolve(sizes, self._series)

    def regress(self, columns: Array) -> Regression:
        """Regress on the delays first. They are left out of all but the `lengths`."""
        fit = regress(self.removed(lengthened(columns, self._nobs))[..., -columns.shape[-1] :])
        own = np.broadcast_to(np.abs(np.diag(self._root)), (*columns.shape[:-2], self._lags.size))
        return replace(fit, lengths=np.concatenate([own, fit.lengths], axis=-1))

    def spread(self) -> Array:
        """Return a root of the variance that their coefficients pass on to the later periods."""
        later = self._series[np.arange(self._nobs, self._series.size) - self._lags[:, None]]
        return linalg.solve_triangular(self._root, later, trans="T", check_finite=False)

    def _gram(self) -> Array:
        """Return the inner products, which are right on and above the diagonal."""
        w, lags, nobs = self._series[: self._nobs], self._lags, self._nobs
        blocks, rest = np.divmod(nobs - lags, _BLOCK)
        used, own = np.unique(blocks, return_inverse=True)
        sums = cross_products(w, w * (np.arange(nobs) < _BLOCK * used[:, None]))
        back = np.arange(_BLOCK, 0, -1)
        ends = np.append(w, np.zeros(_BLOCK))[nobs - back - lags[:, None]]
        return sums[own, lags - lags[:, None]] + ends @ (ends * (back <= rest[:, None])).T
