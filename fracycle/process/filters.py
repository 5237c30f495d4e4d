"""Fractional filters of any real order, in O(T log T)."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import signal

from fracycle.numerics.algebra import convolve
from fracycle.numerics.checks import Array
from fracycle.numerics.transforms import transform_for
from fracycle.process.factors import Factor

# Each whole difference can double a value, and floating point ends near 2^1024.
_OVERFLOWING = 1000


def apply_filter(
    x: Array,
    orders: Sequence[Any] | Array,
    factors: Sequence[Factor],
    spectra: dict[Any, Array] | None = None,
) -> Array:
    """Multiply the rows of `x`, shaped ``(..., rows, T)``, by the factors raised to `orders`.

    Each order is a number or an array that broadcasts against the batch axes of `x`. A caller that
    filters the same `x` again and again may keep its transforms in `spectra`.

    An FFT's rounding error is proportional to the largest value that passes through it.
    So whole differences are taken before the fractional convolutions and whole sums after
    them, both by exact recursions.
    """
    steps = []
    for order, factor in zip(orders, factors, strict=True):
        base, power = factor.reduced()
        order = power * np.asarray(order, dtype=float)
        low, high = float(order.min()), float(order.max())
        if max(-low, high) > _OVERFLOWING * power:
            raise ValueError(
                f"An order of {max(low, high, key=abs) / power:g} would overflow the filter. Give "
                f"one from {-_OVERFLOWING} to {_OVERFLOWING}; those of real series lie between -1 "
                "and 3."
            )
        whole = min(max(0, round(low)), round(high))
        steps.append((base, whole, order - whole))
    batch = np.broadcast_shapes(x.shape[:-2], *(rest.shape for _, _, rest in steps))
    wholes = tuple(max(whole, 0) for _, whole, _ in steps)

    for base, whole, _ in steps:
        for _ in range(whole):
            x = _multiply(x, base)
    each = [base.weights(rest, x.shape[-1])[..., None, :] for base, _, rest in steps if rest.any()]
    if x.shape[-2] > 2 and len({weights.shape for weights in each}) == 1:
        # Several rows share the product of the weights. A mesh shares its first factor's work.
        each = [functools.reduce(convolve, each)]
    for weights in each:
        if spectra is not None and wholes not in spectra:
            spectra[wholes] = transform_for(x.shape[-1]).forward(x)
        x, spectra = convolve(x, weights, None if spectra is None else spectra[wholes]), None
    for base, whole, _ in steps:
        for _ in range(-whole):
            x = _divide(x, base)
    return np.broadcast_to(x, np.broadcast_shapes(batch, x.shape[:-2]) + x.shape[-2:])


def filter_series(x: Array, orders: Sequence[Any] | Array, factors: Sequence[Factor]) -> Array:
    """Filter series shaped ``(..., T)``, returning a new array."""
    return np.array(apply_filter(x[..., None, :], orders, factors)[..., 0, :])


def _multiply(x: Array, factor: Factor) -> Array:
    terms = [(lag, np.asarray(value)[..., None, None]) for lag, value in factor.terms()]
    out = np.empty(np.broadcast_shapes(x.shape, *(value.shape for _, value in terms)))
    out[...] = x
    for lag, value in terms:
        out[..., lag:] += value * x[..., :-lag]
    return out


def _divide(x: Array, factor: Factor) -> Array:
    terms = factor.terms()
    if any(np.ndim(value) for _, value in terms):
        return convolve(x, factor.weights(np.array(-1.0), x.shape[-1])[..., None, :])
    polynomial = np.zeros(terms[-1][0] + 1)
    polynomial[0] = 1.0
    for lag, value in terms:
        polynomial[lag] = value
    return signal.lfilter([1.0], polynomial, x)
