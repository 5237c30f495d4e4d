"""Diebold and Mariano's test of equal squared errors."""

from __future__ import annotations

import numpy as np
from scipy import special

from fracycle.numerics.algebra import lagged_products
from fracycle.numerics.checks import Array


def diebold_mariano(first: Array, second: Array, horizon: int) -> tuple[float, float]:
    """Return the statistic and its p-value, with Harvey, Leybourne and Newbold's correction.

    It is positive if the `first` errors are larger. Errors fewer than `horizon` rows apart
    overlap. Too few errors give NaN.
    """
    losses = first**2 - second**2
    losses = losses[~np.isnan(losses)]
    count = losses.size
    if count < 2 * horizon + 2:
        return np.nan, np.nan
    if not np.abs(losses).max() > 1e-12 * np.nanmean(first**2):
        return 0.0, 1.0
    products = lagged_products((losses - losses.mean())[None])[:horizon] / count
    variance = 2 * products.sum() - products[0]
    if variance <= 0:
        # Bartlett's weights cannot give a negative variance, as equal ones can.
        variance = 2 * products @ (1 - np.arange(horizon) / horizon) - products[0]
    correction = (count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count
    stat = losses.mean() * np.sqrt(correction * count / max(variance, 1e-300))
    return float(stat), float(2 * special.stdtr(count - 1, -abs(stat)))
