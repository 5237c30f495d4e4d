"""The forecasting methods of fitted results."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fracycle.inputs import timeline
from fracycle.inputs.continuing import future_regressors
from fracycle.numerics import batches, checks
from fracycle.numerics.checks import Array
from fracycle.results.prediction_results import Prediction
from fracycle.results.solution import Fitted


class Forecasting:
    """Predictions and simulations from a fitted model."""

    _fitted: Fitted

    def get_prediction(
        self, start: Any = None, end: Any = None, dynamic: Any = False, exog: Any = None
    ) -> Prediction:
        """Predict from `start` to `end`: one step ahead in the sample, and forecasts after it.

        Parameters
        ----------
        start, end : label, optional
            The first and last periods, both included; by default those of the sample. On annual
            data an integer is a year. Among other dates it is a position.
        dynamic : bool or label
            The period from which observations are no longer used; True means `start`.
        exog : DataFrame, Series, dict or array, optional
            The regressors after the sample, matched by index, or row by row if they have none.

        Returns
        -------
        Prediction
        """
        fitted = self._fitted
        sample, nobs = fitted.spec.sample, fitted.spec.sample.nobs
        first = 0 if start is None else timeline.position(sample.index, start, "start")
        last = (
            max(nobs - 1, first)
            if end is None
            else timeline.position(sample.index, end, "end", last=True)
        )
        if last < first:
            raise ValueError(f"end={end!r} comes before start={start!r}.")
        origin = nobs
        if dynamic is not False and dynamic is not None:
            origin = min(
                first if dynamic is True else timeline.position(sample.index, dynamic, "dynamic"),
                nobs,
            )
        return self._predict(first, last + 1, origin, exog)

    def predict(
        self, start: Any = None, end: Any = None, dynamic: Any = False, exog: Any = None
    ) -> Any:
        """Return the predicted values of `get_prediction`."""
        return self.get_prediction(start, end, dynamic, exog).predicted_mean

    def get_forecast(self, steps: Any = 1, exog: Any = None) -> Prediction:
        """Forecast the series in levels, with intervals.

        Parameters
        ----------
        steps : int or date
            The number of periods, or the last date to forecast.
        exog : DataFrame, Series, dict or array, optional
            The regressors for those periods. Time terms continue by themselves.

        Returns
        -------
        Prediction
        """
        sample = self._fitted.spec.sample
        if not isinstance(steps, int | float | np.number):
            steps = timeline.position(sample.index, steps, "steps", last=True) + 1 - sample.nobs
        return self._predict(
            sample.nobs, sample.nobs + checks.integer("steps", steps), sample.nobs, exog
        )

    def forecast(self, steps: Any = 1, exog: Any = None) -> Any:
        """Return the point forecasts of `get_forecast`."""
        return self.get_forecast(steps, exog).predicted_mean

    def plot_forecast(
        self, steps: Any = 12, exog: Any = None, ax: Any = None, **options: Any
    ) -> Any:
        """Draw a fan chart, with the options of `Prediction.plot`. Returns the figure."""
        return self.get_forecast(steps, exog).plot(ax, **options)

    def simulate(
        self,
        nsimulations: int | None = None,
        *,
        anchor: str = "start",
        repetitions: int | None = None,
        exog: Any = None,
        seed: Any = None,
    ) -> Any:
        """Draw Gaussian paths of the series from the fitted model.

        Parameters
        ----------
        nsimulations : int, optional
            The length of each path; by default that of the sample.
        anchor : {"start", "end"}
            Whether paths are new histories from the sample's start, or continue the sample.
        repetitions : int, optional
            The number of paths, one a column. By default there is a single series.
        exog : DataFrame, Series, dict or array, optional
            The regressors for any periods after the sample.
        seed : int or Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        Series, DataFrame or ndarray
        """
        fitted = self._fitted
        sample = fitted.spec.sample
        start = sample.nobs * (checks.choice("anchor", anchor, ("start", "end")) == "end")
        length = (
            sample.nobs if nsimulations is None else checks.integer("nsimulations", nsimulations)
        )
        count = 1 if repetitions is None else checks.integer("repetitions", repetitions)
        batches.check_size(count * length, f"{count:,} paths of {length:,}", "Lower repetitions")
        mean = self._mean(start + length, exog)[start:]
        shocks = np.random.default_rng(batches.root_seed(seed)).normal(
            0, np.sqrt(fitted.sigma2), (count, length)
        )
        paths = mean + fitted.predictor.continuations(fitted.errors[:start], shocks)
        if repetitions is None:
            return sample.wrap(paths[0], sample.values.endog_name, start)
        return pd.DataFrame(paths.T, sample.labels(start, length)) if sample.labelled else paths.T

    def _mean(self, stop: int, exog: Any) -> Array:
        fitted = self._fitted
        sample, inside = fitted.spec.sample, fitted.mean()
        if stop <= sample.nobs:
            checks.warn_unused("within the sample", exog=exog is not None)
            return inside[:stop]
        batches.check_size(
            4 * stop, f"A forecast of {stop - sample.nobs:,} periods", "Ask for fewer"
        )
        future = future_regressors(sample, stop - sample.nobs, exog)
        return np.concatenate([inside, fitted.mean(future, sample.nobs)])

    def _predict(self, first: int, stop: int, origin: int, exog: Any) -> Prediction:
        fitted = self._fitted
        regression = self._mean(stop, exog)
        resid, variance = fitted.one_step
        errors, variance = (fitted.errors - resid)[:origin], variance[:origin]
        if stop > origin:
            ahead, spread = fitted.predictor.forecast(fitted.errors[:origin], stop - origin)
            errors, variance = np.append(errors, ahead), np.append(variance, spread * fitted.sigma2)
        return Prediction(
            fitted.spec.sample, first, (regression + errors[:stop])[first:], variance[first:stop]
        )
