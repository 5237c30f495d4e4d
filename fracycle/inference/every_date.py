"""The t-ratio of a term at every date, from a few convolutions."""

from __future__ import annotations

import math

import numpy as np

from fracycle.numerics.algebra import cross_products, dot
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.process.paths import Process
from fracycle.process.problem import Problem


def response(problem: Problem, d: Array, tau: Array) -> Array:
    """Return what a pulse at the first date adds to the innovations.

    A pulse at a later date adds the same, delayed. A step adds its running sum, and a ramp the
    running sum of that.
    """
    return Process(d, problem.factors, problem.noise, tau).innovations(problem.first_pulse())[0]


def remaining(basis: Array, effect: Array) -> Array:
    """Return the squared length that the regressors leave of `effect` delayed to each date.

    The orthonormal `basis` covers the last rows. The length is infinite for a term that the
    regressors already hold, which then explains nothing.
    """
    nobs, held = effect.shape[-1], effect.shape[-1] - basis.shape[-1]
    energy = np.cumsum(effect**2, axis=-1)
    whole = energy[..., ::-1].copy()
    whole[..., :held] -= energy[..., :held][..., ::-1]
    for part in chunks(basis.shape[-2], nobs * math.prod(basis.shape[:-2])):
        whole = whole - (cross_products(basis[..., part, :], effect[..., None, :]) ** 2).sum(-2)
    return np.where(whole > 1e-9 * energy[..., ::-1] + 1e-13 * energy[..., -1:], whole, np.inf)


def t_ratios(resid: Array, effect: Array, left: Array, df: int) -> Array:
    """Return each date's t-ratio, from residuals with `df` degrees of freedom and `remaining`."""
    scores = cross_products(resid, effect) / np.sqrt(left)
    ssr = dot(resid, resid)[..., None]
    return scores * np.sqrt((df - 1) / np.maximum(ssr - scores**2, 1e-14 * ssr))
