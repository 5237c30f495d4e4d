"""The likelihood ratio of the orders, from the modified sum of squares."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import Space
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.inference.laws import ChiSquare
from fracycle.inference.ratio_sets import union, walk
from fracycle.inference.restricted import MAXITER, restricted_minimum
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem

# The level at which the likelihood rules a piece out, and so the coverage that this can cost.
_RULED_OUT = 1e-4


@dataclass(frozen=True)
class LikelihoodRatio:
    """The ratio Q(d) - Q(estimate), with the noise and the other orders estimated in each term.

    Q is the modified CSS likelihood with the log determinant of a stationary start of the noise,
    which keeps a root near one from standing in for a unit of memory free of charge. The ratio is
    taken against the orders that `fit` estimates, and is zero wherever Q is lower than there. So
    a confidence set always holds the estimate.

    Attributes
    ----------
    box : Space, optional
        Bounds on the parameters, if they are not the default ones.
    known : ndarray, optional
        Minima that a fit has found, the preferred first; or for a batch, each series' estimate.
    """

    problem: Problem
    box: Space | None = None
    known: Array | None = None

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

    def confidence_set(
        self, order: int, limits: tuple[float, float], low: float, high: float
    ) -> ConfidenceSet:
        """Return where an order's signed root is within its lower and upper `limits`."""
        x = self._starts
        inner = np.clip(x[:, order], low, high)
        if (inner != x[:, order]).any():
            x = self._walker.descend(x, self._walker.space.held(order, inner)).x
        ratios = (
            self.squares.df_resid * self._walker.values(x, np.zeros(len(x), int)) - self.reference
        )
        x = x[ratios <= np.where(x[:, order] < self.estimate[0, order], *limits) ** 2]
        if len(x) == 0:
            return ConfidenceSet()
        ends = self.ends(x, np.zeros(len(x), dtype=int), order, limits, (low, high))
        return union(ends, low, high)

    def ends(
        self,
        x: Array,
        series: Array,
        order: int,
        limits: tuple[float, float],
        bounds: tuple[float, float],
    ) -> Array:
        """Return the two ends of the piece of an order's set that holds each point."""
        owners, limit = np.repeat(series, 2), np.tile(np.minimum(limits, 1e3), len(x))
        df = np.broadcast_to(self.squares.df_resid, self.reference.shape)[owners]

        def excess(values: Array, rows: Array) -> Array:
            return (
                np.sqrt(np.maximum(df[rows] * values - self.reference[owners[rows]], 0))
                - limit[rows]
            )

        points, edges = np.repeat(x, 2, axis=0), np.tile(bounds, len(x))
        found = walk(self._walker, points, owners, np.full(owners.size, order), edges, excess)
        return found.reshape(-1, 2)

    @cached_property
    def _minima(self) -> Array:
        """The minima of the default fit's objective, the preferred first."""
        if self.known is not None:
            return self.known
        return self.squares.minima() if self.problem.y.ndim == 1 else self.squares.minimum()

    @cached_property
    def _starts(self) -> Array:
        """The estimate, and the distinct minima of Q."""
        x = self._minima
        if self.problem.noise.size == 0 or len(x) == 1:
            return x
        x = np.vstack([x[:1], self._walker.descend(x[1:], self._walker.space).x])
        return x[[i for i in range(len(x)) if (np.abs(x[i] - x[:i]).max(axis=1) > 0.05).all()]]

    @cached_property
    def _walker(self) -> SumOfSquares:
        return replace(self._objective, tol=1e-9 / self.problem.nobs)

    @cached_property
    def _objective(self) -> SumOfSquares:
        if self.problem.noise.size == 0:
            return self.squares
        return replace(self.squares, stationary_noise=True, maxiter=MAXITER)

    @cached_property
    def reference(self) -> Array:
        """Q at each series' estimated orders."""
        space, count = self.squares.space, len(self.estimate)
        box = space.held(space.orders, self.estimate)
        found = self._objective.descend(self._minima[:count], box, np.arange(count))
        return self.squares.df_resid * found.value
