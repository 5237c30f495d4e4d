"""The conditional sum of squares, plain or modified, and its minimum at known periods."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from fracycle.estimation.space import Space
from fracycle.numerics.algebra import Regression, dot, lagged_products, regress, stack_rows
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum, minimize
from fracycle.process.filters import apply_filter
from fracycle.process.problem import Problem
from fracycle.scores.all_frequencies import information
from fracycle.scores.noise_fit import fit_noise

# Starting points for a longer series are found on this many of its first observations.
PILOT_NOBS = 4000
INADMISSIBLE = (
    "The fixed values and bounds leave no admissible model: the noise must be stationary and "
    "invertible, and with method='mle' so must the orders."
)
_START_ORDERS = (-0.4, 0.1, 0.5, 1.0, 1.5, 2.0)


@dataclass(frozen=True)
class SumOfSquares:
    """The objective log(e'e), plus log det(W'W) / (T - k) if `modified`.

    The problem may hold a batch of series; `series` arguments then say which one each point
    belongs to.
    """

    problem: Problem
    space: Space
    modified: bool
    maxiter: int = 200

    def filtered(self, x: Array, series: Array | None = None) -> Array:
        """Return the columns filtered at points `x`, and not yet whitened."""
        problem = self.problem.at(self.space.moving_factors(x))
        if problem.y.ndim > 1:
            problem = replace(problem, y=problem.y[series])
        return apply_filter(problem.columns(), x[..., self.space.orders].T, problem.factors)

    def regression(self, x: Array, series: Array | None = None) -> Regression:
        """Return the regression whose residuals are the innovations."""
        return regress(self.space.noise.whiten(self.filtered(x, series), self.space.tau(x)))

    def value(self, regression: Regression) -> Array:
        """Return the objective."""
        penalty = regression.logdet / regression.df_resid if self.modified else 0.0
        return np.log(regression.ssr) + penalty

    def __call__(self, x: Array, series: Array) -> tuple[Array, Array]:
        """Return the objective and its gradient, which is a sum over the lagged products."""
        values, gradients = np.full(len(x), np.inf), np.zeros(x.shape)
        valid = np.arange(len(x))
        if self.space.raw:
            valid = valid[self.space.noise.admissible(self.space.tau(x))]
        for part in chunks(valid.size, 4 * self.problem.width):
            rows = valid[part]
            fit = self.regression(x[rows], series[rows])
            scaled = (fit.resid / np.sqrt(fit.ssr)[:, None])[:, None, :]
            if self.modified:
                scaled = stack_rows([scaled, fit.basis / np.sqrt(fit.df_resid)])
            values[rows] = self.value(fit)
            weights = self.space.lag_weights(x[rows])
            gradients[rows] = -2 * dot(weights, lagged_products(scaled)[:, None, :])
            if self.problem.follows and self.space.cycles:
                gradients[rows, self.space.frequencies.start] = self._slope(x[rows], series[rows])
        return values, gradients

    def _slope(self, x: Array, series: Array) -> Array:
        """Differentiate in a frequency that the regressors follow too."""
        step = 1e-5 * np.eye(x.shape[1])[self.space.frequencies.start]
        ahead, behind = (self.value(self.regression(x + s, series)) for s in (step, -step))
        return (ahead - behind) / 2e-5

    def with_noise(self, x: Array, series: Array, box: Space) -> tuple[Array, Array]:
        """Return the points with the noise fitted to the rest of each, and the objective there."""
        x, values, space = np.array(x), np.empty(len(x)), self.space
        lower, upper = (np.broadcast_to(b, x.shape) for b in (box.lower, box.upper))
        for part in chunks(len(x), 4 * self.problem.width):
            columns = self.filtered(x[part], series[part])
            tau = fit_noise(space.noise, regress(columns).resid)
            x[part, space.taus] = space.noise_coordinates(tau)
            x[part] = np.clip(x[part], lower[part], upper[part])
            if space.raw:
                neutral = np.clip(0.0, lower[part, space.taus], upper[part, space.taus])
                fine = space.noise.admissible(space.tau(x[part]))[:, None]
                x[part, space.taus] = np.where(fine, x[part, space.taus], neutral)
            values[part] = self.value(regress(space.noise.whiten(columns, space.tau(x[part]))))
        return x, values

    def curvature(self, x: Array) -> Array:
        """Return the expected Hessian at each point."""
        parts = chunks(len(x), x.shape[1] * self.space.nobs)
        return 2 * np.concatenate([information(self.space.lag_weights(x[part])) for part in parts])

    def descend(
        self,
        start: Array,
        box: Space,
        series: Array | None = None,
        maxiter: int | None = None,
        tol: float = 1e-15,
    ) -> Minimum:
        """Minimise from each starting point within `box`."""
        owner = np.zeros(len(start), dtype=int) if series is None else series
        start = np.clip(start, box.lower, box.upper)
        return minimize(
            lambda x, rows: self(x, owner[rows]),
            start,
            box.lower,
            box.upper,
            self.curvature(start),
            maxiter=self.maxiter if maxiter is None else maxiter,
            tol=tol,
        )

    def local_minima(self, box: Space, count: int = 1) -> Minimum:
        """Descend from several starting points, for `count` series or boxes, frequencies held.

        With autocorrelated noise there are often two minima, since a root near one can stand
        in for a unit of memory. The results are shaped ``(count, starts, ...)``.
        """
        size = box.lower.shape[-1]
        lower, upper = (np.broadcast_to(b, (count, size)) for b in (box.lower, box.upper))
        free = np.flatnonzero((lower < upper)[:, self.space.orders].any(axis=0))
        grid = np.zeros((1, size))
        if free.size:
            candidates = _starting_orders(free.size)
            grid = np.zeros((len(candidates), size))
            grid[:, free] = candidates

        def repeated(times: int) -> tuple[Space, Array]:
            rows = np.repeat(np.arange(count), times)
            return replace(box, lower=lower[rows], upper=upper[rows]), rows

        wide, series = repeated(len(grid))
        start = np.clip(np.tile(grid, (count, 1)), wide.lower, wide.upper)
        start, values = self.with_noise(start, series, wide)
        keep = min(len(grid), 2 + 2 * free.size if self.space.noise.size else 1)
        best = np.argsort(values.reshape(count, -1), axis=1)[:, :keep]
        start = np.take_along_axis(start.reshape(count, -1, size), best[..., None], axis=1)
        found = self.descend(start.reshape(-1, size), *repeated(keep))
        shape = (count, keep)
        return Minimum(
            found.x.reshape(*shape, size),
            found.value.reshape(shape),
            found.decrement.reshape(shape),
        )

    def pilot(self, box: Space) -> Array:
        """Return the distinct minima that the first observations cannot rule out, best first."""
        head = self.problem.head(PILOT_NOBS)
        short = replace(self, problem=head, space=self.space.resized(head.nobs))
        found = short.local_minima(box.resized(head.nobs))
        if not np.isfinite(found.value).any():
            raise ValueError(INADMISSIBLE)
        order = np.argsort(found.value[0])
        x, gap = found.x[0, order], head.nobs * (found.value[0, order] - found.value[0].min())
        distinct = [i for i in range(len(x)) if all(np.abs(x[i] - x[:i]).max(axis=1) > 1e-3)]
        kept = [i for i in distinct if gap[i] < 25]
        kept.insert(0, kept.pop(short.space.preferred(x[kept], gap[kept] / head.nobs)))
        return short.space.rescale(x[kept], self.space.nobs)


def _starting_orders(count: int) -> Array:
    """Return a full grid for up to three orders, and for more a grid on one order at a time."""
    if count <= 3:
        return np.array(list(itertools.product(_START_ORDERS, repeat=count)))
    patterns = np.vstack([np.eye(count), np.ones(count)])
    return np.concatenate([0.1 + (order - 0.1) * patterns for order in _START_ORDERS])
