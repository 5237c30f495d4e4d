"""statsmodels' AutoReg."""

from __future__ import annotations

import numpy as np
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima_process import arma2ma

from fracycle.backtesting.forecasters.base import Issued, Request, Trained, ahead
from fracycle.backtesting.forecasters.foreign import ForeignForecaster
from fracycle.numerics import checks
from fracycle.numerics.checks import Array


class AutoRegForecaster(ForeignForecaster):
    """An autoregression, fitted by least squares."""

    def __init__(self, model: AutoReg) -> None:
        count = 0 if model.exog is None else model.exog.shape[1]
        names = model.exog_names[len(model.exog_names) - count :]
        super().__init__(model.endog, model.data.row_labels, model.endog_names, model.exog, names)
        self._model, self._terms = model, model._deterministics.in_sample().to_numpy(float)
        self._lags = np.array(model.ar_lags or [], dtype=int)

    def estimate(self, begin: int, origin: int, first: Trained | None) -> Trained:
        """Fit some observations."""
        held, x = self._model.hold_back, self._regressors(begin)[: origin - begin]
        checks.enough(origin - begin, held + self._lags.size + x.shape[1] + 1, "this model")
        model = AutoReg(
            self.y[begin:origin],
            self._model.ar_lags,
            "n",
            exog=x if x.size else None,
            hold_back=held,
        )
        results = model.fit()
        return Trained((results.params, results.sigma2), begin)

    def forecast(self, trained: Trained, origins: range, request: Request) -> Issued:
        """Run the recursion from all the origins at once."""
        (params, sigma2), lags, steps = trained.fit, self._lags, request.steps
        weights, longest = params[: lags.size], lags.max(initial=0)
        drift = np.pad(self._regressors(trained.begin) @ params[lags.size :], (trained.begin, 0))
        known = self.y[np.add.outer(origins, np.arange(-longest, 0))]
        paths = np.hstack([known, ahead(drift, origins, steps)])
        for t in range(longest, longest + steps):
            paths[:, t] += paths[:, t - lags] @ weights
        polynomial = np.bincount([0, *lags], [1, *-weights])
        variance = sigma2 * np.cumsum(arma2ma(polynomial, [1], steps) ** 2)
        return Issued.normal(paths[:, longest:], variance, request.alpha)

    def _regressors(self, begin: int) -> Array:
        """Return the terms and the regressors from `begin`, where the model's own terms restart."""
        x = self.x[begin:]
        own = self._model.deterministic is None
        return np.hstack([self._terms[: len(x)] if own else self._terms[self.rows[begin:]], x])
