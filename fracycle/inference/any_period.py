"""Tests for a cycle at any period, whose simulated null distribution allows for the search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fracycle.estimation.css import SumOfSquares
from fracycle.estimation.space import Space
from fracycle.inference.laws import Law
from fracycle.inference.resampling import Inference
from fracycle.inference.restricted import restricted_fit, with_filtered
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.process.noise import WHITE
from fracycle.process.problem import Problem
from fracycle.scores.all_frequencies import cycle_scores, search_frequencies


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
    freqs = search_frequencies(problem.nobs)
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

    law = inference.bootstrap(largest, *problem.filtered(d), problem.noise, signed=False)
    return Search(freqs[band], observed[0], law, d)


def memory_left(resid: Array, w: Array, nuisance: Array, inference: Inference) -> Search:
    """Search a fit's innovations for memory, net of the parameters with lag weights `nuisance`."""

    def scores(u: Array) -> Array:
        return cycle_scores(Regression.fit(u, w), nuisance)

    law = inference.bootstrap(lambda u: scores(u).max(axis=-1), resid, w, WHITE, signed=False)
    return Search(search_frequencies(resid.size), scores(resid), law, np.zeros(0))
