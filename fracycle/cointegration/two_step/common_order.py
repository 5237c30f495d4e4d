"""The likelihood ratio for the null that several series share their order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fracycle.cointegration.joint_likelihood import Equations
from fracycle.estimation.space import ORDER_BOUNDS
from fracycle.inference.laws import Normal
from fracycle.numerics.algebra import Regression, stack_rows
from fracycle.numerics.checks import Array
from fracycle.process.factors import Zero
from fracycle.process.noise import WHITE, Noise
from fracycle.scores.corrected import CorrectedScore

_LOW, _HIGH = np.array(ORDER_BOUNDS)[:, None]
# The usual level does for a sign of cointegration, since a false one only costs power.
_SIGN_LEVEL = 0.05


def equal_orders_ratio(series: Array, terms: Array, noise: Noise, own: Array) -> Array:
    """Return each sample's ratio for equal orders, which is chi-square(count - 1).

    Cointegrated series have equal orders, but their innovations are correlated at other lags than
    zero, and a joint likelihood mistakes that for a gap. Where there is a sign of it the series'
    own likelihoods are added instead, which can only lower the size.

    Parameters
    ----------
    series : ndarray
        Shaped ``(samples, count, T)``. Each has the rows of `terms`, and its own `noise`.
    own : ndarray
        The series' `own_estimates`, where the searches start.
    """
    net, samples = Regression.fit(series, terms).resid, np.arange(len(series))
    blocks = [stack_rows([terms, rows[:, None]]) for rows in net.swapaxes(0, 1)]
    apart = Equations(blocks, noise, np.eye(len(blocks)), correlated=False)
    point = np.hstack([own[..., 0], own[..., 1:].reshape(len(own), -1)])
    tied, ratios = _overdifferenced(apart.solve(point, samples)[1]), np.empty(len(series))
    for chosen, correlated in ((tied, False), (~tied, True)):
        if chosen.any():
            part = replace(apart, blocks=[block[chosen] for block in blocks], correlated=correlated)
            ratios[chosen] = _ratio(part, point[chosen])
    return ratios


def _overdifferenced(innovations: Array) -> Array:
    """Mark the samples where one series' innovations, net of the others', have a negative order."""
    _, count, nobs = innovations.shape
    kernel, scores = CorrectedScore((Zero(),), WHITE, nobs), []
    for i in range(count):
        rest = Regression.fit(innovations[:, i], np.delete(innovations, i, axis=1)).resid
        scores.append(kernel(rest, np.empty((0, nobs))).statistic())
    return Normal().pvalue(np.min(scores, axis=0), "smaller") <= _SIGN_LEVEL


def _ratio(apart: Equations, point: Array) -> Array:
    """Return the ratio of one order against those of `apart`, whose minimum is near `point`."""
    count, mirrors = len(apart.blocks), apart.noise.size > 0
    together, own = replace(apart, loadings=np.ones((1, count))), point[:, :count]
    orders = np.column_stack([own, own.mean(axis=1)])
    if mirrors:
        # A root near one can stand in for a unit of memory in any of the series.
        orders = np.column_stack([orders, own.max(axis=1) - 0.9, own.min(axis=1) + 0.9])
    common = together.minimum(
        together.with_noise(orders[..., None]), _LOW, _HIGH, 3 if mirrors else 1
    )
    starts = [point]
    if mirrors:
        starts.append(np.hstack([np.repeat(common.x[:, :1], count, axis=1), common.x[:, 1:]]))
    found = apart.minimum(np.stack(starts, axis=1), _LOW, _HIGH, len(starts))
    return np.maximum(common.value - found.value, 0.0)
