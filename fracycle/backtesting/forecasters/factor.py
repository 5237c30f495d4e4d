"""The four factor models."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from fracycle.backtesting.forecasters.base import ahead
from fracycle.backtesting.forecasters.samples import Continue, SampleForecaster
from fracycle.inputs.extension import check_feedback, future_regressors
from fracycle.inputs.sample import Sample
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import check_identified
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.predictions import Prediction, predictions, uncertain_laws
from fracycle.results.specification import Specification

Fit = TypeVar("Fit", bound=Fitted)


class FactorForecaster(SampleForecaster):
    """A factor model, or the model of a fit together with the fit's options."""

    def __init__(self, model: Any, results: Any) -> None:
        model._spec.require_data()
        super().__init__(model._sample)
        self._spec = model._spec
        self._settings = Settings() if results is None else results._fitted.settings

    def fit(self, sample: Sample) -> tuple[Fitted, Sample, bool]:
        """Fit a sample. A regressor that is still redundant, as a later step is, gets no weight."""
        spec = supported(replace(self._spec, sample=sample))
        fitted = Fitted.of(spec, self._settings.sparing(spec))
        return fitted, sample, fitted.estimate.converged

    def predict(
        self, fit: Fitted, later: Continue, steps: int, estimation_error: bool
    ) -> Prediction:
        """Return the forecasts from a later origin."""
        past = later(fit.spec.sample)
        fitted, start, stop = moved(fit, past), past.nobs, past.nobs + steps
        future = future_regressors(past, steps, None)
        mean, variance = predictions(fitted, future, start, stop)
        laws = uncertain_laws(fitted, future, start, start, stop) if estimation_error else []
        return Prediction(past, start, mean[start:], variance[start:], laws)

    def filtered(
        self, fit: Fitted, sample: Sample, origins: range, steps: int
    ) -> tuple[Array, Array] | None:
        """Return the means and variances from many origins."""
        fitted = moved(fit, sample)
        if fitted.problem.early:
            # A hole among the rows held back is filled from the whole sample.
            return None
        check_feedback(fit.spec.sample, steps)
        errors, variances = np.stack(list(fitted.smoother.forecasts(origins, steps)), axis=1)
        return ahead(fitted.regression(), origins, steps) + errors, variances * fitted.sigma2


def supported(spec: Specification) -> Specification:
    """Return a specification, if its sample is long enough and varies."""
    sample = spec.sample
    checks.enough(int(sample.observed.sum()), spec.fewest, "this model")
    sample.check_variation()
    check_identified(spec.factors, sample.nobs)
    return spec


def moved(fitted: Fit, sample: Sample) -> Fit:
    """Return a fit on a longer sample, without the work of its likelihood there."""
    return replace(fitted, spec=replace(fitted.spec, sample=sample))
