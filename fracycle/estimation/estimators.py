"""One route from a problem to its estimates, for every method."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fracycle.estimation import period_search
from fracycle.estimation.covariance import covariance, hessian_from_values, observed_hessian
from fracycle.estimation.css import INADMISSIBLE, PILOT_NOBS, SumOfSquares
from fracycle.estimation.lowest_statistic import lowest_statistic
from fracycle.estimation.mle import Likelihood, at_stationary_edge, stationary_box
from fracycle.estimation.space import Space
from fracycle.estimation.whittle import Whittle
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum, minimize, with_differences
from fracycle.process.problem import Problem
from fracycle.scores.variants import Variant

METHODS = {
    "mcss": "Modified CSS",
    "css": "Conditional sum of squares",
    "whittle": "Whittle",
    "mle": "Exact likelihood",
    "score": "Lowest statistic",
}


@dataclass(frozen=True)
class Estimate:
    """Estimates of ``[beta, orders, periods, tau, sigma2]``, and what is known about them.

    `rival` holds ``[orders, periods, tau]`` at a slightly better optimum that was passed over, and
    `rival_gain` its likelihood ratio.
    `start_terms` counts the coefficients that a diffuse start added. `minima`
    lists ``[orders, tau]`` at each minimum of a global search by "mcss", the chosen one first.
    """

    params: Array
    cov: Array
    llf: float
    converged: bool
    on_bound: Array
    rival: Array | None = None
    start_terms: int = 0
    rival_gain: float = np.inf
    minima: Array | None = None


def gaussian_llf(nobs: int, sigma2: float, spread: float = 0.0) -> float:
    """Return the log-likelihood at its maximum over sigma^2, given the mean log variance."""
    return float(-nobs / 2 * (np.log(2 * np.pi * sigma2) + 1 + spread))


def estimate(
    problem: Problem,
    space: Space,
    method: str,
    *,
    start: Array | None = None,
    robust: bool = False,
    variant: Variant | None = None,
    maxiter: int = 200,
) -> Estimate:
    """Fit the model. `start` holds ``[orders, periods, tau]``, with NaN where none is given."""
    if method == "mle":
        space = stationary_box(space)
    squares = SumOfSquares(problem, space, method in ("mcss", "score"), maxiter)
    starts = _starts(squares.filled, start)
    if problem.hold_back and space.cycles:
        squares = replace(squares, settled=tuple(space.process(space.natural(starts[0])).factors))
    free = space.lower < space.upper
    smooth = free.copy()
    smooth[space.frequencies] = False
    nobs, spread, sigma2 = problem.effective, 0.0, None
    hessian: Array | None = None
    fit: Regression | None = None
    minima: Array | None = None

    if method == "whittle":
        whittle = Whittle(problem, space, starts[0])
        box = space.held(space.frequencies, starts[0, space.frequencies])
        found = minimize(
            with_differences(whittle.values, smooth) if problem.holes else whittle,
            starts[:1],
            box.lower,
            box.upper,
            squares.curvature(starts[:1]),
            maxiter=maxiter,
        )
        x, converged, rival, gain = _best(found, space)
        sigma2 = whittle.variance(x)
    elif method == "mle":
        likelihood = Likelihood(problem, space)
        objective = with_differences(likelihood, free)
        starts = np.array([_stationary_start(likelihood, x) for x in starts])
        found = minimize(
            objective,
            starts,
            space.lower,
            space.upper,
            squares.curvature(starts),
            maxiter=maxiter,
            tol=1e-13,
        )
        x, converged, rival, gain = _best(found, space)
        hessian = hessian_from_values(likelihood, x, smooth)
        batch, (spread,) = likelihood.regression(x[None])
        fit = Regression.fit(batch.y[0], batch.w[0])
    else:
        found = squares.descend(starts, space)
        x, converged, rival, gain = _best(found, space)
        if method == "mcss" and start is None and converged and not space.cycles:
            others = found.x[(found.x != x).any(axis=1)]
            minima = np.array([space.natural(point) for point in (x, *others)])
        if method == "score" and (variant or Variant()).is_score:
            x, converged = lowest_statistic(squares, x, variant or Variant())
        else:
            long = problem.nobs > PILOT_NOBS and not (problem.hold_back or space.cycles)
            slopes = found.gradient if long else None
            gradient = None if slopes is None else slopes[(found.x == x).all(axis=1)][0]
            hessian = observed_hessian(squares, x, smooth, gradient)

    process = space.process(space.natural(x))
    fitted = problem.at(process.factors)
    if fit is None:
        plain = SumOfSquares(fitted, Space.of(fitted), modified=False)
        at = plain.space.coordinates(np.append(fitted.identified(process.d), process.tau))
        fit, spread = plain.regression(at), plain.holes_logdet(at) / nobs
    if squares.modified and hessian is not None:
        hessian = hessian * (fit.df_resid / nobs)
    sigma2 = sigma2 or float(fit.ssr) / nobs
    touching = np.minimum(x - space.lower, space.upper - x) < 1e-6
    if method == "mle":
        touching[space.orders] |= at_stationary_edge(process)
    beta, first = fitted.restore(fit.coefficients), fitted.own(len(fit.w)).start
    return Estimate(
        params=np.concatenate([beta, space.natural(x), [sigma2]]),
        cov=covariance(space, x, smooth, hessian, fit, sigma2, robust, nobs)[first:, first:],
        llf=gaussian_llf(nobs, sigma2, spread),
        converged=converged,
        on_bound=np.pad(free & touching, (beta.size, 1)),
        rival=rival,
        rival_gain=gain,
        minima=minima,
        start_terms=first - (problem.nobs - problem.hold_back - nobs),
    )


def _starts(squares: SumOfSquares, start: Array | None) -> Array:
    """Return starting points: the user's values where given, and the search's elsewhere."""
    space = squares.space
    given = np.full(space.lower.size, np.nan) if start is None else start
    if np.isnan(given[space.frequencies]).any():
        found = period_search.search(squares)[None]
        if space.noise.size:
            at_periods = space.held(space.frequencies, found[0, space.frequencies])
            found = np.vstack([squares.pilot(at_periods), found])
    else:
        found = squares.pilot(space.held(space.frequencies, space.nobs / given[space.frequencies]))
    if np.isnan(given).all():
        return found
    theta = np.where(np.isnan(given), space.natural(found[0]), given)
    if not space.noise.admissible(theta[space.taus]):
        raise ValueError("start_params make the noise nonstationary or noninvertible.")
    return np.clip(space.coordinates(theta), space.lower, space.upper)[None]


def _stationary_start(likelihood: Likelihood, x: Array) -> Array:
    """Shrink the orders towards zero until the likelihood exists, clear of its edge."""
    space, x = likelihood.space, x.copy()
    for _ in range(30):
        probe = x.copy()
        probe[space.orders] += 0.02 * (space.lower < space.upper)[space.orders]
        if likelihood.admissible(probe):
            break
        x[space.orders] *= 0.9
        x = np.clip(x, space.lower, space.upper)
    return x


def _best(found: Minimum, space: Space) -> tuple[Array, bool, Array | None, float]:
    """Return the preferred minimum, whether it converged, and a lower one with its gain."""
    if not np.isfinite(found.value).any():
        raise ValueError(INADMISSIBLE)
    best, lowest = space.preferred(found.x, found.value), int(np.argmin(found.value))
    gain = space.nobs * (found.value[best] - found.value[lowest])
    apart = np.abs(found.x[best] - found.x[lowest])[space.orders].max(initial=0) > 0.05
    rival = space.natural(found.x[lowest]) if apart and gain > 1e-3 else None
    return found.x[best], space.converged(found.decrement[best]), rival, float(gain)
