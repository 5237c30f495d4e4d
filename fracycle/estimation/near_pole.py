"""Objectives on the periodogram near a pole, shared by the checks and the estimators."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from fracycle.numerics.algebra import dot
from fracycle.numerics.checks import Array


def local_whittle_order(ordinates: Array, offsets: Array, bounds: tuple[float, float]) -> float:
    """Minimise the local Whittle objective, for ordinates at these distances from the pole."""
    logs = np.log(offsets) - np.log(offsets).mean()

    def slope(d: float) -> float:
        weights = ordinates * np.exp(2 * d * logs)
        return weights @ logs / max(weights.sum(), 1e-300)

    # The objective is convex, so its slope has one root at most.
    if slope(bounds[0]) >= 0 or slope(bounds[1]) <= 0:
        return bounds[0] if slope(bounds[0]) >= 0 else bounds[1]
    return optimize.brentq(slope, *bounds, xtol=1e-12)


def log_periodogram_order(ordinates: Array, offsets: Array) -> tuple[Array, float]:
    """Return Geweke and Porter-Hudak's estimates of d, and their asymptotic standard error."""
    regressor = -2 * np.log(2 * np.sin(offsets / 2))
    regressor = regressor - regressor.mean()
    spread = regressor @ regressor
    return dot(np.log(ordinates), regressor) / spread, float(np.pi / np.sqrt(6 * spread))
