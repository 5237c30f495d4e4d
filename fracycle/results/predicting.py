"""A fitted model's predictions, at its estimates or over all plausible parameters."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fracycle.inference.outlier_search import innovations
from fracycle.inference.predictive import Mixture, forecast_mixture
from fracycle.numerics.checks import Array
from fracycle.results.fitted import Fitted

# Predictions within the sample are worked out again for this many sets of parameters.
_IN_SAMPLE = 64


def predictions(fitted: Fitted, future: Array, origin: int, stop: int) -> tuple[Array, Array]:
    """Return the means and variances up to `stop`: one step ahead, and from `origin` forecasts.

    `future` holds the regressors for any periods after the sample.
    """
    sample, smoother = fitted.spec.sample, fitted.smoother
    origin = max(origin, fitted.problem.hold_back)
    resid, variance = smoother.one_step
    errors, variance = (smoother.errors - resid)[:origin], variance[:origin]
    if stop > origin:
        ahead, spread = smoother.forecast(origin, stop - origin)
        errors, variance = np.append(errors, ahead), np.append(variance, spread)
    mean, variance = fitted.means(future)[:stop] + errors[:stop], variance[:stop] * fitted.sigma2
    blind = [row for row in sample.blind if row < stop]
    mean[blind] = variance[blind] = np.nan
    return mean, variance


def uncertain_laws(
    fitted: Fitted, future: Array, first: int, origin: int, stop: int
) -> list[Mixture]:
    """Return the laws of the same predictions from `first` on, counting the estimates' errors."""
    nobs = fitted.spec.sample.nobs
    if origin < nobs or stop <= nobs:
        return [_redrawn(fitted, future, first, origin, stop)]
    problem, (held, free) = fitted.open_problem, fitted.settings.coefficients(fitted.spec)
    law = forecast_mixture(problem, future[free], fitted.plausible)
    later = slice(max(first - nobs, 0), None)
    law = replace(law, means=(law.means + held @ future)[:, later], scales=law.scales[:, later])
    return [law] if first >= nobs else [_redrawn(fitted, future[:, :0], first, nobs, nobs), law]


def _redrawn(fitted: Fitted, future: Array, first: int, origin: int, stop: int) -> Mixture:
    """Mix the predictions at plausible parameters, with coefficients drawn in mirrored pairs."""
    spec, points, rng = fitted.spec, fitted.plausible.thinned(_IN_SAMPLE), np.random.default_rng(0)
    held, free = fitted.settings.coefficients(spec)
    free = np.append(free, np.ones(len(spec.exog_names) - free.size, dtype=bool))
    rows, df = [], 0
    for x in points.x:
        shape = points.space.natural(x)
        process = points.space.process(shape)
        problem = fitted.problem.at(process.factors)
        fit = innovations(problem, problem.identified(process.d), process.tau)
        df, sigma2 = fit.df_resid, fit.ssr / fit.df_resid
        shock = np.sqrt(sigma2) * fit.inverse_factor @ rng.standard_normal(len(fit.w))
        for coefficients in (fit.coefficients + shock, fit.coefficients - shock):
            beta = np.pad(held, (0, free.size - held.size))
            beta[free] = problem.restore(coefficients)
            params = np.concatenate([beta, shape, [sigma2]])
            other = replace(fitted, estimate=replace(fitted.estimate, params=params))
            rows.append(predictions(other, future, origin, stop))
    means, variances = np.moveaxis(np.array(rows)[..., first:], 1, 0)
    return Mixture(np.full(len(means), 1 / len(means)), means, np.sqrt(variances), df)
