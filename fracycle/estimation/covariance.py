"""Covariance matrices of the estimates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import linalg

from fracycle.estimation.space import Space
from fracycle.numerics.algebra import Regression, convolve
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Objective
from fracycle.scores.all_frequencies import information

COV_TYPES = ("nonrobust", "robust")
_HIGH_LEVERAGE = 0.45


def observed_hessian(
    objective: Objective, x: Array, free: Array, gradient: Array | None = None
) -> Array:
    """Return the Hessian, zero outside the `free` coordinates, by differences of the gradient.

    Given the `gradient` at `x`, the steps are short and one-sided, which halves the work.
    """
    width = 1e-4 if gradient is None else 1e-7
    steps, hessian = width * np.eye(x.size)[free], np.zeros((x.size, x.size))
    if len(steps):
        points = x + (np.vstack([steps, -steps]) if gradient is None else steps)
        values, slopes = objective(points, np.zeros(len(points), dtype=int))
        if np.isfinite(values).all():
            change = (
                np.subtract(*np.split(slopes, 2)) / 2 if gradient is None else slopes - gradient
            )
            hessian[free] = change / width
    return (hessian + hessian.T) / 2


def hessian_from_values(
    function: Callable[[Array], Array], x: Array, free: Array, width: float = 1e-4
) -> Array:
    """Return the same for a batched function with no gradient, from the fewest central points."""
    steps, hessian = width * np.eye(x.size)[free], np.zeros((x.size, x.size))
    i, j = np.triu_indices(len(steps), 1)
    moves = np.vstack([steps, steps[i] + steps[j]])
    values = function(np.vstack([x, x + moves, x - moves]))
    if np.isfinite(values).all():
        bends = np.add(*np.split(values[1:] - values[0], 2)) / width**2
        inner = np.diag(bends[: len(steps)])
        inner[i, j] = inner[j, i] = (bends[len(steps) :] - bends[i] - bends[j]) / 2
        hessian[np.ix_(free, free)] = inner
    return hessian


def leverage(fit: Regression) -> Array:
    """Return the share of each row's variance that the regression takes out of its residual."""
    return (fit.basis**2).sum(axis=0)


def unseen_share(fit: Regression) -> Array:
    """Return the share of each row's variance that a sandwich must take from the common one.

    A row that decides a coefficient, as under a pulse, or a step near d = 1, leaves no residual to
    speak of.
    """
    shares = leverage(fit)
    return np.where(shares > _HIGH_LEVERAGE, shares, 0.0)


def covariance(
    space: Space,
    x: Array,
    hessian: Array | None,
    fit: Regression,
    sigma2: float,
    robust: bool,
    nobs: int,
) -> Array:
    """Return the covariance of ``[beta, orders, periods, tau, sigma2]``.

    `hessian` is that of minus twice the log-likelihood, over its `nobs` observations. Where it is
    missing or not positive definite, as on a bound, its expectation takes its place. Rows of
    periods and of fixed parameters are zero.
    The robust form is the sandwich with the innovations' own scores.
    """
    free = space.smooth
    inner = np.ix_(free, free)
    weights = space.lag_weights(x)[free, : fit.resid.size]
    expected = 2 * information(weights)
    curvature = expected if hessian is None else hessian[inner]
    if free.any() and np.linalg.eigvalsh(curvature)[0] <= 1e-9 * np.abs(curvature).max():
        curvature = expected + 1e-9 * np.eye(len(expected))
    bread = linalg.block_diag(
        sigma2 * fit.inverse_gram, np.linalg.inv(curvature) * (2 / nobs), 2 * sigma2**2 / nobs
    )
    if robust:
        e = fit.resid * np.sqrt(sigma2 * nobs / fit.ssr)
        scores = np.vstack([fit.w * e, convolve(e, weights) * e, (e**2 / sigma2 - 1) / 2]) / sigma2
        meat = scores @ scores.T
        meat[: len(fit.w), : len(fit.w)] += (fit.w * unseen_share(fit)) @ fit.w.T / sigma2
        bread = bread @ meat @ bread

    jacobian = np.eye(x.size)
    jacobian[space.taus, space.taus] = space.noise_jacobian(x).T
    expand = linalg.block_diag(np.eye(len(fit.w)), jacobian[:, free], 1.0)
    return expand @ bread @ expand.T
