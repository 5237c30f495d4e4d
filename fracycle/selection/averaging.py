"""Forecasts averaged over the models that the data cannot tell from the chosen one.

A short series seldom settles whether it has a trend, though that decides its distant forecasts.
The weights are equal: on series of the M3 competition, weights from AIC did worse.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

from fracycle.inference.parameter_draws import FEWEST_POINTS
from fracycle.results.fitted import Fitted
from fracycle.results.forecasting import Forecasting
from fracycle.selection.search import Chosen, candidate_fit

# A model this far behind in AIC would have under 1% of the best one's Akaike weight.
_NO_SUPPORT = 10.0
# The simplest of the candidate noises, which are averaged beside the chosen one.
_SIMPLEST = 2


@dataclass(frozen=True)
class Member(Forecasting):
    """One model of an average."""

    _fitted: Fitted


def members(fitted: Fitted, chosen: Chosen) -> list[Member]:
    """Return the chosen fit, and its rivals with a simple noise or the other choice of trend."""
    spec = replace(fitted.spec, factors=tuple(fitted.process.factors))
    trends = filter(None, [spec, chosen.with_other_trend(spec)])
    noises = dict.fromkeys([spec.noise, *chosen.noises[:_SIMPLEST]])
    specs = [replace(own, noise=noise) for own, noise in itertools.product(trends, noises)]
    rivals = [candidate_fit(own) for own in specs[1:] if own.is_affordable]
    limit = min(map(_aic, [fitted, *rivals])) + _NO_SUPPORT
    kept = [fitted, *(own for own in rivals if _aic(own) <= limit)]
    points = max(fitted.points // len(kept), FEWEST_POINTS)
    return [Member(replace(own, points=points)) for own in kept]


def _aic(fitted: Fitted) -> float:
    """Return AIC, but for the parameters that all the members have."""
    count = len(fitted.spec.exog_names) + fitted.spec.noise.size + fitted.estimate.start_terms
    return 2 * (count - fitted.estimate.llf)
