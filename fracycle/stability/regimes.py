"""The sum of squares when the orders change at some dates."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from fracycle.estimation.space import Space
from fracycle.inference import every_date
from fracycle.inference.term_breaks import lowest_of
from fracycle.numerics import tiny_matrices
from fracycle.numerics.algebra import (
    Regression,
    convolve,
    cross,
    cross_products,
    delay,
    dot,
    each_delayed,
    orthonormalise,
    regress,
    stack_rows,
)
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import central_slopes, minimize
from fracycle.process.paths import Process
from fracycle.process.problem import Problem
from fracycle.scores.all_frequencies import information

# How the orders before and after a new break are moved, to give its starting points.
_STARTS = np.array([[0.0, 0.0], [0.25, -0.25], [-0.25, 0.25], [-0.4, -0.4]])


@dataclass(frozen=True)
class Regimes:
    """The objective of Gil-Alana (2008): each period is filtered with its own regime's orders.

    Every filter runs over the whole past. A point lists each regime's orders and then the noise's
    coordinates. The methods without an underscore match those of `BreakSquares`.

    Attributes
    ----------
    terms : tuple of str
        The terms that begin at each break.
    space : Space
        The box of one regime's orders and of the noise.
    known : tuple of int
        The dates of the breaks that stay where they are.
    place, allowed
        The place among those of a break whose date is searched for, and a mask of its dates.
    tol : float
        The fall in the objective that is too small to go on for, if not the usual one.
    """

    problem: Problem
    terms: tuple[str, ...]
    space: Space
    known: tuple[int, ...] = ()
    place: int = 0
    allowed: Array | None = None
    tol: float = 0.0

    @cached_property
    def scale(self) -> int:
        """The factor that turns the objective into minus twice a log-likelihood."""
        return self.problem.nobs - self._penalised

    def unbroken(self, start: Array) -> tuple[Array, Array]:
        """Return each series' best point with no break and its value, from one `start`."""
        count = len(np.atleast_2d(self.problem.y))
        return self._lowest(np.tile(start, (count, 1)), count)

    def lowest(self, start: Array) -> tuple[Array, Array]:
        """Return the best point with the known breaks and its value, from each row of `start`."""
        return self._lowest(start, len(start))

    def box(self, size: int) -> Array:
        """Return the lower and the upper ends for a point of this size."""
        ends, space = np.array([self.space.lower, self.space.upper]), self.space
        regimes = (size - space.noise.size) // len(space.factors)
        return np.hstack([np.tile(ends[:, space.orders], regimes), ends[:, space.taus]])

    def added(self, known: tuple[int, ...], x: Array, allowed: Array) -> tuple[Array, Array, Array]:
        """Return the best date for one more break, its point and value, from each row of `x`."""
        p, time, found = len(self.problem.factors), np.arange(self.problem.nobs), []
        for place, (low, high) in enumerate(itertools.pairwise([0, *known, time.size])):
            own = allowed & (time > low) & (time < high)
            if not own.any():
                continue
            broken = replace(self, known=known, place=place, allowed=own)
            split = np.insert(x, [place * p] * p, x[:, place * p : (place + 1) * p], axis=1)
            moves = np.zeros((3 + bool(self.terms), split.shape[1]))
            moves[:, place * p : (place + 2) * p] = np.repeat(_STARTS[: len(moves)], p, axis=1)
            point, value = broken._lowest(np.concatenate(split[:, None] + moves), len(x))
            found.append((broken._by_date(point, np.arange(len(x))).argmin(axis=1), point, value))
        dates, points, values = map(np.array, zip(*found, strict=True))
        best = values.argmin(axis=0), np.arange(len(x))
        return dates[best], points[best], values[best]

    def without(self, x: Array, place: int) -> Array:
        """Return points from which to search again for the break at a `place` among the dates."""
        p = len(self.problem.factors)
        return np.delete(x, np.s_[(place + 1) * p : (place + 2) * p], axis=1)

    def profile(self, x: Array, allowed: Array) -> Array:
        """Return the lowest value over the points `x`, with one break at each date."""
        return replace(self, allowed=allowed)._by_date(x, np.zeros(len(x), dtype=int)).min(axis=0)

    def linearised(self, x: Array) -> tuple[Regression, Regression]:
        """Return the regression at one point on the columns, and then on its residuals' slopes too.

        Those last rows go with the orders and the noise parameters that are not held.
        """
        columns, masks = self._at_best(x[None], np.zeros(1, dtype=int))
        columns, masks = columns[0], masks[0]
        fit = regress((columns * masks[:, None]).sum(axis=0))
        errors = columns[:, -1] - fit.coefficients @ columns[:, :-1]
        noise = self.problem.noise.score_weights(self.tau(x), self.problem.nobs)
        orders = convolve(errors[:, None], self._weights) * masks[:, None]
        taus = (convolve(errors[:, None], noise) * masks[:, None]).sum(axis=0)
        return fit, fit.beside(np.vstack([*orders, taus])[np.less(*self.box(x.size))])

    @cached_property
    def _rows(self) -> Problem:
        """The problem with regressors for the known breaks, and for any rows held back."""
        time = np.eye(1, self.problem.nobs)[0]
        terms = [delay(every_date.effects(time, self.terms), k) for k in self.known if self.terms]
        return self.problem.anchored().beside(np.vstack([np.zeros((0, time.size)), *terms]))

    @cached_property
    def _penalised(self) -> int:
        """The first columns, whose determinant counts: the holes', or all under a diffuse start."""
        if not self.problem.hold_back:
            return len(self.problem.holes)
        return self.problem.anchored().columns(np.zeros(1, dtype=int)).shape[-2] - 1

    @cached_property
    def _weights(self) -> Array:
        return np.array([factor.log_weights(self.problem.nobs) for factor in self.problem.factors])

    def tau(self, x: Array) -> Array:
        """Return the noise's parameters at some points."""
        return self.space.tau(self._last(x))

    def _last(self, x: Array) -> Array:
        """Return the last regime's orders and the noise, which are a point of the `space`."""
        return x[..., -self.space.lower.size :]

    def _start(self, x: Array) -> Array:
        """Return the determinant of the noise's stationary start, as in the likelihood ratio."""
        return self.problem.noise.start_logdet(self.tau(x)) / self.scale

    def _filtered(self, x: Array, series: Array) -> tuple[Array, Array]:
        """Return the columns ``(B, regimes, rows, T)`` under each regime, and a pulse likewise."""
        problem, tau = self._rows, self.tau(x)[:, None]
        d = x[:, : x.shape[1] - problem.noise.size].reshape(len(x), -1, len(problem.factors))
        rows = stack_rows([problem.first_pulse(), problem.columns(series)])
        rows = rows if rows.ndim == 2 else rows[:, None]
        rows = Process(np.moveaxis(d, -1, 0), problem.factors, problem.noise, tau).innovations(rows)
        return rows[..., 1:, :], rows[..., 0, :]

    def _masks(self, dates: Array | None) -> Array:
        """Return each regime's periods ``(B, regimes, T)``, with the searched break at `dates`."""
        edges = np.array([[0, *self.known, self.problem.nobs]])
        if dates is not None:
            edges = np.insert(np.repeat(edges, len(dates), axis=0), self.place + 1, dates, axis=1)
        time = np.arange(self.problem.nobs)
        return 1.0 * ((time >= edges[:, :-1, None]) & (time < edges[:, 1:, None]))

    def _by_date(self, x: Array, series: Array) -> Array:
        parts = chunks(len(x), self._width)
        values = [self._dated(*self._filtered(x[p], series[p]), series[p]) for p in parts]
        return np.concatenate(values) + self._start(x)[:, None]

    def _dated(self, columns: Array, pulse: Array, series: Array) -> Array:
        """Return the objective at each date, from running sums of the columns' products."""
        assert self.allowed is not None
        edges = np.array([0, *self.known, self.problem.nobs])
        early, late = self._masks(edges[self.place : self.place + 2])
        after, before = (np.einsum("brat,rt->abt", columns, masks) for masks in (early, late))
        products = after[:, None] * after
        change = before[:, None] * before - products
        gram = products.sum(axis=-1, keepdims=True) + np.cumsum(change, axis=-1) - change
        if self.terms:
            added = every_date.effects(pulse[:, self.place + 1 :], self.terms)
            added, masks = np.moveaxis(added, 2, 0), early[self.place + 1 :]
            mixed = cross_products(after[:, :, None] * masks, added[:, None]).sum(axis=-2)
            own = cross_products(masks, added[:, None] * added).sum(axis=-2)
            gram = np.concatenate(
                [np.hstack([gram, mixed.swapaxes(0, 1)]), np.hstack([mixed, own])]
            )
            order = np.r_[: len(after) - 1, len(after) : len(gram), len(after) - 1]
            gram = gram[order][:, order]
        with np.errstate(invalid="ignore", divide="ignore"):
            logs = -2 * np.log(np.einsum("aa...->a...", tiny_matrices.inverse_cholesky(gram)))
            values = logs[-1] + logs[: self._penalised].sum(axis=0) / self.scale
        allowed = self.allowed if self.allowed.ndim == 1 else self.allowed[series]
        return np.where(allowed & np.isfinite(values), values, np.inf)

    def _at_best(self, x: Array, series: Array) -> tuple[Array, Array]:
        """Return every regime's columns and periods, with the searched break at its best date."""
        columns, pulse = self._filtered(x, series)
        if self.allowed is None:
            return columns, self._masks(None)
        dates = self._dated(columns, pulse, series).argmin(axis=1)
        if self.terms:
            added = every_date.effects(pulse, self.terms)
            added = each_delayed(added.reshape(len(x), -1, pulse.shape[-1]), dates).reshape(
                added.shape
            )
            columns = stack_rows([columns[..., :-1, :], added, columns[..., -1:, :]])
        return columns, self._masks(dates)

    def _objective(self, x: Array, series: Array) -> tuple[Array, Array]:
        """Return the objective and its gradient, which is a sum over each regime's products."""
        columns, masks = self._at_best(x, series)
        noise, count, n = self.problem.noise, self._penalised, self.scale
        together = (columns * masks[:, :, None]).sum(axis=1)
        basis, lengths = orthonormalise(together)
        counted = [*range(count), -1]
        shares = np.append(np.full(count, 1 / n), 1.0)
        root = np.triu(cross(basis, together)) + (lengths < 1e-150)[..., None] * np.eye(
            len(basis[0])
        )
        rows = np.swapaxes(np.linalg.inv(root), -1, -2)[:, None, counted] @ columns
        products = np.einsum("a,brat->brt", shares, cross_products(rows * masks[:, :, None], rows))
        weights = noise.score_weights(self.tau(x), basis.shape[-1])
        weights = self.space.noise_jacobian(self._last(x)) @ weights
        slopes = [
            (products @ self._weights.T).reshape(len(x), -1),
            dot(weights, products.sum(1)[:, None]),
        ]
        value = 2 * np.log(lengths[:, counted]) @ shares + self._start(x)
        return value, central_slopes(self._start, x) - 2 * np.hstack(slopes)

    @property
    def _width(self) -> int:
        return self._rows.width * max(self._rows.width // self._rows.nobs, 2 * len(self.known) + 4)

    def _lowest(self, starts: Array, count: int) -> tuple[Array, Array]:
        """Descend from equal runs of `starts`, one run for each of `count` series."""
        noise, owners = self.problem.noise, np.repeat(np.arange(count), len(starts) // count)
        orders = starts.shape[1] - noise.size
        bounds = self.box(starts.shape[1])
        regimes = orders // len(self._weights)
        blocks = [information(self._weights) / regimes] * regimes + [np.eye(noise.size)]

        def objective(x: Array, rows: Array) -> tuple[Array, Array]:
            parts = [self._objective(x[p], owners[rows[p]]) for p in chunks(len(x), self._width)]
            values, gradients = map(np.concatenate, zip(*parts, strict=True))
            return values, gradients

        curvature, tol = 2 * linalg.block_diag(*blocks), self.tol or 1e-5 / self.problem.nobs
        starts = np.clip(starts, bounds[0], bounds[1])
        found = minimize(objective, starts, bounds[0], bounds[1], curvature, maxiter=40, tol=tol)
        return lowest_of(found.x, found.value, count)
