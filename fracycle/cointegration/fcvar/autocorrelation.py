"""The FCVAR's test of the autocorrelation left, which holds under a changing variance."""

from __future__ import annotations

import numpy as np

from fracycle.cointegration.fcvar.params import Layout
from fracycle.cointegration.fcvar.paths import VectorProcess
from fracycle.inference.autocorrelation import Portmanteau
from fracycle.numerics.algebra import cross_products
from fracycle.numerics.checks import Array

# The step of a derivative, relative to a parameter's unit.
_STEP = 1e-5


def whitener(resid: Array) -> Array:
    """Return a matrix that makes residuals uncorrelated, whatever their order and their units."""
    scale = np.sqrt(np.mean(resid**2, axis=1))
    scaled = resid / scale[:, None]
    values, axes = np.linalg.eigh(scaled @ scaled.T / resid.shape[1])
    return (axes / np.sqrt(values)) @ axes.T / scale


def system_portmanteau(
    layout: Layout, params: Array, free: Array, resid: Array, lags: Array, basis: Array
) -> Portmanteau:
    """Test the residuals' auto- and cross-correlations at some lags.

    The directions in which the `free` parameters could move them come from the model's responses.
    The orthonormal `basis` of its deterministic terms has its own autocorrelation taken out.
    """
    turn = whitener(resid)
    white = turn @ resid
    squares = white**2
    products = np.stack([white[:, k:] @ white[:, :-k].T for k in lags], axis=-1)
    spreads = np.sqrt(np.stack([squares[:, k:] @ squares[:, :-k].T for k in lags], axis=-1))
    for row in basis:
        products += cross_products(row * white[:, None] * white, row)[..., lags]

    process = VectorProcess(layout.form, layout.split(params[None]))
    paths = (process.responses(int(lags.max()))[0] @ np.linalg.inv(turn)).T
    steps = np.diag(_STEP * layout.join(layout.units(resid.std(axis=1)))[0])[free]
    directions = [np.zeros(products.size)]
    for step in steps:
        moved = VectorProcess(layout.form, layout.split(params + np.array([step, -step])))
        slopes = turn @ np.subtract(*moved.shocks_behind(paths))
        directions.append((slopes.swapaxes(0, 1)[..., lags] / spreads).ravel())
    columns = np.array(directions).T
    columns /= np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    z = (products / spreads).ravel()
    coefficients, _, rank, _ = np.linalg.lstsq(columns, z, 1e-7)
    return Portmanteau(lags, float(((z - columns @ coefficients) ** 2).sum()), int(z.size - rank))
