"""The orders of single series, for both steps of a cointegration analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fracycle.cointegration.residual_doubts import lag_weights, portmanteau
from fracycle.estimation.estimators import ModifiedCSS
from fracycle.estimation.space import ORDER_BOUNDS, Space
from fracycle.estimation.tabulated import batch_squares
from fracycle.inference.autocorrelation import WARNING_LEVEL
from fracycle.inference.laws import Normal
from fracycle.inference.order_tests import OrderTest
from fracycle.inference.outlier_search import innovations
from fracycle.inputs.holes import Missing
from fracycle.inputs.reading import from_arrays
from fracycle.numerics.algebra import Regression, lagged_products
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import AUTOCORRELATION, WEAK_IDENTIFICATION, Note
from fracycle.process.factors import Zero
from fracycle.process.noise import AR, Noise
from fracycle.process.problem import Problem
from fracycle.process.start import unspanned
from fracycle.results.doubts import fit_doubts
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.specification import Specification
from fracycle.scores.variants import Variant

# Stops a fit once its order is known to about four places.
_TOL = 1e-8
# The autoregressions that are tried as a remedy, on this many observations at most.
_RICHER, _REMEDY_NOBS = (1, 2, 3, 4, 5, 8, 13), 3000


@dataclass(frozen=True)
class SeriesOrder:
    """The zero-frequency model of one series, about a `trend` and the rows of `others`."""

    series: pd.Series
    trend: str
    noise: Noise
    variant: Variant
    others: Array | None = None
    season: int | None = None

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
    def innovations(self) -> Regression:
        """The regression whose residuals are its innovations."""
        process = self.fitted.process
        return innovations(self.spec.problem, process.d, process.tau)

    @cached_property
    def whiteness(self) -> float:
        """The p-value of the autocorrelation left in them."""
        tau = self.fitted.process.tau
        return portmanteau(self.innovations, self.noise, tau, self.season).pvalue

    @property
    def inflation(self) -> float:
        """The factor by which a changing variance multiplies the variance of its order."""
        squares = self.innovations.resid**2
        weights = lag_weights(self.noise, self.fitted.process.tau, squares.size)
        shares = Regression.fit(weights[0], weights[1:]).resid ** 2
        products, counts = lagged_products(squares[None]), np.arange(squares.size, 0, -1)
        return float(shares @ products / (shares @ counts) / squares.mean() ** 2)

    def score(self, d: float, variant: str) -> float:
        """Return the named statistic at order `d`, whatever the model's own variant."""
        return OrderTest(self.spec.problem, [0], Variant(variant)).normal_score(d)

    def row(self, d: float, variant: Variant | None = None) -> dict[str, Any]:
        """Return the estimate, the test against `d` and the 95% set, as plain values."""
        i, found = self.fitted.shape.start, self.fitted.estimate
        test = OrderTest(self.spec.problem, [0], variant or self.variant)
        stat, pieces = test.normal_score(d), test.confidence_set(0.05, *ORDER_BOUNDS)
        return {
            "d": found.params[i],
            "bse": np.sqrt(found.cov[i, i]),
            "stat": stat,
            "pvalue": Normal().pvalue(stat),
            "confidence_set": [list(pieces), pieces.open_below, pieces.open_above],
        }


def own_estimates(series: Array, terms: Array, noise: Noise, near: Array | None = None) -> Array:
    """Return the default estimates of each series' order and noise, as points on a last axis.

    With white noise there is no second minimum to look for, so the descent starts `near` it.
    """
    net = Regression.fit(series.reshape(-1, series.shape[-1]), terms).resid
    problem = Problem(net, terms, np.zeros(len(terms)), (Zero(),), noise)
    squares = batch_squares(problem, _TOL)
    if near is None or noise.size:
        found = squares.minimum()
    else:
        start = np.broadcast_to(near, series.shape[:-1]).reshape(-1, 1)
        found = squares.descend(start, squares.space, np.arange(len(net))).x
    return found.reshape(*series.shape[:-1], -1)


def noise_doubts(pvalues: dict[str, float], orders: Sequence[SeriesOrder]) -> list[Note]:
    """Return the warning of autocorrelation, given each equation's p-value and its series.

    The advice is a longer autoregression that was seen to leave none, so it cannot come again.
    """
    level, noise = WARNING_LEVEL / len(pvalues), orders[0].noise
    if not (rejected := [name for name, pvalue in pvalues.items() if pvalue <= level]):
        return []
    text = (
        f"The noise model ({noise}) is rejected for {', '.join(rejected)}: autocorrelation is "
        "left, which biases the orders and the p-values."
    )
    heads = [
        replace(own, series=own.series.iloc[:_REMEDY_NOBS], others=_head(own.others))
        for own in sorted(orders, key=lambda own: own.whiteness)
    ]
    for p in _RICHER:
        fits = noise.ar_degree < p <= len(heads[0].series) // 8
        if fits and all(replace(own, noise=AR(p)).whiteness > 2 * level for own in heads):
            return [Note(AUTOCORRELATION, text, f"Give the model noise=fc.AR({p}).")]
    advice = "Look for breaks and cycles in each series, with FractionalModel(series).fit()."
    return [Note(AUTOCORRELATION, f"{text} A longer autoregression does not remove it.", advice)]


def _head(rows: Array | None) -> Array | None:
    """Return the start of some terms, without those that are then constant or redundant."""
    if rows is None:
        return None
    rows = rows[:, :_REMEDY_NOBS]
    return rows[unspanned(rows, np.vander(np.arange(float(rows.shape[1])), 2).T)]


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
