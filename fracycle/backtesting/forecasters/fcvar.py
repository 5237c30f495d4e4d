"""The fractionally cointegrated VAR, of whose series one is in the race."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from fracycle.backtesting.forecasters.base import Response, ahead
from fracycle.backtesting.forecasters.samples import Continue, SampleForecaster
from fracycle.cointegration.fcvar.data import one_series, series_values
from fracycle.cointegration.fcvar.model import FCVAR
from fracycle.cointegration.fcvar.results import FCVARResults
from fracycle.inputs.sample import Sample
from fracycle.numerics.checks import Array
from fracycle.results.predictions import Prediction


class SystemForecaster(SampleForecaster):
    """An FCVAR, with the restrictions, the bounds and the starting orders of any fit."""

    def __init__(self, model: FCVAR, results: FCVARResults | None) -> None:
        data, count = model._data, len(model._series)
        super().__init__(data.sample, data.alone)
        self._model = model
        self._options: tuple[Any, ...] = ([],)
        if results is not None:
            self._options = results.restrictions, results._estimate.bounds, results._estimate.start
        try:
            scales = data.original_scales()
        except ValueError:
            scales = [None] * count
        self.responses = [
            Response(one_series(data.view, i).series, scale, True, data.sample.notation)
            for i, scale in enumerate(scales)
        ]

    def fit(self, sample: Sample) -> tuple[FCVARResults, Sample, bool]:
        """Fit a sample."""
        results = self._model._with_sample(sample, validate=True)._fit(*self._options)
        return results, sample, results.converged

    def predict(
        self, fit: FCVARResults, later: Continue, steps: int, estimation_error: bool
    ) -> Prediction:
        """Return one series' forecasts, which rest on those of the others."""
        held = self._moved(fit, later(fit.model._sample))
        found = held.get_forecast(steps, estimation_error=estimation_error)
        return list(found._each.values())[self.chosen]

    def filtered(
        self, fit: FCVARResults, sample: Sample, origins: range, steps: int
    ) -> tuple[Array, Array]:
        """Return each later value less the responses to the innovations since its origin."""
        held = self._moved(fit, sample)
        responses = fit._finite(lambda process: process.responses(steps - 1))[0, :, self.chosen]
        shocks = ahead(np.pad(held._resid, [(0, 0), (held.model.hold_back, 0)]).T, origins, steps)
        mean = ahead(held.model._series[self.chosen], origins, steps)
        for h in range(steps):
            mean[:, h] -= np.tensordot(shocks[:, : h + 1], responses[h::-1], 2)
        return mean, ((responses @ fit._root) ** 2).sum(axis=-1).cumsum()

    def values(self, sample: Sample) -> Array:
        """Return the series of a sample that is in the race."""
        return series_values(replace(self._model._data, sample=sample).view)[self.chosen]

    def _moved(self, fit: FCVARResults, sample: Sample) -> FCVARResults:
        model = self._model._with_sample(sample, validate=False)
        return FCVARResults(model, fit._estimate, fit.restrictions, [])
