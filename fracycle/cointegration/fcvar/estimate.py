"""The FCVAR's estimates at the highest maximum, and their covariance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fracycle.cointegration.fcvar.data import check_innovations
from fracycle.cointegration.fcvar.likelihood import Form, ProfileLikelihood
from fracycle.cointegration.fcvar.params import Parts
from fracycle.cointegration.fcvar.paths import VectorProcess
from fracycle.cointegration.fcvar.restrictions import Bounds, Restrictions
from fracycle.cointegration.fcvar.search import (
    BOX,
    Maxima,
    Region,
    climbed,
    difference_step,
    held_profile,
    profile,
    search,
)
from fracycle.cointegration.joint_likelihood import loglike
from fracycle.inference.confidence_sets import ConfidenceSet, invert
from fracycle.numerics.algebra import triangular_factor
from fracycle.numerics.checks import Array


@dataclass(frozen=True)
class SystemEstimate:
    """Everything that a fit computed, as plain values.

    `cov` is zero for the parameters that are `fixed`, and means nothing for those that are
    `unknown`. `maxima` has a row of d, b and the log-likelihood for each, the estimates'
    first, and `roots` the smallest root of each. `start` holds any d and b that the search was
    told to climb from.
    """

    pivots: list[int]
    params: Array
    cov: Array
    sigma: Array
    fixed: Array
    unknown: Array
    free: int
    maxima: Array
    converged: bool
    on_bound: Array
    roots: Array | None = None
    bounds: Bounds = (BOX, BOX)
    start: Array | None = None


def typical_step(series: Array) -> Array:
    """Return the scale of each series: the root mean square of its changes."""
    return np.sqrt(np.mean(np.diff(series) ** 2, axis=-1))


def operators(likelihood: ProfileLikelihood, region: Region, found: Maxima) -> Array:
    """Return the equations at some maxima."""
    filtered = likelihood.filtered(found.samples, region.orders(found.x))
    return likelihood.solve(filtered, found.level, found.ranks).operator


def check_maximum(
    likelihood: ProfileLikelihood, region: Region, best: Maxima, names: Sequence[str]
) -> None:
    """Refuse a maximum at which the likelihood is unbounded."""
    filtered = likelihood.filtered(best.samples, region.orders(best.x))
    found = likelihood.solve(filtered, best.level, best.ranks)
    check_innovations(likelihood, (found.operator @ found.rows)[0], names)


def order_set(
    series: Array, restrictions: Restrictions, maxima: Array, order: int, limit: float
) -> ConfidenceSet:
    """Return the values of d (0) or b (1) at which the likelihood ratio's root is within `limit`.

    The ratio is against the first of `maxima`. Each piece holds one, so they join the grid.
    """
    layout, region, scale = restrictions.layout, restrictions.region, typical_step(series)
    likelihood = ProfileLikelihood.of(layout.form, series[None], scale, restrictions.long_run)
    axis = int(np.abs(region.directions[:, order]).argmax())
    origin, slope = region.origin[order], region.directions[axis, order]

    def roots(values: Array) -> Array:
        x = (values - origin) / slope
        logdets = held_profile(likelihood, region, len(layout.pivots), axis, x)
        return np.sqrt(2 * (maxima[0, 2] - loglike(logdets, likelihood.nobs, scale)).clip(0))

    grid = np.union1d(origin + slope * region.axes(1.0)[axis], maxima[:, order])
    # A maximum that the levels' usual starts miss is still in the set.
    values, at = roots(grid), grid.searchsorted(maxima[:, order])
    np.minimum.at(values, at, np.sqrt(2 * (maxima[0, 2] - maxima[:, 2]).clip(0)))
    return invert(grid, values, limit, roots, 1e-5)


def estimate(
    form: Form, series: Array, restrictions: Restrictions, start: Array | None = None
) -> SystemEstimate:
    """Fit series shaped ``(p, T)``, at the highest maximum or the one uphill of orders `start`."""
    layout, region, others = restrictions.layout, restrictions.region, restrictions.others
    scale, pivots = typical_step(series), np.array(layout.pivots, dtype=int)
    likelihood = ProfileLikelihood.of(form, series[None], scale, restrictions.long_run)
    chosen = None
    if start is not None and region.size:
        x = region.nearest(start).clip(region.lower, region.upper)
        chosen = climbed(likelihood, region, len(pivots), x)
    maxima = search(likelihood, region, [len(pivots)], every=True).distinct(chosen)
    best, count = maxima[np.array([0])], 2 - layout.equal_orders
    check_maximum(likelihood, region, best, layout.series)

    def vectors(found: Maxima) -> Array:
        operator, level = operators(likelihood, region, found), found.level - likelihood.origin
        return layout.join(Parts.of(form, region.orders(found.x), operator, level, pivots))

    # The orders move the other estimates, and pass on their own uncertainty in this way.
    inside = (best.x[0] > region.lower) & (best.x[0] < region.upper)
    params, step = vectors(best)[0], 100 * difference_step(likelihood)
    cov, curved = np.zeros((params.size, params.size)), True
    if inside.any():
        shifts = step * np.eye(region.size)[inside]
        near = maxima[np.zeros(2 * len(shifts), dtype=int)]
        near = replace(near, x=near.x + np.vstack([shifts, -shifts]))
        found, slopes = profile(likelihood, region, near.samples, near.ranks, near.x, near.level)
        both = np.hstack([slopes[:, inside], vectors(replace(near, level=found.x))])
        hessian, moves = np.split(np.subtract(*np.split(both, 2)) / (2 * step), [len(shifts)], 1)
        hessian = likelihood.nobs * (hessian + hessian.T) / 4
        if curved := bool(np.linalg.eigvalsh(hessian)[0] > 0):
            cov += moves.T @ np.linalg.solve(hessian, moves)

    fixed = np.r_[~region.directions[:, :count].any(axis=0), ~others.basis.any(axis=1)]
    on_bound = np.zeros_like(fixed)
    on_bound[:count] = region.directions[~inside, :count].any(axis=0)
    unknown = on_bound.copy()
    unknown[:count] |= ~fixed[:count] & (not curved)
    params[count:] = np.where(fixed[count:], others.origin, params[count:])
    sigma, conditional, unknown[count:], idle, rise = _given_orders(
        likelihood, restrictions, params
    )
    cov[count:, count:] += conditional
    cov[fixed] = cov[:, fixed] = 0.0
    units = layout.join(layout.units(scale))[0]
    heights = loglike(maxima.value, likelihood.nobs, scale)
    return SystemEstimate(
        pivots=pivots.tolist(),
        params=params * units,
        cov=cov * np.outer(units, units),
        sigma=sigma * np.outer(scale, scale),
        fixed=fixed,
        unknown=unknown,
        free=restrictions.free - idle,
        maxima=np.column_stack([region.orders(maxima.x), heights]),
        converged=bool(best.converged[0] and rise < 1e-3),
        on_bound=on_bound,
        roots=np.array(
            [
                VectorProcess(form, layout.split(own[None])).smallest_root()
                for own in vectors(maxima)
            ]
        ),
        start=start,
    )


def _given_orders(
    likelihood: ProfileLikelihood, restrictions: Restrictions, params: Array
) -> tuple[Array, Array, Array, int, float]:
    """Return the innovations' covariance, the other estimates', and which are not identified.

    Then come the number of directions that leave the likelihood as it is, and the score statistic
    of these estimates, which is zero at a maximum.
    """
    layout, basis = restrictions.layout, restrictions.others.basis
    count = params.size - len(basis)
    parts = layout.split(params + np.vstack([np.zeros(params.size), np.eye(params.size)[count:]]))
    filtered = likelihood.filtered(np.array([0]), parts.orders[:1])
    resid = parts.operator @ layout.form.rows(filtered, parts.level + likelihood.origin)
    root = triangular_factor(resid[0].T).T / np.sqrt(likelihood.nobs)
    if not basis.size:
        return root @ root.T, np.zeros((len(basis),) * 2), np.zeros(len(basis), dtype=bool), 0, 0.0
    # The residuals are linear in any one parameter, so a unit step gives an exact derivative.
    white = np.linalg.solve(root, resid).reshape(len(resid), -1)
    slopes = basis.T @ (white[1:] - white[0])
    lengths = np.linalg.norm(slopes, axis=1)
    lengths[lengths < 1e-9] = 1e9
    axes, values, span = np.linalg.svd(slopes / lengths[:, None], full_matrices=False)
    known = values > 1e-10
    spread = basis @ (axes[:, known] / values[known] / lengths[:, None])
    unknown = (np.abs(basis @ axes[:, ~known]) > 1e-4).any(axis=1)
    rise = float(np.sum((span[known] @ white[0]) ** 2))
    return root @ root.T, spread @ spread.T, unknown, int((~known).sum()), rise
