"""Score tests of some orders, with the others estimated under the null."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fracycle.estimation.css import PILOT_NOBS, SumOfSquares
from fracycle.estimation.space import Space
from fracycle.numerics.algebra import lengthened
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.process.filters import filter_series
from fracycle.process.problem import Problem
from fracycle.scores.kernel import Score

# The test is taken net of the estimated parameters, so a fit that is still creeping along a flat
# ridge after this many steps is close enough.
MAXITER = 40


def restricted_minimum(
    objective: SumOfSquares, tested: Sequence[int], values: Array
) -> tuple[Array, Array]:
    """Return the estimates with the `tested` orders held, a row for each null, and the objective.

    Either `values` has several rows, or the problem has several series.
    """
    problem, space = objective.problem, objective.space
    count = max(len(values), len(np.atleast_2d(problem.y)))
    box = space.held(list(tested), np.broadcast_to(values, (count, len(tested))))
    if (box.lower == box.upper).all():
        return box.lower, objective.values(box.lower, np.arange(count))
    cheaper = objective.filled
    if problem.nobs > PILOT_NOBS and problem.y.ndim == 1:
        cheaper = cheaper.on_head()
    if cheaper is not objective:
        found = objective.descend(restricted_minimum(cheaper, tested, values)[0], box)
        return found.x, found.value
    found = objective.local_minima(box, count)
    best = np.arange(count), found.value.argmin(axis=1)
    return found.x[best], found.value[best]


def restricted_fit(problem: Problem, tested: Sequence[int], values: Array) -> Array:
    """Return the modified CSS estimates of `restricted_minimum`."""
    objective = SumOfSquares(problem, Space.of(problem), modified=True, maxiter=MAXITER)
    return restricted_minimum(objective, tested, values)[0]


def subset_statistic(
    problem: Problem, kernel: Score, tested: Sequence[int], values: Array
) -> tuple[Array, Array]:
    """Return the statistic for the `tested` orders net of the others, and all the orders."""
    orders = values
    if len(tested) < len(problem.factors):
        orders = restricted_fit(problem, tested, values)[:, : len(problem.factors)]
    stat = np.empty(len(orders))
    for part in chunks(len(orders), 2 * problem.width):
        own = problem if problem.y.ndim == 1 else replace(problem, y=problem.y[part])
        stat[part] = kernel(*own.filtered(orders[part].T)).statistic(tested)
    return stat, orders


def with_filtered(problem: Problem, u: Array, d: Array) -> Problem:
    """Return the problem whose series, once filtered at orders `d`, are the rows of `u`."""
    return replace(problem, y=filter_series(lengthened(u, problem.nobs), -d, problem.factors))
