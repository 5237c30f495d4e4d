"""The four factor models."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from fracycle.backtesting.forecasters.base import Issued, Request, Trained, ahead
from fracycle.backtesting.forecasters.samples import SampleForecaster
from fracycle.inputs.extension import check_feedback, future_regressors
from fracycle.inputs.sample import Sample
from fracycle.numerics import checks
from fracycle.process.factors import check_identified
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.predictions import Prediction, predictions, uncertain_laws
from fracycle.results.specification import Specification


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

    def predict(self, fit: Fitted, past: Sample, steps: int, estimation_error: bool) -> Prediction:
        """Return the forecasts that follow a sample."""
        fitted, start, stop = _moved(fit, past), past.nobs, past.nobs + steps
        future = future_regressors(past, steps, None)
        mean, variance = predictions(fitted, future, start, stop)
        laws = uncertain_laws(fitted, future, start, start, stop) if estimation_error else []
        return Prediction(past, start, mean[start:], variance[start:], laws)

    def forecast(self, trained: Trained, origins: range, request: Request) -> Issued:
        """Forecast from all the origins with one filter, where that gives the same numbers."""
        if len(origins) == 1 or request.estimation_error:
            return super().forecast(trained, origins, request)
        (fit, early), steps = trained.fit, request.steps
        fitted = _moved(fit, self.until(trained, self.whole.nobs))
        if not _is_causal(fitted, early):
            return super().forecast(trained, origins, request)
        early.design.check_reach(["past"])
        check_feedback(early, steps)
        own = range(origins.start - trained.begin, origins.stop - trained.begin, origins.step)
        errors, variances = np.stack(list(fitted.smoother.forecasts(own, steps)), axis=1)
        mean = ahead(fitted.regression(), own, steps) + errors
        return Issued.normal(mean, variances * fitted.sigma2, request.alpha)


def supported(spec: Specification) -> Specification:
    """Return a specification, if its sample is long enough and varies."""
    sample = spec.sample
    checks.enough(int(sample.observed.sum()), spec.fewest, "this model")
    sample.check_variation()
    check_identified(spec.factors, sample.nobs)
    return spec


def _moved(fitted: Fitted, sample: Sample) -> Fitted:
    return replace(fitted, spec=replace(fitted.spec, sample=sample))


def _is_causal(fitted: Fitted, early: Sample) -> bool:
    """Say whether each value that a filter would read is free of the observations after it.

    It is not if the formula smooths the series or fills its gaps, or if a hole among the rows held
    back is filled from the whole sample.
    """
    sample = fitted.spec.sample
    own = sample.frame.drop(columns=sample.design.exogenous).iloc[sample.first :]
    gaps = own.isna().any(axis=1).to_numpy()
    filled = gaps.any() if sample.design.feedback else (gaps & sample.observed).any()
    same = np.allclose(sample.series.iloc[: early.nobs], early.series, 1e-12, 0, equal_nan=True)
    return same and not filled and not fitted.problem.early
