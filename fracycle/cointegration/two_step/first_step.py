"""Step 1: the series' own orders, and what they say against the assumptions of step 2."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fracycle.cointegration.joint_likelihood import Equations
from fracycle.cointegration.residual_doubts import omitted_seasons, variance_changes
from fracycle.cointegration.two_step.series_orders import SeriesOrder, noise_doubts
from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.laws import ChiSquare, Fisher, Normal
from fracycle.inputs.terms import polynomial
from fracycle.numerics.algebra import Regression, dot, stack_rows
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import OMITTED_DRIFT, Note
from fracycle.process.factors import Zero
from fracycle.process.filters import apply_filter
from fracycle.process.noise import WHITE, Noise
from fracycle.process.start import unspanned
from fracycle.scores.corrected import CorrectedScore, fit_null
from fracycle.scores.variants import Variant

# The level of each check, so that together they warn on about one sound model in twenty.
LEVEL = 0.01
UNEQUAL = Note(
    "unequal_orders",
    "Step 1 rejects equal orders, and two series of different orders cannot be cointegrated. Large "
    "equilibrium errors can cause that rejection too, since they lower the estimate for the series "
    "on the left.",
    "Check the noise model and the transformations before reading step 2.",
)
_LOW, _HIGH = np.array(ORDER_BOUNDS)[:, None]
# The usual level does for a sign of cointegration, since a false one only costs power.
_SIGN_LEVEL = 0.05
# A series' model, the regression that gives its innovations, and their autocorrelation's p-value.
Equation = tuple[SeriesOrder, Regression, float]

SEASONS_ADVICE = "Add seasonal({0}) to the formula, as in 'y ~ x + seasonal({0})'."


def wrong_order(d: float, names: Sequence[str], noise: Noise) -> Note:
    """Say that the named series reject the given order."""
    other = ", and see whether the verdict holds with noise=fc.AR(1), which may explain it too"
    return Note(
        "wrong_order",
        f"Step 1 rejects d = {d:g} for {', '.join(names)}, and the model assumes it.",
        f"Use d=None to estimate the orders{'' if noise.size else other}.",
    )


@dataclass(frozen=True)
class FirstStep:
    """The named series, each about a polynomial `trend` and the regression's other terms.

    Attributes
    ----------
    deterministic : ndarray
        The regression's deterministic rows.
    season : int or None
        The periods in the dates' seasonal cycle.
    """

    names: Sequence[str]
    series: Array
    trend: str
    deterministic: Array
    noise: Noise
    variant: Variant = Variant()
    season: int | None = None

    def validated(self) -> FirstStep:
        """Refuse a series of which the terms and the later series leave nothing."""
        terms = np.vstack([self._polynomial(self.trend.replace("n", "c")), self._others])
        centred = self.series - self.series.mean(axis=1, keepdims=True)
        exact = np.flatnonzero(~unspanned(centred[::-1], terms)[::-1])
        if exact.size:
            raise ValueError(
                f"The series {self.names[exact[-1]]!r} is, to seven digits, a linear combination "
                "of the other series, a trend and the deterministic terms, so it has no shocks of "
                "its own. Remove it, and put trend() in the formula if it is needed."
            )
        return self

    @cached_property
    def orders(self) -> list[SeriesOrder]:
        """The model of each series."""
        options = self.trend, self.noise, self.variant, self._others, self.season
        return [
            SeriesOrder(pd.Series(row, name=name), *options)
            for name, row in zip(self.names, self.series, strict=True)
        ]

    @property
    def terms(self) -> Array:
        """The deterministic rows of those models."""
        return self.orders[0].spec.problem.z

    @cached_property
    def innovations(self) -> Array:
        """Their innovations, a row for each series."""
        return np.array([order.fitted.one_step[0] for order in self.orders])

    @cached_property
    def equal_stat(self) -> float:
        """The likelihood ratio for equal orders."""
        own = [
            np.append(process.d, self.noise.unconstrain(process.tau))
            for process in (order.fitted.process for order in self.orders)
        ]
        ratios = equal_orders_ratio(self.series[None], self.terms, self.noise, np.array(own)[None])
        return float(ratios[0])

    @cached_property
    def uneven(self) -> bool:
        """Whether the variance of some series' innovations changes."""
        return any(map(variance_changes, self.innovations))

    @property
    def robust(self) -> bool:
        """Whether the checks allow for a changing variance, which costs them some power."""
        return self.variant.statistic.robust or self.uneven

    @property
    def robust_equal_stat(self) -> float:
        """The ratio for equal orders, divided by what a changing variance multiplies it by."""
        return self.equal_stat / float(np.mean([order.inflation for order in self.orders]))

    def unequal(self) -> dict[str, Note]:
        """Return the objection to equal orders, if there is one."""
        stat = self.robust_equal_stat if self.robust else self.equal_stat
        rejected = ChiSquare(len(self.names) - 1).pvalue(stat) <= LEVEL
        return {"equal orders": UNEQUAL} if rejected else {}

    def objections(
        self, d: float | None, drifts: bool, errors: Equation | None = None
    ) -> dict[str, Note]:
        """Return a warning for each assumption that the series reject, by the assumption's name.

        `drifts` says that step 2 gives the series the terms of step 1, not the regression's.
        `errors` is one more equation to check. Omitted seasons spoil every other check.
        """
        named = dict(zip(self.names, self.orders, strict=True))
        fits = {name: order.innovations for name, order in named.items()}
        pvalues = {name: order.whiteness for name, order in named.items()}
        if errors is not None:
            name = "the residuals"
            named[name], fits[name], pvalues[name] = errors
        correlated, found = min(pvalues.values()) <= LEVEL, {}
        for note in omitted_seasons(fits, self.terms, self.season, correlated, SEASONS_ADVICE):
            return {"the absence of seasons": note}
        if d is not None and (rejected := self._rejecting(d)):
            found[f"d = {d:g}"] = wrong_order(d, rejected, self.noise)
        for note in noise_doubts(pvalues, list(named.values())):
            found["the noise model"] = note
        lacking = unspanned(self._polynomial("ct"), self.terms if drifts else self.deterministic)
        if lacking[1] and (drifting := self._drifting(d)):
            text = f"There is a drift in {', '.join(drifting)}, and the model has none."
            advice = "Put trend() in the formula, or use trend='ct' or d=None."
            if drifts:
                advice = "Use order_trend='ct'."
            found["the absence of drift"] = Note(OMITTED_DRIFT, text, advice)
        return found

    @cached_property
    def _others(self) -> Array:
        """The regression's deterministic rows, but for its polynomial."""
        return self.deterministic[unspanned(self.deterministic, self._polynomial("ctt"))]

    def _polynomial(self, trend: str) -> Array:
        return polynomial(trend, np.arange(1.0, self.series.shape[-1] + 1))[0]

    def _rejecting(self, d: float) -> list[str]:
        """Return the series that reject order `d` singly, or else all if they do so together."""
        single, joint = ("robust", "robust") if self.robust else ("corrected", "lr")
        scores = np.array([order.score(d, single) for order in self.orders])
        if (singly := np.flatnonzero(Normal().pvalue(scores) <= LEVEL / scores.size)).size:
            return [self.names[i] for i in singly.tolist()]
        # A joint likelihood would not do: its order lies between the series' and the residuals'.
        # Innovations with correlation rho give statistics with correlation rho^2.
        total = sum(order.score(d, joint) for order in self.orders)
        pooled = total / np.sqrt(np.sum(np.corrcoef(self.innovations) ** 2))
        together = ", ".join(self.names) + (" taken together" if scores.size > 1 else "")
        return [together] if Normal().pvalue(pooled) <= LEVEL else []

    def _drifting(self, d: float | None) -> list[str]:
        """Return the series whose linear trend is significant."""
        line = self._polynomial("ct")
        rows = np.vstack([self.terms[unspanned(self.terms, line)], line])
        drifting = []
        for name, series, order in zip(self.names, self.series, self.orders, strict=True):
            # At too low an order, a stochastic trend would pass for a drift.
            at = max(order.fitted.process.d[0], -np.inf if d is None else d)
            columns = np.vstack([rows, series - series.mean()])
            columns = apply_filter(columns, [at], [Zero()])
            fit = fit_null(columns[-1], columns[:-1], self.noise)[0]
            stat = dot(fit.basis[-1], fit.y) ** 2 * fit.df_resid / fit.ssr
            if Fisher(1, fit.df_resid).pvalue(stat) <= LEVEL / len(self.names):
                drifting.append(name)
        return drifting


