"""Which deterministic terms a series needs, when its order is unknown."""

from __future__ import annotations

import numpy as np
from statsmodels.regression.linear_model import OLS

from fracycle.inputs.terms import TRENDS, polynomial
from fracycle.models.classes import FractionalModel
from fracycle.numerics import checks
from fracycle.process.factors import pole_loadings
from fracycle.process.noise import AR
from fracycle.results.fits import FitResultsWrapper
from fracycle.results.fitted import Fitted

_CRITICAL_T = 1.959963984540054
_FEWEST = 20
# The t-ratio that a trend must have, at an order this many standard errors above the estimate.
TREND_T, _HIGHER = 2.0, 1.0
_OF_CHANGES = {"ct": "c", "ctt": "ct"}


def case_terms(fit: FitResultsWrapper, case: str) -> list[str]:
    """Return the names that a fit gives to the terms of its case, the highest last."""
    spec = fit._fitted.spec
    pairs = zip(spec.exog_names, spec.sample.regressors, strict=False)
    timed = [name for name, own in pairs if own.kind != "column" and own.uses <= {"trend"}]
    return timed[: TRENDS[case]]


def t_ratio(fit: FitResultsWrapper, case: str) -> float:
    """Return the t-ratio of a case's highest term."""
    return np.nan if case == "n" else fit.tvalues[case_terms(fit, case)[-1]]


def chosen_case(fits: dict[str, FitResultsWrapper]) -> tuple[str, float | None]:
    """Return the largest case that is needed, with the changes' t-ratio if that decided it."""
    for case, fit in reversed(fits.items()):
        if abs(t_ratio(fit, case)) > _CRITICAL_T:
            return case, None
        if case in _OF_CHANGES and abs(ratio := _ratio_of_changes(fit, case)) > _CRITICAL_T:
            return case, ratio
    return next(iter(fits)), None


def _ratio_of_changes(fit: FitResultsWrapper, case: str) -> float:
    """Return the highest term's t-ratio at d = 1, or 0 unless the data prefer a unit root.

    Growth rates that are merely autocorrelated push d above 1, and a trend's standard error grows
    like T^(d - 3/2), so that the fit's own t-ratio misses even a century of steady growth.
    """
    process, values = fit._fitted.process, fit._fitted.spec.sample.values
    others = ~np.isin(values.names, case_terms(fit, case))
    y = values.y - np.nan_to_num(fit.params.to_numpy()[: others.size][others]) @ values.z[others]
    poles, loadings = pole_loadings(process.factors)
    if poles[0] != 0 or loadings[0] @ process.d <= 1 or y.size < _FEWEST:
        return 0.0
    with checks.held_warnings():
        memory = FractionalModel(y, trend=case).fit()
        unit_root = FractionalModel(y, trend=case, noise=AR(1)).fit(fixed={"d": 1})
    if memory.llf > unit_root.llf:
        return 0.0
    terms = polynomial(_OF_CHANGES[case], np.arange(1.0, y.size))[0]
    lags = int(4 * (y.size / 100) ** (2 / 9)) + 1
    changes = OLS(np.diff(y), terms.T).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    return float(changes.tvalues[-1])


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
