"""Tests of the orders under any inference, and the confidence sets from inverting them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from fracycle.inference.confidence_sets import ConfidenceSet, invert, normal_limit, stretched
from fracycle.inference.laws import Law, Normal
from fracycle.inference.likelihood_ratio import LikelihoodRatio, union
from fracycle.inference.resampling import Inference
from fracycle.inference.restricted import subset_statistic, with_filtered
from fracycle.numerics import batches, checks
from fracycle.numerics.checks import Array
from fracycle.process.problem import Problem
from fracycle.scores.kernel import Score
from fracycle.scores.variants import Variant


@dataclass(frozen=True)
class Outcome:
    """A statistic, its null distribution, and all the orders that it was computed at."""

    stat: float
    law: Law
    d: Array


@dataclass(frozen=True)
class OrderTest:
    """The test of the `tested` orders, with any others estimated under the null.

    Attributes
    ----------
    likelihood : LikelihoodRatio, optional
        The problem's likelihood ratio, if a fit or another test has it already.
    allowance : float
        For a cycle whose period was searched, the chance that the search finds as much in a
        series with no cycle. It is added to the p-value of any order below the estimate.
    floor : float
        The lowest value that the order can take.
    holding : float, optional
        An estimate that a confidence set must hold. The nearest piece is stretched to it.
    """

    problem: Problem
    tested: Sequence[int]
    variant: Variant = Variant()
    inference: Inference = Inference()
    likelihood: LikelihoodRatio | None = None
    allowance: float = 0.0
    floor: float = -np.inf
    holding: float | None = None

    @cached_property
    def kernel(self) -> Score:
        """The kernel of the statistic."""
        return self.variant.kernel(self.problem)

    @cached_property
    def ratio(self) -> LikelihoodRatio:
        """The likelihood ratio."""
        return self.likelihood or LikelihoodRatio(self.problem)

    def statistics(self, values: Array) -> Array:
        """Return the statistic for each row of null values."""
        if not self.variant.is_score:
            return defined(self.ratio.statistics(self.tested, values))
        return defined(subset_statistic(self.problem, self.kernel, self.tested, values)[0])

    def run(self, values: Array) -> Outcome:
        """Test one null."""
        problem, kernel, tested = self.problem, self.kernel, self.tested
        whole = len(tested) == len(problem.factors)
        plain, d = whole and self.variant.is_score, values
        if not whole and self.variant.is_score:
            d = subset_statistic(problem, kernel, tested, values[None])[1][0]
        elif not whole:
            d = self.ratio.profile(tested, values[None])[0][0]
        y, w = problem.filtered(d)

        def statistic(u: Array) -> Array:
            if plain:
                return kernel(u, w).statistic()
            drawn = with_filtered(problem, u, d)
            if self.variant.is_score:
                return subset_statistic(drawn, kernel, tested, values[None])[0]
            return replace(self.ratio, problem=drawn, known=None).statistics(tested, values[None])

        law = self.inference.law(statistic, len(tested), y, w, kernel, plain)
        if self.variant.is_score:
            return Outcome(float(defined(kernel(y, w).statistic(tested))), law, d)
        return Outcome(float(self.statistics(values[None])[0]), law, d)

    def normal_score(self, value: float) -> float:
        """Return the test of one order's value as a standard normal score."""
        return float(self.normal_scores(np.array([value], dtype=float))[0])

    def normal_scores(self, values: Array) -> Array:
        """Return the same for several values."""
        if self.inference.method == "asymptotic":
            return allowing(self.statistics(values[:, None]), self.allowance)
        outcomes = batches.in_turn(self.run, list(values[:, None]), "tests")
        scores = [outcome.law.normal_score(outcome.stat) for outcome in outcomes]
        return allowing(np.array(scores), self.allowance)

    def confidence_set(self, alpha: float, low: float, high: float) -> ConfidenceSet:
        """Return the values of one order that are not rejected, between two bounds.

        A bootstrap reuses its draws at every value, so that the ends can be found as roots.
        """
        low = max(low, self.floor) if self.floor < high else low
        if self.variant.is_score or self.inference.method != "asymptotic":
            found = self._over_grid(normal_limit(alpha), low, high)
        else:
            limits = normal_limit(max(alpha - self.allowance, 0)), normal_limit(alpha)
            (found,) = self.ratio.confidence_sets(self.tested[0], limits, low, high)
        found.open_below &= bool(low != self.floor)
        if self.holding is not None and low <= self.holding <= high:
            found = stretched(found, self.holding)
        return self.ratio.pruned(found, self.tested[0]) if self.variant.prunes else found

    def may_widen(self, found: ConfidenceSet, alpha: float) -> bool:
        """Say whether a root of the noise near one may add a piece to a likelihood-ratio set."""
        return self.ratio.freed.reaches_beyond(self.tested[0], found, normal_limit(alpha))

    def widened(self, found: ConfidenceSet, alpha: float, low: float, high: float) -> ConfidenceSet:
        """Add to a likelihood-ratio set the orders that need a root of the noise near one."""
        if self.problem.noise.size == 0:
            return found
        more = replace(self, likelihood=self.ratio.freed).confidence_set(alpha, low, high)
        both = union(np.array([*found, *more]), low, high)
        both.open_below = found.open_below or more.open_below
        return both

    def pvalue(self, value: float) -> float:
        """Return the two-sided p-value of one order's value, by the test that its set inverts."""
        return float(Normal().pvalue(self.normal_score(value)))

    def _over_grid(self, limit: float, low: float, high: float) -> ConfidenceSet:
        problem, several = self.problem, len(self.problem.factors) > 1
        count = 41
        if self.inference.method == "asymptotic":
            budget = (2e4 if several else 3e5) / (1 + len(problem.holes) / 4)
            count = int(np.clip(budget / problem.nobs, 17, 161))
        grid = np.linspace(low, high, count)
        # A bootstrap's score moves in steps, and so does one that jumps between local fits.
        xtol = 1e-4 if self.inference.resamples or several and problem.noise.size else 1e-8
        return invert(grid, self.normal_scores(grid), limit, self.normal_scores, xtol)


