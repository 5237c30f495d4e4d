"""Forecasts from the data before an origin, by our models and by statsmodels' ARIMA."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.arima.model import ARIMA

from fracycle.inputs.extension import future_regressors
from fracycle.inputs.sample import Sample
from fracycle.inputs.terms import Clock
from fracycle.models.classes import FractionalModel
from fracycle.models.factor_model import FactorModel
from fracycle.numerics import checks
from fracycle.numerics.checks import Array
from fracycle.process.factors import check_identified
from fracycle.results.fitted import Fitted, Settings
from fracycle.results.predictions import Prediction, predictions, uncertain_laws
from fracycle.selection.auto import AutoResults
from fracycle.selection.search import choose


@dataclass(frozen=True)
class Issued:
    """The forecasts from one origin: rows of the `actual` values, the means and the two ends."""

    values: Array
    converged: bool


class FactorForecaster:
    """A factor model, or the model of a fit together with the fit's options."""

    def __init__(self, model: FactorModel, settings: Settings, uncertain: bool) -> None:
        model._spec.require_data()
        self._spec, self._settings, self._uncertain = model._spec, settings, uncertain
        self.series = model._sample.series
        self.regressors = model._sample.design.exogenous
        self.dated = any(own.uses & {"step", "ramp", "pulse"} for own in model._sample.regressors)

    def estimate(self, origin: int) -> Fitted:
        """Fit the model to the observations before `origin`, as if no others existed.

        A regressor that is still redundant there, such as a later step, gets no weight.
        """
        past = self._before(origin)
        spec = replace(self._spec, sample=past)
        checks.enough(int(past.observed.sum()), spec.fewest, "this model")
        past.check_variation()
        check_identified(spec.factors, past.nobs)
        return Fitted.of(spec, self._settings.sparing(spec))

    def forecast(self, origin: int, steps: int, alpha: float, first: Fitted, refit: bool) -> Issued:
        """Forecast from `origin`, given the `first` origin's fit."""
        whole = self._spec.sample
        fitted = self.estimate(origin) if refit else first
        past = fitted.spec.sample if refit else self._before(origin, first.spec.sample)
        end, stop = past.first + past.nobs, whole.first + origin + steps
        known = {name: whole.frame[name].ffill() for name in self.regressors}
        past = replace(past, frame=past.frame.reindex(whole.frame.index).assign(**known))
        fitted = replace(fitted, spec=replace(fitted.spec, sample=past))
        future, last = future_regressors(past, stop - end, None), past.nobs + stop - end
        mean, variance = predictions(fitted, future, past.nobs, last)
        laws = (
            uncertain_laws(fitted, future, last - steps, past.nobs, last) if self._uncertain else []
        )
        issued = Prediction(past, last - steps, mean[-steps:], variance[-steps:], laws)
        actual = past.design.evaluate(whole.frame, past.clock(whole.frame.index)).y[
            stop - steps : stop
        ]
        actual = np.where(whole.observed[origin : origin + steps], actual, np.nan)
        rows = [actual, mean[-steps:], *np.asarray(issued.conf_int(alpha)).T]
        return Issued(np.array(rows), fitted.estimate.converged)

    def _before(self, origin: int, early: Sample | None = None) -> Sample:
        """Return the sample before `origin`, whose design learns from it or from an `early` one.

        Dated terms look their labels up in the whole calendar.
        """
        whole = self._spec.sample
        nobs = int(np.flatnonzero(whole.observed[:origin])[-1]) + 1
        frame, home = whole.frame.iloc[: whole.first + nobs], whole.clock(whole.frame.index)
        clock = Clock(frame.index, home.first, early.span if early else nobs, home.home or home)
        design = early.design if early else whole.design.on((frame, clock))
        return Sample.cut(design, frame, [], whole.labelled, clock=clock)


class AutoForecaster(FactorForecaster):
    """The formula and the options of `auto_model`, which chooses its model afresh at an origin."""

    def __init__(self, auto: AutoResults, uncertain: bool) -> None:
        sample, self._options = auto.model._sample, auto._chosen.options
        base = sample.under(sample.design.rewritten(auto._chosen.formula))
        super().__init__(FractionalModel(base), Settings(), uncertain)

    def estimate(self, origin: int) -> Fitted:
        """Choose and fit a model on the observations before `origin`."""
        return choose(self._before(origin), self._options)[0]._fitted


class ArimaForecaster:
    """A statsmodels ARIMA model."""

    dated = False

    def __init__(self, model: ARIMA) -> None:
        self._model, labels = model, model.data.row_labels
        self.series = pd.Series(model.endog[:, 0], labels, name=model.endog_names)
        # The trend's columns come first, and a clone makes them again.
        own = 0 if model.exog is None else model.exog.shape[1] - model._spec_arima.k_trend
        self._exog = model.exog[:, -own:] if own else None
        self.regressors = model.exog_names[-own:] if own else []

    def estimate(self, origin: int, start: Any = None) -> Any:
        """Fit the model to the observations before `origin`."""
        with warnings.catch_warnings():
            # Its remarks on starting values would come at every origin; convergence is counted.
            warnings.simplefilter("ignore")
            return self._before(origin).fit(start_params=start, cov_type="none")

    def forecast(self, origin: int, steps: int, alpha: float, first: Any, refit: bool) -> Issued:
        """Forecast from `origin`, given the `first` origin's fit."""
        results, converged = self._before(origin).filter(first.params, cov_type="none"), True
        if refit:
            # From its default start a large ARMA can stray, even to where the filter fails.
            try:
                fresh = self.estimate(origin)
            except np.linalg.LinAlgError:
                fresh = None
            sound = fresh is not None and results.llf - 1e-6 <= fresh.llf < results.llf + origin
            results = fresh if sound else self.estimate(origin, first.params)
            converged = results.mle_retvals["converged"]
        exog = None if self._exog is None else self._exog[origin : origin + steps]
        issued = results.get_forecast(steps, exog=exog)
        actual = self.series.to_numpy()[origin : origin + steps]
        return Issued(
            np.array([actual, issued.predicted_mean, *issued.conf_int(alpha=alpha).T]), converged
        )

    def _before(self, origin: int) -> ARIMA:
        exog = None if self._exog is None else self._exog[:origin]
        return self._model.clone(self.series.to_numpy()[:origin], exog=exog, dates=None, freq=None)


Forecaster = FactorForecaster | ArimaForecaster


def forecaster(name: str, given: Any, uncertain: bool) -> Forecaster:
    """Wrap a model, or the model of a fit, whose estimates are not used."""
    if isinstance(given, AutoResults):
        return AutoForecaster(given, uncertain)
    model = getattr(given, "model", given)
    if isinstance(model, FactorModel):
        settings = given._fitted.settings if model is not given else Settings()
        return FactorForecaster(model, settings, uncertain)
    if isinstance(model, ARIMA):
        if model is not given and (given.fixed_params or not hasattr(given, "mle_retvals")):
            raise ValueError(
                f"The ARIMA fit {name!r} has fixed values or an estimator other than the default, "
                "which backtest cannot repeat. Pass its .model to fit it freely."
            )
        return ArimaForecaster(model)
    raise TypeError(
        f"The model {name!r} is a {type(given).__name__}. backtest takes the four factor models, "
        "the results of auto_model, and statsmodels' ARIMA."
    )
