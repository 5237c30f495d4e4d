"""The conditional sum of squares, plain or modified: its gradient and its minima."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.estimation.logdet_gap import LogdetGap
from fracycle.estimation.moving_design import MovingDesign
from fracycle.estimation.space import Space
from fracycle.numerics import progress
from fracycle.numerics.algebra import (
    Regression,
    cross_products,
    dot,
    lagged_products,
    lengthened,
    regress,
    stack_rows,
)
from fracycle.numerics.batches import CHUNK, chunks
from fracycle.numerics.checks import Array
from fracycle.numerics.delays import Delays
from fracycle.numerics.minimize import Minimum, central_slopes, minimize
from fracycle.process.factors import Factor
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
_FEW_HOLES = 8
# The fall in the objective that is too small to go on for, in finding a starting point.
_START_TOL = 1e-8


@dataclass(frozen=True)
class Point:
    """The objective at some points, and the regressions behind it.

    `fit` has the innovations, `columns` the filtered data on every row, and `penalised` the
    regression whose first `count` columns have their log determinant in the objective. `df` is the
    number of rows less that count, and `gap_slope` the slope of any `LogdetGap`.
    """

    value: Array
    fit: Regression
    columns: Array
    penalised: Regression
    count: int
    df: Any
    gap_slope: Any


@dataclass(frozen=True)
class SumOfSquares:
    """The objective log(e'e), plus log det(W'W) / (T - k) if `modified`.

    The pulses of any holes have their determinant counted either way, which makes it the
    likelihood of the values observed. The problem may hold a batch of series; `series` arguments
    then say which one each point belongs to.

    Attributes
    ----------
    stationary_noise : bool
        Whether to add the log determinant of a stationary start of the noise.
    settled : tuple, optional
        The factors with the periods that a search has found, if the problem's are unknown.
    tol : float
        The fall in the objective that is too small to go on for.
    """

    problem: Problem
    space: Space
    modified: bool
    maxiter: int = 200
    stationary_noise: bool = False
    settled: tuple[Factor, ...] | None = None
    tol: float = 1e-15

    def filtered(self, x: Array, series: Array | None = None) -> Array:
        """Return the columns filtered at points `x`, on every row and not yet whitened."""
        problem = self._rows.at(self.space.moving_factors(x))
        if self._moving is not None:
            problem, series = problem.on_design(self._moving.regressors(x), series), None
        columns = problem.filtered_columns(x[..., self.space.orders].T, series, self._spectra)
        return np.broadcast_to(columns, np.broadcast_shapes(columns.shape, (*x.shape[:-1], 1, 1)))

    def regression(self, x: Array, series: Array | None = None) -> Regression:
        """Return the regression whose residuals are the innovations."""
        return regress(self._whitened(x, self._limited(x, self.filtered(x, series)), series))

    def coloured(self, x: Array) -> Array:
        """Return the residuals at points `x` before whitening, which follow the noise."""
        return regress(self._limited(x, self.filtered(x))[..., self._rows.skipped :]).resid

    def values(self, x: Array, series: Array) -> Array:
        """Return the objective alone."""
        values = np.empty(len(x))
        for part in chunks(len(x), self._rows.width):
            values[part] = self._point(
                x[part], self.filtered(x[part], series[part]), series[part]
            ).value
        return values

    def many_values(self, x: Array) -> Array:
        """Return `values` for one series, by a way that is quicker when many values are missing."""
        problem, series = self._rows, np.zeros(len(x), dtype=int)
        if len(problem.holes) * problem.nobs < CHUNK // 2:
            return self.values(x, series)
        observed, values = replace(self, problem=replace(self.problem, holes=())), []
        for point in x[:, None]:
            progress.step()
            process = self.space.process(self.space.natural(point[0]))
            pulses = Delays(
                process.innovations(problem.first_pulse())[0], problem.holes, problem.nobs
            )
            values.append(self._solved(point, observed.filtered(point), None, pulses.regress).value)
        return np.ravel(values)

    def holes_logdet(self, x: Array) -> float:
        """Return what the holes add to the log determinant of the observed values, at one point."""
        if not (count := len(self.problem.holes)):
            return 0.0
        point = self._point(x, self.filtered(x), None)
        return float(2 * np.log(point.penalised.lengths[:count]).sum())

    @cached_property
    def df_resid(self) -> Any:
        """The rows in the sums less the columns, which turns the objective into a likelihood."""
        somewhere = np.clip(0.0, self.space.lower, self.space.upper)
        columns = self._rows.at(self.space.moving_factors(somewhere)).columns(np.zeros(1, int))
        rows = self._rows.nobs if self._rows.ends is None else self._rows.ends
        return rows - self._rows.hold_back - columns.shape[-2] + 1

    def __call__(self, x: Array, series: Array, box: Space | None = None) -> tuple[Array, Array]:
        """Return the objective and its gradient. The slopes that a `box` holds may be wrong."""
        values, gradients = np.full(len(x), np.inf), np.zeros(x.shape)
        valid = np.arange(len(x))
        if self.space.raw:
            valid = valid[self.space.noise.admissible(self.space.tau(x))]
        problem, box = self._rows, box or self.space
        moves = box.lower < box.upper
        frequencies = [i for i in range(x.shape[1])[box.frequencies] if moves[..., i].any()]
        for part in chunks(valid.size, problem.width):
            rows = valid[part]
            point = self._point(x[rows], self.filtered(x[rows], series[rows]), series[rows])
            values[rows], gradients[rows] = point.value, self._gradient(x[rows], point)
            # Regressors that follow a frequency add to its slope, which is found by differences.
            if frequencies and (problem.follows or problem.has_start):
                steps = 1e-5 * np.eye(x.shape[1])[frequencies]
                beside = np.vstack([x[rows] + step for step in (*steps, *-steps)])
                found = self.values(beside, np.tile(series[rows], 2 * len(steps)))
                ahead, behind = found.reshape(2, len(steps), -1)
                gradients[rows[:, None], frequencies] = (ahead - behind).T / 2e-5
        return values, gradients

    def with_noise(self, x: Array, series: Array, box: Space) -> tuple[Array, Array]:
        """Return the points with the noise fitted to the rest of each, and the objective there."""
        x, values, space = np.array(x), np.empty(len(x)), self.space
        lower, upper = (np.broadcast_to(b, x.shape) for b in (box.lower, box.upper))
        for part in chunks(len(x), self._rows.width):
            columns = self.filtered(x[part], series[part])
            if space.noise.size:
                kept = self._limited(x[part], columns)[..., self._rows.skipped :]
                resid = regress(self._rows.masked(kept, series[part])).resid
                tau = fit_noise(space.noise, resid, max(self.tol, _START_TOL))
                x[part, space.taus] = space.noise_coordinates(tau)
            x[part] = np.clip(x[part], lower[part], upper[part])
            if space.raw:
                neutral = np.clip(0.0, lower[part, space.taus], upper[part, space.taus])
                fine = space.noise.admissible(space.tau(x[part]))[:, None]
                x[part, space.taus] = np.where(fine, x[part, space.taus], neutral)
            values[part] = self._point(x[part], columns, series[part]).value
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
        tol: float | None = None,
        **racing: Any,
    ) -> Minimum:
        """Minimise from each starting point within `box`. `racing` is passed to `minimize`."""
        owner = np.zeros(len(start), dtype=int) if series is None else series
        start = np.clip(start, box.lower, box.upper)
        limits = box.lower, box.upper, self.curvature(start)
        return minimize(
            lambda x, rows: self(x, owner[rows], box),
            start,
            *limits,
            maxiter=self.maxiter if maxiter is None else maxiter,
            tol=tol or self.tol,
            **racing,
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
            # With rows held back the gradient at whole orders is only a limit.
            grid[:, free] = candidates + 0.01 * bool(self.problem.hold_back)

        def repeated(times: int) -> tuple[Space, Array]:
            rows = np.repeat(np.arange(count), times)
            return replace(box, lower=lower[rows], upper=upper[rows]), rows

        wide, series = repeated(len(grid))
        start = np.clip(np.tile(grid, (count, 1)), wide.lower, wide.upper)
        start, values = self.with_noise(start, series, wide)
        keep = min(len(grid), 2 + 2 * free.size if self.space.noise.size else 1)
        best = np.argsort(values.reshape(count, -1), axis=1)[:, :keep]
        start = np.take_along_axis(start.reshape(count, -1, size), best[..., None], axis=1)
        found = self.descend(start.reshape(-1, size), *repeated(keep), starts=keep)
        shape = (count, keep)
        return Minimum(
            found.x.reshape(*shape, size),
            found.value.reshape(shape),
            found.decrement.reshape(shape),
        )

    def on_head(self) -> SumOfSquares:
        """Return the objective on the first observations of a long series."""
        head = self.problem.head(PILOT_NOBS)
        if head is self.problem:
            return self
        return replace(self, problem=head, space=self.space.resized(head.nobs))

    def pilot(self, box: Space) -> Array:
        """Return the distinct minima that the first observations cannot rule out, best first."""
        short = self.on_head()
        head = short.problem
        # Minima of the first observations are only starting points.
        rough = short if short is self else replace(short, tol=max(self.tol, _START_TOL))
        found = rough.local_minima(box.resized(head.nobs))
        if not np.isfinite(found.value).any():
            raise ValueError(INADMISSIBLE)
        order = np.argsort(found.value[0])
        x, gap = found.x[0, order], head.nobs * (found.value[0, order] - found.value[0].min())
        distinct = [i for i in range(len(x)) if all(np.abs(x[i] - x[:i]).max(axis=1) > 1e-3)]
        kept = [i for i in distinct if gap[i] < 25]
        kept.insert(0, kept.pop(short.space.preferred(x[kept], gap[kept] / head.nobs)))
        return short.space.rescale(x[kept], self.space.nobs)

    def minima(self) -> Array:
        """Return one series' plausible minima at known periods, the preferred first."""
        found = self.descend(self.filled.pilot(self.space), self.space)
        return np.roll(found.x, -self.space.preferred(found.x, found.value), axis=0)

    def minimum(self) -> Array:
        """Return the preferred minimum of each series of a batch, at known periods."""
        found = self.local_minima(self.space, len(self.problem.y))
        nobs = self.space.nobs if self.problem.ends is None else self.problem.ends
        best = self.space.each_preferred(found.x, found.value, nobs)
        return found.x[np.arange(best.size), best]

    @cached_property
    def filled(self) -> SumOfSquares:
        """Return the objective with many holes filled in, which is cheap enough to search on.

        They take their estimates under a pilot fit, which treats their stand-ins as observed.
        """
        problem, space = self.problem, self.space
        if len(problem.holes) <= _FEW_HOLES or problem.y.ndim > 1 or problem.pulse is not None:
            return self
        rough, holes = replace(self, problem=replace(problem, holes=())), list(problem.holes)
        somewhere = np.clip(0.0, space.lower, space.upper)[space.frequencies]
        box = space.held(space.frequencies, somewhere).held(space.cycles, 0.0)
        x = rough.pilot(box)[0]
        x[space.orders] = problem.identified(x[space.orders])
        y = problem.y.copy()
        y[holes] -= self.regression(x).coefficients[: len(holes)]
        return replace(rough, problem=replace(rough.problem, y=y))

    def _limited(self, x: Array, columns: Array) -> Array:
        problem = self._rows.at(self.space.moving_factors(x))
        return problem.limited(columns, x[..., self.space.orders].T)

    def _whitened(self, x: Array, columns: Array, series: Array | None) -> Array:
        whitened = self.space.noise.whiten(columns[..., self._rows.skipped :], self.space.tau(x))
        return self._rows.masked(whitened[..., self._rows.lead :], series)

    @cached_property
    def _rows(self) -> Problem:
        """The problem whose rows are summed.

        The slopes that centre the scores of several orders are not those of any function once rows
        are held back. Fixed regressors then take those rows' place, which gives a true likelihood.
        """
        several = len(self.problem.factors) > 1
        return self.problem.anchored() if self.modified and several else self.problem

    @cached_property
    def _moving(self) -> MovingDesign | None:
        moves = self._rows.has_start and self.space.cycles
        return MovingDesign(self._rows, self.space) if moves else None

    @cached_property
    def _spectra(self) -> dict[Any, Array] | None:
        """The columns' transforms, if they are the same at every point."""
        return {} if self.problem.y.ndim == 1 and not self.space.cycles else None

    @cached_property
    def _gap(self) -> LogdetGap | None:
        problem = self._rows
        if not (self.modified and problem.hold_back and problem.factors):
            return None
        if self.space.cycles and self.settled is None:
            return None
        return LogdetGap(problem.at(self.settled or problem.factors))

    def _point(self, x: Array, filtered: Array, series: Array | None) -> Point:
        return self._solved(x, filtered, series, regress)

    def _solved(
        self, x: Array, filtered: Array, series: Array | None, solve: Callable[[Array], Regression]
    ) -> Point:
        problem, space = self._rows, self.space
        columns = self._limited(x, filtered)
        fit = penalised = solve(self._whitened(x, columns, series))
        count = fit.lengths.shape[-1] if self.modified else len(problem.holes)
        if count and problem.hold_back:
            penalised = solve(space.noise.whiten(filtered, space.tau(x)))
        penalty = 2 * np.log(penalised.lengths[..., :count]).sum(axis=-1)
        gap, slope = (0.0, 0.0) if self._gap is None else self._gap(x[..., 0])
        penalty = penalty + gap
        if self.modified and self._moving is not None:
            # A moving wave may near another regressor, which says nothing about the series.
            penalty = penalty - self._moving.logdet(x)
        if self.stationary_noise:
            penalty = penalty + space.noise.start_logdet(space.tau(x))
        df = (fit.resid.shape[-1] if problem.ends is None else problem.ends[series]) - count
        return Point(np.log(fit.ssr) + penalty / df, fit, columns, penalised, count, df, slope)

    def _gradient(self, x: Array, point: Point) -> Array:
        space, fit = self.space, point.fit
        n, weights = point.df, space.lag_weights(x)
        scaled = point.penalised.basis[:, : point.count] / np.sqrt(np.reshape(n, (-1, 1, 1)))
        if not self._rows.hold_back:
            scaled = stack_rows([(fit.resid / np.sqrt(fit.ssr)[:, None])[:, None, :], scaled])
        gradient = -2 * dot(weights[..., : scaled.shape[-1]], lagged_products(scaled)[:, None, :])
        if self._rows.hold_back:
            gradient -= 2 * self._held_slopes(x, point, weights) / fit.ssr[:, None]
        gradient[:, :1] += np.reshape(point.gap_slope / n, (-1, 1))
        if self.stationary_noise:
            slopes = central_slopes(lambda at: space.noise.start_logdet(space.tau(at)), x)
            gradient += slopes / np.reshape(n, (-1, 1))
        return gradient

    def _held_slopes(self, x: Array, point: Point, weights: Array) -> Array:
        """Return minus half the slopes of e'e, whose lags reach back into the rows held back."""
        space, skipped, fit = self.space, self._rows.skipped, point.fit
        tau, columns = space.tau(x), point.columns
        u = columns[:, -1:] - fit.least_coefficients[:, None, :] @ columns[:, :-1]
        e = lengthened(fit.resid[:, None, :], u.shape[-1] - skipped)
        adjoint = space.noise.whiten(e[..., ::-1], tau)[..., ::-1]
        slopes = dot(weights, cross_products(adjoint, u))
        if space.noise.size:
            products = cross_products(e, space.noise.whiten(u[..., skipped:], tau))
            slopes[:, space.taus] = dot(weights[:, space.taus, : e.shape[-1]], products)
        return slopes


def _starting_orders(count: int) -> Array:
    """Return a full grid for up to three orders, and for more a grid on one order at a time."""
    if count <= 3:
        return np.array(list(itertools.product(_START_ORDERS, repeat=count)))
    patterns = np.vstack([np.eye(count), np.ones(count)])
    return np.concatenate([0.1 + (order - 0.1) * patterns for order in _START_ORDERS])
