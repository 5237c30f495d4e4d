"""The t-ratio of a term at every date, from a few convolutions."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fracycle.numerics.algebra import Regression, cross_products, delay
from fracycle.numerics.batches import chunks
from fracycle.numerics.checks import Array
from fracycle.process.paths import Process
from fracycle.process.problem import Problem


def response(problem: Problem, d: Array, tau: Array) -> Array:
    """Return what a pulse at the first date adds to the innovations.

    A pulse at a later date adds the same, delayed.
    """
    return Process(d, problem.factors, problem.noise, tau).innovations(problem.first_pulse())[0]


def remaining(basis: Array, effect: Array, other: Array | None = None) -> Array:
    """Return the squared length that the regressors leave of `effect` delayed to each date.

    The orthonormal `basis` covers the last rows. The length is infinite for a term that the
    regressors already hold, which then explains nothing. With an `other` effect, the result is
    the inner product of what is left of the two.
    """
    nobs, held = effect.shape[-1], effect.shape[-1] - basis.shape[-1]
    energy = np.cumsum(effect * (effect if other is None else other), axis=-1)
    left = energy[..., ::-1].copy()
    left[..., :held] -= energy[..., :held][..., ::-1]
    for part in chunks(basis.shape[-2], nobs * math.prod(basis.shape[:-2])):
        first = cross_products(basis[..., part, :], effect[..., None, :])
        second = (
            first if other is None else cross_products(basis[..., part, :], other[..., None, :])
        )
        left = left - (first * second).sum(axis=-2)
    if other is not None:
        return left
    return np.where(left > 1e-9 * energy[..., ::-1] + 1e-13 * energy[..., -1:], left, np.inf)


def effects(pulse: Array, terms: Sequence[str]) -> Array:
    """Return a pulse's response as that of a "step" or a "ramp" at the same date, one a row."""
    step = np.cumsum(pulse, axis=-1)
    rows = [step if term == "step" else delay(np.cumsum(step, axis=-1), 1) for term in terms]
    return np.stack(rows, axis=-2)


def gains(fit: Regression, added: Array) -> Array:
    """Return the fall in the sum of squares from one or two `effects`, at each date."""
    first = added[..., 0, :]
    score, left = cross_products(fit.resid, first), remaining(fit.basis, first)
    if added.shape[-2] == 1:
        return score**2 / left
    second = added[..., 1, :]
    shared, own = remaining(fit.basis, first, second), remaining(fit.basis, second)
    rest = own - shared**2 / left
    net = cross_products(fit.resid, second) - score * shared / left
    return score**2 / left + net**2 / np.where(rest > 1e-9 * own, rest, np.inf)


def t_ratios(products: Array, left: Array, ssr: Array, df: int) -> Array:
    """Return each date's t-ratio, from its effect's products with residuals, and `remaining`."""
    scores = products / np.sqrt(left)
    return scores * np.sqrt((df - 1) / np.maximum(ssr - scores**2, 1e-14 * ssr))


def from_each_date(products: Array) -> Array:
    """Turn the products of a pulse's effect at each date into those of a step's."""
    return np.cumsum(products[..., ::-1], axis=-1)[..., ::-1]
