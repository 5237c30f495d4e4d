"""The likelihood ratio of the orders, and its confidence sets.

Every piece of such a set holds a minimum of the likelihood's objective. So the sets need no grid:
they walk out from each minimum, each step starting from the parameters that the last ones point to.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import Space
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.inference.laws import ChiSquare
from fracycle.inference.restricted import MAXITER, restricted_minimum
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem

# The level at which the likelihood rules a piece out, and so the coverage that this can cost.
_RULED_OUT = 1e-4
_RESTARTS, _GRID = 4, 41
_STEPS, _LONGEST_STEP = 60, 0.25


@dataclass(frozen=True)
class LikelihoodRatio:
    """The ratio Q(d) - Q(estimate), with the noise and the other orders estimated in each term.

    Q is the modified CSS likelihood with the log determinant of a stationary start of the noise,
    so that a root near one does not stand in for a unit of memory at no cost. The ratio is
    taken against the orders that `fit` estimates, and is zero wherever Q is lower than there. So
    a confidence set always holds the estimate.

    Attributes
    ----------
    box : Space, optional
        Bounds on the parameters, if they are not the default ones.
    known : ndarray, optional
        Minima that a fit has found, the preferred first; or for a batch, each series' estimate.
    near_unit_roots : bool
        Whether Q leaves out that determinant.
    """

    problem: Problem
    box: Space | None = None
    known: Array | None = None
    near_unit_roots: bool = False

    @cached_property
    def squares(self) -> SumOfSquares:
        """The objective of the default fit."""
        return SumOfSquares(self.problem, self.box or Space.of(self.problem), modified=True)

    @cached_property
    def estimate(self) -> Array:
        """The estimated orders, a row for each series."""
        return self._minima[: len(np.atleast_2d(self.problem.y)), self.squares.space.orders]

    def ratios(self, tested: Sequence[int], values: Array) -> Array:
        """Return the ratio for each row of null values, or for each series."""
        return np.maximum(self.profile(tested, values)[1] - self.reference, 0.0)

    def statistics(self, tested: Sequence[int], values: Array) -> Array:
        """Return the ratios, or for one order their signed roots."""
        ratios = self.ratios(tested, values)
        if len(tested) > 1:
            return ratios
        return self.signed_roots(tested[0], values[:, 0], ratios)

    def signed_roots(self, order: int, values: Array, ratios: Array) -> Array:
        """Return the roots of one order's ratios, positive at values below its estimate."""
        return np.sign(self.estimate[:, order] - values) * np.sqrt(ratios) + 0.0

    def profile(self, tested: Sequence[int], values: Array) -> tuple[Array, Array]:
        """Return all the orders under each null, and Q there."""
        x, value = restricted_minimum(self._objective, tested, values)
        return x[:, self.squares.space.orders], self.squares.df_resid * value

    def preferred(self, orders: Array) -> int:
        """Return the row of `orders` that the default fit would choose."""
        space = self.squares.space
        return space.preferred(*restricted_minimum(self.squares, range(orders.shape[1]), orders))

    def plausible(self, tested: Sequence[int], pieces: Sequence[Array]) -> Array:
        """Mark the pieces, each given by some of its points, that the likelihood does not rule out.

        A score is zero at a minimum of the likelihood too, and wherever the noise can undo the
        null. If every piece is ruled out, all are kept.
        """
        ratios = self.ratios(tested, np.concatenate(pieces))
        smallest = np.minimum.reduceat(ratios, np.cumsum([0, *map(len, pieces[:-1])]))
        kept = smallest <= ChiSquare(len(tested)).quantile(1 - _RULED_OUT)
        return kept | ~kept.any()

    def pruned(self, found: ConfidenceSet, order: int) -> ConfidenceSet:
        """Return a score's confidence set for one order, without the pieces that are ruled out."""
        if len(found) < 2:
            return found
        best = self.estimate[0, order]
        points = [np.append(np.linspace(*piece, 9), np.clip(best, *piece)) for piece in found]
        kept = self.plausible([order], [values[:, None] for values in points])
        pieces = itertools.compress(found, kept)
        return ConfidenceSet(pieces, found.open_below and kept[0], found.open_above and kept[-1])

    def confidence_sets(
        self, order: int, limits: tuple[float, float], low: float, high: float
    ) -> list[ConfidenceSet]:
        """Return, for each series, where an order's signed root is within its two `limits`."""
        (x, series), walker = self._starts, self._walker
        if self.problem.noise.has_moving_average:
            more, owners = self._dips(order, low, high)
            x, series = np.vstack([x, more]), np.append(series, owners)
        inner = np.clip(x[:, order], low, high)
        if (inner != x[:, order]).any():
            x = walker.descend(x, walker.space.held(order, inner), series).x
        limit = np.where(x[:, order] < self.estimate[series, order], *limits)
        inside = self._roots(walker.values(x, series), series) <= limit
        owners, ends = np.repeat(series[inside], 2), np.zeros(0)
        if owners.size:
            sides = (
                np.tile(np.minimum(limits, 1e3), inside.sum()),
                np.tile([low, high], inside.sum()),
            )
            ends = self._ends(np.repeat(x[inside], 2, axis=0), owners, order, *sides)
        pairs = ends.reshape(-1, 2)
        return [union(pairs[owners[::2] == i], low, high) for i in range(len(self.estimate))]

    @cached_property
    def freed(self) -> LikelihoodRatio:
        """The ratio of one series with no cost on a root of the noise near one."""
        return replace(self, known=self._minima, near_unit_roots=True)

    def reaches_beyond(self, order: int, found: ConfidenceSet, limit: float) -> bool:
        """Say whether Q has a minimum outside a set, with a signed root within a `limit`."""
        x, series = self._starts
        inside = self._roots(self._walker.values(x, series), series) <= limit
        return not all(map(found.covers, x[inside, order]))

    def _roots(self, values: Array, series: Array) -> Array:
        """Turn values of the objective into the roots of their ratios."""
        df = np.broadcast_to(self.squares.df_resid, self.reference.shape)[series]
        return np.sqrt(np.maximum(df * values - self.reference[series], 0))

    def _dips(self, order: int, low: float, high: float) -> tuple[Array, Array]:
        """Return the points where the profile dips on a grid of one order, and their series."""
        count = len(self.estimate)
        series = np.repeat(np.arange(count), _GRID)
        each = replace(self._objective, problem=self.problem.picked(series))
        grid = np.tile(np.linspace(low, high, _GRID), count)
        x, values = restricted_minimum(each, [order], grid[:, None])
        values = np.pad(values.reshape(count, _GRID), [(0, 0), (1, 1)], constant_values=np.inf)
        dips = (values[:, 1:-1] <= np.minimum(values[:, :-2], values[:, 2:])).ravel()
        return x[dips], series[dips]

    def _ends(self, x: Array, series: Array, order: int, limits: Array, edges: Array) -> Array:
        """Walk each point towards its edge, and on again if another noise fits better there."""

        def excess(values: Array, rows: Array) -> Array:
            return self._roots(values, series[rows]) - limits[rows]

        problem, orders = self.problem, np.full(len(x), order)
        for _ in range(_RESTARTS):
            x = walk(self._walker, x, series, orders, edges, excess)
            if not self.problem.noise.has_moving_average:
                break
            each = replace(self._objective, problem=problem.picked(series))
            fresh, values = restricted_minimum(each, [order], x[:, [order]])
            early = (excess(values, np.arange(len(x))) < -1e-3) & (x[:, order] != edges)
            if not early.any():
                break
            x = np.where(early[:, None], fresh, x)
        return x[:, order]

    @cached_property
    def _minima(self) -> Array:
        """The minima of the default fit's objective, the preferred first."""
        if self.known is not None:
            return self.known
        return self.squares.minima() if self.problem.y.ndim == 1 else self.squares.minimum()

    @cached_property
    def _starts(self) -> tuple[Array, Array]:
        """The estimates and the other distinct minima of Q, with the series of each."""
        first, walker = self._at_estimate[0], self._walker
        others = np.zeros((len(first), 0, first.shape[1]))
        if self.problem.noise.size and self.problem.y.ndim > 1:
            others = walker.local_minima(walker.space, len(first)).x
        elif self.problem.noise.size and len(self._minima) > 1:
            others = walker.descend(self._minima[1:], walker.space).x[None]
        if self.problem.noise.size and self.near_unit_roots:
            steps = np.eye(len(self.problem.factors), first.shape[1])
            moved = np.clip(
                first + np.vstack([steps, -steps]), walker.space.lower, walker.space.upper
            )
            moved = walker.with_noise(moved, np.zeros(len(moved), dtype=int), walker.space)[0]
            others = np.hstack([others, walker.descend(moved, walker.space).x[None]])
        x = np.concatenate([first[:, None], others], axis=1)
        close = np.abs(x[:, :, None] - x[:, None]).max(axis=-1) <= 0.05
        distinct = ~np.tril(close, -1).any(axis=-1)
        return x[distinct], np.nonzero(distinct)[0]

    @cached_property
    def _walker(self) -> SumOfSquares:
        return replace(self._objective, tol=1e-9 / self.problem.nobs)

    @cached_property
    def _objective(self) -> SumOfSquares:
        if self.problem.noise.size == 0:
            return self.squares
        return replace(self.squares, stationary_noise=not self.near_unit_roots, maxiter=MAXITER)

    @cached_property
    def reference(self) -> Array:
        """Q at each series' estimated orders."""
        return self.squares.df_resid * self._at_estimate[1]

    @cached_property
    def _at_estimate(self) -> tuple[Array, Array]:
        """The minimum of Q over the noise at those orders, and the objective there."""
        space, count = self.squares.space, len(self.estimate)
        box = space.held(space.orders, self.estimate)
        found = self._objective.descend(self._minima[:count], box, np.arange(count))
        if not self.problem.noise.has_moving_average:
            return found.x, found.value
        x, value = restricted_minimum(self._objective, range(len(space.factors)), self.estimate)
        return np.where((value < found.value)[:, None], x, found.x), np.minimum(value, found.value)


