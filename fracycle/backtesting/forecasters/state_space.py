"""statsmodels' ARIMA and SARIMAX."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from fracycle.backtesting.forecasters.base import Issued, Request, Trained
from fracycle.backtesting.forecasters.foreign import ForeignForecaster
from fracycle.numerics.checks import Array
from fracycle.numerics.notes import METHOD, Note


class ArimaForecaster(ForeignForecaster):
    """An ARIMA or a SARIMAX model, fitted by maximum likelihood."""

    takes_holes = True

    def __init__(self, model: SARIMAX, results: Any) -> None:
        if model.simple_differencing and model.orig_k_diff + model.orig_k_seasonal_diff:
            raise ValueError(
                "With simple_differencing=True it forecasts the differences, and not the series. "
                "Leave that option out, or give every model the differences."
            )
        estimated = results is None or hasattr(results, "mle_retvals")
        other_method = not estimated and hasattr(results, "fit_details")
        if getattr(results, "fixed_params", ()) or other_method:
            raise ValueError(
                "The fit has fixed values or an estimator other than the default, which backtest "
                "cannot repeat. Pass its .model to fit it freely, or write it as a function."
            )
        # A clone forgets these options. An ARIMA's trend comes first among its regressors.
        self._model, trend = model, 0
        self._options = {"use_exact_diffuse": model.use_exact_diffuse}
        if isinstance(model, ARIMA):
            trend = model._spec_arima.k_trend
            self._options = {"trend_offset": model._spec_arima.trend_offset}
        x, names = model.exog, (model.exog_names or [])[trend:]
        labels, name = model.data.row_labels, model.endog_names
        super().__init__(model.endog, labels, name, x[:, trend:] if names else None, names)
        if not estimated:
            text = "its parameters were estimated again by maximum likelihood, and not kept."
            self.notes = [*self.notes, Note(METHOD, text)]

    def estimate(self, begin: int, origin: int, first: Trained | None) -> Trained:
        """Fit some observations from the default start, or failing that from the first fit."""
        if first is None:
            results = self._fit(begin, origin)
        else:
            # From its default start a large ARMA can stray, even to where the filter fails.
            start = first.fit
            floor = self._clone(begin, origin).loglike(start)
            try:
                results = self._fit(begin, origin)
            except np.linalg.LinAlgError:
                results = None
            if results is None or not floor - 1e-6 <= results.llf < floor + origin - begin:
                results = self._fit(begin, origin, start)
        return Trained(results.params, begin, results.mle_retvals["converged"])

    def forecast(self, trained: Trained, origins: range, request: Request) -> Issued:
        """Run Kalman's filter once, and carry the state at each origin forward."""
        if self._model.concentrate_scale and len(origins) > 1:
            # The filter estimates this variance, from all that it is given.
            each = (self.forecast(trained, range(at, at + 1), request) for at in origins)
            return Issued(*np.concatenate(list(each), axis=1))
        model = self._clone(trained.begin, origins[-1], request.steps)
        found = model.filter(trained.fit, return_ssm=True)
        time = np.array(origins) - trained.begin
        state, cov = (
            _at(found.predicted_state, time)[..., None],
            _at(found.predicted_state_cov, time),
        )
        mean, variance = np.empty((2, len(origins), request.steps))
        for h in range(request.steps):
            names = "design", "obs_intercept", "obs_cov", "transition", "selection", "state_cov"
            design, level, noise, move, load, shocks, drift = (
                _at(getattr(found, name), time + h) for name in (*names, "state_intercept")
            )
            mean[:, h] = (design @ state)[:, 0, 0] + level[:, 0]
            variance[:, h] = _sandwich(design, cov)[:, 0, 0] + noise[:, 0, 0]
            state = move @ state + drift[..., None]
            cov = _sandwich(move, cov) + _sandwich(load, shocks)
        return Issued.normal(mean, variance, request.alpha)

    def _fit(self, begin: int, origin: int, start: Any = None) -> Any:
        quiet = {} if isinstance(self._model, ARIMA) else {"disp": False}
        with warnings.catch_warnings():
            # Its remarks on starting values would come at every origin; convergence is counted.
            warnings.simplefilter("ignore")
            return self._clone(begin, origin).fit(start_params=start, cov_type="none", **quiet)

    def _clone(self, begin: int, origin: int, steps: int = 0) -> SARIMAX:
        """Return the model of some observations, and of `steps` periods with regressors alone."""
        y = np.append(self.y[begin:origin], np.full(steps, np.nan))
        x = self.x[np.minimum(np.arange(begin, origin + steps), len(self.x) - 1)]
        options = self._options | {"dates": None, "freq": None, "missing": "none"}
        return self._model.clone(y, exog=x if x.size else None, **options)


def _at(matrix: Array, time: Array) -> Array:
    """Return a matrix of the state-space form at some periods, which come first."""
    return np.moveaxis(matrix[..., time if matrix.shape[-1] > 1 else [0]], -1, 0)


def _sandwich(outer: Array, inner: Array) -> Array:
    return outer @ inner @ outer.swapaxes(-1, -2)
