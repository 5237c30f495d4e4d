"""The diffuse start: terms that absorb a series' past, and the rows that are held back.

A series that began before the sample carries a wave at each pole, which the filter's first values
cannot undo. The waves become regressors, and those first values are left out of the sums.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from fracycle.numerics.algebra import (
    convolve,
    cross,
    orthonormalise,
    project_out,
    shifts,
    stack_rows,
)
from fracycle.numerics.checks import Array
from fracycle.process.factors import Factor, pole_loadings
from fracycle.process.filters import apply_filter
from fracycle.process.noise import Noise

INITIALIZATIONS = ("zero", "diffuse")
# Orders this near to whole numbers are whole; `off_whole` moves them by ten times as much.
_WHOLE = 1e-7


def waves(frequency: Any, time: Array) -> Array:
    """Return the cosine and sine at a frequency; at 0 and pi, the cosine alone."""
    angle = np.multiply.outer(frequency, time)
    if np.ndim(frequency) == 0 and frequency in (0.0, np.pi):
        return np.cos(angle)[None]
    return np.stack([np.cos(angle), np.sin(angle)], axis=-2)


def default_hold_back(factors: Sequence[Factor], noise: Noise) -> int:
    """Return the factors' total degree plus the order of the noise's autoregression."""
    return noise.ar_degree + sum(factor.degree for factor in factors)


def backcast(y: Array, z: Array, holes: Sequence[int], rows: int) -> Array:
    """Return `y` with the holes among its first `rows` filled from the values around them.

    The fill uses an autoregression of that many lags, run backwards, and none of the model's
    parameters. So every likelihood on these rows is conditional on the same values.
    """
    seen = np.delete(np.arange(y.size), holes)
    x = y - np.linalg.lstsq(z[:, seen].T, y[seen], None)[0] @ z
    lags = max(min(rows, seen.size // 5), 1)
    windows = np.lib.stride_tricks.sliding_window_view(x, lags + 1)
    whole = windows[~np.isin(np.arange(len(windows))[:, None] + range(lags + 1), holes).any(axis=1)]
    whole = whole if len(whole) > 3 * lags else windows
    weights = np.append(1.0, -np.linalg.lstsq(whole[:, 1:], whole[:, 0], None)[0])
    near = [hole for hole in holes if hole < rows + lags]
    stretch = min(rows + 2 * lags, y.size)
    effects = np.array([np.correlate(np.arange(stretch) == hole, weights) for hole in near])
    errors = np.linalg.lstsq(effects.T, np.correlate(x[:stretch], weights), None)[0]
    filled = y.copy()
    filled[near] -= np.where(np.array(near) < rows, errors, 0.0)
    return filled


def pole_terms(factors: Sequence[Factor], time: Array) -> Array:
    """Return the waves at every distinct pole of factors whose periods are known."""
    poles = pole_loadings(factors)[0] if factors else np.zeros(0)
    rows = [waves(np.pi if pole > np.pi - 1e-12 else float(pole), time) for pole in poles]
    return np.concatenate([np.zeros((0, time.size)), *rows])


def anchor_terms(pulse: Array, factors: Sequence[Factor], count: int) -> Array:
    """Return the responses to the first `count` innovations, with every order at one half.

    Holding rows back is regressing on these responses at the orders in hand. With the orders
    anchored, what the regression leaves is the same data whatever the model.
    """
    if count == 0:
        return np.zeros((0, pulse.shape[-1]))
    orders = [-0.5 / factor.reduced()[1] for factor in factors]
    return orthonormalise(shifts(apply_filter(pulse, orders, factors)[..., 0, :], range(count)))[0]


def unspanned(terms: Array, z: Array) -> Array:
    """Mark the terms that add something to the rows of `z` and to the terms before them."""
    basis, kept = orthonormalise(z)[0], np.zeros(len(terms), dtype=bool)
    for i, term in enumerate(terms):
        rest = project_out(project_out(term, basis), basis)
        if (length := np.linalg.norm(rest)) > 1e-7 * np.linalg.norm(term):
            basis, kept[i] = np.vstack([basis, rest / length]), True
    return kept


def off_whole(d: Array, factors: Sequence[Factor]) -> Array:
    """Move orders ``(..., p)`` a hair if they are all whole, so that no regressor vanishes."""
    return d + 10 * _WHOLE * _approach(d, factors)


def with_limits(columns: Array, d: Array, factors: Sequence[Factor], skipped: int) -> Array:
    """Replace the filtered regressors that vanish after the first `skipped` rows by their limits.

    At whole orders the filter is a polynomial, and turns a wave at its pole into zeros. As the
    orders approach, what is left has the direction of the filter's derivative. The regressors
    then come back recombined, so that only their span has a meaning.
    """
    batch = columns.shape[:-2]
    approach = np.broadcast_to(_approach(d, factors), (*batch, len(factors)))
    whole = approach.any(axis=-1)
    if skipped == 0 or columns.shape[-2] == 1 or not whole.any():
        return columns
    basis = orthonormalise(columns[whole][:, :-1])[0]
    held = basis[..., :skipped]
    shares, vectors = np.linalg.eigh(cross(held, held))
    vanishes = shares > 1 - 1e-9
    if not vanishes.any():
        return columns
    nobs, basis = columns.shape[-1], np.swapaxes(vectors, -1, -2) @ basis
    logs = stack_rows([factor.log_weights(nobs)[..., None, :] for factor in factors])
    slope = (approach[..., None] * logs).sum(axis=-2)[whole]
    last = int(vanishes.sum(axis=-1).max())
    limits = convolve(basis[:, -last:], slope[:, None, :])
    basis[:, -last:] = np.where(vanishes[:, -last:, None], limits, basis[:, -last:])
    out = np.array(columns)
    out[whole] = stack_rows([basis, columns[whole][:, -1:]])
    return out


def _approach(d: Array, factors: Sequence[Factor]) -> Array:
    """Return the direction from which whole orders are approached, and zero for other orders.

    With several factors the limit depends on the direction. The orders that are not zero move,
    since it is they that make a wave vanish.
    """
    powered = d * np.array([factor.reduced()[1] for factor in factors])
    whole = (np.abs(powered - np.round(powered)) < _WHOLE).all(axis=-1, keepdims=True)
    moves = np.abs(powered) > 0.5
    return 1.0 * (whole & (moves | ~moves.any(axis=-1, keepdims=True)))
