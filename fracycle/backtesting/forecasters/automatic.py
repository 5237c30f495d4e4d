"""The model that `auto_model` chooses."""

from __future__ import annotations

import copy
from dataclasses import replace

from fracycle.backtesting.forecasters.factor import moved
from fracycle.backtesting.forecasters.samples import Continue, SampleForecaster
from fracycle.inputs.sample import Sample
from fracycle.results.predictions import Prediction
from fracycle.selection.auto import AutoResults
from fracycle.selection.search import choose


class AutoForecaster(SampleForecaster):
    """The formula and the options of `auto_model`, which chooses afresh wherever it is fitted."""

    def __init__(self, auto: AutoResults) -> None:
        sample, self._options = auto.model._sample, auto._chosen.options
        super().__init__(sample.under(sample.design.rewritten(auto._chosen.formula)))

    def fit(self, sample: Sample) -> tuple[AutoResults, Sample, bool]:
        """Choose and fit a model."""
        auto = AutoResults(*choose(sample, self._options), [])
        return auto, auto.model._sample, auto.results.converged

    def predict(
        self, fit: AutoResults, later: Continue, steps: int, estimation_error: bool
    ) -> Prediction:
        """Return the average forecast from a later origin, with each model's estimates kept."""
        held = copy.copy(fit)
        vars(held)["_members"] = [
            replace(member, _fitted=moved(member._fitted, later(member._fitted.spec.sample)))
            for member in fit._members
        ]
        return held.get_forecast(steps, estimation_error=estimation_error)
