"""Likelihood-ratio sets, by walking out from each minimum.

Every piece of such a set holds a minimum of the likelihood's objective. So no grid is needed, and
each step starts from the parameters that the last ones point to.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fracycle.estimation.css import SumOfSquares
from fracycle.inference.confidence_sets import ConfidenceSet
from fracycle.numerics.checks import Array

_STEPS, _LONGEST_STEP = 60, 0.25


def walk(
    objective: SumOfSquares,
    x: Array,
    series: Array,
    orders: Array,
    edges: Array,
    excess: Callable[[Array, Array], Array],
) -> Array:
    """Move one of the `orders` of each point towards its edge, until the profile leaves a limit.

    ``excess(values, rows)`` turns the objective into a signed root less that limit. The root is
    close to linear in the order, so secant steps find it, by Anderson and Bjorck's rule once it
    is bracketed.
    """
    space, count = objective.space, len(x)
    every = np.arange(count)
    sides = np.sign(edges - x[every, orders])
    old, new = x.copy(), x.copy()
    before = now = excess(objective.values(x, series), every)
    before, going = before.copy(), (now < -1e-7) & (sides != 0)
    # The first step is the Wald interval's, along the ridge of the other parameters.
    free = space.lower < space.upper
    curvature = objective.curvature(x) * np.outer(free, free) + np.diag(1e-3 + ~free)
    ridge = np.linalg.inv(curvature)[every, orders]
    error = np.sqrt(
        2 * ridge[every, orders] / np.broadcast_to(objective.df_resid, series.max() + 1)[series]
    )
    ridge, slope = ridge / ridge[every, orders, None], sides / error
    for _ in range(_STEPS):
        if (rows := np.flatnonzero(going)).size == 0:
            break
        at, bracketed = new[rows, orders[rows]], (now * before < 0)[rows]
        step = -now[rows] / np.where(slope[rows] == 0, 1e-9, slope[rows])
        outward = sides[rows] * np.where(
            step * sides[rows] > 0, np.minimum(np.abs(step), _LONGEST_STEP), _LONGEST_STEP
        )
        target = at + np.where(bracketed, step, outward)
        target = np.where((target - edges[rows]) * sides[rows] > 0, edges[rows], target)
        lower, upper = (np.tile(end, (rows.size, 1)) for end in (space.lower, space.upper))
        lower[range(rows.size), orders[rows]] = upper[range(rows.size), orders[rows]] = target
        start = new[rows] + ridge[rows] * (target - at)[:, None]
        start = np.where(space.noise.admissible(space.tau(start))[:, None], start, new[rows])
        found = objective.descend(start, replace(space, lower=lower, upper=upper), series[rows])
        value = excess(found.value, rows)

        stays = bracketed & (value * now[rows] > 0)
        shrink = 1 - value / now[rows]
        before[rows] = np.where(stays, before[rows] * np.where(shrink > 0, shrink, 0.5), now[rows])
        old[rows] = np.where(stays[:, None], old[rows], new[rows])
        new[rows], now[rows] = found.x, value
        gap = target - old[rows, orders[rows]]
        going[rows] = (np.abs(value) > 1e-7) & (np.abs(gap) > 1e-8)
        going[rows] &= (value > 0) | (target != edges[rows])
        gap = np.where(going[rows], gap, 1.0)
        ridge[rows], slope[rows] = (
            (new[rows] - old[rows]) / gap[:, None],
            (value - before[rows]) / gap,
        )
    return new


def union(ends: Array, low: float, high: float) -> ConfidenceSet:
    """Return the union of some intervals, one a row, cut to a range."""
    pieces: list[tuple[float, float]] = []
    for start, stop in sorted((max(start, low), min(stop, high)) for start, stop in ends):
        if pieces and start <= pieces[-1][1] + 1e-6:
            pieces[-1] = (pieces[-1][0], max(pieces[-1][1], stop))
        elif start <= stop:
            pieces.append((start, stop))
    return ConfidenceSet(
        pieces, any(p[0] == low for p in pieces), any(p[1] == high for p in pieces)
    )
