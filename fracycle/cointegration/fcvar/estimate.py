"""The FCVAR's estimates at the highest maximum, and their covariance."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fracycle.cointegration.fcvar.likelihood import Form, ProfileLikelihood
from fracycle.cointegration.fcvar.params import Parts
from fracycle.cointegration.fcvar.restrictions import Restrictions
from fracycle.cointegration.fcvar.search import Maxima, Region, difference_step, profile, search
from fracycle.cointegration.joint_likelihood import loglike
from fracycle.numerics.algebra import triangular_factor
from fracycle.numerics.checks import Array


@dataclass(frozen=True)
class SystemEstimate:
    """Everything that a fit computed, as plain values.

    `cov` is zero for the parameters that are `fixed`, and means nothing for those that are
    `unknown`. `maxima` has a row of d, b and the log-likelihood for each, the highest first.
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


def typical_step(series: Array) -> Array:
    """Return the scale of each series: the root mean square of its changes."""
    return np.sqrt(np.mean(np.diff(series) ** 2, axis=-1))


def operators(likelihood: ProfileLikelihood, region: Region, found: Maxima) -> Array:
    """Return the equations at some maxima."""
    filtered = likelihood.filtered(found.samples, region.orders(found.x))
    return likelihood.solve(filtered, found.level, found.ranks).operator


def estimate(form: Form, series: Array, restrictions: Restrictions) -> SystemEstimate:
    """Fit series shaped ``(p, T)``."""
    layout, region, others = restrictions.layout, restrictions.region, restrictions.others
    scale, pivots = typical_step(series), np.array(layout.pivots, dtype=int)
    likelihood = ProfileLikelihood.of(form, series[None], scale, restrictions.long_run)
    maxima = search(likelihood, region, [len(pivots)], every=True).distinct()
    best, count = maxima[np.array([0])], 2 - layout.equal_orders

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
    sigma, conditional, unknown[count:], rise = _given_orders(likelihood, restrictions, params)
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
        free=restrictions.free,
        maxima=np.column_stack([region.orders(maxima.x), heights]),
        converged=bool(best.converged[0] and rise < 1e-3),
        on_bound=on_bound,
    )


def _given_orders(
    likelihood: ProfileLikelihood, restrictions: Restrictions, params: Array
) -> tuple[Array, Array, Array, float]:
    """Return the innovations' covariance, the other estimates', and which are not identified.

    The last value is the score statistic of these estimates, which is zero at a maximum.
    """
    layout, basis = restrictions.layout, restrictions.others.basis
    count = params.size - len(basis)
    parts = layout.split(params + np.vstack([np.zeros(params.size), np.eye(params.size)[count:]]))
    filtered = likelihood.filtered(np.array([0]), parts.orders[:1])
    resid = parts.operator @ layout.form.rows(filtered, parts.level + likelihood.origin)
    root = triangular_factor(resid[0].T).T / np.sqrt(likelihood.nobs)
    if not basis.size:
        return root @ root.T, np.zeros((len(basis),) * 2), np.zeros(len(basis), dtype=bool), 0.0
    # The residuals are linear in any one parameter, so a unit step gives an exact derivative.
    white = np.linalg.solve(root, resid).reshape(len(resid), -1)
    slopes = basis.T @ (white[1:] - white[0])
    lengths = np.linalg.norm(slopes, axis=1)
    lengths[lengths < 1e-9] = 1e9
    axes, values, span = np.linalg.svd(slopes / lengths[:, None], full_matrices=False)
    known = values > 1e-10
    spread = basis @ (axes[:, known] / values[known] / lengths[:, None])
    unknown = (np.abs(basis @ axes[:, ~known]) > 1e-4).any(axis=1)
    return root @ root.T, spread @ spread.T, unknown, float(np.sum((span[known] @ white[0]) ** 2))
