"""Tests of the orders under any inference, and the confidence sets from inverting them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fracycle.inference.confidence_sets import ConfidenceSet, invert, normal_limit
from fracycle.inference.laws import Law
from fracycle.inference.resampling import Inference
from fracycle.inference.restricted import subset_statistic, with_filtered
from fracycle.numerics import batches, checks
from fracycle.numerics.batches import one_blas_thread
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
    """The score test of the `tested` orders, with any others estimated under the null."""

    problem: Problem
    tested: Sequence[int]
    variant: Variant = Variant()
    inference: Inference = Inference()

    @cached_property
    def kernel(self) -> Score:
        """The kernel of the statistic."""
        return self.variant.kernel(self.problem)

    def statistics(self, values: Array) -> Array:
        """Return the statistic for each row of null values."""
        return defined(subset_statistic(self.problem, self.kernel, self.tested, values)[0])

    def run(self, values: Array) -> Outcome:
        """Test one null."""
        problem, kernel, tested = self.problem, self.kernel, self.tested
        plain = len(tested) == len(problem.factors)
        d = values if plain else subset_statistic(problem, kernel, tested, values[None])[1][0]
        y, w = problem.filtered(d)

        def statistic(u: Array) -> Array:
            if plain:
                return kernel(u, w).statistic()
            return subset_statistic(with_filtered(problem, u, d), kernel, tested, values[None])[0]

        stat = defined(kernel(y, w).statistic(tested))
        return Outcome(
            float(stat), self.inference.law(statistic, len(tested), y, w, kernel, plain), d
        )

    def normal_score(self, value: float) -> float:
        """Return the test of one order's value as a standard normal score."""
        if self.inference.method == "asymptotic":
            return float(self.statistics(np.array([[value]]))[0])
        outcome = self.run(np.array([value]))
        return outcome.law.normal_score(outcome.stat)

    def confidence_set(self, alpha: float, low: float, high: float) -> ConfidenceSet:
        """Return the values of one order that are not rejected, between two bounds.

        A bootstrap reuses its draws at every value, so that the ends can be found as roots.
        """
        if self.inference.method == "asymptotic":
            budget = 3e5 if len(self.problem.factors) == 1 else 2e4
            grid = np.linspace(low, high, int(np.clip(budget / self.problem.nobs, 17, 161)))
            values = self.statistics(grid[:, None])
        else:
            grid = np.linspace(low, high, 41)
            values = np.array(list(batches.run(self.normal_score, list(grid), 1, "confidence set")))
        # A bootstrap's score moves in steps, and so does one that jumps between local fits.
        refits = len(self.problem.factors) > 1 and self.problem.noise.size
        xtol = 1e-4 if self.inference.resamples or refits else 1e-8
        return invert(grid, values, normal_limit(alpha), self.normal_score, xtol)


def defined(stat: Array) -> Array:
    """Return statistics, refusing any that is not a number."""
    if not np.isfinite(stat).all():
        raise ValueError(
            "The statistic is undefined at these orders: the filtered series is constant, fits its "
            "regressors or its noise exactly, or overflows. Check that the series is not "
            "deterministic, and that the orders are of a sensible size."
        )
    return stat


def order_sets(
    problem: Problem,
    names: list[str],
    alpha: float,
    order: str | None,
    bounds: Any,
    variant: Variant,
    inference: Inference,
) -> Any:
    """Return the confidence set of one order, or a dict of them for all of several."""
    ends = checks.vector("bounds", bounds)
    if ends.size != 2 or ends[0] >= ends[1]:
        raise ValueError(f"bounds must be a pair (low, high) with low below high, not {bounds!r}.")
    if not names:
        raise ValueError("Every order was fixed, so none has a confidence set.")
    wanted = names if order is None else [checks.choice("order", order, names)]
    with one_blas_thread():
        sets = {
            name: OrderTest(problem, [names.index(name)], variant, inference).confidence_set(
                checks.level(alpha), *ends
            )
            for name in wanted
        }
    return sets[wanted[0]] if len(wanted) == 1 else sets
