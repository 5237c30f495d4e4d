"""The triangular system of Robinson and Hualde (2003): its estimates and likelihood ratios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fracycle.cointegration.joint_likelihood import Equations, loglike
from fracycle.cointegration.triangular.nulls import ProductTable, TabulatedNulls
from fracycle.cointegration.two_step.series_orders import own_estimates
from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.numerics.algebra import Regression, orthonormalise, stack_rows
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum
from fracycle.process.noise import Noise

# With no gap between the orders, the slopes cannot be told from the innovations' correlation.
SMALLEST_GAP = 0.01
_START_GAPS = np.array([0.05, 0.3, 0.6, 1.0, 1.5])
# Noise with a root near 1 can take over this much of a series' order, or give it back.
_TRADES = (-0.75, 0.75)
# An end of an interval that lies more standard errors away than this is taken as infinite.
_FARTHEST = 1e3


@dataclass(frozen=True)
class Triangular:
    """A regression with errors of order gamma, on series of higher orders.

    Arrays have the samples on their first axis, and one sample serves any number of nulls. A point
    starts with gamma. Then come the gaps up to each series' order, or the given order `d`.

    Attributes
    ----------
    y : ndarray
        The series on the left, ``(samples, T)``.
    z : ndarray
        All the regressors, ``(samples, k, T)``.
    stochastic : ndarray
        Marks those that are series, and so have an equation of their own.
    terms : ndarray
        The deterministic rows of those equations.
    """

    y: Array
    z: Array
    stochastic: Array
    terms: Array
    noise: Noise
    d: float | None

    def estimate(self) -> Minimum:
        """Return the lowest Q of each sample."""
        series = self.z[:, self.stochastic]
        if self.d is None:
            orders = own_estimates(series, self.terms, self.noise)[..., 0]
        else:
            orders = np.full(series.shape[:2], self.d)
        starts = self.equations.with_noise(self._starts(orders))
        found = self.equations.minimum(starts, *self.box, 4 if self.noise.size else 2)
        if not self._trades:
            return found
        return self._lowest(self.equations, self._spread(self.equations, found))

    def orders(self, x: Array) -> Array:
        """Return gamma and the series' orders at points `x`."""
        loadings = self.equations.loadings
        return x[:, : len(loadings)] @ loadings

    def coefficients(self, x: Array) -> tuple[Array, Array, Regression]:
        """Return the regression's coefficients at each sample's point.

        Also return a square root of their covariance were the point known, and the regression
        that gives the first equation's innovations net of the others'.
        """
        _, innovations, (own, *_) = self.equations.solve(x, np.arange(len(x)))
        fit, k = Regression.fit(own.y, stack_rows([own.w, innovations[:, 1:]])), self.z.shape[1]
        shift = (self._units @ fit.coefficients[:, :k, None])[..., 0]
        root = self._units @ np.linalg.cholesky(fit.inverse_gram[:, :k, :k])
        root *= np.sqrt(fit.ssr / fit.df_resid)[:, None, None]
        return self._ols.coefficients + shift, root, fit

    def loglike(self, x: Array) -> float:
        """Return one sample's Gaussian log-likelihood, with the coefficients that minimise Q."""
        innovations = self.equations.solve(x, np.arange(1))[1][0]
        logdet = 2 * np.log(orthonormalise(innovations)[1]).sum()
        return float(loglike(logdet, innovations.shape[1], np.ones(len(innovations))))

    def ratios(
        self, found: Minimum, matrix: Array, values: Array, box: Sequence[Array] = ()
    ) -> Array:
        """Return the ratio for each null ``matrix[i] @ coefficients = values[i]``, in any `box`."""
        null = self._null(matrix, values)
        value = self._lowest(null, self._spread(null, found), box).value
        return np.maximum(value - found.value, 0.0)

    def rivals(self, found: Minimum, limit: float) -> Array:
        """Return one sample's coefficients at each minimum with a ratio below ``limit**2``."""
        starts = self._spread(self.equations, found)[:, 1:]
        minima = self.equations.minimum(starts.swapaxes(0, 1), *self.box, 1)
        x = np.vstack([found.x, minima.x[minima.value - found.value < limit**2]])
        return self.coefficients(x)[0]

    def unrelated(self, found: Minimum) -> float:
        """Return one sample's ratio for no cointegration: zero slopes, and the smallest gap."""
        lower, upper = (bound.copy() for bound in self.box)
        if self.d is None:
            upper[1 + found.x[0, 1 : upper.size].argmin()] = SMALLEST_GAP
        else:
            lower[0] = upper[0]
        slopes = np.eye(self.stochastic.size)[None, self.stochastic]
        return self.ratios(found, slopes, np.zeros(slopes.shape[:2]), (lower, upper))[0]

    def order_scores(self, found: Minimum, gammas: Array) -> Array:
        """Return the signed root of the ratio for each value of gamma."""
        x = np.array(np.broadcast_to(found.x, (len(gammas), found.x.shape[1])))
        point = self._points(gammas[:, None], self.orders(x)[:, 1:])
        lower, upper = (np.tile(bound, (len(x), 1)) for bound in self.box)
        lower[:, 0] = upper[:, 0] = gammas
        x[:, : point.shape[-1]] = point[:, 0]
        starts = np.hstack([x[:, None], self.equations.with_noise(point)])
        value = self.equations.minimum(starts, lower, upper, 1).value
        return np.sign(found.x[:, 0] - gammas) * np.sqrt(np.maximum(value - found.value, 0.0))

    def standard_errors(self, found: Minimum, params: Array, rough: Array) -> Array:
        """Return one sample's standard errors, from the curvature of each profile likelihood."""
        ends = np.arange(2 * params.size)
        steps = np.tile(rough / 4, 2)
        ratios = self.ratios(found, *_along(params, ends, steps)).reshape(2, -1).mean(axis=0)
        return rough / 4 / np.sqrt(np.maximum(ratios, _FARTHEST**-2))

    def correlations(self, found: Minimum) -> Array:
        """Return one sample's correlations, from the curvature of the joint profile likelihood."""
        (params,), (root,), _ = self.coefficients(found.x)
        # Steps along the columns of the root find the curvature near the identity matrix.
        unit, (i, j) = np.eye(params.size), np.triu_indices(params.size)
        steps = np.vstack([s * unit[i] + t * unit[j] for s in (1, -1) for t in (s, -s)]) / 8
        nulls = np.broadcast_to(unit, (len(steps), *unit.shape)), params + steps @ root.T
        curvature = np.empty_like(unit)
        differences = [8, -8, 8, -8] @ self.ratios(found, *nulls).reshape(4, -1)
        curvature[i, j] = curvature[j, i] = differences
        values, axes = np.linalg.eigh(curvature)
        root = root @ axes / np.sqrt(np.maximum(values, _FARTHEST**-2))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        return root @ root.T

    def intervals(self, found: Minimum, params: Array, errors: Array, limit: float) -> Array:
        """Return where each coefficient's ratio first reaches ``limit**2``, for one sample."""
        errors = np.tile(errors, 2)
        steps, ends = limit * errors, np.arange(errors.size)
        # The steps that bracket each end, and the root of the ratio at each.
        inner, outer = np.zeros((2, ends.size)), np.full((2, ends.size), np.inf)
        # The null's minimum at each side is followed, since fresh starts can lose it.
        points, widened = np.tile(found.x, (ends.size, 2, 1)), np.zeros(ends.size)
        for turn in range(60):
            null, starts = self._null(*_along(params, ends, steps[ends])), points[ends]
            if np.isinf(outer[0, ends]).any():
                starts = np.hstack([starts[:, :1], self._spread(null, found)])
            best = self._lowest(null, starts)
            roots = np.sqrt(np.maximum(best.value - found.value, 0.0))
            for side, chosen in ((inner, roots < limit), (outer, roots >= limit)):
                side[:, ends[chosen]] = steps[ends[chosen]], roots[chosen]
            points[ends, (roots >= limit).astype(int)] = best.x
            outer[:, outer[0] <= inner[0]] = np.inf
            steps[np.isinf(outer[0]) & (inner[0] > _FARTHEST * errors)] = np.inf
            going = (np.abs(roots - limit) > 1e-4) & (outer[0] - inner[0] > 1e-6 * errors)[ends]
            ends = ends[going & np.isfinite(steps[ends])]
            if ends.size == 0:
                break
            (near, low), (far, high) = inner[:, ends], outer[:, ends]
            beyond = near * (limit / np.maximum(low, limit / 2)) ** (2 + widened[ends])
            widened[ends] += np.isinf(far)
            share = 0.5 if turn % 4 == 3 else (limit - low) / (high - low)
            between = near + share * (np.where(np.isinf(far), near, far) - near)
            if turn % 8 == 7:
                # A stubborn end may be a jump, where the near side has found a lower minimum.
                between = far
            steps[ends] = np.where(np.isinf(far), beyond, between)
        return params[:, None] + steps.reshape(2, -1).T * [-1, 1]

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The bounds on the orders' coordinates."""
        (low, high), count = ORDER_BOUNDS, self.stochastic.sum()
        if self.d is None:
            return np.array([low, *[SMALLEST_GAP] * count]), np.array([high, *[high - low] * count])
        given = [self.d] * count
        return np.array([low, *given]), np.array([self.d - SMALLEST_GAP, *given])

    @cached_property
    def equations(self) -> Equations:
        """The system, on orthonormal regressors so that no level or unit costs precision."""
        net = Regression.fit(self.z[:, self.stochastic], self.terms).resid
        blocks = [stack_rows([self._ols.basis, self._ols.resid[:, None]])]
        blocks += [stack_rows([self.terms, rows[:, None]]) for rows in net.swapaxes(0, 1)]
        loadings = np.eye(len(blocks))
        loadings[0, 1:] = self.d is None
        return Equations(blocks, self.noise, loadings)

    @cached_property
    def _table(self) -> ProductTable:
        """The products of the first sample's columns, which all its nulls share."""
        return ProductTable([block[0] for block in self.equations.blocks], self.noise)

    @cached_property
    def _ols(self) -> Regression:
        return Regression.fit(self.y, self.z)

    @cached_property
    def _units(self) -> Array:
        """Turns coefficients of the orthonormal regressors into those of `z`."""
        return self._ols.inverse_factor

    @property
    def _trades(self) -> tuple[float, ...]:
        """The changes in the series' orders at which Q may have another minimum."""
        return _TRADES if self.noise.size and self.d is None else ()

    def _starts(self, orders: Array) -> Array:
        return self._points(orders.min(axis=1, keepdims=True) - _START_GAPS, orders)

    def _points(self, gammas: Array, orders: Array) -> Array:
        """Return the coordinates of each sample's `gammas`, with its series at `orders`."""
        rest = orders[:, None, :] - np.where(self.d is None, gammas[..., None], 0.0)
        return np.clip(np.concatenate([gammas[..., None], rest], axis=-1), *self.box)

    def _null(self, matrix: Array, values: Array) -> Equations:
        count, held = values.shape
        gaps = values - (matrix @ self._ols.coefficients[..., None])[..., 0]
        # Rotate the regressors so that the null fixes the coefficients of the last ones.
        rotation, factor = np.linalg.qr(np.swapaxes(matrix @ self._units, 1, 2), mode="complete")
        fixed = np.linalg.solve(np.swapaxes(factor[:, :held], 1, 2), gaps[..., None])
        turns = np.zeros((count, *np.add(rotation.shape[1:], 1)))
        turns[:, :-1, :-1], turns[:, -1, -1] = np.swapaxes(rotation, 1, 2)[:, ::-1], 1.0
        turns[:, -1, :-1] = -(rotation[..., :held] @ fixed)[..., 0]
        first, *others = self.equations.blocks
        parts = [turns @ first, *others], self.noise, self.equations.loadings, held
        if len(first) == 1 and self._table.serves:
            return TabulatedNulls(*parts, table=self._table, turns=turns)
        return Equations(*parts)

    def _spread(self, null: Equations, found: Minimum) -> Array:
        """Return starts around `found` for each of the equations, which have several minima."""
        x = np.broadcast_to(found.x, (len(null.blocks[0]), found.x.shape[1]))
        orders = self.orders(x)[:, 1:]
        traded = [self._starts(orders + change)[:, :1] for change in self._trades]
        return np.hstack([x[:, None], null.with_noise(np.hstack([self._starts(orders), *traded]))])

    def _lowest(self, null: Equations, starts: Array, box: Sequence[Array] = ()) -> Minimum:
        lower, upper = box or self.box
        return null.minimum(starts, lower, upper, starts.shape[1])


def _along(params: Array, ends: Array, steps: Array) -> tuple[Array, Array]:
    """Return the nulls some steps from `params`. The lower ends are numbered first."""
    upper, which = np.divmod(ends, params.size)
    values = params[which] + np.where(upper, steps, -steps)
    return np.eye(params.size)[which, None], values[:, None]
