"""Objectives on the periodogram near a pole, shared by the checks and the estimators."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage, optimize, special

from fracycle.numerics.algebra import Regression, dot
from fracycle.numerics.checks import Array


def local_whittle_order(ordinates: Array, offsets: Array, bounds: tuple[float, float]) -> float:
    """Minimise the local Whittle objective, for ordinates at these distances from the pole."""
    slope = partial(_slope, ordinates, offsets)
    # The objective is convex, so its slope has one root at most.
    if slope(bounds[0]) >= 0 or slope(bounds[1]) <= 0:
        return bounds[0] if slope(bounds[0]) >= 0 else bounds[1]
    return optimize.brentq(slope, *bounds, xtol=1e-12)


def _scores(ordinates: Array, offsets: Array, d: Any) -> Array:
    """Return each ordinate's term in the local Whittle score, for a batch of orders."""
    logs = np.log(offsets) - np.log(offsets).mean()
    weights = ordinates * np.exp(2 * np.multiply.outer(d, logs))
    return logs * (weights / np.maximum(weights.mean(axis=-1, keepdims=True), 1e-300) - 1)


def _slope(ordinates: Array, offsets: Array, d: Any) -> Any:
    return _scores(ordinates, offsets, d).mean(axis=-1)


def log_periodogram_order(ordinates: Array, offsets: Array) -> tuple[Array, float]:
    """Return Geweke and Porter-Hudak's estimates of d, and their asymptotic standard error."""
    regressor = -2 * np.log(2 * np.sin(offsets / 2))
    regressor = regressor - regressor.mean()
    spread = regressor @ regressor
    return dot(np.log(ordinates), regressor) / spread, float(np.pi / np.sqrt(6 * spread))


def qu_statistic(ordinates: Array, d: Any, epsilon: float) -> Array:
    """Return Qu's W, for rows of the first m ordinates and their local Whittle orders."""
    m = ordinates.shape[-1]
    offsets = np.arange(1.0, m + 1)
    sums = np.cumsum(_scores(ordinates, offsets, d), axis=-1)[..., max(int(epsilon * m), 1) - 1 :]
    return np.abs(sums).max(axis=-1) / (np.sqrt(m) * np.log(offsets).std())


def qu_draws(m: int, epsilon: float, rng: np.random.Generator, count: int) -> Array:
    """Draw Qu's W under the null, where the scaled ordinates are independent exponentials."""
    ordinates, offsets, d = rng.standard_exponential((count, m)), np.arange(1.0, m + 1), 0.0
    # Scoring steps converge quickly here, since the expected curvature is close to the actual one.
    for _ in range(4 + 200 // m):
        d = d - _slope(ordinates, offsets, d) / (2 * np.log(offsets).var() + 1 / m)
    return qu_statistic(ordinates, d, epsilon)


def tapered_differences(x: Array) -> Array:
    """Return a series' differences under Hurvich and Chen's complex taper.

    It mixes ordinates j and j + 1, so each stands for the frequency between.
    """
    nobs = x.size - 1
    return np.diff(x) * (1 - np.exp(-2j * np.pi * (np.arange(nobs) + 0.5) / nobs))


def tapered_order(
    ordinates: Array, offsets: Array, bounds: tuple[float, float]
) -> tuple[float, float]:
    """Return Hurvich and Chen's estimate of d and its standard error, from tapered differences.

    The taper correlates neighbouring ordinates, which multiplies the variance by 1.5.
    """
    d = 1 + local_whittle_order(ordinates, offsets, (bounds[0] - 1, bounds[1] - 1))
    return d, float(np.sqrt(1.5 / (4 * offsets.size * np.log(2 * np.sin(offsets / 2)).var())))


def shifted_order(ordinates: Array, offsets: Array, low: float) -> tuple[float, float]:
    """Return Hou and Perron's estimate of d, from `low` up to 1, and its standard error.

    The spectrum is lambda^(-2d) plus theta lambda^(-2) / T, which level shifts would add. The
    error is net of theta, if that is above zero.
    """
    logs = np.log(offsets / offsets[0])
    d, ratio = _two_parts(ordinates, logs, 1.0, [(low, 0.99), (-12.0, 20.0)])
    return d, _net_error(logs, 1.0, d, ratio) if ratio > -np.inf else 0.5 / np.sqrt(offsets.size)


def perturbed_order(
    ordinates: Array, offsets: Array, bounds: tuple[float, float]
) -> tuple[float, float]:
    """Return Hurvich, Moulines and Soulier's estimate of d, and its standard error net of theta.

    The spectrum is lambda^(-2d) plus theta, which white noise would add.
    """
    logs = np.log(offsets / offsets.max())
    d, ratio = _two_parts(ordinates, logs, 0.0, [bounds, (-12.0, 20.0)])
    return d, _net_error(logs, 0.0, d, ratio)


def _two_parts(
    ordinates: Array, logs: Array, rival: float, bounds: list[tuple[float, float]]
) -> tuple[float, float]:
    """Fit a spectrum with a part of order d and another of order `rival`, at log frequencies.

    Return d, and the log of the rival's part over the other where `logs` is zero. That is minus
    infinity if the rival adds nothing. The objective has several minima, so a grid comes first.
    """

    def objective(x: Array) -> Array:
        shape = np.logaddexp(-2 * x[0][..., None] * logs, x[1][..., None] - 2 * rival * logs)
        return np.log(np.mean(ordinates * np.exp(-shape), axis=-1)) + shape.mean(axis=-1)

    grid = np.stack(np.meshgrid(*(np.linspace(*ends, 33) for ends in bounds)))
    values = np.array([objective(row) for row in np.moveaxis(grid, 1, 0)])
    starts = grid[:, values <= ndimage.minimum_filter(values, 3)].T
    starts = starts[np.argsort(objective(starts.T))[:4]]
    options = {"ftol": 1e-15, "gtol": 1e-10}
    runs = [
        optimize.minimize(objective, x, jac="3-point", bounds=bounds, options=options)
        for x in starts
    ]
    best = min(runs, key=lambda run: run.fun)
    plain = local_whittle_order(ordinates, np.exp(logs), bounds[0])
    if objective(np.array([plain, -np.inf])) <= best.fun + 1e-9:
        return plain, -np.inf
    return float(best.x[0]), float(best.x[1])


def _net_error(logs: Array, rival: float, d: float, ratio: float) -> float:
    """Return the standard error of d when the size of the rival part is estimated too."""
    gap = 2 * (d - rival) * logs
    own = special.expit(-ratio - gap)
    # The slope in the rival's size is proportional to its share, even as that vanishes.
    slopes = np.array([np.ones(logs.size), own * np.exp(gap)])
    return float(Regression.fit(2 * own * logs, slopes).ssr ** -0.5)
