"""Step 2: the regression with each series on the left, and the tests on its residuals."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.two_step.first_step import FirstStep
from fracycle.cointegration.two_step.order_gap import GapBootstrap
from fracycle.cointegration.two_step.residual_tests import Relation, ResidualTest
from fracycle.cointegration.two_step.series_orders import SeriesOrder
from fracycle.inference.order_tests import defined
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array

# The observed statistics, and their simulated values with a column for each.
Outcome = tuple[Array, Array]


@dataclass(frozen=True)
class SecondStep:
    """The regressions with each of the first `sides` series on the left.

    Attributes
    ----------
    band : int or None
        The frequencies of narrow-band least squares.
    """

    first: FirstStep
    sides: int
    band: int | None
    resid_trend: str

    @cached_property
    def regressions(self) -> list[tuple[Array, Regression]]:
        """The slopes of each, and the regression of what they leave on the other terms."""
        series = self.first.series
        return [
            self._relation.fit(series[left], np.delete(series, left, axis=0))
            for left in range(self.sides)
        ]

    @cached_property
    def errors(self) -> list[SeriesOrder]:
        """The model of each one's residuals."""
        options = self.resid_trend, self.first.noise, self.first.variant
        return [
            SeriesOrder(pd.Series(fit.resid, name="residuals"), *options)
            for _, fit in self.regressions
        ]

    def outcomes(
        self, rule: ResidualTest | None, reps: int, seed: Any, n_jobs: int | None
    ) -> list[Outcome]:
        """Test each one's residuals by `rule`, or without one by the gap between the orders."""
        if rule is None:
            return self._gaps(reps, seed, n_jobs)
        found: list[Outcome] = []
        for _, fit in self.regressions:
            # With white noise every direction has the same null distribution.
            if found and rule.noise.size == 0:
                draws = found[0][1]
            else:
                others, tau = len(self.first.names) - 1, rule.fitted_noise(fit.resid)
                draws = rule.null_draws(self._relation, others, tau, reps, seed, n_jobs)
            found.append((defined(rule.statistics(fit.resid)), draws))
        return found

    @property
    def _relation(self) -> Relation:
        return Relation(self.first.deterministic, self.band)

    def _gaps(self, reps: int, seed: Any, n_jobs: int | None) -> list[Outcome]:
        first = self.first
        fits = [order.fitted for order in first.orders]
        draws = GapBootstrap(
            [fit.process for fit in fits],
            np.array([fit.regression() for fit in fits]),
            first.innovations,
            self._relation,
            first.terms,
            self.errors[0].spec.problem.z,
        ).draws(self.sides, reps, seed, n_jobs)
        return [
            (error.fitted.process.d - fits[left].process.d, draws[:, [left]])
            for left, error in enumerate(self.errors)
        ]
