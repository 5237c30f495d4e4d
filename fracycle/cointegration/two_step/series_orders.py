"""The orders of single series, for both steps of a cointegration analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.estimators import ModifiedCSS
from fracycle.estimation.space import ORDER_BOUNDS, Space
from fracycle.inference.laws import Normal
from fracycle.inference.order_tests import OrderTest
from fracycle.inputs.holes import Missing
from fracycle.inputs.reading import from_arrays
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import WEAK_IDENTIFICATION, Note
from fracycle.process.factors import Zero
from fracycle.process.noise import Noise
from fracycle.process.problem import Problem
from fracycle.results.doubts import fit_doubts
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant

# Stops a fit once its order is known to about four places.
_TOL = 1e-8


@dataclass(frozen=True)
class SeriesOrder:
    """The zero-frequency model of one series, about a `trend` and the rows of `others`."""

    series: pd.Series
    trend: str
    noise: Noise
    variant: Variant
    others: Array | None = None

    @cached_property
    def spec(self) -> Specification:
        """The model's specification."""
        others = None if self.others is None or not len(self.others) else self.others.T
        sample = from_arrays(self.series, others, self.trend, missing=Missing("drop"))
        return Specification("FractionalModel", sample, (Zero(),), self.noise, True).validated()

    @cached_property
    def fitted(self) -> Fitted:
        """Its modified CSS fit."""
        problem = self.spec.problem
        return Fitted(self.spec, Settings(), ModifiedCSS().estimate(problem, Space.of(problem)))

    @cached_property
    def test(self) -> OrderTest:
        """The score test of its order."""
        return OrderTest(self.spec.problem, [0], self.variant)

    def score(self, d: float, variant: str) -> float:
        """Return the named statistic at order `d`, whatever the model's own variant."""
        return OrderTest(self.spec.problem, [0], Variant(variant)).normal_score(d)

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


def own_estimates(series: Array, terms: Array, noise: Noise, near: float | None = None) -> Array:
    """Return the default estimates of each series' order and noise, as points on a last axis.

    With white noise there is no second minimum to look for, so the descent starts `near` it.
    """
    net = Regression.fit(series.reshape(-1, series.shape[-1]), terms).resid
    problem = Problem(net, terms, np.zeros(len(terms)), (Zero(),), noise)
    squares = SumOfSquares(problem, Space.of(problem), modified=True, tol=_TOL)
    if near is None or noise.size:
        found = squares.minimum()
    else:
        found = squares.descend(np.full((len(net), 1), near), squares.space, np.arange(len(net))).x
    return found.reshape(*series.shape[:-1], -1)


def weakly_identified(orders: Sequence[SeriesOrder]) -> list[str]:
    """Return the names of the series whose estimated order is not to be trusted."""
    return [
        str(order.series.name)
        for order in orders
        if any(doubt.kind == WEAK_IDENTIFICATION for doubt in fit_doubts(order.fitted))
    ]


def weak_doubts(names: Sequence[str]) -> list[Note]:
    """Return the warning about those series, if there are any."""
    text = (
        f"Weak identification for {', '.join(names)}: the estimated order is on a bound, or trades "
        "places with a root of the noise near one."
    )
    advice = "Read the confidence sets and not the estimates, or try Bloomfield noise."
    return [Note(WEAK_IDENTIFICATION, text, advice)] if names else []
