"""Which deterministic case a table of orders stars."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from fracycle.inputs.terms import TRENDS
from fracycle.numerics.notes import OMITTED_DRIFT
from fracycle.process.noise import AR, WHITE
from fracycle.results.fits import FitResultsWrapper
from fracycle.results.fitted import Fitted
from fracycle.selection.search import candidate_fit, noise_criterion
from fracycle.selection.trend import TREND_T, trend_ratio


def case_terms(fit: FitResultsWrapper, case: str) -> list[str]:
    """Return the names that a fit gives to the terms of its case, the highest last."""
    spec = fit._fitted.spec
    pairs = zip(spec.exog_names, spec.sample.regressors, strict=False)
    timed = [name for name, own in pairs if own.kind != "column" and own.uses <= {"trend"}]
    return timed[: TRENDS[case]]


def t_ratio(fit: FitResultsWrapper, case: str) -> float:
    """Return the t-ratio of a case's highest term."""
    return np.nan if case == "n" else fit.tvalues[case_terms(fit, case)[-1]]


def chosen_case(fits: dict[str, FitResultsWrapper]) -> str:
    """Return the largest case whose trend is needed, by the rule of `auto_model`.

    The intercept is never tested, since a change of units moves that of a series in logarithms.
    """
    cases = [case for case in fits if case != "n"] or ["n"]
    while len(cases) > 1:
        case = cases.pop()
        fit = fits[case]
        drifts = cases == ["c"] and any(d.kind == OMITTED_DRIFT for d in fits["c"]._doubts)
        row = fit._fitted.spec.exog_names.index(case_terms(fit, case)[-1])
        if drifts or abs(trend_ratio(_best_noise(fit._fitted), row)) > TREND_T:
            return case
    return cases[0]


def _best_noise(fitted: Fitted) -> Fitted:
    """Return the model under its own, white or AR(1) noise, whichever has the lowest BIC.

    Autocorrelated growth would otherwise raise d and hide a trend, and a noise that is not needed
    would lower d and fake one.
    """
    # The ratio allows for the error in the first order, which must be that at frequency zero.
    factors = tuple(sorted(fitted.process.factors, key=lambda factor: factor.poles().min() > 0))
    noises = dict.fromkeys([fitted.spec.noise, WHITE, AR(1)])
    own, *others = (replace(fitted.spec, factors=factors, noise=noise) for noise in noises)
    specs = [own, *(spec for spec in others if spec.is_affordable)]
    held = max(spec.held for spec in specs)
    fits = (candidate_fit(replace(spec, hold_back=held)) for spec in specs)
    return min(fits, key=noise_criterion)
