"""The estimators of a factor model, which share one route from a problem to its estimates."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from fracycle.estimation import period_search
from fracycle.estimation.covariance import covariance, hessian_from_values, observed_hessian
from fracycle.estimation.css import INADMISSIBLE, PILOT_NOBS, SumOfSquares
from fracycle.estimation.mle import Likelihood, at_stationary_edge, stationary_box
from fracycle.estimation.smoothing import ExactPredictor, Predictor
from fracycle.estimation.space import Space
from fracycle.estimation.whittle import Whittle
from fracycle.numerics.algebra import Regression
from fracycle.numerics.checks import Array
from fracycle.numerics.minimize import Minimum, minimize, with_differences
from fracycle.process.problem import Problem
from fracycle.scores import interpolation
from fracycle.scores.variants import Variant

# The distance from a bound, in the search's coordinates, within which an estimate is on it.
_TOUCHING = 1e-6
_GRID_POINTS = 900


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


@dataclass(frozen=True)
class Optimum:
    """Where a search ended, and whatever it knows there that least squares would not give.

    `hessian` is that of the objective, `fit` the regression behind the coefficients, and `spread`
    its mean log variance. `rival`, `gain` and `minima` are as in `Estimate`.
    """

    x: Array
    converged: bool
    rival: Array | None
    gain: float
    hessian: Array | None = None
    fit: Regression | None = None
    spread: float = 0.0
    minima: Array | None = None

    @classmethod
    def among(cls, found: Minimum, space: Space) -> Optimum:
        """Return the preferred minimum, with any lower one as its rival."""
        if not np.isfinite(found.value).any():
            raise ValueError(INADMISSIBLE)
        best, lowest = space.preferred(found.x, found.value), int(np.argmin(found.value))
        gain = space.nobs * (found.value[best] - found.value[lowest])
        apart = np.abs(found.x[best] - found.x[lowest])[space.orders].max(initial=0) > 0.05
        rival = space.natural(found.x[lowest]) if apart and gain > 1e-3 else None
        return cls(found.x[best], space.converged(found.decrement[best]), rival, float(gain))


class Estimator:
    """Conditional sum of squares, and what any other estimator overrides.

    Attributes
    ----------
    label, words : str
        Its name at the head of a line, and inside a sentence.
    modified : bool
        Whether its objective allows for the estimated regression, and so is not the likelihood.
    matches_ratio : bool
        Whether its objective is the one behind the likelihood-ratio tests.
    stationary : bool
        Whether it gives the series a stationary past, in place of the model's own start.
    takes_statistic : bool
        Whether it uses `variant` and `trim`.
    by_regime : bool
        Whether it is a conditional sum of squares, which orders that break have too.
    predictor : class
        What predicts the errors under its convention for the past.
    """

    label, words = "Conditional sum of squares", "conditional sum of squares"
    modified = matches_ratio = stationary = takes_statistic = False
    by_regime, predictor = True, Predictor

    def box(self, space: Space) -> Space:
        """Return the part of the parameters' box on which it is defined."""
        return space

    def optimum(self, squares: SumOfSquares, starts: Array, variant: Variant) -> Optimum:
        """Search from some starting points."""
        problem, space = squares.problem, squares.space
        found = squares.descend(starts, space)
        best, gradient = Optimum.among(found, space), None
        chosen = (found.x == best.x).all(axis=1)
        long = problem.nobs > PILOT_NOBS and not (problem.hold_back or space.cycles)
        if long and found.gradient is not None:
            gradient = found.gradient[chosen][0]
        minima = np.array([space.natural(point) for point in (best.x, *found.x[~chosen])])
        hessian = observed_hessian(squares, best.x, space.smooth, gradient)
        return replace(best, hessian=hessian, minima=minima)

    def estimate(
        self,
        problem: Problem,
        space: Space,
        start: Array | None = None,
        robust: bool = False,
        variant: Variant | None = None,
        maxiter: int = 200,
        tol: float = SumOfSquares.tol,
    ) -> Estimate:
        """Fit the model. `start` holds ``[orders, periods, tau]``, NaN where none is given."""
        space = self.box(space)
        squares = SumOfSquares(problem, space, self.modified, maxiter, tol=tol)
        starts = _starts(squares.filled, start)
        if problem.hold_back and space.cycles:
            settled = tuple(space.process(space.natural(starts[0])).factors)
            squares = replace(squares, settled=settled)
        best = self.optimum(squares, starts, variant or Variant())
        x, fit, spread, hessian = best.x, best.fit, best.spread, best.hessian
        nobs = problem.effective

        process = space.process(space.natural(x))
        fitted = problem.at(process.factors)
        if fit is None:
            plain = SumOfSquares(fitted, Space.of(fitted), modified=False)
            at = plain.space.coordinates(np.append(fitted.identified(process.d), process.tau))
            fit, spread = plain.regression(at), plain.holes_logdet(at) / nobs
        if self.modified and hessian is not None:
            hessian = hessian * (fit.df_resid / nobs)
        sigma2 = float(fit.ssr) / nobs
        touching = np.minimum(x - space.lower, space.upper - x) < _TOUCHING
        if self.stationary:
            touching[space.orders] |= at_stationary_edge(process)
        beta, first = fitted.restore(fit.coefficients), fitted.own(len(fit.w)).start
        searched = self.matches_ratio and start is None and best.converged and not space.cycles
        return Estimate(
            params=np.concatenate([beta, space.natural(x), [sigma2]]),
            cov=covariance(space, x, hessian, fit, sigma2, robust, nobs)[first:, first:],
            llf=gaussian_llf(nobs, sigma2, spread),
            converged=best.converged,
            on_bound=np.pad(touching & (space.lower < space.upper), (beta.size, 1)),
            rival=best.rival,
            rival_gain=best.gain,
            minima=best.minima if searched else None,
            start_terms=first - len(problem.holes),
        )