def allowing(score: Array, allowance: float) -> Array:
    """Return normal scores whose two-sided p-values, if they are positive, gain an allowance."""
    if allowance == 0:
        return score
    tail = np.minimum(special.ndtr(-score) + allowance / 2, 0.5)
    return np.where(score > 0, -special.ndtri(tail), score)


def defined(stat: Array) -> Array:
    """Return statistics, refusing any that is not a number."""
    if not np.isfinite(stat).all():
        raise ValueError(
            "The statistic is undefined at these orders: the filtered series is constant, fits its "
            "regressors or its noise exactly, or overflows. Check that the series is not "
            "deterministic, and that the orders are of a sensible size."
        )
    return stat


def each_order(
    problem: Problem, names: list[str], variant: Variant, inference: Inference
) -> dict[str, OrderTest]:
    """Return the test of each order by its name."""
    ratio = LikelihoodRatio(problem)
    return {
        name: OrderTest(problem, [i], variant, inference, ratio) for i, name in enumerate(names)
    }


def wanted_orders(tests: dict[str, OrderTest], order: str | None) -> list[str]:
    """Return the one order that was asked for, or all of them."""
    if not tests:
        raise ValueError("Every order was fixed, so none has a confidence set.")
    return list(tests) if order is None else [checks.choice("order", order, tests)]


def order_sets(
    tests: dict[str, OrderTest],
    alpha: float,
    order: str | None,
    bounds: Any,
    near_unit_roots: bool = False,
) -> Any:
    """Return the confidence set of one order, or a dict of them for all of several."""
    ends = checks.vector("bounds", bounds)
    if ends.size != 2 or ends[0] >= ends[1]:
        raise ValueError(f"bounds must be a pair (low, high) with low below high, not {bounds!r}.")
    wanted = wanted_orders(tests, order)
    arguments = checks.level(alpha), ends[0], ends[1]
    variant = tests[wanted[0]].variant
    if not variant.statistic.published:
        checks.warn_unused("unless variant='robinson'", trim=variant.given["trim"])
    if variant.is_score:
        checks.warn_unused("unless variant='lr'", near_unit_roots=near_unit_roots)

    def find(test: OrderTest) -> ConfidenceSet:
        found = test.confidence_set(*arguments)
        widen = near_unit_roots and not test.variant.is_score
        return test.widened(found, *arguments) if widen else found

    sets = batches.in_turn(find, [tests[name] for name in wanted], "confidence sets")
    return sets[0] if len(wanted) == 1 else dict(zip(wanted, sets, strict=True))