def walk(
    objective: SumOfSquares,
    x: Array,
    series: Array,
    orders: Array,
    edges: Array,
    excess: Callable[[Array, Array], Array],
    tol: float = 1e-7,
) -> Array:
    """Move one of the `orders` of each point towards its edge, until the profile leaves a limit.

    ``excess(values, rows)`` turns the objective into a signed root less that limit. The root is
    close to linear in the order, so secant steps find it, by Anderson and Bjorck's rule once it
    is bracketed.
    """
    space, count = objective.space, len(x)
    every = np.arange(count)
    sides = np.sign(edges - x[every, orders])
    old, new = x.copy(), x.copy()
    before = now = excess(objective.values(x, series), every)
    before, going = before.copy(), (now < -tol) & (sides != 0)
    # The first step is the Wald interval's, along the ridge of the other parameters.
    free = space.lower < space.upper
    curvature = objective.curvature(x) * np.outer(free, free) + np.diag(1e-3 + ~free)
    ridge = np.linalg.inv(curvature)[every, orders]
    error = np.sqrt(
        2 * ridge[every, orders] / np.broadcast_to(objective.df_resid, series.max() + 1)[series]
    )
    ridge, slope = ridge / ridge[every, orders, None], sides / error
    for _ in range(_STEPS):
        if (rows := np.flatnonzero(going)).size == 0:
            break
        at, bracketed = new[rows, orders[rows]], (now * before < 0)[rows]
        step = -now[rows] / np.where(slope[rows] == 0, 1e-9, slope[rows])
        outward = sides[rows] * np.where(
            step * sides[rows] > 0, np.minimum(np.abs(step), _LONGEST_STEP), _LONGEST_STEP
        )
        target = at + np.where(bracketed, step, outward)
        target = np.where((target - edges[rows]) * sides[rows] > 0, edges[rows], target)
        lower, upper = (np.tile(end, (rows.size, 1)) for end in (space.lower, space.upper))
        lower[range(rows.size), orders[rows]] = upper[range(rows.size), orders[rows]] = target
        start = new[rows] + ridge[rows] * (target - at)[:, None]
        start = np.where(space.noise.admissible(space.tau(start))[:, None], start, new[rows])
        found = objective.descend(start, replace(space, lower=lower, upper=upper), series[rows])
        value = excess(found.value, rows)

        stays = bracketed & (value * now[rows] > 0)
        shrink = 1 - value / now[rows]
        before[rows] = np.where(stays, before[rows] * np.where(shrink > 0, shrink, 0.5), now[rows])
        old[rows] = np.where(stays[:, None], old[rows], new[rows])
        new[rows], now[rows] = found.x, value
        gap = target - old[rows, orders[rows]]
        going[rows] = (np.abs(value) > tol) & (np.abs(gap) > tol / 10)
        going[rows] &= (value > 0) | (target != edges[rows])
        gap = np.where(going[rows], gap, 1.0)
        ridge[rows], slope[rows] = (
            (new[rows] - old[rows]) / gap[:, None],
            (value - before[rows]) / gap,
        )
    return new


def union(ends: Array, low: float, high: float) -> ConfidenceSet:
    """Return the union of some intervals, one a row, cut to a range."""
    pieces: list[tuple[float, float]] = []
    for start, stop in sorted((max(start, low), min(stop, high)) for start, stop in ends):
        if pieces and start <= pieces[-1][1] + 1e-6:
            pieces[-1] = (pieces[-1][0], max(pieces[-1][1], stop))
        elif start <= stop:
            pieces.append((start, stop))
    return ConfidenceSet(
        pieces, any(p[0] == low for p in pieces), any(p[1] == high for p in pieces)
    )