class ModifiedCSS(Estimator):
    """The conditional sum of squares, with the log determinant of the filtered regressors."""

    label, words = "Modified CSS", "modified CSS"
    modified = matches_ratio = True


class LowestStatistic(Estimator):
    """The papers' estimator: the orders at which the test statistic is lowest."""

    label, words = "Lowest statistic", "lowest statistic"
    modified, takes_statistic, by_regime = True, True, False

    def optimum(self, squares: SumOfSquares, starts: Array, variant: Variant) -> Optimum:
        """Search from the minimum of the sum of squares, where a likelihood ratio is lowest."""
        if not variant.is_score:
            return super().optimum(squares, starts, variant)
        pilot = Optimum.among(squares.descend(starts, squares.space), squares.space)
        x, converged = lowest_statistic(squares, pilot.x, variant)
        return replace(pilot, x=x, converged=converged)


class WhittleEstimator(Estimator):
    """Whittle's likelihood, with the periods held where the sum of squares put them.

    Its own value depends on the differences taken and on the ordinates left out. So the variance
    and the likelihood reported are the conditional ones at its estimates, which models share.
    """

    label = words = "Whittle"
    by_regime = False

    def optimum(self, squares: SumOfSquares, starts: Array, variant: Variant) -> Optimum:
        """Search from the first starting point."""
        space, start = squares.space, starts[:1]
        whittle = Whittle(squares.problem, space, start[0])
        box = space.held(space.frequencies, start[0, space.frequencies])
        holes = squares.problem.holes
        objective = with_differences(whittle.values, space.smooth) if holes else whittle
        curvature = squares.curvature(start)
        found = minimize(objective, start, box.lower, box.upper, curvature, maxiter=squares.maxiter)
        return Optimum.among(found, space)


class ExactLikelihood(Estimator):
    """The exact Gaussian likelihood of a stationary model."""

    label, words = "Exact likelihood", "exact likelihood"
    stationary, by_regime, predictor = True, False, ExactPredictor

    def box(self, space: Space) -> Space:
        """Return the stationary part of the box."""
        return stationary_box(space)

    def optimum(self, squares: SumOfSquares, starts: Array, variant: Variant) -> Optimum:
        """Search from the starting points, once they are stationary."""
        space = squares.space
        likelihood = Likelihood(squares.problem, space)
        objective = with_differences(likelihood, space.lower < space.upper)
        starts = np.array([_stationary_start(likelihood, x) for x in starts])
        box = space.lower, space.upper, squares.curvature(starts)
        found = minimize(objective, starts, *box, maxiter=squares.maxiter, tol=1e-13)
        best = Optimum.among(found, space)
        batch, (spread,) = likelihood.regression(best.x[None])
        hessian = hessian_from_values(likelihood, best.x, space.smooth)
        fit = Regression.fit(batch.y[0], batch.w[0])
        return replace(best, hessian=hessian, fit=fit, spread=spread)


ESTIMATORS = {
    "mcss": ModifiedCSS(),
    "css": Estimator(),
    "whittle": WhittleEstimator(),
    "mle": ExactLikelihood(),
    "score": LowestStatistic(),
}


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


def lowest_statistic(objective: SumOfSquares, pilot: Array, variant: Variant) -> tuple[Array, bool]:
    """Return the point with the lowest statistic, and whether the search converged.

    The score can vanish at several orders, at a maximum of the sum of squares as well as at
    a minimum. Among such ties the one with the smallest sum of squares is taken.
    """
    space = objective.space
    process = space.process(space.natural(pilot))
    problem = objective.problem.at(process.factors)
    kernel = variant.kernel(problem)
    lower, upper = space.lower[space.orders], space.upper[space.orders]
    free = np.flatnonzero(lower < upper)

    def scores(values: Array) -> Array:
        d = process.d.copy()
        d[free] = values
        return kernel(*problem.filtered(d)).standardised()

    points, converged = pilot[None].copy(), [True]
    if free.size:
        count = min(int(_GRID_POINTS ** (1 / free.size)), 41)
        axes = [np.unique(np.linspace(a, b, count)) for a, b in zip(lower, upper, strict=True)]
        stat = np.abs(interpolation.evaluate(kernel, problem, axes))
        index = np.unravel_index(np.argsort(stat, axis=None)[:3], stat.shape)
        grid = np.column_stack([axis[i] for axis, i in zip(axes, index, strict=True)])
        bounds = (lower[free], upper[free])
        options = dict.fromkeys(("xtol", "ftol", "gtol"), 1e-12)
        options["max_nfev"] = objective.maxiter * (free.size + 1)
        starts = [process.d[free], *grid[:, free]]
        runs = [optimize.least_squares(scores, x, bounds=bounds, **options) for x in starts]
        runs = [run for run in runs if run.cost <= min(other.cost for other in runs) + 1e-10]
        points, converged = np.tile(pilot, (len(runs), 1)), [run.success for run in runs]
        points[:, free] = [
            np.where(r.active_mask, np.where(r.active_mask < 0, *bounds), r.x) for r in runs
        ]

    rest = slice(0, space.frequencies.stop)
    box = space.held(rest, points[:, rest])
    start = objective.with_noise(points, np.zeros(len(points), dtype=int), box)[0]
    found = objective.descend(start, box)
    best = int(np.argmin(found.value))
    return found.x[best], bool(converged[best]) and space.converged(found.decrement[best])
