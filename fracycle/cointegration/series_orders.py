"""The orders of single series, for both steps of a cointegration analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.residual_tests import equal_orders_statistic
from fracycle.estimation.dispatch import estimate
from fracycle.estimation.space import ORDER_BOUNDS, Space
from fracycle.inference.laws import Normal
from fracycle.inference.order_tests import OrderTest
from fracycle.inputs.holes import Missing
from fracycle.inputs.reading import from_arrays
from fracycle.process.factors import Zero
from fracycle.process.noise import Noise
from fracycle.results.doubts import fit_doubts
from fracycle.results.solution import Fitted, Settings
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant


@dataclass(frozen=True)
class SeriesOrder:
    """The zero-frequency model of one series."""

    series: pd.Series
    trend: str
    noise: Noise
    variant: Variant

    @cached_property
    def spec(self) -> Specification:
        """The model's specification."""
        sample = from_arrays(self.series, trend=self.trend, missing=Missing("drop"))
        return Specification("FractionalModel", sample, (Zero(),), self.noise, True).validated()

    @cached_property
    def fitted(self) -> Fitted:
        """Its modified CSS fit."""
        problem = self.spec.problem
        return Fitted(self.spec, Settings(), estimate(problem, Space.of(problem), "mcss"))

    @cached_property
    def test(self) -> OrderTest:
        """The score test of its order."""
        return OrderTest(self.spec.problem, [0], self.variant)

    def row(self, d: float) -> dict[str, Any]:
        """Return the estimate, the test against `d` and the 95% set, as plain values."""
        i, found = self.fitted.shape.start, self.fitted.estimate
        stat, pieces = self.test.normal_score(d), self.test.confidence_set(0.05, *ORDER_BOUNDS)
        return {
            "d": found.params[i],
            "bse": np.sqrt(found.cov[i, i]),
            "stat": stat,
            "pvalue": Normal().pvalue(stat),
            "confidence_set": [list(pieces), pieces.open_below, pieces.open_above],
        }


def equal_orders(orders: Sequence[SeriesOrder]) -> float:
    """Return the statistic for the null that the series have the same order."""
    innovations = np.array([order.fitted.one_step[0] for order in orders])
    return float(equal_orders_statistic([order.test for order in orders], innovations))


def weakly_identified(orders: Sequence[SeriesOrder]) -> list[str]:
    """Return the names of the series whose estimated order is not to be trusted."""
    return [
        str(order.series.name)
        for order in orders
        if order.fitted.estimate.rival is not None
        or any(doubt.startswith("Weak") for doubt in fit_doubts(order.fitted))
    ]
