"""The papers' estimator: the orders at which the test statistic is lowest."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from fracycle.estimation.css import SumOfSquares
from fracycle.numerics.checks import Array
from fracycle.scores import interpolation
from fracycle.scores.variants import Variant

_GRID_POINTS = 900


def lowest_statistic(objective: SumOfSquares, pilot: Array, variant: Variant) -> tuple[Array, bool]:
    """Return the point with the lowest statistic, and whether the search converged.

    The score can vanish at several orders, at a maximum of the sum of squares as well as at
    a minimum. Among such ties the one with the smallest sum of squares is taken.
    """
    space = objective.space
    process = space.process(space.natural(pilot))
    problem = objective.problem.at(process.factors)
    kernel = variant.kernel(problem)
    lower, upper = space.lower[space.orders], space.upper[space.orders]
    free = np.flatnonzero(lower < upper)

    def scores(values: Array) -> Array:
        d = process.d.copy()
        d[free] = values
        return kernel(*problem.filtered(d)).standardised()

    points, converged = pilot[None].copy(), [True]
    if free.size:
        count = min(int(_GRID_POINTS ** (1 / free.size)), 41)
        axes = [np.unique(np.linspace(a, b, count)) for a, b in zip(lower, upper, strict=True)]
        stat = np.abs(interpolation.evaluate(kernel, problem, axes))
        index = np.unravel_index(np.argsort(stat, axis=None)[:3], stat.shape)
        grid = np.column_stack([axis[i] for axis, i in zip(axes, index, strict=True)])
        bounds = (lower[free], upper[free])
        runs = [
            optimize.least_squares(
                scores,
                start[free],
                bounds=bounds,
                xtol=1e-12,
                ftol=1e-12,
                gtol=1e-12,
                max_nfev=objective.maxiter * (free.size + 1),
            )
            for start in [process.d, *grid]
        ]
        runs = [run for run in runs if run.cost <= min(other.cost for other in runs) + 1e-10]
        points, converged = np.tile(pilot, (len(runs), 1)), [run.success for run in runs]
        points[:, free] = [
            np.where(r.active_mask, np.where(r.active_mask < 0, *bounds), r.x) for r in runs
        ]

    rest = slice(0, space.frequencies.stop)
    box = space.held(rest, points[:, rest])
    start = objective.with_noise(points, np.zeros(len(points), dtype=int), box)[0]
    found = objective.descend(start, box)
    best = int(np.argmin(found.value))
    return found.x[best], bool(converged[best]) and space.converged(found.decrement[best])
