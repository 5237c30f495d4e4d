"""A factor model with a conditional variance."""

from __future__ import annotations

from dataclasses import replace

from fracycle.backtesting.forecasters.factor import moved, supported
from fracycle.backtesting.forecasters.samples import Continue, SampleForecaster
from fracycle.inputs.extension import future_regressors
from fracycle.inputs.sample import Sample
from fracycle.results.fitted import Settings
from fracycle.results.predictions import Prediction, predictions
from fracycle.volatility.fitted import JointFitted
from fracycle.volatility.forecasts import VolatilityPrediction
from fracycle.volatility.model import VolatilityModel
from fracycle.volatility.results import VolatilityResults


class VolatilityForecaster(SampleForecaster):
    """A `VolatilityModel`, with the fixed values and the bounds of any fit."""

    counts_estimation = False

    def __init__(self, model: VolatilityModel, results: VolatilityResults | None) -> None:
        model._spec.require_data()
        super().__init__(model._sample)
        self._spec, self._law = model._spec, model._law
        plain = Settings("css", cov_type="robust")
        self._settings = plain if results is None else results._fitted.settings

    def fit(self, sample: Sample) -> tuple[JointFitted, Sample, bool]:
        """Fit a sample. A regressor that is still redundant gets no weight."""
        spec = supported(replace(self._spec, sample=sample))
        fitted = JointFitted.jointly(spec, self._settings.sparing(spec), self._law)
        return fitted, sample, fitted.estimate.converged

    def predict(
        self, fit: JointFitted, later: Continue, steps: int, estimation_error: bool
    ) -> Prediction:
        """Return the forecasts from a later origin, whose variance follows the new innovations."""
        past = later(fit.spec.sample)
        fitted, start = moved(fit, past), past.nobs
        mean = predictions(fitted, future_regressors(past, steps, None), start, start + steps)[0]
        return VolatilityPrediction(past, start, mean[start:], None, fitted, start)
