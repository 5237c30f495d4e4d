"""Which deterministic terms a series needs, when its order is unknown."""

from __future__ import annotations

import numpy as np

from fracycle.results.fitted import Fitted

# The t-ratio that a trend must have, at an order this many standard errors above the estimate.
TREND_T, _HIGHER = 2.0, 1.0
# Beyond this ratio a trend that is left out still counts in the set. Drifts that bias d pass it.
PLAUSIBLE_T = 1.0


def trend_ratio(fitted: Fitted, row: int) -> float:
    """Return the t-ratio of the trend in a `row` of the regressors, allowing for the error in d.

    A trend's standard error grows quickly with d, and a series that happens to drift has an
    estimate of d that is too low. So the ratio is taken at a higher order, with the noise refitted.
    """
    squares, x = fitted.objective()
    first = fitted.shape.start
    x[0] += _HIGHER * np.sqrt(fitted.estimate.cov[first, first])
    box = squares.space.held(
        squares.space.orders, fitted.problem.identified(x[squares.space.orders])
    )
    fit = squares.regression(squares.descend(x[None], box).x[0])
    i = fitted.problem.own(len(fit.w)).start + row
    slope = fitted.problem.restore(fit.coefficients)[row]
    return float(slope / np.sqrt(fit.inverse_gram[i, i] * fit.ssr / fit.df_resid))