def equal_orders_ratio(series: Array, terms: Array, noise: Noise, own: Array) -> Array:
    """Return each sample's ratio for equal orders, which is chi-square(count - 1).

    Cointegrated series have equal orders, but their innovations are correlated at other lags than
    zero, and a joint likelihood mistakes that for a gap. Where there is a sign of it the series'
    own likelihoods are added instead, which can only lower the size.

    Parameters
    ----------
    series : ndarray
        Shaped ``(samples, count, T)``. Each has the rows of `terms`, and its own `noise`.
    own : ndarray
        The series' `own_estimates`, where the searches start.
    """
    net, samples = Regression.fit(series, terms).resid, np.arange(len(series))
    blocks = [stack_rows([terms, rows[:, None]]) for rows in net.swapaxes(0, 1)]
    apart = Equations(blocks, noise, np.eye(len(blocks)), correlated=False)
    point = np.hstack([own[..., 0], own[..., 1:].reshape(len(own), -1)])
    tied, ratios = _overdifferenced(apart.solve(point, samples)[1]), np.empty(len(series))
    for chosen, correlated in ((tied, False), (~tied, True)):
        if chosen.any():
            part = replace(apart, blocks=[block[chosen] for block in blocks], correlated=correlated)
            ratios[chosen] = _ratio(part, point[chosen])
    return ratios


def _overdifferenced(innovations: Array) -> Array:
    """Mark the samples where one series' innovations, net of the others', have a negative order."""
    _, count, nobs = innovations.shape
    kernel, scores = CorrectedScore((Zero(),), WHITE, nobs), []
    for i in range(count):
        rest = Regression.fit(innovations[:, i], np.delete(innovations, i, axis=1)).resid
        scores.append(kernel(rest, np.empty((0, nobs))).statistic())
    return Normal().pvalue(np.min(scores, axis=0), "smaller") <= _SIGN_LEVEL


def _ratio(apart: Equations, point: Array) -> Array:
    """Return the ratio of one order against those of `apart`, whose minimum is near `point`."""
    count, mirrors = len(apart.blocks), apart.noise.size > 0
    together, own = replace(apart, loadings=np.ones((1, count))), point[:, :count]
    orders = np.column_stack([own, own.mean(axis=1)])
    if mirrors:
        # A root near one can stand in for a unit of memory in any of the series.
        orders = np.column_stack([orders, own.max(axis=1) - 0.9, own.min(axis=1) + 0.9])
    tried = together.with_noise(orders[..., None])
    common = together.minimum(tried, _LOW, _HIGH, 3 if mirrors else 1)
    starts = [point]
    if mirrors:
        starts.append(np.hstack([np.repeat(common.x[:, :1], count, axis=1), common.x[:, 1:]]))
    found = apart.minimum(np.stack(starts, axis=1), _LOW, _HIGH, len(starts))
    return np.maximum(common.value - found.value, 0.0)
