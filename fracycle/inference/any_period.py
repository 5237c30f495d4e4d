"""Tests for a cycle at any period, whose simulated null distribution allows for the search."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fracycle.estimation import period_search
from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import Space
from fracycle.inference.laws import Law
from fracycle.inference.resampling import Inference
from fracycle.inference.restricted import restricted_fit, with_filtered
from fracycle.numerics.algebra import Regression, orthonormalise
from fracycle.numerics.checks import Array
from fracycle.process.noise import WHITE
from fracycle.process.problem import Problem
from fracycle.scores.all_frequencies import cycle_scores, search_frequencies
from fracycle.scores.kernel import Score
from fracycle.scores.variants import Variant

_ALLOWANCE_REPS = 499
# The largest score's law settles as T grows, so it is drawn at no more than this length.
_DRAWN_NOBS = 2000


@dataclass(frozen=True)
class Search:
    """The score at each frequency searched, and the null distribution of the largest.

    `d` holds the orders that were estimated without the cycle.
    """

    freqs: Array
    scores: Array
    law: Law
    d: Array


def no_cycle(problem: Problem, shortest: float, longest: float, inference: Inference) -> Search:
    """Search for a cycle that `problem` lacks, refitting the rest of the model in each draw."""
    freqs = search_frequencies(problem.nobs - problem.hold_back)
    band = (freqs >= 2 * np.pi / longest) & (freqs <= 2 * np.pi / shortest + 1e-12)
    if not band.any():
        raise ValueError("No frequency of the search lies between these periods. Widen the range.")
    space = Space.of(problem)

    def scores(data: Problem) -> tuple[Array, Array]:
        count = len(np.atleast_2d(data.y))
        x = restricted_fit(data, [], np.zeros((count, 0)))
        fit = SumOfSquares(data, space, modified=True).regression(x, np.arange(count))
        return np.atleast_2d(cycle_scores(fit, space.lag_weights(x)))[:, band], x[0, space.orders]

    observed, d = scores(problem)

    def largest(u: Array) -> Array:
        return scores(with_filtered(problem, u, d))[0].max(axis=1)

    law = inference.bootstrap(
        largest, *problem.filtered(d), Variant().kernel(problem), signed=False
    )
    return Search(freqs[band], observed[0], law, d)


def memory_left(resid: Array, w: Array, nuisance: Array, inference: Inference) -> Search:
    """Search a fit's innovations for memory, net of the parameters with lag weights `nuisance`."""

    def scores(u: Array) -> Array:
        return cycle_scores(Regression.fit(u, w), nuisance)

    white = Score((), WHITE, resid.size)
    law = inference.bootstrap(lambda u: scores(u).max(axis=-1), resid, w, white, signed=False)
    return Search(search_frequencies(resid.size), scores(resid), law, np.zeros(0))


def search_allowance(objective: SumOfSquares, x: Array, coordinate: int, wild: bool) -> float:
    """Return the chance that a series with no cycle shows as strong a one, at some period searched.

    `x` is the estimate and `coordinate` its frequency. The largest score for a cycle is compared
    with draws from a fixed seed, the other parameters' estimation being allowed for to first order.
    """
    space = objective.space
    base = period_search.without_cycle(objective.filled, space, x, coordinate)
    fit = replace(objective, modified=False).regression(base)
    free = space.smooth
    free[space.cycles[coordinate - space.frequencies.start]] = False
    nuisance = space.lag_weights(base)[free]
    low, high = np.array([space.lower, space.upper])[:, coordinate] * (2 * np.pi / space.nobs)

    def largest(u: Array, w: Array) -> Array:
        freqs = search_frequencies(u.shape[-1])
        band = (freqs > low - freqs[1]) & (freqs < high + freqs[1])
        return cycle_scores(Regression.fit(u, w), nuisance)[..., band].max(axis=-1)

    resid, w = fit.resid[:_DRAWN_NOBS], fit.w[:, :_DRAWN_NOBS]
    w = w[orthonormalise(w)[1] > 1e-9 * np.linalg.norm(fit.w, axis=-1)]
    inference = Inference("wild" if wild else "simulated", _ALLOWANCE_REPS, 0)
    white = Score((), WHITE, resid.size)
    law = inference.bootstrap(lambda u: largest(u, w), resid, w, white, signed=False)
    return float(np.mean(law.draws >= largest(fit.resid, fit.w)))
