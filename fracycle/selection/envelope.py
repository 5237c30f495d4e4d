"""The confidence set for an order that allows for the choice of noise.

A little short-run correlation moves d by more than its standard error under white noise, yet too
little for a criterion to notice. So the choice is profiled out like any other parameter, as in the
envelope method of Dauncey, Kenzie, Wardle and Davies (2015).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import ORDER_BOUNDS, Space
from fracycle.inference.confidence_sets import ConfidenceSet, normal_limit
from fracycle.inference.likelihood_ratio import union, walk
from fracycle.inference.restricted import MAXITER, restricted_minimum
from fracycle.numerics import progress
from fracycle.numerics.checks import Array
from fracycle.process.noise import Noise
from fracycle.process.problem import Problem

# What a noise parameter costs, in units of the likelihood ratio. At the 2 of AIC the sets cover too
# seldom, and with no cost they are needlessly long.
PARAMETER_COST = 1.5
# A root beyond this modulus mimics a unit of memory, and costs this much more.
RADIUS, ROOT_COST = 0.8, 3.0
# How closely the root of a ratio is found. An end then moves by less than its last printed digit.
_PRECISION = 1e-3


@dataclass(frozen=True)
class Branch:
    """One noise, with its roots either held within the radius or paid for.

    The search of the first starts from the minima of the second, which is `wider`.
    """

    noise: Noise
    squares: SumOfSquares
    cost: float
    inflation: float
    wider: Branch | None = None

    def criterion(self, values: Array) -> Array:
        """Turn values of the objective into likelihood ratios with their cost, up to a constant."""
        return self.squares.df_resid * values / self.inflation + self.cost

    @cached_property
    def minima(self) -> tuple[Array, Array]:
        """The local minima, and the criterion at each."""
        progress.step()
        space = self.squares.space
        found = self.squares.descend(self._starts(), space)
        distinct = ~np.tril(np.abs(found.x[:, None] - found.x).max(axis=-1) < 0.05, -1).any(axis=1)
        return found.x[distinct], self.criterion(found.value[distinct])

    def _starts(self) -> Array:
        if self.wider is None:
            return self.squares.filled.pilot(self.squares.space)
        x, outer = self.wider.minima[0].copy(), self.wider.squares.space
        # The same coordinates draw the roots in, which only those beyond the radius need.
        for row in x:
            if self.noise.largest_root(outer.tau(row)) < RADIUS:
                row[:] = self.squares.space.coordinates(outer.natural(row))
        return x


@dataclass(frozen=True)
class Envelope:
    """The lowest of several noises' profile likelihoods for one `order`, each with its cost.

    Attributes
    ----------
    problem : Problem
        The data and the factors. Every noise is fitted to the same rows.
    inflation : float
        The robust variance of the order over its ordinary one, which divides the ratios.
    charged : bool
        Whether a root beyond the radius has its cost.
    stationary_noise : bool
        Whether the likelihood has the determinant of a stationary start, which grows without limit
        as a root nears one.
    optional_trend : bool
        Whether the problem has a trend only because the data asked for one. That pulls the order
        down, and a higher order may do without it. So above the minimum its cost is given back.
    """

    problem: Problem
    noises: Sequence[Noise]
    order: int
    inflation: float = 1.0
    charged: bool = True
    stationary_noise: bool = True
    optional_trend: bool = False

    def ratios(self, values: Array) -> dict[Noise, Array]:
        """Return each noise's profile at some values of the order, above the lowest of all."""
        found: dict[Noise, Array] = {}
        floor = self._lowest[1] + PARAMETER_COST * self.optional_trend * (values > self._lowest[0])
        for branch in self._branches:
            own = restricted_minimum(branch.squares, [self.order], values[:, None])[1]
            ratios = np.maximum(branch.criterion(own) - floor, 0.0)
            found[branch.noise] = np.minimum(found.get(branch.noise, np.inf), ratios)
        return found

    def signed_root(self, value: float) -> float:
        """Return the root of the envelope at one value, positive below its minimum."""
        ratio = np.min(list(self.ratios(np.array([value])).values()))
        return float(np.sign(self._lowest[0] - value) * np.sqrt(ratio))

    def confidence_set(self, alpha: float, allowance: float = 0.0) -> ConfidenceSet:
        """Return the orders at which the envelope is within the chi-square point of its minimum.

        Below that minimum the level falls by the `allowance` for a period that was searched for.
        """
        limits = np.minimum([normal_limit(max(alpha - allowance, 0)), normal_limit(alpha)], 1e3)
        ends = [self._ends(branch, limits) for branch in self._branches]
        if self.optional_trend:
            wider = np.full(2, np.sqrt(limits[1] ** 2 + PARAMETER_COST))
            ends += [np.maximum(self._ends(own, wider), self._lowest[0]) for own in self._branches]
        return union(np.concatenate(ends), *ORDER_BOUNDS)

    def _ends(self, branch: Branch, limits: Array) -> Array:
        """Walk out to each side from those of a branch's minima that are inside the set."""
        x, values = branch.minima
        x = np.repeat(x[values - self._lowest[1] <= limits[1] ** 2], 2, axis=0)
        if len(x) == 0:
            return np.zeros((0, 2))
        sides, edges = np.tile(limits, len(x) // 2), np.tile(ORDER_BOUNDS, len(x) // 2)
        # The root is taken from the branch's own minimum, about which it is nearly linear.
        own = values.min()
        sides = np.sqrt(np.maximum(sides**2 - (own - self._lowest[1]), 0))

        def excess(objective: Array, rows: Array) -> Array:
            return np.sqrt(np.maximum(branch.criterion(objective) - own, 0)) - sides[rows]

        series, orders = np.zeros(len(x), dtype=int), np.full(len(x), self.order)
        return walk(branch.squares, x, series, orders, edges, excess, _PRECISION)[
            :, self.order
        ].reshape(-1, 2)

    @cached_property
    def _lowest(self) -> tuple[float, float]:
        """The order at the envelope's minimum, and the criterion there."""
        minima = (zip(*branch.minima, strict=True) for branch in self._branches)
        x, value = min((pair for own in minima for pair in own), key=lambda pair: pair[1])
        return float(x[self.order]), float(value)

    @cached_property
    def _branches(self) -> list[Branch]:
        branches = []
        for noise in self.noises:
            cost, bounded = PARAMETER_COST * noise.size, noise.within(RADIUS)
            charged = self.charged and bounded is not noise
            wide = Branch(noise, self._squares(noise), cost + ROOT_COST * charged, self.inflation)
            branches.append(wide)
            if charged:
                branches.append(Branch(noise, self._squares(bounded), cost, self.inflation, wide))
        return branches

    def _squares(self, noise: Noise) -> SumOfSquares:
        problem, tol = replace(self.problem, noise=noise), _PRECISION / self.problem.nobs
        return SumOfSquares(
            problem, Space.of(problem), True, MAXITER, self.stationary_noise, tol=tol
        )
