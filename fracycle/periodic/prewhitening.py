"""Prewhitening by an autoregression, which keeps every observation."""

from __future__ import annotations

import numpy as np

from fracycle.numerics.algebra import Regression, dot
from fracycle.numerics.checks import Array
from fracycle.process.noise import extend_autoregression, to_partials


def autoregression(x: Array, order: int) -> Regression:
    """Return the least-squares autoregression of each series about its mean."""
    x = x - x.mean(axis=-1, keepdims=True)
    lags = [x[..., order - i : x.shape[-1] - i] for i in range(1, order + 1)]
    return Regression.fit(x[..., order:], np.stack(lags, axis=-2))


def prewhitened(x: Array, order: int) -> Array:
    """Return the residuals of a least-squares autoregression, one for every observation.

    The first `order` values are predicted from the shorter past that they have, and scaled to
    the variance of the rest.
    """
    x = x - x.mean(axis=-1, keepdims=True)
    if order == 0:
        return x
    fit = autoregression(x, order)
    partials = np.clip(to_partials(fit.coefficients), -1, 1)
    start, shorter = np.empty(partials.shape), partials[..., :0]
    for t in range(order):
        error = x[..., t] - dot(shorter, x[..., :t][..., ::-1])
        start[..., t] = error * np.sqrt(np.prod(1 - partials[..., t:] ** 2, axis=-1))
        shorter = extend_autoregression(shorter, partials[..., t])
    return np.concatenate([start, fit.resid], axis=-1)


def without_mean_frame(x: Array, frame: int) -> Array:
    """Subtract from each value the mean of those at its place in the frame."""
    place = np.arange(x.size) % frame
    return x - (np.bincount(place, x) / np.bincount(place))[place]


def chosen_order(x: Array, frame: int, largest: int) -> int:
    """Return the AR order that minimises BIC, each order fitted on the same observations.

    The mean frame is removed first. Otherwise a periodic mean would call for a long
    autoregression, which would then whiten it away.
    """
    if largest == 0:
        return 0
    fit = autoregression(without_mean_frame(x, frame), largest)
    ssr = fit.y @ fit.y - np.cumsum(np.append(0.0, (fit.basis @ fit.y) ** 2))
    return int(
        np.argmin(
            fit.y.size * np.log(np.maximum(ssr, 1e-300))
            + np.log(fit.y.size) * np.arange(largest + 1)
        )
    )
