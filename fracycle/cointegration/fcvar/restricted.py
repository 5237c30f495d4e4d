"""Reduced-rank regression under linear restrictions on alpha and beta."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from fracycle.cointegration.fcvar.likelihood import long_run_matrix, whitening
from fracycle.numerics.algebra import cross, triangular_factor
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import minimize_rescaled


@dataclass(frozen=True)
class Affine:
    """The vectors ``origin + basis @ x``. The columns of `basis` are orthonormal."""

    origin: Array
    basis: Array

    @classmethod
    def solving(cls, rows: Array, values: Array) -> Affine | None:
        """Return the solutions of ``rows @ vector = values``, or None if there are none."""
        if not len(rows):
            return cls(np.zeros(rows.shape[1]), np.eye(rows.shape[1]))
        lengths = np.linalg.norm(rows, axis=1)
        lengths[lengths == 0] = 1.0
        rows, values = rows / lengths[:, None], values / lengths
        origin = np.linalg.lstsq(rows, values, rcond=1e-11)[0]
        if np.abs(rows @ origin - values).max() > 1e-9 * np.abs(values).max():
            return None
        basis = linalg.null_space(rows, rcond=1e-11)
        return cls(origin, np.where(np.abs(basis) < 1e-14, 0.0, basis))

    def at(self, x: Array) -> Array:
        """Return the member for each row of `x`."""
        return self.origin + x @ self.basis.T

    def nearest(self, design: Array, target: Array) -> Array:
        """Return the x that make each ``design @ vector`` closest to its `target`."""
        free = design @ self.basis
        gram = free.swapaxes(1, 2) @ free
        gram += np.eye(gram.shape[-1]) * (1e-14 * gram + 1e-200)
        x = np.linalg.solve(gram, free.swapaxes(1, 2) @ (target - design @ self.origin)[..., None])
        return x[..., 0]


@dataclass(frozen=True)
class RestrictedLongRun:
    """Every column of alpha lies in the span of `alpha_span`, and likewise for beta.

    That much has a closed form. `entries` holds any further restrictions on the two matrices,
    each read row by row, which are met by a search from there.
    """

    alpha_span: Array
    beta_span: Array
    pivots: tuple[int, ...]
    entries: tuple[Affine, Affine] | None = None

    def __call__(self, triangle: Array, ranks: Array) -> Array:
        """Return beta alpha', as `long_run_matrix` does."""
        size, adjusting = self.alpha_span.shape
        regressors, left = triangle[..., :-size], triangle[..., -size:]
        # The combinations of the series that do not adjust are regressors for those that do.
        passive = left @ linalg.null_space(self.alpha_span.T)
        columns = np.concatenate([passive, regressors @ self.beta_span, left @ self.alpha_span], -1)
        net = triangular_factor(columns)[:, size - adjusting :, size - adjusting :]
        long = self.beta_span @ long_run_matrix(net, ranks, adjusting) @ self.alpha_span.T
        if self.entries is None:
            return long
        return _Entries(regressors, left, *self.entries).best(long, long[:, list(self.pivots)])


@dataclass(frozen=True)
class _Entries:
    """The regression of `left` on `regressors`, with alpha and beta in these sets."""

    regressors: Array
    left: Array
    alphas: Affine
    betas: Affine

    def best(self, long: Array, loadings: Array) -> Array:
        """Return beta alpha' at the maximum, from a less restricted value and its alpha'."""
        alpha, white = loadings.swapaxes(1, 2), whitening(self.left - self.regressors @ long)[1]
        target, shape = (self.left @ white).reshape(len(long), -1), (len(long), -1, alpha.shape[-1])
        # Fitting each matrix in turn, given the other, gives a start that meets the restrictions.
        for _ in range(3):
            b = self.betas.nearest(_beta_design(self.regressors, white, alpha), target)
            relations = self.regressors @ self.betas.at(b).reshape(shape)
            a = self.alphas.nearest(_alpha_design(relations, white), target)
            alpha = self.alphas.at(a).reshape(shape)
        x = np.hstack([a, b])
        if x.size:
            x = minimize_rescaled(lambda *at: self._survey(*at)[:2], self._survey, x, 1e-15).x
        return cross(*self._matrices(x)[::-1])

    def _matrices(self, x: Array) -> tuple[Array, Array]:
        a, b = np.split(x, [self.alphas.basis.shape[1]], axis=1)
        alpha = self.alphas.at(a).reshape(len(x), self.left.shape[-1], -1)
        return alpha, self.betas.at(b).reshape(len(x), -1, alpha.shape[-1])

    def _survey(self, x: Array, rows: Array) -> tuple[Array, Array, Array, Array]:
        (alpha, beta), regressors = self._matrices(x), self.regressors[rows]
        resid = self.left[rows] - regressors @ cross(beta, alpha)
        value, white = whitening(resid)
        slopes = np.concatenate(
            [
                _alpha_design(regressors @ beta, white) @ self.alphas.basis,
                _beta_design(regressors, white, alpha) @ self.betas.basis,
            ],
            axis=-1,
        )
        gradient = -2 * ((resid @ white).reshape(len(x), 1, -1) @ slopes)[:, 0]
        return value, gradient, 2 * slopes.swapaxes(1, 2) @ slopes, 1 + (slopes**2).sum(axis=(1, 2))


def _alpha_design(relations: Array, white: Array) -> Array:
    """Return the matrix that turns alpha's entries into all the scaled fitted values."""
    design = np.einsum("btj,bie->bteij", relations, white)
    return design.reshape(len(white), relations.shape[1] * white.shape[1], -1)


def _beta_design(regressors: Array, white: Array, alpha: Array) -> Array:
    """Return the same for beta's entries."""
    design = np.einsum("bti,bej->bteij", regressors, white.swapaxes(1, 2) @ alpha)
    return design.reshape(len(white), regressors.shape[1] * white.shape[1], -1)
