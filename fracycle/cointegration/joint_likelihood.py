"""The likelihood of several fractional regressions whose innovations are correlated."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from fracycle.cointegration.least_determinant import joint_weights
from fracycle.estimation.space import Space
from fracycle.numerics.algebra import (
    Regression,
    cross,
    cross_products,
    dot,
    lagged_products,
    orthonormalise,
    regress,
    stack_rows,
)
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum, Objective, minimize, with_differences
from fracycle.process.factors import Zero
from fracycle.process.filters import apply_filter
from fracycle.process.noise import Noise
from fracycle.process.problem import Problem
from fracycle.scores.all_frequencies import information
from fracycle.scores.noise_fit import fit_noise

_MAXITER = 100


def loglike(logdet: Array, nobs: int, scale: Array) -> Array:
    """Return the log-likelihood, from the cross products of residuals divided by `scale`."""
    return -nobs / 2 * (logdet + np.sum(2 * np.log(scale) + 1 + np.log(2 * np.pi / nobs)))


@dataclass(frozen=True)
class Equations:
    """Regressions that each have their own order and noise, and share a covariance matrix.

    With E the innovations and W each equation's filtered and whitened regressors, the objective
    is ``Q = n log det E'E + sum log det W'W``, plus the log determinant of a stationary start of
    each noise. For one equation that is the Q of `LikelihoodRatio`. A point holds the coordinates
    of the orders, and then those of each equation's noise.

    Attributes
    ----------
    blocks : sequence of ndarray
        Each equation's regressors and then its series, shaped ``(samples, rows, T)``.
    loadings : ndarray
        Turns the first coordinates of a point into the equations' orders.
    held : int
        The last regressors of the first equation, whose coefficients are held at zero. They stay
        in W, so that Q is the same function with and without the restriction.
    correlated : bool
        If false the covariance matrix is diagonal, and Q is the sum of the equations' own.
    """

    blocks: Sequence[Array]
    noise: Noise
    loadings: Array
    held: int = 0
    correlated: bool = True

    @property
    def df_resid(self) -> int:
        """The degrees of freedom of the first equation, given the others' innovations."""
        _, rows, nobs = self.blocks[0].shape
        return nobs - rows - len(self.blocks) + 2

    def taus(self, x: Array) -> Array:
        """Return the noise parameters at points `x`, shaped ``(points, equations, size)``."""
        return self._space.tau(x @ self._maps).swapaxes(0, 1)

    def solve(self, x: Array, samples: Array) -> tuple[Array, Array, list[Regression]]:
        """Return Q at points `x`, the innovations, and each equation's own regression."""
        value, fits = np.zeros(len(x)), []
        for block, tau in zip(self._filtered(x, samples), self.taus(x).swapaxes(0, 1), strict=True):
            fits.append(regress(self.noise.whiten(block, tau)))
            value = value + fits[-1].logdet + self.noise.start_logdet(tau)
        first = Regression.fit(fits[0].y, fits[0].w[:, : -self.held]) if self.held else fits[0]
        if self.correlated:
            innovations = _joint_residuals([first, *fits[1:]])
            logdet = 2 * np.log(orthonormalise(innovations)[1]).sum(axis=-1)
        else:
            innovations = np.stack([fit.resid for fit in (first, *fits[1:])], axis=1)
            logdet = np.log(dot(innovations, innovations)).sum(axis=-1)
        return value + self.df_resid * logdet, innovations, fits

    def values(self, x: Array, samples: Array) -> Array:
        """Return Q alone."""
        return np.concatenate([self.solve(x[p], samples[p])[0] for p in self._chunks(len(x))])

    def __call__(self, x: Array, samples: Array) -> tuple[Array, Array]:
        """Return Q and its gradient, both over n. The gradient is a sum over lagged products."""
        values, gradients, n = np.empty(len(x)), np.zeros(x.shape), self.df_resid
        for part in self._chunks(len(x)):
            values[part], innovations, fits = self.solve(x[part], samples[part])
            free = 1 if self.correlated else np.eye(len(fits))
            duals = np.linalg.inv(free * cross(innovations, innovations)) @ innovations
            products = n * cross_products(duals, innovations)
            for i, point in enumerate(x[part] @ self._maps):
                lagged = products[:, i] + lagged_products(fits[i].basis)
                slopes = -2 * dot(self._space.lag_weights(point), lagged[:, None])
                if self.noise.size:
                    slopes += self._start_logdet(point, samples)[1]
                gradients[part] += slopes @ self._maps[i].T
        return values / n, gradients / n

    def with_noise(self, orders: Array) -> Array:
        """Complete orders shaped ``(samples, starts, size)`` with the noise that each leaves."""
        if self.noise.size == 0:
            return orders
        count, starts, size = orders.shape
        limit, points = 0.98 * self.noise.limit, [orders.reshape(-1, size)]
        for resid in self._coloured(orders):
            tau = fit_noise(self.noise, resid).reshape(count * starts, -1)
            points.append(np.clip(self.noise.unconstrain(tau), -limit, limit))
        return np.hstack(points).reshape(count, starts, -1)

    def minimum(self, starts: Array, lower: Array, upper: Array, keep: int) -> Minimum:
        """Return each sample's lowest Q, descending from the best `keep` of its starting points.

        `starts` is ``(samples, starts, size)``. `lower` and `upper` bound the orders' coordinates,
        for all samples or for each.
        """
        count, tried, size = starts.shape
        lower, upper = (self._box(b, sign, count) for b, sign in ((lower, -1), (upper, 1)))
        starts = np.clip(starts, lower[:, None], upper[:, None])
        if keep < tried:
            values = self.values(starts.reshape(-1, size), np.repeat(np.arange(count), tried))
            best = np.argsort(values.reshape(count, tried), axis=1)[:, :keep]
            starts = np.take_along_axis(starts, best[..., None], axis=1)
        samples, n = np.repeat(np.arange(count), starts.shape[1]), self.df_resid
        flat = starts.reshape(-1, size)
        found = minimize(
            lambda x, rows: self(x, samples[rows]),
            flat,
            lower[samples],
            upper[samples],
            np.concatenate([self._curvature(flat[part]) for part in self._chunks(len(flat))]),
            maxiter=_MAXITER,
            tol=1e-7 / n,
        )
        best = found.value.reshape(count, -1).argmin(axis=1) + starts.shape[1] * np.arange(count)
        return Minimum(found.x[best], n * found.value[best], n * found.decrement[best])

    @cached_property
    def _space(self) -> Space:
        """The coordinates of one equation."""
        y = self.blocks[0][0, -1]
        return Space.of(Problem(y, y[None][:0], y[:0], (Zero(),), self.noise))

    @cached_property
    def _maps(self) -> Array:
        """For each equation, the matrix that turns a point into its own coordinates."""
        count, size = len(self.blocks), self.noise.size
        noises = np.split(np.eye(count * size), count, axis=1)
        pairs = zip(self.loadings.T, noises, strict=True)
        return np.array([linalg.block_diag(order[:, None], noise) for order, noise in pairs])

    @cached_property
    def _start_logdet(self) -> Objective:
        free = np.arange(1 + self.noise.size) > 0
        return with_differences(lambda x: self.noise.start_logdet(self._space.tau(x)), free)

    def _coloured(self, orders: Array) -> Iterator[Array]:
        """Yield each equation's own residuals before whitening, for the starts of `with_noise`."""
        count, starts, size = orders.shape
        samples = np.repeat(np.arange(count), starts)
        for i, block in enumerate(self._filtered(orders.reshape(-1, size), samples)):
            free = block.shape[1] - 1 - (self.held if i == 0 else 0)
            yield Regression.fit(block[:, -1], block[:, :free]).resid

    def _curvature(self, x: Array) -> Array:
        """Return the Hessian to expect were the innovations uncorrelated."""
        own = np.array([information(self._space.lag_weights(point)) for point in x @ self._maps])
        return 2 * cross(self._maps[:, None] @ own, self._maps[:, None]).sum(axis=0)

    def _chunks(self, count: int) -> list[slice]:
        return chunks(count, 2 * sum(block[0].size for block in self.blocks))

    def _box(self, orders: Array, sign: int, count: int) -> Array:
        noises = np.full((count, len(self.blocks) * self.noise.size), sign * self.noise.limit)
        return np.hstack([np.broadcast_to(orders, (count, len(self.loadings))), noises])

    def _filtered(self, x: Array, samples: Array) -> list[Array]:
        orders = x[:, : len(self.loadings)] @ self.loadings
        return [
            apply_filter(block[samples] if len(block) > 1 else block, [order], [Zero()])
            for block, order in zip(self.blocks, orders.T, strict=True)
        ]


def _joint_residuals(fits: Sequence[Regression]) -> Array:
    """Return the residuals whose cross products have the least determinant."""
    rows = stack_rows([*(fit.basis for fit in fits), *(fit.resid[:, None] for fit in fits)])
    return joint_weights(cross(rows, rows), [fit.basis.shape[1] for fit in fits]) @ rows
