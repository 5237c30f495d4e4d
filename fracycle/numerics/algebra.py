"""Batched convolutions, recursions and least squares. Time is the last axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from fracycle.numerics.checks import Array
from fracycle.numerics.transforms import transform_for

# The condition numbers up to which one pass of Cholesky's method is orthogonal to 1e-13, and two.
_ONE_PASS, _TWO_PASSES = 30.0, 1e5


def convolve(x: Array, weights: Array, spectrum: Array | None = None) -> Array:
    """Apply a one-sided filter to series that are zero before they start.

    `spectrum` is their padded transform, if it is at hand.
    """
    transform = transform_for(x.shape[-1])
    spectrum = transform.forward(x) if spectrum is None else spectrum
    return transform.inverse(spectrum * transform.forward(weights))


def power(transform: Array) -> Array:
    """Return the squared modulus of a complex array."""
    return transform.real**2 + transform.imag**2


def dot(a: Array, b: Array) -> Array:
    """Return the inner products along the last axis."""
    return np.einsum("...t,...t->...", a, b)


def cross(a: Array, b: Array) -> Array:
    """Return the inner products of each row of `a` with each row of `b`."""
    return a @ np.swapaxes(b, -1, -2)


def lagged_products(x: Array) -> Array:
    """Return the sums of ``x[t] * x[t - k]`` for every lag k, added over the rows of `x`."""
    transform = transform_for(x.shape[-1])
    return transform.inverse(power(transform.forward(x)).sum(axis=-2))


def cross_products(x: Array, earlier: Array) -> Array:
    """Return the sums of ``x[t] * earlier[t - k]`` for every lag k. Both end at the same time."""
    nobs = max(x.shape[-1], earlier.shape[-1])
    transform = transform_for(nobs)
    late, early = (transform.forward(lengthened(series, nobs)) for series in (x, earlier))
    return transform.inverse(late * early.conj())


def lengthened(x: Array, nobs: int, fill: float = 0.0) -> Array:
    """Return series that begin earlier, so as to have `nobs` values."""
    if x.shape[-1] == nobs:
        return x
    return np.concatenate([np.full((*x.shape[:-1], nobs - x.shape[-1]), fill), x], axis=-1)


def shifts(x: Array, lags: Sequence[int] | Array) -> Array:
    """Return series ``(..., T)`` delayed by each of the lags, shaped ``(..., lags, T)``."""
    nobs = x.shape[-1]
    windows = np.lib.stride_tricks.sliding_window_view(lengthened(x, 2 * nobs), nobs, axis=-1)
    return windows[..., nobs - np.asarray(lags, dtype=int), :]


def each_delayed(x: Array, lags: Array) -> Array:
    """Return a batch of rows ``(B, rows, T)``, each member delayed by its own lag."""
    places = np.arange(x.shape[-1]) - lags[:, None, None]
    return np.where(places >= 0, np.take_along_axis(x, np.maximum(places, 0), axis=-1), 0.0)


def stack_rows(blocks: Sequence[Array]) -> Array:
    """Join ``(..., rows, T)`` blocks along their rows, broadcasting the batch axes."""
    if len(shapes := {block.shape[:-2] for block in blocks}) > 1:
        batch = np.broadcast_shapes(*shapes)
        blocks = [np.broadcast_to(block, batch + block.shape[-2:]) for block in blocks]
    return np.concatenate(blocks, axis=-2)


def delay(x: Array, lag: int) -> Array:
    """Shift series later by `lag` steps, with zeros before their start."""
    shifted = np.zeros_like(x)
    if lag < x.shape[-1]:
        shifted[..., lag:] = x[..., : x.shape[-1] - lag]
    return shifted


def recursion(bands: Array) -> Array:
    """Solve ``c[j] + sum_l bands[j - l, l] c[j - l] = 0`` from ``c[0] = 1``.

    `bands` has shape ``(..., n, lags + 1)`` and is overwritten. The whole batch is one
    banded triangular system, so no Python loop runs over time or over the batch.
    """
    nobs, width = bands.shape[-2:]
    for lag in range(1, width):
        bands[..., max(nobs - lag, 0) :, lag] = 0.0
    impulses = np.zeros(bands.shape[:-1])
    impulses[..., 0] = 1.0
    solution, _ = lapack.dtbtrs(
        bands.reshape(-1, width).T, impulses.reshape(-1, 1), uplo="L", diag="U", overwrite_b=1
    )
    return solution.reshape(bands.shape[:-1])


def orthonormalise(rows: Array) -> tuple[Array, Array]:
    """Return an orthonormal basis of the rows, and the length that each row adds to it."""
    if rows.shape[-2] > 1 and (found := _by_cholesky(rows)) is not None:
        return found
    basis = np.array(rows, dtype=float, order="C")
    lengths = np.empty(rows.shape[:-1])
    for i in range(rows.shape[-2]):
        row = basis[..., i, :]
        # A second pass restores the orthogonality that rounding loses in the first.
        for _ in range(2 if i else 0):
            row = project_out(row, basis[..., :i, :])
        lengths[..., i] = np.sqrt(dot(row, row))
        basis[..., i, :] = row / np.maximum(lengths[..., i, None], 1e-300)
    return basis, lengths


def _by_cholesky(rows: Array) -> tuple[Array, Array] | None:
    """Orthonormalise by the Cholesky factor of the Gram matrix, unless that is ill conditioned."""
    gram = cross(rows, rows)
    try:
        root = np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        return None
    inverse = np.linalg.inv(root)
    condition = np.abs(inverse * np.sqrt(np.einsum("...ii->...i", gram))[..., None, :]).max(
        initial=0
    )
    if not condition < _TWO_PASSES:
        return None
    basis, lengths = inverse @ rows, np.einsum("...ii->...i", root)
    if condition < _ONE_PASS:
        return basis, lengths
    # Orthogonality is lost as the square of the condition number, and a second pass restores it.
    basis, again = orthonormalise(basis)
    return basis, lengths * again


def triangular_factor(columns: Array) -> Array:
    """Return the R of a QR decomposition, whose columns have the same inner products."""
    return np.asarray(np.linalg.qr(columns, mode="r"))


def project_out(y: Array, basis: Array) -> Array:
    """Return the residuals of `y` on the orthonormal rows of `basis`."""
    if basis.shape[-2] == 0:
        return y
    row = y[..., None, :]
    return (row - cross(row, basis) @ basis)[..., 0, :]


@dataclass(frozen=True)
class Regression:
    """Least squares of `y`, shaped ``(..., T)``, on the rows of `w`, ``(..., k, T)``."""

    y: Array
    w: Array
    basis: Array
    lengths: Array
    resid: Array

    @classmethod
    def fit(cls, y: Array, w: Array) -> Regression:
        """Run the regression."""
        basis, lengths = orthonormalise(w)
        return cls(y, w, basis, lengths, project_out(y, basis))

    def beside(self, rows: Array) -> Regression:
        """Return the regression with more rows of regressors, which come last."""
        basis, lengths = orthonormalise(rows - cross(rows, self.basis) @ self.basis)
        lengths = stack_rows([self.lengths[..., None], lengths[..., None]])[..., 0]
        w, resid = stack_rows([self.w, rows]), project_out(self.resid, basis)
        return Regression(self.y, w, stack_rows([self.basis, basis]), lengths, resid)

    @property
    def df_resid(self) -> int:
        """Observations less regressors."""
        return self.w.shape[-1] - self.w.shape[-2]

    @property
    def ssr(self) -> Array:
        """Sum of squared residuals."""
        return dot(self.resid, self.resid)

    @property
    def logdet(self) -> Array:
        """The log determinant of W'W."""
        return 2 * np.log(self.lengths).sum(axis=-1)

    @property
    def coefficients(self) -> Array:
        """The estimated coefficients."""
        return dot(self.inverse_factor, dot(self.basis, self.y[..., None, :])[..., None, :])

    @property
    def least_coefficients(self) -> Array:
        """The same, but zero for a row of zeros, where they would be undefined."""
        factor = np.triu(cross(self.basis, self.w))
        factor = factor + (self.lengths < 1e-150)[..., None] * np.eye(factor.shape[-1])
        return np.linalg.solve(factor, self.basis @ self.y[..., None])[..., 0]

    @property
    def inverse_gram(self) -> Array:
        """The inverse of W'W."""
        factor = self.inverse_factor
        return cross(factor, factor)

    @property
    def inverse_factor(self) -> Array:
        """The inverse of the triangular factor R in W'W = R'R."""
        return np.linalg.inv(np.triu(cross(self.basis, self.w)))


def regress(columns: Array) -> Regression:
    """Regress the last row of a ``(..., k + 1, T)`` array on the rows before it."""
    return Regression.fit(columns[..., -1, :], columns[..., :-1, :])
