"""Step 2: the regression with each series on the left, and the tests on its residuals."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.two_step.first_step import FirstStep
from fracycle.cointegration.two_step.residual_tests import Relation, ResidualTest
from fracycle.cointegration.two_step.series_orders import SeriesOrder, own_estimates
from fracycle.inference.laws import is_settled
from fracycle.inference.order_tests import defined
from fracycle.numerics.algebra import Regression
from fracycle.numerics.batches import replicate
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
        """Return each residuals' order less that of the left side, with its wild bootstrap.

        The draws are not cointegrated: each series has its own fitted order, noise and terms. One
        sign multiplies a whole row of innovations, which keeps their correlations and variances.
        """
        first, fits = self.first, [order.fitted for order in self.first.orders]
        processes, means = [fit.process for fit in fits], np.array([f.regression() for f in fits])
        innovations, relation, sides = first.innovations, self._relation, range(self.sides)
        terms, resid_terms = first.terms, self.errors[0].spec.problem.z
        near = np.concatenate([processes[left].d for left in sides])

        def gaps(series: Array) -> Array:
            fits = [relation.fit(series[:, i], np.delete(series, i, axis=1))[1] for i in sides]
            resid = np.stack([fit.resid for fit in fits], axis=1)
            after = own_estimates(resid, resid_terms, first.noise, near)
            before = own_estimates(series[:, : self.sides], terms, first.noise, near)
            return (after - before)[..., 0]

        def draw(rng: np.random.Generator, count: int) -> Array:
            signs = rng.choice([-1.0, 1.0], (count, means.shape[-1]))
            paths = [own.paths(signs * e) for own, e in zip(processes, innovations, strict=True)]
            return gaps(means + np.stack(paths, axis=1))

        stats = np.concatenate([self.errors[i].fitted.process.d - processes[i].d for i in sides])
        draws = replicate(draw, reps, means.size, seed, n_jobs, lambda x: is_settled(x <= stats))
        return [(stats[[i]], draws[:, [i]]) for i in sides]
